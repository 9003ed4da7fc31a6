"""The numbers of a model that a calibration moves, and the coordinates in which it moves them."""

import re
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._models import Heston, MultiHeston, RoughHeston
from .._models.parts import Piecewise
from .._support.arguments import instance_of, must_be, tuple_of
from .._support.arrays import Array

M = TypeVar("M", Heston, MultiHeston, RoughHeston)
Box: TypeAlias = dict[str, tuple[float, float]]


class _Range(NamedTuple):
    """The search moves asinh(value / scale): by ratios above `scale`, and by steps below it."""

    low: float
    high: float
    scale: float


_RANGES = {
    "v0": _Range(0, 25, 0.01),
    "kappa": _Range(0, 200, 0.5),
    "theta": _Range(0, 25, 0.01),
    "a": _Range(0, 500, 0.01),
    "sigma": _Range(0, 30, 0.2),
    "rho": _Range(-1, 1, 1),
    "hurst": _Range(0.001, 0.5, 0.2),
    "intensity": _Range(0, 100, 0.2),
    "mean": _Range(-2, 2, 0.2),
    "std": _Range(0, 2, 0.2),
    "p_up": _Range(0, 1, 1),
    "eta_up": _Range(1.01, 1000, 1),
    "eta_down": _Range(0.1, 1000, 1),
}
_DRIFT_SLOPE = _Range(-10, 200, 0.5)  # kappa in the form of Heston.from_drift
_ALWAYS_FIXED = ("spot", "rate", "dividend")


class FreeParameters(Generic[M]):
    """Maps between models and points of a box.

    Attributes:
        names: Such as "rho", "kappa[1]", "jumps.std" or "factors[0].v0".
        start, low, high: The starting model's point, and the corners of the box.
    """

    def __init__(self, model: M, fixed: str | Sequence[str], box: Box | None = None) -> None:
        """A `box` replaces the usual ranges, and holds the parameters that it leaves out."""
        self._model: M = model
        found: dict[str, tuple[float, _Range]] = {}

        def note(name: str, value: float, allowed: _Range) -> float:
            if box is None:
                found[name] = value, allowed
            elif name in box:
                found[name] = value, _Range(*box[name], allowed.scale)
            return value

        _visit(model, "", note)
        held = _held(fixed, list(found))
        self.names = [name for name in found if name not in held]
        values = np.array([found[name][0] for name in self.names])
        low, high, self._scales = np.reshape([found[name][1] for name in self.names], (-1, 3)).T
        self._least, self._most = np.minimum(low, values), np.maximum(high, values)
        self.start: Array = np.arcsinh(values / self._scales)
        self.low: Array = np.arcsinh(self._least / self._scales)
        self.high: Array = np.arcsinh(self._most / self._scales)

    def box(self) -> Box:
        limits = zip(self._least.tolist(), self._most.tolist(), strict=True)
        return dict(zip(self.names, limits, strict=True))

    def slopes_at(self, point: Array) -> Array:
        """Of each parameter, by its coordinate."""
        return np.asarray(self._scales * np.cosh(point))

    def model_at(self, point: Array) -> M:
        values = np.clip(self._scales * np.sinh(point), self._least, self._most)
        moved = dict(zip(self.names, values.tolist(), strict=True))
        model: M = _visit(self._model, "", lambda name, value, _: moved.get(name, value))
        return model


def _visit(part: Any, prefix: str, change: Callable[[str, float, _Range], float]) -> Any:
    """A copy of a model, factor or jumps, with `change` applied to each of its parameters."""
    drift_form = getattr(part, "a", None) is not None
    changes: dict[str, Any] = {}
    for field, value in vars(part).items():
        name = prefix + field
        if value is None or (drift_form and field == "theta"):
            continue
        if field == "jumps":
            changes[field] = _visit(value, f"{name}.", change)
        elif field == "factors":
            changes[field] = tuple(_visit(x, f"{name}[{i}].", change) for i, x in enumerate(value))
        elif field in _RANGES:
            allowed = _DRIFT_SLOPE if drift_form and field == "kappa" else _RANGES[field]
            if isinstance(value, Piecewise):
                pieces = [change(f"{name}[{i}]", x, allowed) for i, x in enumerate(value.values)]
                changes[field] = _changed(value, {"values": tuple(pieces)})
            else:
                changes[field] = change(name, value, allowed)
    return _changed(part, changes)


def _changed(part: Any, changes: dict[str, Any]) -> Any:
    """Like dataclasses.replace, at a tenth of its cost: the pricer validates the model anyway."""
    result = copy(part)
    vars(result).update(changes)
    return result


def _held(fixed: str | Sequence[str], names: list[str]) -> set[str]:
    """The parameters that `fixed` names, in full or by a part such as "kappa" or "jumps"."""
    listed = list(fixed) if isinstance(fixed, set | frozenset) else fixed
    listed = [listed] if isinstance(listed, str) else listed
    held: set[str] = set()
    for wanted in tuple_of("fixed", listed, instance_of(str), "a list of parameter names"):
        pattern = re.compile(rf"(^|\.){re.escape(wanted)}($|[.\[])")
        matches = [name for name in names if pattern.search(name)]
        if not matches and wanted not in _ALWAYS_FIXED:
            raise ValueError(must_be("fixed", f"among {', '.join(names)}", wanted))
        held.update(matches)
    return held
