"""Prices one trade under scenarios that differ only in the spot. It is what a worker runs."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model, MultiAsset
from .._pricing.caller_context import in_context
from .._pricing.options import Options
from .._support.arrays import Array

# The measures that a grid shows at every spot at once.
_ON_A_LADDER = ("delta", "gamma", "vega", "theta", "vanna", "volga")


class ErrorParts(NamedTuple):
    """The mirror of heston_rg::detail::ErrorParts, which says how two of them combine."""

    layout: list[int]
    shifts: list[float]
    rest: float
    deviations: list[float]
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


def _never_stop() -> None:
    pass


def price_cells(
    models: Sequence[Model],
    contract: Contract,
    measures: Sequence[str],
    options: Options,
    last_start: float,
    watch: Callable[[], None] = _never_stop,
) -> list[Cell]:
    """One cell for each model, of which none is begun after `last_start` seconds.

    `watch` is called many times a second, and may raise.
    """
    started = time.monotonic()
    contract = in_context(contract)
    ladder = _ladder(models, contract, measures, options, watch)
    cells = []
    for place, model in enumerate(models):
        found, warnings = ladder.get(place, ({}, []))
        try:
            if missing := [name for name in measures if name not in found]:
                if time.monotonic() > started + last_start:
                    raise out_of_time()
                names = [name for name in missing if name != "price"]
                own = options.with_time_left(started, 1 / (len(models) - place))
                raws, more = _core.price_with_greeks(model, contract, names, own, watch)
                measured = (_measured(raw, slice(None)) for raw in raws)
                found, warnings = (
                    dict(zip(["price", *names], measured, strict=True)) | found,
                    warnings + more,
                )
            cells.append(Cell([found[name] for name in measures], warnings=tuple(warnings)))
        except Exception as error:
            cells.append(Cell([], without_frames(error)))
    return cells


def out_of_time() -> TimeoutError:
    return TimeoutError("max_seconds passed before this trade was priced")


def without_frames(error: Exception) -> Exception:
    """A traceback would keep the locals of every failed trade alive."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def _ladder(
    models: Sequence[Model],
    contract: Contract,
    measures: Sequence[str],
    options: Options,
    watch: Callable[[], None],
) -> dict[int, tuple[dict[str, Measured], list[str]]]:
    """What one solve gives, by the place of the model. A failure is left for each cell to meet."""
    spots = [model.spot for model in models if not isinstance(model, MultiAsset)]
    names = [name for name in measures if name in _ON_A_LADDER]
    if len(spots) < 2:
        return {}
    try:
        places, raws, warnings = _core.price_ladder(
            models[0], contract, names, spots, options, watch
        )
    except (ValueError, TimeoutError):
        return {}
    # The limits on a grid's size are met sooner on a wide ladder than at one spot.
    if warnings and options.max_seconds is None:
        return {}
    by_name = dict(zip(["price", *names], raws, strict=False))
    return {
        place: ({name: _measured(raw, slice(i, i + 1)) for name, raw in by_name.items()}, warnings)
        for i, place in enumerate(places)
    }


def _measured(raw: dict[str, Any], entries: slice) -> Measured:
    bias = raw["bias"] or [math.nan] * len(raw["value"])
    columns = raw["value"], raw["low"], raw["high"], raw["stderr"], bias
    return Measured(
        np.array([column[entries] for column in columns]).T,
        [ErrorParts(*each) for each in raw["parts"][entries]],
        (raw["engine"], raw["converged"], raw["derivative"], tuple(raw["method"].items())),
    )
