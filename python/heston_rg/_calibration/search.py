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
# Or when this many steps together do, by this share. It then creeps along a flat valley, such as
# that of one product of kappa and theta.
_CREEP_STEPS, _CREEP_GAIN = 10, 2e-4
_EDGE_MARGIN = 0.01  # At sigma = 0 or intensity = 0, other parameters would have no effect.

# Several starts are each followed until they slow down, and then the best few to their end.
_SCOUTING_GAIN = 2e-3
_SCOUTING_STEPS = 25
_FINALISTS = 2
_SAME_VALLEY = 0.5  # Points that differ by less in every coordinate would end together.

# The search nears a bound without reaching it. This close, the bound itself is tried.
_NEAR_BOUND = 0.02
_USUAL_STEPS = 30  # For the progress bar.


class Outcome(NamedTuple):
    point: Array
    squared_error: float
    settled: bool


class Watch:
    """The clock and the progress bar of one call."""

    def __init__(self, max_seconds: float | None, show: Callable[[float], None] | None) -> None:
        # On Windows, time.monotonic ticks only every 16 ms.
        self._deadline = math.inf if max_seconds is None else time.perf_counter() + max_seconds
        self._show = show
        self._share = 0.0
        self.descents = 1

    def is_late(self) -> bool:
        return time.perf_counter() > self._deadline

    def step(self) -> None:
        self._share += (1 - self._share) / (_USUAL_STEPS * self.descents / 2)
        if self._show is not None:
            self._show(self._share)


def search(
    free: FreeParameters[M], quotes: Quotes, starts: Sequence[Array], watch: Watch
) -> Outcome:
    """The best point that any of the starts leads to."""
    margin = np.minimum(_EDGE_MARGIN, (free.high - free.low) / 4)
    points = [np.clip(start, free.low + margin, free.high - margin) for start in starts]
    pricer = SmilePricer(free.model_at(points[0]), quotes.strikes, quotes.maturities, quick=True)
    descent = _Descent(free, quotes, pricer, watch)
    if len(points) > 1:
        points = _finalists(descent, points, watch)
    outcomes = [descent.run(point, _LEAST_GAIN, MOST_STEPS) for point in points]
    best = min(outcomes, key=lambda outcome: outcome.squared_error)
    return descent.onto_bounds(best) if best.settled else best


class _Stop(Exception):
    def __init__(self, settled: bool) -> None:
        self.settled = settled


class _Descent(Generic[M]):
    """scipy's trust-region method, on the move from the start so that its first radius is 1."""

    def __init__(
        self, free: FreeParameters[M], quotes: Quotes, pricer: SmilePricer, watch: Watch
    ) -> None:
        self._free: FreeParameters[M] = free
        self._quotes, self._pricer, self._watch = quotes, pricer, watch
        self._scales = np.sqrt(quotes.weights)
        self._bump = 0.3 * np.sqrt(pricer.noise)

    def run(self, start: Array, least_gain: float, most_steps: int) -> Outcome:
        from scipy.optimize import least_squares

        # Nearly every trial is accepted, so its Jacobian is found with it.
        move = np.zeros_like(start)
        errors, slopes = self._linearised(start)  # A start that has no price raises here.
        best = Outcome(start, float(errors @ errors), False)
        records: deque[float] = deque(maxlen=_CREEP_STEPS + 1)

        def errors_at(trial: Array) -> Array:
            nonlocal move, errors, slopes, best
            if self._watch.is_late():
                raise _Stop(settled=False)
            if not np.array_equal(trial, move):
                self._watch.step()
                try:
                    errors, slopes = self._linearised(start + trial)
                except RuntimeError:  # No accurate price there: NaN shortens the step.
                    return np.full_like(errors, np.nan)
                move = trial.copy()
                if errors @ errors < best.squared_error:
                    best = Outcome(start + trial, float(errors @ errors), False)
                records.append(best.squared_error)
                if len(records) > _CREEP_STEPS and records[-1] > (1 - _CREEP_GAIN) * records[0]:
                    raise _Stop(settled=True)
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
            return best._replace(settled=stop.settled)
        return best._replace(settled=bool(result.success))

    def onto_bounds(self, outcome: Outcome) -> Outcome:
        """Puts each parameter on its bound that the errors press it against."""
        free, point = self._free, outcome.point
        nearest = np.where(point - free.low < free.high - point, free.low, free.high)
        moves = nearest - point
        if not np.any(np.abs(moves) < _NEAR_BOUND):
            return outcome
        errors, slopes = self._linearised(point)
        gains = -moves * (2 * errors @ slopes + moves * np.sum(slopes**2, axis=0))
        pressed = (np.abs(moves) < _NEAR_BOUND) & (gains >= -_LEAST_GAIN * outcome.squared_error)
        bounded = np.where(pressed, nearest, point)
        try:
            errors = self._linearised(bounded)[0]
        except RuntimeError:
            return outcome
        is_as_good = errors @ errors <= (1 + 10 * _LEAST_GAIN) * outcome.squared_error
        return Outcome(bounded, float(errors @ errors), True) if is_as_good else outcome

    def _linearised(self, point: Array) -> tuple[Array, Array]:
        free, quoted = self._free, self._quotes.vols
        bumps = np.where(point + self._bump < free.high, self._bump, -self._bump)
        model, *nearby = free.models_at(np.vstack([point, point + np.diag(bumps)]))
        vols, changes = self._pricer.with_changes(model, nearby)
        counts = np.maximum(vols, quoted) >= self._pricer.least_vols
        errors = self._scales * self._pricer.errors(vols, quoted)
        return errors, changes * (self._scales * counts)[:, None] / bumps


def _finalists(descent: _Descent[M], starts: list[Array], watch: Watch) -> list[Array]:
    scouted: list[Outcome] = []
    for index, start in enumerate(starts):
        if scouted and watch.is_late():
            break
        try:
            scouted.append(descent.run(start, _SCOUTING_GAIN, _SCOUTING_STEPS))
        except RuntimeError:
            if not scouted and index == len(starts) - 1:
                raise
    points: list[Array] = []
    for outcome in sorted(scouted, key=lambda outcome: outcome.squared_error):
        if all(np.abs(outcome.point - point).max() > _SAME_VALLEY for point in points):
            points.append(outcome.point)
    return points[:_FINALISTS]
