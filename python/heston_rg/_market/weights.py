"""The default weights of a chain's quotes in a calibration."""

import numpy as np

from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes


def default_weights(options: FilteredQuotes) -> Array:
    """Returns the file's own weights, or else weights by spread and expiry, with a mean of 1."""
    if "weight" in options and (options["weight"] > 0).any():
        weights = np.where(options["weight"] > 0, options["weight"], 0)
    else:
        weights = _by_spread(options["spread"]) * _by_expiry(options["maturity"])
    return np.asarray(weights / weights.mean())


def _by_spread(spreads: Array) -> Array:
    """Weights by one over the squared bid-ask spread in volatility.

    The squared median spread is added to each, so that a few tight quotes cannot dominate.
    """
    if not (spreads > 0).any():
        return np.ones(len(spreads))
    return np.asarray(1 / (1 + (np.nan_to_num(spreads) / np.median(spreads[spreads > 0])) ** 2))


def _by_expiry(maturities: Array) -> Array:
    """Weights each expiry by the interval that it covers on the scale of the square root of time.

    Ten daily expiries then count as little more than one. An expiry's quotes share its weight, but
    a quote of a sparse expiry gets no more than it would in one with the median number of quotes.
    """
    times, index, counts = np.unique(maturities, return_inverse=True, return_counts=True)
    if len(times) == 1:
        return np.ones(len(maturities))
    return np.asarray((np.gradient(np.sqrt(times)) / np.maximum(counts, np.median(counts)))[index])
