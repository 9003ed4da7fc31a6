"""European options under cash dividends, as options on the same model without them.

A spot that falls by cash amounts has no transform. But a dividend paid now would only scale the
spot, and one paid at expiry would only raise the strike. So each dividend is split between the two,
after Bos and Vandermark. The part that goes to the strike is the share of the option's
variance that comes before the dividend, where they take the share of its time.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import _core
from .._market.vanillas import Vanillas
from .._models import CashDividends, OneAssetModel
from .._support.arrays import Array

_TIMES = 8  # At which the model's variance and skew are measured.
_SKEW_STEP = 0.05  # In the log strike, per root of a year.
_ACCURACY = 1e-9


class Shifted(NamedTuple):
    """Options with the same prices: `real` on the stock, `plain` on one without cash dividends.

    `strikes` are those at which the model without dividends gives the volatilities of `plain`.
    """

    real: Vanillas
    plain: Vanillas
    strikes: Array

    def converted(self, vols: Array) -> tuple[Array, Array]:
        """The volatilities of the real options, and their slopes by the plain ones."""
        plain = np.maximum(vols, 1e-8)
        real = self.real.vols(self.plain.prices(plain))
        real = np.where(real > 0, real, vols)  # Its time value is too small or too large to invert.
        return real, self.plain.vegas(plain) / self.real.vegas(np.maximum(real, 1e-8))


def without_cash(model: OneAssetModel) -> OneAssetModel:
    return replace(model, cash_dividends=None)


class DividendSplit:
    """For the models that share the spot, curves and dividends of the one given."""

    def __init__(
        self, model: OneAssetModel, dividends: CashDividends, strikes: Array, maturities: Array
    ) -> None:
        plain = without_cash(model)
        self._strikes, self._maturities = strikes, maturities
        self._expiries, self._index = np.unique(maturities, return_inverse=True)
        self._times = np.array([time for time in dividends.times if time <= self._expiries[-1]])
        shares = dividends.amounts[: len(self._times)] / _core.forward_curve(plain, self._times)[0]
        self._shares = shares * (self._times <= self._expiries[:, None])
        self._total = self._shares.sum(axis=1)[self._index]
        if self._total.max() >= 1:
            raise ValueError(
                "cash_dividends must be worth less than the spot until the last maturity, got "
                f"{self._total.max():.3g} times the spot"
            )
        self._gross = _core.forward_curve(plain, self._expiries)[0][self._index]
        self.forwards: Array = self._gross * (1 - self._total)
        self._grid = self._expiries[-1] * np.linspace(0, 1, _TIMES + 1) ** 2
        self._grid_forwards = _core.forward_curve(plain, self._grid[1:])[0]

    def shifted(self, plain: OneAssetModel) -> Shifted:
        variances, skews = self._variances_and_skews(plain)
        before = np.interp(self._times, self._grid, variances)
        before = before / np.interp(self._expiries, self._grid, variances)[:, None]
        late = np.sum(self._shares * before, axis=1)[self._index]
        # On the way to a strike whose volatility is higher, more of the variance comes late.
        # Simulated Heston prices show half the tilt that a local volatility would give.
        tilts = np.interp(self._maturities, self._grid[1:], skews)
        tilts = np.clip(tilts * np.log(self._strikes / self.forwards), -0.5, 0.5)
        late -= tilts * np.sum(self._shares * before * (1 - before), axis=1)[self._index]

        signs = np.where(self._strikes > self.forwards, 1.0, -1.0)
        real = Vanillas(signs, self._strikes, self._maturities, self.forwards, 0 * signs)
        shift = late * self._gross
        raised = real._replace(strikes=real.strikes + shift, forwards=real.forwards + shift)
        return Shifted(real, raised, raised.strikes * self._gross / raised.forwards)

    def _variances_and_skews(self, plain: OneAssetModel) -> tuple[Array, Array]:
        """At the money: the total variance, and the log volatility's slope by the log strike."""
        times = self._grid[1:]
        steps = _SKEW_STEP * np.sqrt(times)
        strikes = self._grid_forwards[:, None] * np.exp(steps[:, None] * [-0.5, 0.5])
        vols = _core.implied_surface([plain], strikes.ravel(), np.repeat(times, 2), _ACCURACY)[0]
        below, above = np.maximum(vols, 1e-4).reshape(-1, 2).T
        return np.append(0, below * above * times), np.log(above / below) / steps
