"""The term at which a contract is worth a target."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from math import isfinite

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model
from .._pricing.executors import AnyExecutor
from .._pricing.functions import price
from .._pricing.method import Method
from .._pricing.options import EngineChoice, Options
from .._pricing.results import Estimate
from .._support.arguments import instance, must_be, real, reals
from .._support.messages import warn
from .root_search import RootSearch

# Several prices that tell a side of the target, or a slope, must hold at once.
_GUIDING_CONFIDENCE = 0.99
_UNEVEN_SHARE = 0.382  # No symmetry of a curve puts this point of the bracket on its chord.


def solve(
    model: Model,
    make_contract: Callable[[float], Contract],
    *,
    target: float,
    bracket: Sequence[float],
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
) -> Estimate:
    """The x at which `make_contract(x)` is worth `target`, as an `Estimate` with its interval.

    Where the price is linear in x, as in a coupon, it takes two rough prices and one accurate one.
    Arguments not listed are those of `price`.

    Args:
        make_contract: A function from x to a contract of one strike, in years.
        target: The price to reach.
        bracket: Two values of x, whose prices lie on both sides of `target`. If the price crosses
            it several times between them, the result is one of the crossings.
        tol: The largest half-width, in units of x. By default it is what the default tolerance of a
            price gives.
    """
    instance("model", model, Model)
    if not callable(make_contract):
        raise TypeError(must_be("make_contract", "a function from x to a contract", make_contract))
    if not isfinite(goal := real("target", target)):
        raise ValueError(must_be("target", "a finite number", target))
    ends = sorted(reals("bracket", bracket))
    if len(ends) != 2 or not 0 < ends[1] - ends[0] < float("inf"):
        raise ValueError(must_be("bracket", "two different finite numbers", bracket))
    options = Options(
        tol=tol,
        paths=paths,
        method=method,
        seed=seed,
        confidence=confidence,
        threads=threads,
        max_seconds=max_seconds,
        engine=engine or (None if executor is None else "monte_carlo"),
    ).with_engine_implied()
    _core.check_options(options)
    started = time.monotonic()

    @cache
    def contract_at(x: float) -> Contract:
        contract = instance(f"make_contract({x})", make_contract(x), Contract)
        if contract._axis() is not None:
            raise ValueError(must_be(f"make_contract({x})", "of one strike", contract))
        return contract

    def price_at(x: float, price_tol: float | None, guides: bool) -> Estimate:
        nonlocal options
        arguments = options.with_time_left(started, 0.5).of_price()
        arguments["tol"] = None if options.paths else price_tol
        if guides:
            arguments["confidence"] = max(options.confidence, _GUIDING_CONFIDENCE)
        estimate = price(model, contract_at(x), **arguments, executor=executor, progress=progress)
        if options.seed is None:
            options = replace(options, seed=estimate.seed)
        return estimate

    search = RootSearch(price_at, goal, (ends[0], ends[1]), options.tol)
    between = ends[0] + _UNEVEN_SHARE * (ends[1] - ends[0])
    is_linear = _is_linear(model, [contract_at(x) for x in (ends[0], between, ends[1])])
    root = (is_linear and search.on_line()) or search.on_curve(can_refine=options.paths is None)
    if not root.converged:
        half = (root.ci[1] - root.ci[0]) / 2
        warn(f"solve stopped at a limit; the half-width of the interval for x is {half:.3g}")
    return replace(root, seconds=time.monotonic() - started)


def _is_linear(model: Model, contracts: list[Contract]) -> bool:
    """Whether the middle contract pays, on every one of some paths, a fixed mix of the two others.

    Three prices with intervals could not tell that: a curve may cross its chord.
    """
    first, middle, last = (np.array(_core.trial_amounts(model, each)) for each in contracts)
    if not len(first) == len(middle) == len(last) > 0:
        return False
    with np.errstate(all="ignore"):
        bends = np.abs(first + _UNEVEN_SHARE * (last - first) - middle)
        return bool(bends.max() < 1e-9 * np.abs(last - first).max())
