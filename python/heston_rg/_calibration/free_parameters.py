"""The numbers of a model that a calibration moves, and the coordinates in which it moves them."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._models import Heston, MultiHeston, RoughHeston
from .._models.parts import Piecewise
from .._support.arguments import instance_of, is_list, must_be, optional, real, tuple_of
from .._support.arrays import Array
from .._surface.market import MARKET_FIELDS

M = TypeVar("M", Heston, MultiHeston, RoughHeston)
Box: TypeAlias = dict[str, tuple[float, float]]
Bounds: TypeAlias = Mapping[str, tuple[float | None, float | None]]


class _Range(NamedTuple):
    """The search moves asinh(value / scale): by ratios above `scale`, and by steps below it."""

    low: float
    high: float
    scale: float


_RANGES = {
    "v0": _Range(0, 25, 0.01),
    "kappa": _Range(0, 1000, 0.05),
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
_ON_BOUND = 1e-5  # Of a coordinate.


class FreeParameters(Generic[M]):
    """Maps between models and points of a box.

    Attributes:
        names: Such as "rho", "kappa[1]", "jumps.std" or "factors[0].v0".
        start, low, high: The starting model's point, and the corners of the box.
    """

    def __init__(
        self,
        model: M,
        fixed: str | Sequence[str],
        box: Box | None = None,
        bounds: Bounds | None = None,
    ) -> None:
        """A `box` replaces the usual ranges, and holds the parameters that it leaves out."""
        found: dict[str, tuple[float, _Range]] = {}

        def note(name: str, value: float, allowed: _Range) -> float:
            if box is None:
                found[name] = value, allowed
            elif name in box:
                found[name] = value, _Range(*box[name], allowed.scale)
            return value

        _visit(model, "", note)
        held = _held(fixed, list(found))
        widened = {
            name: _Range(min(low, value), max(high, value), scale)
            for name, (value, (low, high, scale)) in found.items()
        }
        ranges = widened | _bounded(model, {} if bounds is None else bounds, widened)
        inside = {
            name: min(max(value, ranges[name].low), ranges[name].high)
            for name, (value, _) in found.items()
        }
        for name in sorted(held):
            if inside[name] != found[name][0]:
                raise ValueError(must_be(f"the fixed {name}", "within its bounds", found[name][0]))
        self._model: M = _with_values(model, inside)
        self.names = [n for n in found if n not in held and ranges[n].low < ranges[n].high]
        table = np.reshape([ranges[name] for name in self.names], (-1, 3))
        self._least, self._most, self._scales = table.T
        self.start: Array = self.point_of(self._model)
        self.low: Array = np.arcsinh(self._least / self._scales)
        self.high: Array = np.arcsinh(self._most / self._scales)

    def point_of(self, model: M) -> Array:
        """Of a model with the same parameters."""
        values = parameters_of(model)
        return np.asarray(np.arcsinh([values[name] for name in self.names] / self._scales))

    def on_bounds(self, point: Array) -> tuple[str, ...]:
        room = np.minimum(point - self.low, self.high - point)
        return tuple(self.names[i] for i in np.flatnonzero(room < _ON_BOUND))

    def box(self) -> Box:
        limits = zip(self._least.tolist(), self._most.tolist(), strict=True)
        return dict(zip(self.names, limits, strict=True))

    def slopes_at(self, point: Array) -> Array:
        """Of each parameter, by its coordinate."""
        return np.asarray(self._scales * np.cosh(point))

    def model_at(self, point: Array) -> M:
        return self.models_at(point[None, :])[0]

    def models_at(self, points: Array) -> list[M]:
        values = np.clip(self._scales * np.sinh(points), self._least, self._most)
        values = np.where(points <= self.low, self._least, values)  # Without rounding.
        values = np.where(points >= self.high, self._most, values)
        named = (dict(zip(self.names, row, strict=True)) for row in values.tolist())
        return [_with_values(self._model, each) for each in named]


def parameters_of(model: M) -> dict[str, float]:
    """Each number that a calibration could move, by its name."""
    values: dict[str, float] = {}
    _visit(model, "", lambda name, value, _: values.setdefault(name, value))
    return values


def _with_values(model: M, values: dict[str, float]) -> M:
    moved: M = _visit(model, "", lambda name, value, _: float(values.get(name, value)))
    return moved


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
    result = object.__new__(type(part))
    vars(result).update(vars(part), **changes)
    return result


def _held(fixed: str | Sequence[str], names: list[str]) -> set[str]:
    """The parameters that `fixed` names, in full or by a part such as "kappa" or "jumps"."""
    listed = list(fixed) if isinstance(fixed, set | frozenset) else fixed
    listed = [listed] if isinstance(listed, str) else listed
    held: set[str] = set()
    for wanted in tuple_of("fixed", listed, instance_of(str), "a list of parameter names"):
        matches = _matches(wanted, names)
        if not matches and wanted not in MARKET_FIELDS:
            raise ValueError(must_be("fixed", f"among {', '.join(names)}", wanted))
        held.update(matches)
    return held


def _matches(wanted: str, names: list[str]) -> list[str]:
    pattern = re.compile(rf"(^|\.){re.escape(wanted)}($|[.\[])")
    return [name for name in names if pattern.search(name)]


def _bounded(model: M, bounds: Bounds, usual: dict[str, _Range]) -> dict[str, _Range]:
    """An end that is None or infinite stays the usual one. The more exact of two names counts."""
    if not isinstance(bounds, Mapping):
        raise TypeError(must_be("bounds", "a dict from parameter names to (low, high)", bounds))
    names = list(usual)
    matched = {key: _matches(key, names) if isinstance(key, str) else [] for key in bounds}
    ranges: dict[str, _Range] = {}
    for key in sorted(bounds, key=lambda key: -len(matched[key])):
        if not matched[key]:
            raise ValueError(must_be("each name in bounds", f"among {', '.join(names)}", key))
        label, pair = f"bounds[{key!r}]", bounds[key]
        if not is_list(pair) or len(pair) != 2:
            raise TypeError(must_be(label, "a pair (low, high)", pair))
        low, high = tuple_of(label, pair, optional(real), "a pair (low, high)")
        for name in matched[key]:
            own = usual[name]._replace(
                **({} if low is None or low == -math.inf else {"low": low}),
                **({} if high is None or high == math.inf else {"high": high}),
            )
            if not own.low <= own.high:
                raise ValueError(must_be(label, "(low, high), with low at most high", own[:2]))
            for end in own[:2]:
                try:
                    _core.validate_model(_with_values(model, {name: end}))
                except ValueError as error:
                    raise ValueError(f"{label} leaves the model's range: {error}") from None
            ranges[name] = own
    return ranges
