"""The CPU time that a peer needs to reach a tolerance, on ever finer grids or by sampling."""

import itertools
import math
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

Grid = tuple[int, int, int]  # points in the spot, points in the variance, time steps
Result = TypeVar("Result")


@dataclass(frozen=True)
class Target:
    value: float
    tol: float


@dataclass(frozen=True)
class Timing:
    """A sample's error has a 95% half-width, and its time is scaled to the tolerance."""

    engine: str
    setting: str
    seconds: float
    error: float
    half_width: float | None = None


def cpu_timed(call: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def on_coarsest_grid(
    engine: str, solve: Callable[[Grid], float], grids: Iterable[Grid], target: Target
) -> Timing | None:
    """The next grid must be within the tolerance too, so that a cancellation does not count."""
    errors = ((grid, solve(grid) - target.value) for grid in grids)
    for (grid, error), (_, finer_error) in itertools.pairwise(errors):
        if abs(error) <= target.tol and abs(finer_error) <= target.tol:
            seconds = statistics.median(cpu_timed(partial(solve, grid))[0] for _ in range(3))
            return Timing(engine, " x ".join(map(str, grid)), seconds, error)
    return None


def scaled_to_tolerance(
    engine: str, setting: str, seconds: float, samples: Sequence[float], target: Target
) -> Timing:
    """From independent samples that took `seconds`. Their bias is not held against the peer."""
    half_width = 1.96 * statistics.stdev(samples) / math.sqrt(len(samples))
    error = statistics.fmean(samples) - target.value
    return Timing(engine, setting, seconds * (half_width / target.tol) ** 2, error, half_width)
