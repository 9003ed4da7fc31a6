"""The implied volatilities that models give to a fixed set of strikes and maturities."""

import numpy as np

from .. import _core
from .._models import OneAssetModel, RoughHeston
from .._support.arrays import Array

# The accuracy asked of prices and the least time value that counts, as shares of the strike: for
# transforms in closed form, then for those that are solved numerically.
_EXACT = (1e-14, 1e-12), (1e-9, 1e-7)
_QUICK = (1e-8, 1e-7), (1e-7, 1e-6)


class SmilePricer:
    """Prices any model that shares the spot, rate and dividend of the one given.

    A time value below `resolution` times the strike is lost in the error of the Fourier price. It
    is raised to that level, which gives the volatility `least_vols`. A `quick` pricer costs about
    half as much, and resolves less of the wings.
    """

    def __init__(
        self, model: OneAssetModel, strikes: Array, maturities: Array, *, quick: bool = False
    ) -> None:
        rough = isinstance(model, RoughHeston)
        self._accuracy, self.resolution = (_QUICK if quick else _EXACT)[rough]
        self._strikes, self._maturities = strikes, maturities
        order = np.argsort(maturities, kind="stable")
        self._sorted, self._places = (strikes[order], maturities[order]), np.argsort(order)
        _, self._forwards, self._discounts = self._surface(model, 1e-3)
        self._log_moneyness = np.log(strikes / self._forwards)
        far = np.abs(self._log_moneyness) > np.log(1e4)
        if far.any():
            raise ValueError(
                "strikes must be in the unit of spot, within a factor of 10,000 of the forward "
                f"{self._forwards[far][0]:g}, got {strikes[far][0]:g}"
            )
        margin = self.resolution * strikes
        self._lowest = self._discounts * (np.maximum(strikes - self._forwards, 0) + margin)
        self._highest = self._discounts * (strikes - margin)
        self.least_vols = self.implied(self._lowest)

    def puts(self, model: OneAssetModel) -> Array:
        prices = self._surface(model, self._accuracy)[0]
        return np.asarray(np.minimum(np.maximum(prices, self._lowest), self._highest))

    def implied(self, puts: Array) -> Array:
        market = self._forwards, self._strikes, self._maturities
        return np.asarray(_core.implied_vol(puts, *market, False, self._discounts))

    def vols(self, model: OneAssetModel) -> Array:
        return self.implied(self.puts(model))

    def vegas(self, vols: Array) -> Array:
        deviations = vols * np.sqrt(self._maturities)
        density = np.exp(-((self._log_moneyness / deviations + deviations / 2) ** 2) / 2)
        scale = self._discounts * self._strikes * np.sqrt(self._maturities / (2 * np.pi))
        return np.asarray(scale * density)

    def resolved(self, vols: Array) -> Array:
        """The volatilities, with NaN for those that the prices do not determine."""
        return np.where(vols > self.least_vols, vols, np.nan)

    def _surface(self, model: OneAssetModel, accuracy: float) -> Array:
        return _core.put_surface(model, *self._sorted, accuracy)[:, self._places]
