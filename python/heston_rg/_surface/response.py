"""How a fitted surface follows its quotes, by Gauss and Newton's method from the fit."""

import numpy as np

from .._support.arrays import Array
from .fit import pure_quotes
from .local_vol import LocalVol
from .market import SurfaceMarket
from .problem import Problem
from .surface import Surface

# A fixed number of steps makes the result a smooth function of the move, which differences need.
_STEPS = 4
_VOL_BUMP = 1e-5


class SurfaceResponse:
    """The fit's equations, linearised at its solution.

    Attributes:
        used: The places of the quotes that the fit used, by maturity.
        quotes: Those quotes, on X.
        weights: Theirs in the fit.
    """

    def __init__(self, surface: Surface) -> None:
        self._surface, local = surface, surface._local
        self.used, self.quotes = pure_quotes(surface._quotes, surface._chain, surface._market)
        self.weights = surface._fit_weights
        self._problem = Problem(self.quotes, local)
        self._vols = self._solved(local)
        self._slopes = self._problem.linearised(local, self._vols)
        low, high = self._problem.bounds
        self._free = ((local.coefficients > low) & (local.coefficients < high)).ravel()
        matrix = self._slopes.normal_matrix(self.weights) + self._problem.penalty
        self._inverse = np.linalg.inv(matrix[np.ix_(self._free, self._free)])

    def changes(self, shifts: Array) -> Array:
        """The coefficients' derivatives, for each column of shifts of the used quotes."""
        market = self._surface._market
        rises = (self._targets(market, _VOL_BUMP) - self._targets(market, 0)) / _VOL_BUMP
        weights = self.weights * rises
        return self._step(self._slopes.transposed_times(weights[:, None] * shifts))

    def following(self, market: SurfaceMarket, shift: float) -> LocalVol:
        """The fit in another market, in which each strike has its old volatility plus the shift."""
        surface = self._surface
        targets = self._vols + self._targets(market, shift) - self._targets(surface._market, 0)
        change, vols = np.zeros(len(self._free)), self._vols
        for step in range(_STEPS):
            vols = self._solved(surface._local.moved(change)) if step else vols
            pull = self._slopes.transposed_times(self.weights * (targets - vols))
            change += self._step(pull - self._problem.penalty @ change)
        return surface._local.moved(change)

    def _targets(self, market: SurfaceMarket, shift: float) -> Array:
        """The volatilities that the quotes' strikes of X then have."""
        times = self.quotes.maturities
        strikes = market.strikes(self.quotes.log_strikes, times)
        vols = np.asarray(self._surface.vol(strikes, times))
        return market.options(strikes, times).pure_vols(vols + shift)

    def _step(self, pulls: Array) -> Array:
        moves = np.zeros_like(pulls)
        moves[self._free] = self._inverse @ pulls[self._free]
        return moves

    def _solved(self, local: LocalVol) -> Array:
        if (vols := self._problem.vols(local)) is None:
            raise ValueError(
                "the surface cannot follow its quotes, which are close to an arbitrage"
            )
        return vols
