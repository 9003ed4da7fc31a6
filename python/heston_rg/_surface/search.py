"""Fits a local volatility to implied volatilities of X, by Levenberg and Marquardt's method."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._support.arrays import Array
from .local_vol import LocalVol, exact_variances
from .problem import Problem, PureQuotes, first_guess

_MOST_STEPS, _MOST_TRIES = 60, 8
_FIRST_DAMPING = 3.0
_SETTLED_GAIN = 0.01  # A step that takes less than this share off the cost ends the search.
_CAUCHY_REACH = 2.0  # In half-spreads. A quote that is missed by more pulls less and less.
_WALL = 3.0
_DEVIATIONS_PER_MEDIAN = 1.5


class Fitted(NamedTuple):
    """`weights` are those of the quotes in the last step."""

    local: LocalVol
    weights: Array
    converged: bool


class _Loss(NamedTuple):
    """Cauchy's loss of e^2 + wall e^4, for an error e in the quote's own unit.

    The fourth power keeps the fit inside bid and ask, and Cauchy's loss lets a stale quote go.
    """

    targets: Array
    units: Array
    wall: float

    def total(self, vols: Array) -> float:
        return float(_CAUCHY_REACH**2 * (1 + self.wall) * np.log1p(self._sizes(vols)).sum())

    def pulls_and_weights(self, vols: Array) -> tuple[Array, Array]:
        """Half its derivative by each volatility, and a positive stand-in for that one's own."""
        errors = (vols - self.targets) / self.units
        trust = 1 / (1 + self._sizes(vols))
        steepening = 2 * self.wall * errors**2
        pulls = trust * errors * (1 + steepening) / self.units
        return pulls, trust * (1 + 2 * steepening) / self.units**2

    def _sizes(self, vols: Array) -> Array:
        squares = ((vols - self.targets) / self.units) ** 2
        return np.asarray(
            squares * (1 + self.wall * squares) / (_CAUCHY_REACH**2 * (1 + self.wall))
        )


class _Search:
    def __init__(self, quotes: PureQuotes) -> None:
        self.local = first_guess(quotes)
        self._problem = Problem(quotes, self.local)
        if (vols := self._problem.vols(self.local)) is None:
            guess = self.local.coefficients
            self.local = self.local.moved(guess.mean() - guess)
            vols = self._problem.vols(self.local)
        assert vols is not None
        self.vols = vols
        self.weights = np.ones(len(vols))
        self.spare_share = 1.0  # Of the quotes, less the coefficients that they determine.
        self._damping = _FIRST_DAMPING

    def step(self, loss: _Loss) -> float:
        """Returns the share of the cost that the step has taken off."""
        problem, values = self._problem, self.local.coefficients.ravel()
        pulls, self.weights = loss.pulls_and_weights(self.vols)
        slopes = problem.linearised(self.local, self.vols)
        gradient = slopes.transposed_times(pulls) + problem.penalty @ values
        free = problem.free(self.local, gradient)
        block: Any = (slice(None),) if free.all() else np.ix_(free, free)
        of_quotes = slopes.normal_matrix(self.weights)[block]
        before = after = self._cost(loss, self.local, self.vols)
        for _ in range(_MOST_TRIES):
            matrix = of_quotes + problem.penalty[block]
            matrix.flat[:: len(matrix) + 1] += self._damping
            move = np.zeros(len(values))
            move[free] = -np.linalg.solve(matrix, gradient[free])
            move /= max(np.abs(move).max(), 1)
            trial = self.local.moved(np.clip(values + move, *problem.bounds) - values)
            vols = problem.vols(trial)
            if vols is not None and (cost := self._cost(loss, trial, vols)) < before:
                self.local, self.vols, after = trial, vols, cost
                self._damping /= 4
                break
            self._damping = 8 * self._damping + 1
        if not problem.quotes.has_spreads:
            determined = np.trace(np.linalg.solve(matrix, of_quotes))
            self.spare_share = max(1 - determined / len(self.vols), 0.05)
        return (before - after) / before if before > 0 else 0

    def _cost(self, loss: _Loss, local: LocalVol, vols: Array) -> float:
        values = local.coefficients.ravel()
        return loss.total(vols) + float(values @ self._problem.penalty @ values)


def fit_local_vol(quotes: PureQuotes, has_time: Callable[[], bool]) -> Fitted:
    """The quotes' units start as wide as the errors, and narrow with them to the half-spreads."""
    search = _Search(quotes)
    targets, noise, is_corrected = quotes.vols, math.inf, False
    for _ in range(_MOST_STEPS):
        median = float(np.median(np.abs(search.vols - targets) / quotes.widths))
        last_noise = noise
        noise = max(_DEVIATIONS_PER_MEDIAN * median / search.spare_share**0.5, 1)
        wall = _WALL if quotes.has_spreads and noise == 1 else 0
        gain = search.step(_Loss(targets, noise * quotes.widths, wall))
        is_settled = gain < _SETTLED_GAIN and math.isclose(noise, last_noise, rel_tol=0.1)
        if (is_settled and is_corrected) or not has_time():
            return Fitted(search.local, search.weights, is_settled)
        # Once the fit is close, the targets take over the error of the search's coarse mesh.
        if not is_corrected and (noise == 1 or noise > 0.6 * last_noise):
            is_corrected = True
            if exact := exact_variances(search.local, search.local.expiries[-1]):
                true_vols = exact.vols(quotes.log_strikes, quotes.maturities)
                targets = quotes.vols + search.vols - true_vols
    return Fitted(search.local, search.weights, False)
