"""`fit_leverage`, and the check of what its model reprices."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._market.dividends import with_cash_dividends
from .._models import Heston, Leverage, Piecewise, StochasticLocalVol
from .._support.arguments import instance, must_be, real
from .._support.arrays import Array
from .._support.messages import warn
from .fit import fitted_surface
from .local_vol import LONGEST_MATURITY, LocalVol
from .surface import Surface

_LEAST_HORIZON = 30.0  # The leverage goes this far, and to twice the last expiry.
# The check has finer meshes and steps than the fit, so that it sees the fit's errors.
_FINENESS_OF_CHECK = 1.6
_CHECKED_DEVIATIONS = np.linspace(-1.2816, 1.2816, 9)  # From delta 10 to delta 90.
_WANTED_ERROR, _MOST_ERROR = 2.5e-4, 10e-4
_STEP_FACTORS = 1, 2, 4, 8
_LEAST_GAIN = 0.9  # Of halving the steps.
_MOST_TO_REFINE = 1_000_000  # Values of a table.


class LeverageFit(NamedTuple):
    """`steps` is the factor on their usual number, and `vols` are the model's at some options."""

    model: StochasticLocalVol
    steps: int
    error: float
    vols: Array
    complaint: str | None


def fit_leverage(heston: Heston, surface: Surface, mixing: float = 1.0) -> StochasticLocalVol:
    """The `StochasticLocalVol` that reprices `surface`, on the surface's spot and curves.

    The model's `repricing_error` says how closely it does. Above 0.001, which is 10 basis points of
    volatility, a warning says where. The leverage reaches 30 years, or twice the last expiry.

    Args:
        heston: It gives the variance, and may have no jumps. If it has cash dividends and the
            surface has none, they are kept, and the yield gives way to them.
        surface: A `Surface`, which `fit_surface` returns.
        mixing: From 0 to 1. It scales `sigma`, so 0 gives a local volatility.
    """
    instance("heston", heston, Heston)
    instance("surface", surface, Surface)
    if heston.cash_dividends and not surface.cash_dividends:
        market = with_cash_dividends(
            surface._market.fields(), heston.cash_dividends, surface._local.expiries
        )
        surface = fitted_surface(surface._quotes, surface._chain, market, lambda: True)
    variance = mixed(replace(heston, **surface._market.fields()), mixing)
    fit = levered(variance, surface, np.empty(0), np.empty(0), lambda: True)
    if fit.complaint is not None:
        warn(fit.complaint)
    return fit.model


def checked_mixing(mixing: object) -> float:
    if not 0 <= (share := real("mixing", mixing)) <= 1:
        raise ValueError(must_be("mixing", "between 0 and 1", mixing))
    return share


def mixed(heston: Heston, mixing: float) -> Heston:
    share, sigma = checked_mixing(mixing), heston.sigma
    if isinstance(sigma, Piecewise):
        return replace(heston, sigma=replace(sigma, values=[share * x for x in sigma.values]))
    return replace(heston, sigma=share * sigma)


def levered(
    heston: Heston,
    surface: Surface,
    strikes: Array,
    maturities: Array,
    has_time: Callable[[], bool],
) -> LeverageFit:
    """It halves the steps for as long as the model misses the surface, and halving helps."""
    # This refuses jumps and a random rate before any work is done.
    StochasticLocalVol(heston, Leverage([0], [heston.spot], [[1]]))
    drift = heston.a if heston.a is not None else _first(heston.kappa) * _first(heston.theta)
    if heston.v0 == 0 and drift == 0:
        raise ValueError(must_be("heston", "a model whose variance is positive from today", heston))
    local = surface._local
    fits: list[LeverageFit] = []
    for steps in _STEP_FACTORS:
        model = StochasticLocalVol(heston, leverage_of(heston, local, heston, local, (1, steps)))
        fits.append(_checked(model, steps, surface, strikes, maturities))
        is_good = fits[-1].error <= _WANTED_ERROR
        is_stuck = len(fits) > 1 and _MOST_ERROR > fits[-1].error > _LEAST_GAIN * fits[-2].error
        if not has_time() or is_good or is_stuck or model.leverage.values.size > _MOST_TO_REFINE:
            break
    best = min(fits, key=lambda fit: fit.error)
    object.__setattr__(best.model, "repricing_error", best.error)
    return best


def _first(parameter: float | Piecewise) -> float:
    return parameter.values[0] if isinstance(parameter, Piecewise) else parameter


def leverage_of(
    heston: Heston,
    local: LocalVol,
    usual_heston: Heston,
    usual_local: LocalVol,
    fineness: tuple[float, float],
    until: float = LONGEST_MATURITY,
) -> Leverage:
    """The usual two place the nodes, so that fits on the same nodes differ smoothly.

    `fineness` multiplies the numbers of nodes and of steps.
    """
    horizon = min(max(_LEAST_HORIZON, 2 * local.expiries[-1]), LONGEST_MATURITY)
    return Leverage(
        *_core.fit_leverage(heston, local, usual_heston, usual_local, horizon, fineness, until)
    )


def _checked(
    model: StochasticLocalVol, steps: int, surface: Surface, strikes: Array, maturities: Array
) -> LeverageFit:
    local, market = surface._local, surface._market
    times = np.repeat(local.expiries, len(_CHECKED_DEVIATIONS))
    deviations = np.tile(_CHECKED_DEVIATIONS, len(local.expiries))
    log_strikes = np.zeros(len(times))
    for _ in range(3):
        spreads = surface._variances.vols(log_strikes, times) * np.sqrt(times)
        log_strikes = spreads * (deviations + spreads / 2)
    checked = market.strikes(log_strikes, times)

    options = market.options(np.append(checked, strikes), np.append(times, maturities))
    order = np.argsort(options.maturities, kind="stable")
    pure_vols = np.empty(len(order))
    pure_vols[order] = _core.pure_vols(
        model,
        local,
        (_FINENESS_OF_CHECK, _FINENESS_OF_CHECK * steps),
        np.maximum(options.log_strikes[order], -100),
        options.maturities[order],
    )
    vols = options.real_vols(pure_vols)
    errors = np.abs(np.nan_to_num(vols[: len(times)]) - surface.vol(checked, times))
    worst = int(np.argmax(errors))
    message = None
    if errors[worst] > _MOST_ERROR:
        missed = times[errors > _MOST_ERROR]
        message = (
            f"with this variance the leverage does not reach the surface from the maturity "
            f"{missed.min():.3g} to {missed.max():.3g}: it misses by {1e4 * errors[worst]:.0f} bp "
            f"of volatility at the strike {checked[worst]:.6g} and the maturity "
            f"{times[worst]:.3g}. Lower mixing"
        )
    return LeverageFit(model, steps, float(errors[worst]), vols[len(times) :], message)
