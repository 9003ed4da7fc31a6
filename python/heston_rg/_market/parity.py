"""Put-call parity on one expiry: call - put = discount (forward - strike)."""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .sieve import Sieve

_NEAREST = 8  # The strikes that give a forward. Near the money, early exercise matters least.
_LEAST_PAIRS = 4  # For a slope and its error.
_OUTLIER = 4  # In deviations.
_DEVIATIONS_PER_MAD = 1.4826
_TICKS = np.array([0.05, 0.025, 0.01, 0.005])  # Of mid prices.


class Slope(NamedTuple):
    """Of the differences by the strike, with the half-width of its 95% interval."""

    value: float = math.nan
    error: float = math.inf

    def rate(self, maturity: float) -> tuple[float, float]:
        if not self.value < 0:
            return math.nan, math.inf
        return -math.log(-self.value) / maturity, self.error / -self.value / maturity


class Pairs(NamedTuple):
    """The strikes that have both a call and a put, in order, and the call less the put."""

    strikes: Array
    differences: Array

    def rough_slope(self) -> float:
        """The median over pairs of strikes half the list apart, which no few bad rows move."""
        half = (len(self.strikes) + 1) // 2
        if len(self.strikes) < 2:
            return math.nan
        rises = self.differences[half:] - self.differences[:-half]
        return float(np.median(rises / (self.strikes[half:] - self.strikes[:-half])))

    def slope(self) -> Slope:
        from scipy.special import stdtrit

        if len(self.strikes) < _LEAST_PAIRS:
            return Slope()
        misses = self.differences - self.rough_slope() * self.strikes
        misses = np.abs(misses - np.median(misses))
        rounding = self._tick() + 1e-9 * self.strikes[-1]  # Rounded prices may lie on a wrong line.
        allowed = _OUTLIER * max(_DEVIATIONS_PER_MAD * np.median(misses), rounding)
        x, y = (values[misses <= allowed] for values in self)
        if len(x) < _LEAST_PAIRS:
            return Slope()
        x, y = x - x.mean(), y - y.mean()
        value = float(x @ y / (x @ x))
        variance = max(np.sum((y - value * x) ** 2) / (len(x) - 2), rounding**2) / (x @ x)
        return Slope(value, float(stdtrit(len(x) - 2, 0.975) * np.sqrt(variance)))

    def _tick(self) -> float:
        steps = self.differences / _TICKS[:, None]
        return float(_TICKS[np.abs(steps - np.round(steps)).max(axis=1) < 1e-6].max(initial=0))

    def forward(self, discount: float) -> float:
        if not len(self.strikes):
            return math.nan
        forwards = self.strikes + self.differences / discount
        forward = float(np.median(forwards))
        for _ in range(2):
            nearest = np.argsort(np.abs(self.strikes - forward), kind="stable")[:_NEAREST]
            forward = float(np.median(forwards[nearest]))
        return forward if forward > 0 else math.nan

    def halves(self) -> tuple["Pairs", "Pairs"]:
        """Below and above the money."""
        below = self.strikes <= self.forward(1)
        return Pairs(*(x[below] for x in self)), Pairs(*(x[~below] for x in self))


def pairs_of(options: Sieve, own: slice) -> Pairs:
    if "price" not in options:
        return Pairs(np.empty(0), np.empty(0))
    strikes, values = options["strike"][own], options["price"][own] * options["side"][own]
    first = np.flatnonzero(strikes[1:] == strikes[:-1])
    return Pairs(strikes[first], values[first] + values[first + 1])
