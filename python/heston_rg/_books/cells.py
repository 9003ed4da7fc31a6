"""Prices one trade under scenarios that differ only in the spot. It is what a worker runs."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model, MultiAsset
from .._pricing.caller_context import in_context
from .._pricing.options import Options
from .._pricing.plan import Plan, make_plan
from .._support.arrays import Array

# The measures that a grid shows at every spot at once.
_ON_A_LADDER = ("delta", "gamma", "vega", "theta", "vanna", "volga")


class ErrorParts(NamedTuple):
    """The mirror of heston_rg::detail::ErrorParts, which says how two of them combine."""

    layout: list[int]
    shifts: list[float]
    rest: float
    deviations: list[float]
    apart: float
    unseen: float


class Measured(NamedTuple):
    """One measure of one trade under one scenario."""

    numbers: Array  # A row for each entry: value, low, high, stderr and bias, which may be NaN.
    parts: list[ErrorParts]  # For each entry, or none at all.
    labels: tuple[Any, ...]  # The engine, whether it converged, the derivative and the method.


class Cell(NamedTuple):
    """The measures of one trade under one scenario, or else what went wrong."""

    measures: list[Measured]
    error: Exception | None = None
    warnings: tuple[str, ...] = ()

    @property
    def ran_out_of_time(self) -> bool:
        is_late = any("max_seconds" in message for message in self.warnings)
        return is_late or isinstance(self.error, TimeoutError)


class Task(NamedTuple):
    """One trade under models that differ only in the spot."""

    models: Sequence[Model]
    contract: Contract
    measures: Sequence[str]
    options: Options
    last_start: float  # No model is begun after so many seconds.
    guide: Plan | None  # That of the first scenario, whose grids the others take.


def _never_stop() -> None:
    pass


def price_cells(
    task: Task, watch: Callable[[], None] = _never_stop
) -> tuple[list[Cell], Plan | None]:
    """One cell for each model, and the first plan. `watch` is called often, and may raise."""
    return _Pricer(task, watch).run()


class _Pricer:
    def __init__(self, task: Task, watch: Callable[[], None]) -> None:
        self._task, self._watch = task, watch
        self._contract = in_context(task.contract)
        self._guide = task.guide
        self._started = time.monotonic()

    def run(self) -> tuple[list[Cell], Plan | None]:
        ladder, warnings = self._ladder()
        cells = []
        for place in range(len(self._task.models)):
            try:
                shared = ladder.get(place, {})
                cells.append(self._cell(place, shared, warnings if shared else []))
            except Exception as error:
                cells.append(Cell([], without_frames(error)))
        return cells, self._guide

    def _cell(self, place: int, shared: dict[str, Measured], warnings: list[str]) -> Cell:
        task, found = self._task, shared
        if missing := [name for name in task.measures if name not in shared]:
            if time.monotonic() > self._started + task.last_start:
                raise out_of_time()
            names = [name for name in missing if name != "price"]
            options = task.options.with_time_left(self._started, 1 / (len(task.models) - place))
            model = task.models[place]
            raws, more = self._guided(
                _core.price_with_greeks, model, self._contract, names, options
            )
            measured = (_measured(raw, slice(None)) for raw in raws)
            found = dict(zip(["price", *names], measured, strict=True)) | shared
            warnings = warnings + more
        return Cell([found[name] for name in task.measures], warnings=tuple(warnings))

    def _ladder(self) -> tuple[dict[int, dict[str, Measured]], list[str]]:
        """What one solve gives, by the place of the model. A failure is left to each cell."""
        task = self._task
        spots = [model.spot for model in task.models if not isinstance(model, MultiAsset)]
        names = [name for name in task.measures if name in _ON_A_LADDER]
        if len(spots) < 2:
            return {}, []
        try:
            raws, warnings, places = self._guided(
                _core.price_ladder, task.models[0], self._contract, names, spots, task.options
            )
        except (ValueError, TimeoutError):
            return {}, []
        # The limits on a grid's size are met sooner on a wide ladder than at one spot.
        if warnings and task.options.max_seconds is None:
            return {}, []
        by_name = dict(zip(["price", *names], raws, strict=False))
        return {
            place: {name: _measured(raw, slice(i, i + 1)) for name, raw in by_name.items()}
            for i, place in enumerate(places)
        }, warnings

    def _guided(self, price: Callable[..., Any], *arguments: Any) -> Any:
        """A guide's steps take no notice of the clock, and may not fit a very different model."""
        if self._guide is not None and self._task.options.max_seconds is None:
            with suppress(ValueError):
                result = price(*arguments, self._guide, self._watch)
                if not result[1]:  # It has no warnings.
                    return result
        result = price(*arguments, None, self._watch)
        if self._guide is None and result[0] and not result[1]:
            self._guide = make_plan(result[0][0]["plan"])
        return result


def out_of_time() -> TimeoutError:
    return TimeoutError("max_seconds passed before this trade was priced")


def without_frames(error: Exception) -> Exception:
    """A traceback would keep the locals of every failed trade alive."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def _measured(raw: dict[str, Any], entries: slice) -> Measured:
    bias = raw["bias"] or [math.nan] * len(raw["value"])
    columns = raw["value"], raw["low"], raw["high"], raw["stderr"], bias
    return Measured(
        np.array([column[entries] for column in columns]).T,
        [ErrorParts(*each) for each in raw["parts"][entries]],
        (raw["engine"], raw["converged"], raw["derivative"], tuple(raw["method"].items())),
    )
