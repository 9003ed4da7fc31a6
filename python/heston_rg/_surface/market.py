"""The spot, curves and dividends of a surface, and its options as options on a martingale."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._market.vanillas import Vanillas
from .._models import Heston
from .._support.arrays import Array

MARKET_FIELDS = ("spot", "rate", "dividend", "cash_dividends")
# Further from the forward, a price is too small to be turned into a volatility.
_FARTHEST_DEVIATIONS = 30


class SurfaceMarket(NamedTuple):
    """The spot is (forward - floor) X + floor, as `cpp/surface/pure_spot.hpp` explains.

    Attributes:
        carrier: A model of which only the spot, the curves and the dividends count.
    """

    carrier: Heston
    last_expiry: float

    @classmethod
    def of(cls, last_expiry: float, **market: Any) -> "SurfaceMarket":
        return cls(Heston(v0=0, kappa=0, theta=0, sigma=0, rho=0, **market), last_expiry)

    def fields(self) -> dict[str, Any]:
        return {name: getattr(self.carrier, name) for name in MARKET_FIELDS}

    def changed(self, **market: Any) -> "SurfaceMarket":
        return self._replace(carrier=replace(self.carrier, **market))

    def forwards_and_floors(self, maturities: Array) -> tuple[Array, Array]:
        distinct, index = np.unique(maturities, return_inverse=True)
        forwards, floors = _core.pure_spots(self.carrier, self.last_expiry, distinct)[:, index]
        return forwards, floors

    def options(self, strikes: Array, maturities: Array) -> "PureOptions":
        forwards, floors = self.forwards_and_floors(maturities)
        with np.errstate(divide="ignore"):
            pure = np.log(np.maximum(strikes - floors, 0)) - np.log(forwards - floors)
        return PureOptions(pure, np.log(strikes) - np.log(forwards), maturities, floors / forwards)

    def strikes(self, pure_log_strikes: Array, maturities: Array) -> Array:
        forwards, floors = self.forwards_and_floors(maturities)
        return np.asarray((forwards - floors) * np.exp(pure_log_strikes) + floors)


class PureOptions(NamedTuple):
    """Options on the spot, each of which is a multiple of an option on X.

    Attributes:
        log_strikes: Of the options on X. A strike at or below the floor gives minus infinity.
        real_log_strikes: The logs of the strikes over the forwards.
        floor_shares: The floors over the forwards.
    """

    log_strikes: Array
    real_log_strikes: Array
    maturities: Array
    floor_shares: Array

    def pure_vols(self, vols: Array) -> Array:
        """NaN where no volatility of X gives the option's price."""
        return self._converted(
            vols, self.real_log_strikes, self.log_strikes, 1 / (1 - self.floor_shares)
        )

    def real_vols(self, pure_vols: Array) -> Array:
        vols = self._converted(
            pure_vols, self.log_strikes, self.real_log_strikes, 1 - self.floor_shares
        )
        return np.where(self.log_strikes == -np.inf, 0, vols)

    def _converted(self, vols: Array, source: Array, target: Array, factors: Array) -> Array:
        result = np.where(self.floor_shares > 0, np.nan, vols)
        own = (self.floor_shares > 0) & np.isfinite(self.log_strikes) & (vols > 0)
        vols, source, target, maturities = (x[own] for x in (vols, source, target, self.maturities))
        signs, ones = np.where(source > 0, 1.0, -1.0), np.ones(len(vols))
        # Far out, two options have the same price when they lie as many deviations away.
        is_far = np.abs(source) > _FARTHEST_DEVIATIONS * vols * np.sqrt(maturities)
        given, wanted = (
            Vanillas(signs, np.exp(np.where(is_far, 0, logs)), maturities, ones, 0 * ones)
            for logs in (source, target)
        )
        converted = wanted.vols(factors[own] * given.prices(vols))
        result[own] = np.divide(vols * target, source, out=converted, where=is_far)
        return result
