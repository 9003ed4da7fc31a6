"""The implied volatilities that models give to a fixed set of strikes and maturities."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._models import OneAssetModel, RoughHeston
from .._support.arrays import Array
from .cash_dividends import DividendSplit, without_cash

# The accuracy asked of prices, as a share of the strike: for a search, and for its result. The
# second pair is for a kernel, whose transform is solved by adaptive steps.
_ACCURACIES = (1e-8, 1e-14), (1e-7, 1e-9)

_LEAST_TIME_VALUE = 1e-30  # Of the strike. No market tells a smaller one from 0.


class SmilePricer:
    """Prices any model that shares the spot, curves and cash dividends of the one given.

    Attributes:
        noise: About the error of a volatility that does not vary smoothly with the model.
        least_vols: Below these, a time value counts as 0.
    """

    def __init__(
        self, model: OneAssetModel, strikes: Array, maturities: Array, *, quick: bool = False
    ) -> None:
        has_kernel = isinstance(model, RoughHeston) and model.kernel is not None
        self._accuracy = _ACCURACIES[has_kernel][not quick]
        self.noise = 100 * self._accuracy if has_kernel else 1e-12
        order = np.argsort(maturities, kind="stable")
        self._sorted, self._places = (strikes[order], maturities[order]), np.argsort(order)
        self._split = None
        if (cash := model.cash_dividends) and any(time <= maturities.max() for time in cash.times):
            self._split = DividendSplit(model, cash, *self._sorted)
            forwards = self._split.forwards[self._places]
        else:
            distinct, index = np.unique(maturities, return_inverse=True)
            forwards = _core.forward_curve(model, distinct)[0][index]
        far = np.abs(np.log(strikes / forwards)) > np.log(1e4)
        if far.any():
            raise ValueError(
                "strikes must be in the unit of spot, within a factor of 10,000 of the forward "
                f"{forwards[far][0]:g}, got {strikes[far][0]:g}"
            )
        least = _LEAST_TIME_VALUE * strikes
        self.least_vols = np.asarray(
            _core.implied_vol(least, forwards, strikes, maturities, strikes > forwards, 1.0)
        )

    def vols(self, model: OneAssetModel) -> Array:
        return self.with_changes(model, [])[0]

    def with_changes(
        self, model: OneAssetModel, nearby: Sequence[OneAssetModel]
    ) -> tuple[Array, Array]:
        """The volatilities, and a column of their first-order changes for each nearby model."""
        if self._split is None:
            vols, changes = _core.implied_surface([model, *nearby], *self._sorted, self._accuracy)
        else:
            models = [without_cash(each) for each in (model, *nearby)]
            shifted = self._split.shifted(models[0])
            terms = shifted.strikes, self._sorted[1]
            vols, changes = _core.implied_surface(models, *terms, self._accuracy)
            vols, slopes = shifted.converted(vols)
            changes = changes * slopes[:, None]
        return vols[self._places], changes[self._places]

    def errors(self, vols: Array, quoted: Array) -> Array:
        """A quote without time value asks only that the model have none either."""
        worthless = quoted < self.least_vols
        return np.where(worthless, np.maximum(vols - self.least_vols, 0), vols - quoted)

    def resolved(self, vols: Array) -> Array:
        """The volatilities, with NaN for those without time value."""
        return np.where(vols > self.least_vols, vols, np.nan)


def smile_of(model: OneAssetModel, maturity: float, strikes: Array) -> Array:
    pricer = SmilePricer(model, strikes, np.full_like(strikes, maturity))
    return pricer.resolved(pricer.vols(model))
