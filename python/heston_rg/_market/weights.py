"""The default weights of a chain's quotes in a calibration."""

import numpy as np

from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes


def default_weights(options: FilteredQuotes) -> Array:
    """With a mean of 1. The file's own, or else the product of those by spread and by expiry."""
    if "weight" in options and (options["weight"] > 0).any():
        weights = np.where(options["weight"] > 0, options["weight"], 0)
    else:
        weights = _by_spread(options["spread"]) * _by_expiry(options["maturity"])
    return np.asarray(weights / weights.mean())


def _by_spread(spreads: Array) -> Array:
    """One over the squared spread in volatility; the median one is added, so that no few rule."""
    if not (spreads > 0).any():
        return np.ones(len(spreads))
    return np.asarray(1 / (1 + (np.nan_to_num(spreads) / np.median(spreads[spreads > 0])) ** 2))


def _by_expiry(maturities: Array) -> Array:
    """Each expiry stands for the stretch of the root of time that is nearest to it, so that ten
    daily expiries count as little more than one. Its quotes share that, but one of a sparse expiry
    gets no more than it would among the median number.
    """
    times, index, counts = np.unique(maturities, return_inverse=True, return_counts=True)
    if len(times) == 1:
        return np.ones(len(maturities))
    return np.asarray((np.gradient(np.sqrt(times)) / np.maximum(counts, np.median(counts)))[index])
