"""Arrays of calls and puts, with Black's formula for their European values."""

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._support.arrays import Array


class Vanillas(NamedTuple):
    """Flat arrays of one length. A sign is 1 for a call and -1 for a put; rates are zero rates."""

    signs: Array
    strikes: Array
    maturities: Array
    forwards: Array
    rates: Array

    def take(self, chosen: Any) -> "Vanillas":
        return Vanillas(*(values[chosen] for values in self))

    def discounts(self) -> Array:
        return np.asarray(np.exp(-self.rates * self.maturities))

    def prices(self, vols: Array) -> Array:
        deviations = vols * np.sqrt(self.maturities)
        return self.discounts() * black(self.signs, self.forwards, self.strikes, deviations)

    def vegas(self, vols: Array) -> Array:
        root_times = np.sqrt(self.maturities)
        deviations = vols * root_times
        d = np.log(self.strikes / self.forwards) / deviations + deviations / 2
        density = np.exp(-np.minimum(d * d / 2, 200)) / np.sqrt(2 * np.pi)
        return np.asarray(self.discounts() * self.strikes * root_times * density)

    def vols(self, prices: Array) -> Array:
        """NaN for a price that no volatility gives."""
        terms = self.forwards, self.strikes, self.maturities, self.signs > 0, self.discounts()
        return np.asarray(_core.implied_vol(prices, *terms))


def black(signs: Array, forwards: Array, strikes: Array, deviations: Array) -> Array:
    """The undiscounted price. A deviation is the volatility times the root of the maturity."""
    from scipy.special import ndtr

    d = np.log(forwards / strikes) / deviations + deviations / 2
    return np.asarray(
        signs * (forwards * ndtr(signs * d) - strikes * ndtr(signs * (d - deviations)))
    )
