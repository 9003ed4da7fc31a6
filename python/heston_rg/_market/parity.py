"""Put-call parity on one expiry: call - put = discount (forward - strike)."""

import math
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes

# The forward comes from this many strikes near the money, where early exercise matters least.
_NEAREST = 8
_LEAST_PAIRS = 4  # Fewer pairs do not give a slope and its error.
_OUTLIER = 4  # A pair is an outlier beyond this many standard deviations.
# Between two strikes, early exercise bends the parity line by less than this share of the strike.
_MOST_KINK = 0.005
_DEVIATIONS_PER_MAD = 1.4826
_TICKS = np.array([0.05, 0.025, 0.01, 0.005])  # These are the usual ticks of mid prices.


class Slope(NamedTuple):
    """The slope of call minus put against the strike, with the half-width of its 95% interval."""

    value: float = math.nan
    error: float = math.inf

    def rate(self, maturity: float) -> tuple[float, float]:
        if not self.value < 0:
            return math.nan, math.inf
        return -math.log(-self.value) / maturity, self.error / -self.value / maturity


class Pairs(NamedTuple):
    """The strikes that have both a call and a put, in order, with the two mid prices.

    `noises` holds half the bid-ask spread of call minus put, or NaN for prices without spreads.
    """

    strikes: Array = np.empty(0)
    calls: Array = np.empty(0)
    puts: Array = np.empty(0)
    noises: Array = np.empty(0)

    @property
    def differences(self) -> Array:
        return self.calls - self.puts

    def rough_slope(self) -> float:
        """Returns the median slope between strikes half the list apart, which resists bad rows."""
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
        x, y = (values[misses <= allowed] for values in (self.strikes, self.differences))
        if len(x) < _LEAST_PAIRS:
            return Slope()
        x, y = x - x.mean(), y - y.mean()
        value = float(x @ y / (x @ x))
        variance = max(np.sum((y - value * x) ** 2) / (len(x) - 2), rounding**2) / (x @ x)
        return Slope(value, float(stdtrit(len(x) - 2, 0.975) * np.sqrt(variance)))

    def has_two_lines(self) -> bool:
        """Tells whether the pairs come from two stocks, with consecutive or interleaved strikes."""
        strikes, differences = self.strikes, self.differences
        crossings = np.flatnonzero(np.diff(differences > 0)) + 1
        runs = np.diff([0, *crossings, len(strikes)])
        if len(runs) >= 4 and runs.min() > 1:  # One stock's line passes through 0 only once.
            return True
        shares = (strikes[1:-1] - strikes[:-2]) / (strikes[2:] - strikes[:-2])
        between = differences[:-2] + shares * (differences[2:] - differences[:-2])
        allowed = _MOST_KINK * strikes[1:-1] + _OUTLIER * self.noises[1:-1]
        return bool(np.mean(np.abs(differences[1:-1] - between) > allowed) > 0.75)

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


def pairs_of(options: FilteredQuotes) -> list[Pairs]:
    """Returns each expiry's pairs. Each put must be sorted just before its call."""
    if "price" not in options:
        return [Pairs() for _ in options.by_expiry()]
    pairs = []
    for own in options.by_expiry():
        strikes, prices, spreads = (options[name][own] for name in ("strike", "price", "spread"))
        puts = np.flatnonzero(strikes[1:] == strikes[:-1])
        noises = np.hypot(spreads[puts], spreads[puts + 1]) / 2
        pairs.append(Pairs(strikes[puts], prices[puts + 1], prices[puts], noises))
    return pairs
