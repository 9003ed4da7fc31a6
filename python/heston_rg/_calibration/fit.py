"""Fits a model to implied volatilities, by least squares over the Fourier pricer."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._market.chain import Chain
from .._market.quotes import Quotes, quotes_of
from .._models import OneAssetModel, StochasticLocalVol
from .._pricing.progress import ProgressBar
from .._support.arguments import instance, must_be, real
from .._support.messages import warn
from .._surface import Surface
from .._surface.fit import fitted_surface
from .._surface.leverage import checked_mixing, levered, mixed
from .._surface.market import MARKET_FIELDS
from .free_parameters import Bounds, FreeParameters, M
from .result import Calibration, Fitted
from .search import MOST_STEPS, SearchMonitor, SearchResult, search
from .smiles import SmilePricer
from .starts import FAMILIES, Family, heston_starts, market_of, richer_starts

_CALLER = 6  # This stack level makes a warning from _result point at the caller of calibrate.


def calibrate(
    model: Fitted | type[Fitted],
    *,
    chain: Chain | None = None,
    strikes: ArrayLike | None = None,
    maturities: ArrayLike | None = None,
    vols: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    fixed: str | Sequence[str] = (),
    bounds: Bounds | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    mixing: float | None = None,
) -> Calibration[Fitted]:
    """Minimises the sum of `weights` times the squared errors in implied volatility.

    It returns a `Calibration`. `strikes`, `maturities` and `weights` have one entry per quote, or
    are a scalar, or a row or column of a grid.

    For a `StochasticLocalVol` it fits a Heston model in that way, and then `fit_surface` and
    `fit_leverage` follow. The residuals are those of the final model.

    Args:
        model: The start of a local search: a `Heston`, `MultiHeston`, `RoughHeston` or
            `StochasticLocalVol`. Its breaks and kernel are kept, and without a chain its spot, rate
            and dividends. With a chain it may be one of these classes: several starts are then
            tried, and `MultiHeston` has two factors.
        chain: A `Chain`. It stands for the arrays, and sets the spot, the curves and any cash
            dividends.
        strikes: In the unit of the spot.
        maturities: In years.
        vols: Fractions (0.2 for 20%), in an array of any shape. NaN, None or a masked entry is a
            missing quote. A median above 3 or a value above 10 is refused as a percentage.
        weights: By default the chain's, or else 1. They may be 0.
        fixed: Parameters to hold at their starting values, such as "rho", "kappa[0]", "jumps" or
            "factors[1].sigma".
        bounds: Maps such names to (low, high). Equal ends hold a parameter, also of a class.
            The defaults, which are widened to include the start, are 0 to 25 for `v0` and `theta`,
            0 to 1,000 for `kappa`, 0 to 30 for `sigma`, -1 to 1 for `rho` and 0.001 to 0.5 for
            `hurst`. In the drift form, they are 0 to 500 for `a` and -10 to 200 for `kappa`. For
            jumps, they are 0 to 100 for `intensity`, -2 to 2 for `mean`, 0 to 2 for `std`, 0 to 1
            for `p_up`, 1.01 to 1,000 for `eta_up` and 0.1 to 1,000 for `eta_down`.
        max_seconds: Stops the search after about this long, with a warning. Ctrl-C stops it too.
        progress: As for `price`.
        mixing: Only for a `StochasticLocalVol`, as for `fit_leverage`. By default it is 1.
    """
    quotes = quotes_of("calibrate", chain, strikes, maturities, vols, weights)
    if not isinstance(model, type):
        start: Any = instance("model", model, OneAssetModel | StochasticLocalVol)
    elif model not in FAMILIES:
        allowed = "Heston, MultiHeston, RoughHeston or StochasticLocalVol"
        raise TypeError(must_be("model", allowed, model.__name__))
    elif chain is None:
        allowed = "a model to start from, with its spot and rates; a class needs chain="
        raise TypeError(must_be("model", allowed, model.__name__))
    else:
        start = FAMILIES[model]
    return fit(start, chain, quotes, fixed, bounds, max_seconds, progress, mixing)


def fit(
    start: OneAssetModel | StochasticLocalVol | Family,
    chain: Chain | None,
    quotes: Quotes,
    fixed: str | Sequence[str] = (),
    bounds: Bounds | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
    mixing: float | None = None,
) -> Calibration[Any]:
    if max_seconds is not None and not real("max_seconds", max_seconds) > 0:
        raise ValueError(must_be("max_seconds", "positive", max_seconds))
    is_levered = start == "slv" or isinstance(start, StochasticLocalVol)
    if mixing is not None and not is_levered:
        raise ValueError(must_be("mixing", "left out, but for a StochasticLocalVol", mixing))
    share = 1.0 if mixing is None else checked_mixing(mixing)
    parametric: Any = "heston" if start == "slv" else getattr(start, "heston", start)
    with ProgressBar(progress) as show:
        monitor = SearchMonitor(None if max_seconds is None else float(max_seconds), show)
        if not is_levered:
            return _parametric_fit(parametric, chain, quotes, fixed, bounds, monitor)
        # The surface matters most, so it has the first claim on the time.
        monitor.further_searches = 2
        if chain is not None:
            market = market_of(chain, getattr(parametric, "cash_dividends", None))
        else:
            market = {name: getattr(parametric, name) for name in MARKET_FIELDS}
        surface = fitted_surface(quotes, chain, market, monitor.step_in_time)
        heston = _parametric_fit(parametric, chain, quotes, fixed, bounds, monitor)
        return _levered_fit(heston, surface, share, monitor)


def _parametric_fit(
    start: OneAssetModel | Family,
    chain: Chain | None,
    quotes: Quotes,
    fixed: str | Sequence[str],
    bounds: Bounds | None,
    monitor: SearchMonitor,
) -> Calibration[Any]:
    starts = _starts(start, chain, quotes, monitor)
    free: FreeParameters[Any] = FreeParameters(starts[0], fixed, bounds=bounds)
    if isinstance(start, str) and free.names != FreeParameters(starts[0], (), bounds=bounds).names:
        allowed = "empty for a class, which has no values to hold (write bounds={name: (x, x)})"
        raise ValueError(must_be("fixed", allowed, fixed))
    pricer = SmilePricer(starts[0], quotes.strikes, quotes.maturities)
    _check_some_priced(quotes, pricer.resolved(quotes.vols), "their own volatilities")
    if (count := np.count_nonzero(quotes.weights)) < len(free.names):
        message = f"{count} quotes cannot determine {len(free.names)} parameters"
        warn(f"{message}: name some in fixed", _CALLER - 1)
    found = SearchResult(free.start, math.nan, True)
    if free.names:
        found = search(free, quotes, [free.point_of(each) for each in starts], monitor)
    limit = f"max_seconds = {monitor.max_seconds}" if monitor.is_late() else f"{MOST_STEPS} steps"
    return _result(free, found, pricer, quotes, chain, limit)


def _levered_fit(
    heston: Calibration[Any], surface: Surface, mixing: float, monitor: SearchMonitor
) -> Calibration[Any]:
    quotes = heston._quotes
    variance = mixed(heston.model, mixing)
    model, steps, _, vols, complaint = levered(
        variance, surface, quotes.strikes, quotes.maturities, monitor.step_in_time
    )
    if complaint is not None:
        warn(complaint, _CALLER - 1)
    if not surface.converged:
        warn("the fit of the surface had not settled: see the residuals", _CALLER - 1)
    residuals = vols - quotes.vols
    is_priced = np.isfinite(residuals)
    return replace(
        heston,
        model=model,
        residuals=quotes.scatter(residuals),
        rmse=float(
            np.sqrt(np.average(residuals[is_priced] ** 2, weights=quotes.weights[is_priced]))
        ),
        converged=heston.converged and surface.converged,
        surface=surface,
        _heston=heston.model,
        _mixing=mixing,
        _step_factor=steps,
    )


def _starts(start: Any, chain: Chain | None, quotes: Quotes, monitor: SearchMonitor) -> list[Any]:
    if chain is None:
        return [start]
    if not isinstance(start, str):
        return [replace(start, **market_of(chain, start.cash_dividends))]
    plain = heston_starts(chain)
    monitor.local_searches = len(plain) * (1 if start == "heston" else 3)
    if start == "heston":
        return plain
    free = FreeParameters(plain[0], ())
    found = search(free, quotes, [free.point_of(each) for each in plain], monitor)
    family: Any = start
    return richer_starts(family, free.model_at(found.point))


def _check_some_priced(quotes: Quotes, vols: Any, source: str) -> None:
    if np.isnan(vols[quotes.weights > 0]).all():
        raise ValueError(
            f"no quote can be priced: at {source} all lie too far from the money to have a time "
            "value. Check that strikes are in the unit of spot, and maturities in years"
        )


def _result(
    free: FreeParameters[M],
    found: SearchResult,
    pricer: SmilePricer,
    quotes: Quotes,
    chain: Chain | None,
    limit: str,
) -> Calibration[M]:
    model = free.model_at(found.point)
    vols = pricer.vols(model)
    residuals = pricer.resolved(vols) - quotes.vols
    _check_some_priced(quotes, residuals, "the model's volatilities")
    if not found.converged:
        warn(f"the search had not settled after {limit}: start again from its model", _CALLER)
    if lost := np.count_nonzero(np.isnan(residuals) & (quotes.weights > 0)):
        warn(
            f"{lost} of the quotes lie too far from the money for the model to give a volatility; "
            "their residuals are NaN. Check the unit of strikes, or start from a larger variance",
            _CALLER,
        )
    if at_bounds := free.on_bounds(found.point):
        warn(
            f"the fit ended on a bound of {', '.join(at_bounds)}: the quotes ask for more than the "
            "bounds or the model allow, or do not determine it",
            _CALLER,
        )
    missing = int(np.count_nonzero(~quotes.present))
    return Calibration(
        model=model,
        residuals=quotes.scatter(residuals),
        rmse=float(np.sqrt(quotes.weights @ pricer.errors(vols, quotes.vols) ** 2)),
        skipped=missing if chain is None else sum(chain.skipped.values()),
        converged=found.converged,
        at_bounds=at_bounds,
        _quotes=quotes,
        _box=free.box(),
        _chain=chain,
    )
