"""The least-squares search of a calibration, from one start or several."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple

import numpy as np

from .._market.quotes import Quotes
from .._support.arrays import Array
from .free_parameters import FreeParameters, M
from .smiles import SmilePricer

MOST_STEPS = 300

_LEAST_GAIN = 1e-7  # The search ends when a step lowers the squared error by a smaller share.
# It also ends when this many steps together lower it by less than this share. It is then crawling
# along a flat valley, such as the one where kappa times theta is constant.
_STALL_STEPS, _STALL_GAIN = 10, 2e-4
# Starts keep this far from the bounds, because at sigma = 0 or intensity = 0 other parameters have
# no effect.
_EDGE_MARGIN = 0.01

# Each of several starts is first followed until it slows down. Only the best few are followed to
# convergence.
_SCREENING_GAIN = 2e-3
_SCREENING_STEPS = 25
_STARTS_KEPT = 2
# Points that are closer than this in every coordinate would reach the same minimum.
_SAME_MINIMUM = 0.5

# The search approaches a bound without reaching it. Within this distance, the bound itself is
# tried.
_NEAR_BOUND = 0.02
_USUAL_STEPS = 30  # The progress bar expects a search to take this many steps.


class SearchResult(NamedTuple):
    point: Array
    squared_error: float
    converged: bool


class SearchMonitor:
    """Keeps the deadline of one calibration and advances its progress bar."""

    def __init__(self, max_seconds: float | None, show: Callable[[float], None] | None) -> None:
        # On Windows, time.monotonic ticks only every 16 ms.
        self._deadline = math.inf if max_seconds is None else time.perf_counter() + max_seconds
        self.max_seconds = max_seconds
        self._show = show
        self._share = 0.0
        self.local_searches = 1
        self.further_searches = 0  # The work of other kinds, counted in local searches.

    def is_late(self) -> bool:
        return time.perf_counter() > self._deadline

    def step(self) -> None:
        searches = self.local_searches + self.further_searches
        self._share += (1 - self._share) / (_USUAL_STEPS * searches / 2)
        if self._show is not None:
            self._show(self._share)

    def step_in_time(self) -> bool:
        self.step()
        return not self.is_late()


def search(
    free: FreeParameters[M], quotes: Quotes, starts: Sequence[Array], monitor: SearchMonitor
) -> SearchResult:
    """Returns the best point that any of the starts leads to."""
    margin = np.minimum(_EDGE_MARGIN, (free.high - free.low) / 4)
    points = [np.clip(start, free.low + margin, free.high - margin) for start in starts]
    pricer = SmilePricer(free.model_at(points[0]), quotes.strikes, quotes.maturities, quick=True)
    local_search = _LocalSearch(free, quotes, pricer, monitor)
    if len(points) > 1:
        points = _best_starts(local_search, points, monitor)
    results = [local_search.run(point, _LEAST_GAIN, MOST_STEPS) for point in points]
    best = min(results, key=lambda result: result.squared_error)
    return local_search.onto_bounds(best) if best.converged else best


class _Stop(Exception):
    def __init__(self, converged: bool) -> None:
        self.converged = converged


class _LocalSearch(Generic[M]):
    """Runs scipy's trust-region method from one start.

    scipy is given the move from the start as its variable, so that its first radius is 1.
    """

    def __init__(
        self, free: FreeParameters[M], quotes: Quotes, pricer: SmilePricer, monitor: SearchMonitor
    ) -> None:
        self._free: FreeParameters[M] = free
        self._quotes, self._pricer, self._watch = quotes, pricer, monitor
        self._scales = np.sqrt(quotes.weights)
        self._bump = 0.3 * np.sqrt(pricer.noise)

    def run(self, start: Array, least_gain: float, most_steps: int) -> SearchResult:
        from scipy.optimize import least_squares

        # Nearly every trial point is accepted, so its Jacobian is computed along with its errors.
        move = np.zeros_like(start)
        errors, slopes = self._linearised(start)  # A start that has no price raises here.
        best = SearchResult(start, float(errors @ errors), False)
        records: deque[float] = deque(maxlen=_STALL_STEPS + 1)

        def errors_at(trial: Array) -> Array:
            nonlocal move, errors, slopes, best
            if self._watch.is_late():
                raise _Stop(converged=False)
            if not np.array_equal(trial, move):
                self._watch.step()
                try:
                    errors, slopes = self._linearised(start + trial)
                except RuntimeError:
                    # The model has no accurate price there. NaN makes scipy shorten its step.
                    return np.full_like(errors, np.nan)
                move = trial.copy()
                if errors @ errors < best.squared_error:
                    best = SearchResult(start + trial, float(errors @ errors), False)
                records.append(best.squared_error)
                if len(records) > _STALL_STEPS and records[-1] > (1 - _STALL_GAIN) * records[0]:
                    raise _Stop(converged=True)
            return errors

        try:
            result = least_squares(
                errors_at,
                move,
                lambda _: slopes,
                (self._free.low - start, self._free.high - start),
                ftol=least_gain,
                gtol=1e-14,
                max_nfev=most_steps,
            )
        except _Stop as stop:
            return best._replace(converged=stop.converged)
        return best._replace(converged=bool(result.success))

    def onto_bounds(self, found: SearchResult) -> SearchResult:
        """Moves parameters that are close to a bound onto it, if the fit is then as good."""
        free, point = self._free, found.point
        nearest = np.where(point - free.low < free.high - point, free.low, free.high)
        moves = nearest - point
        if not np.any(np.abs(moves) < _NEAR_BOUND):
            return found
        errors, slopes = self._linearised(point)
        gains = -moves * (2 * errors @ slopes + moves * np.sum(slopes**2, axis=0))
        pressed = (np.abs(moves) < _NEAR_BOUND) & (gains >= -_LEAST_GAIN * found.squared_error)
        bounded = np.where(pressed, nearest, point)
        try:
            errors = self._linearised(bounded)[0]
        except RuntimeError:
            return found
        is_as_good = errors @ errors <= (1 + 10 * _LEAST_GAIN) * found.squared_error
        return SearchResult(bounded, float(errors @ errors), True) if is_as_good else found

    def _linearised(self, point: Array) -> tuple[Array, Array]:
        free, quoted = self._free, self._quotes.vols
        bumps = np.where(point + self._bump < free.high, self._bump, -self._bump)
        model, *nearby = free.models_at(np.vstack([point, point + np.diag(bumps)]))
        vols, changes = self._pricer.with_changes(model, nearby)
        counts = np.maximum(vols, quoted) >= self._pricer.least_vols
        errors = self._scales * self._pricer.errors(vols, quoted)
        return errors, changes * (self._scales * counts)[:, None] / bumps


def _best_starts(
    local_search: _LocalSearch[M], starts: list[Array], monitor: SearchMonitor
) -> list[Array]:
    screened: list[SearchResult] = []
    for index, start in enumerate(starts):
        if screened and monitor.is_late():
            break
        try:
            screened.append(local_search.run(start, _SCREENING_GAIN, _SCREENING_STEPS))
        except RuntimeError:
            if not screened and index == len(starts) - 1:
                raise
    points: list[Array] = []
    for found in sorted(screened, key=lambda result: result.squared_error):
        if all(np.abs(found.point - point).max() > _SAME_MINIMUM for point in points):
            points.append(found.point)
    return points[:_STARTS_KEPT]
