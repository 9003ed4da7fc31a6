"""Zero rates from noisy discounts, on a curve whose forward rates are smooth."""

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._models import Curve, Heston
from .._support.arrays import Array

PLAUSIBLE_RATES = -0.05, 1.0
MOST_DISCOUNT_ERROR = 0.0025  # A note's value moves by as much, and so a larger error matters.

# Before the quotes are seen, the rate is known to within this deviation, and the forward rate
# wanders with the maturity like a Brownian motion of this volatility.
PRIOR_DEVIATION = 0.05
_FORWARD_RATE_VOL = 0.005

# Premiums are paid a day or two after the trade, so no log discount is known better than this.
_LEAST_ERROR = 1e-4
_KNOTS = 40
_REWEIGHTINGS = 6


class Rates(NamedTuple):
    """Zero rates by expiry. `error` is the half-width of the narrowest of their 95% intervals."""

    values: Array
    error: float = 0.0


def smooth_rates(maturities: Array, rates: Array, errors: Array, expected: float) -> Rates:
    """The most likely curve, given each expiry's own rate and the half-width of its 95% interval.

    The forward rate is constant between knots. An expiry that is far off the curve loses weight.
    """
    known = np.isfinite(errors) & (rates > PLAUSIBLE_RATES[0] - errors)
    known &= rates < PLAUSIBLE_RATES[1]
    if not known.any():
        return Rates(np.full_like(maturities, expected), math.inf)
    knots = maturities[-1] * np.linspace(0, 1, _KNOTS + 1) ** 2
    # The unknowns are the first forward rate and its moves at the knots, in prior deviations.
    deviations = np.append(PRIOR_DEVIATION, _FORWARD_RATE_VOL * np.sqrt(np.diff(knots[1:])))
    loadings = np.maximum(1 - knots[:-1] / maturities[:, None], 0) * deviations
    noises = np.hypot(errors, _LEAST_ERROR / maturities)[known] / 2
    design, targets = loadings[known] / noises[:, None], (rates[known] - expected) / noises
    weights = np.ones(len(targets))
    for _ in range(_REWEIGHTINGS):
        covariance = np.linalg.inv(np.eye(_KNOTS) + (design.T * weights) @ design)
        moves = covariance @ (design.T @ (weights * targets))
        weights = 1 / (1 + ((targets - design @ moves) / 2) ** 2)
    variances = np.sum(loadings @ covariance * loadings, axis=1)
    return Rates(expected + loadings @ moves, 2 * math.sqrt(variances.min()))


def zero_rates(rate: float | Curve, maturities: Array) -> Array:
    still = Heston(spot=1, v0=0, kappa=0, theta=0, sigma=0, rho=0, rate=rate)
    return np.asarray(-np.log(_core.forward_curve(still, maturities)[1]) / maturities)
