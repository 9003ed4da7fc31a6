"""`report`: its arguments, and the passes over the trades."""

import hashlib
import math
import secrets
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model, asset_axis
from .._pricing.executors import AnyExecutor
from .._pricing.method import Method
from .._pricing.options import EngineChoice, Options
from .._pricing.progress import ProgressBar
from .._support.arguments import instance, instance_of, must_be, real, tuple_of
from .._support.arrays import Array
from .._support.messages import warn
from .cells import Cell, without_frames
from .result import Report
from .scenarios import read_scenarios
from .sheet import Sheet
from .workers import Trade, Workers

MEASURES = ("price", "delta", "gamma", "vega", "theta", "rho", "vanna", "volga")


def report(
    models: Model | Mapping[Any, Model],
    trades: Mapping[Any, Contract],
    quantities: Mapping[Any, float] | None = None,
    measures: Sequence[str] = ("price",),
    *,
    tol: float | None = None,
    paths: int | None = None,
    method: Method | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    max_seconds: float | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
    engine: EngineChoice | None = None,
) -> Report:
    """Prices and Greeks of a book under several scenarios, as a `Report`.

    Each trade takes its own best engine, and one that fails does not stop the others. Its scenarios
    share their random numbers, and those that differ only in the spot share one solve on a grid.
    Arguments not listed are those of `price`.

    Args:
        models: A model, which is the scenario "base", or a dict from scenario names to models.
        trades: A dict from names to contracts in years, each of one strike.
        quantities: The size of each position by name, where it is not 1.
        measures: Any of "price", "delta", "gamma", "vega", "theta", "rho", "vanna" and "volga".
        tol: For the price of one unit of each trade. The Greeks come from the same grids, or from
            as many paths but no more than `greeks` would take, and have their own intervals.
        seed: With a trade's name it gives that trade's seed, so no trade's numbers depend on the
            rest of the book.
        max_seconds: For the whole report. A trade that has no estimate by then fails.
        executor: It is given whole trades, and does not change the choice of engine.
    """
    scenarios = read_scenarios(models)
    if not isinstance(trades, Mapping):
        raise TypeError(must_be("trades", "a dict from names to contracts", trades))
    sizes = _quantities(quantities, trades)
    names = _measures(measures)
    options = Options(
        tol=tol,
        paths=paths,
        method=method,
        seed=seed,
        confidence=confidence,
        threads=threads,
        max_seconds=max_seconds,
        engine=engine,
    ).with_engine_implied()
    _core.check_options(options)
    started = time.monotonic()
    book_seed = secrets.randbits(53) if options.seed is None else options.seed
    sheet = Sheet(list(trades), list(scenarios), names, asset_axis(next(iter(scenarios.values()))))
    seeds = np.array([_seed_of(book_seed, name) for name in trades], np.uint64)
    sound = {}
    for place, (name, contract) in enumerate(trades.items()):
        try:
            sound[place] = Trade(_checked(name, contract), int(seeds[place]))
        except Exception as error:
            sheet.write(place, [Cell([], without_frames(error))] * len(scenarios))
    with ProgressBar(progress) as show:
        _fill(sheet, Workers(list(scenarios.values()), names, options, executor), sound, show)
    if sheet.warnings:
        first = min(sheet.warnings)
        warn(
            f"{len(sheet.warnings)} of {len(trades)} trades gave a warning, such as "
            f"{list(trades)[first]!r}: {sheet.warnings[first]}"
        )
    return Report(sheet, sizes, book_seed, seeds, options.confidence, time.monotonic() - started)


def _fill(
    sheet: Sheet, workers: Workers, trades: dict[int, Trade], show: Callable[[float], None] | None
) -> None:
    """Under a deadline each task gets an equal share of the time. Those that needed more are run
    again, as long as the time that the others have left doubles their share."""
    whole, finished, share = len(trades), 0, 0.0
    while trades and (not finished or workers.seconds_left() / len(trades) >= 2 * share > 0):
        is_first, share = not finished, workers.seconds_left() / len(trades)
        late = {}
        with closing(workers.run(trades)) as results:
            for trade, cells in results:
                failed = sum(cell.error is not None for cell in cells)
                if is_first or failed <= len(sheet.errors.get(trade, ())):
                    sheet.write(trade, cells)
                if any(cell.ran_out_of_time for cell in cells):
                    late[trade] = trades[trade]
                finished += is_first
                if show is not None:
                    show(finished / whole)
        trades = late


def _checked(name: Hashable, contract: Any) -> Contract:
    if isinstance(contract, Exception):  # It could not be loaded or resolved.
        raise contract
    checked: Contract = instance(f"trades[{name!r}]", contract, Contract)
    if checked._axis() is not None:
        raise ValueError(must_be(f"trades[{name!r}]", "one position, with one strike", checked))
    return checked


def _seed_of(book_seed: int, name: Hashable) -> int:
    """A JSON number holds 53 bits exactly."""
    digest = hashlib.sha256(ascii((book_seed, name)).encode()).digest()
    return int.from_bytes(digest[:8]) >> 11


def _quantities(quantities: Any, trades: Mapping[Any, Any]) -> Array:
    if quantities is not None and not hasattr(quantities, "items"):
        raise TypeError(must_be("quantities", "a dict from names of trades to numbers", quantities))
    sizes = dict.fromkeys(trades, 1.0)
    given = set()
    for name, size in () if quantities is None else quantities.items():
        if name not in sizes or name in given:
            raise ValueError(must_be("each key of quantities", "the name of a trade, once", name))
        given.add(name)
        sizes[name] = real(f"quantities[{name!r}]", size)
        if not math.isfinite(sizes[name]):
            raise ValueError(must_be(f"quantities[{name!r}]", "a finite number", size))
    return np.array(list(sizes.values()))


def _measures(measures: object) -> tuple[str, ...]:
    listed = [measures] if isinstance(measures, str) else measures
    names = tuple(dict.fromkeys(tuple_of("measures", listed, instance_of(str), "a list of names")))
    if not names or not set(names) <= set(MEASURES):
        raise ValueError(must_be("measures", f"one or more of {', '.join(MEASURES)}", measures))
    return names
