"""The least-squares search of a calibration."""

from typing import Generic, NamedTuple

import numpy as np

from .._market.quotes import Quotes
from .._support.arrays import Array
from .free_parameters import FreeParameters, M
from .smiles import SmilePricer

MOST_STEPS = 300

_LEAST_GAIN = 1e-5  # The search ends when a step lowers the squared error by a smaller share.
_EDGE_MARGIN = 0.01  # At sigma = 0 or intensity = 0, other parameters would have no effect.


def search(free: FreeParameters[M], quotes: Quotes, exact: SmilePricer) -> tuple[M, bool]:
    """The best model near the start, and whether the search settled.

    Quick prices lead the way. Exact ones take over if a quote ends up where those blur.
    """
    start = np.clip(free.start, free.low + _EDGE_MARGIN, free.high - _EDGE_MARGIN)
    quick = SmilePricer(free.model_at(start), quotes.strikes, quotes.maturities, quick=True)
    descent = _Descent(free, quotes, quick, start)
    point, settled = descent.run()
    blurred = np.minimum(descent.latest.vols, quotes.vols) < 1.1 * quick.least_vols
    if np.any(blurred & (quotes.weights > 0)):
        point, settled = _Descent(free, quotes, exact, point).run()
    return free.model_at(point), settled


class _Trial(NamedTuple):
    move: Array
    puts: Array
    vols: Array
    errors: Array


class _Descent(Generic[M]):
    """scipy's trust-region method, on the move from the start so that its first radius is 1."""

    def __init__(
        self, free: FreeParameters[M], quotes: Quotes, pricer: SmilePricer, start: Array
    ) -> None:
        self._free: FreeParameters[M] = free
        self._pricer, self._start = pricer, start
        self._targets = np.maximum(quotes.vols, pricer.least_vols)
        self._scales = np.sqrt(quotes.weights)
        self._bounds = free.low - start, free.high - start
        self._squared_error = np.inf  # At the last Jacobian.
        self._slopes: Array = np.empty(0)
        self.latest = self._try(np.zeros_like(start))  # A start that has no price raises here.

    def run(self) -> tuple[Array, bool]:
        from scipy.optimize import least_squares

        result = least_squares(
            self._errors,
            self.latest.move,
            self._jacobian,
            self._bounds,
            ftol=_LEAST_GAIN,
            gtol=1e-14,
            max_nfev=MOST_STEPS,
        )
        return self._start + result.x, bool(result.success)

    def _puts(self, move: Array) -> Array:
        return self._pricer.puts(self._free.model_at(self._start + move))

    def _try(self, move: Array) -> _Trial:
        puts = self._puts(move)
        vols = self._pricer.implied(puts)
        return _Trial(move.copy(), puts, vols, self._scales * (vols - self._targets))

    def _at(self, move: Array) -> _Trial:
        if not np.array_equal(move, self.latest.move):
            self.latest = self._try(move)
        return self.latest

    def _errors(self, move: Array) -> Array:
        try:
            return self._at(move).errors
        except RuntimeError:  # No accurate price there: NaN shortens the step.
            return np.full_like(self._targets, np.nan)

    def _jacobian(self, move: Array) -> Array:
        here = self._at(move)
        squared_error = float(here.errors @ here.errors)
        if squared_error > (1 - _LEAST_GAIN) * self._squared_error:
            return self._slopes  # scipy asks once more after its last step.
        bump = 0.3 * np.sqrt(self._pricer.resolution)
        bumps = np.where(move + bump < self._bounds[1], bump, -bump)
        changes = np.array([self._puts(move + each) for each in np.diag(bumps)]) - here.puts
        self._slopes = np.asarray(
            (changes * self._scales / self._pricer.vegas(here.vols)).T / bumps
        )
        self._squared_error = squared_error
        return self._slopes
