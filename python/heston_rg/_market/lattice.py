"""American prices at Black's volatilities, and the volatilities that such prices imply.

An American price is Black's European price plus a premium for early exercise. The premium is the
difference of the two prices on one binomial tree, in which most of the tree's error cancels.

On the tree, the stock is the present value of the cash dividends until expiry plus a risky part,
which is lognormal and grows at the constant rate that gives the option's forward.

For a call that is exercised at ex-dates, that part is displaced to have the smile's skew: the call
is exercised where the stock is high, and the time value given up is that of a lower volatility.
Other premiums get no skew, since under stochastic volatility it overstates them.
"""

from typing import Any, NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .vanillas import Vanillas, black

_NODES_AT_ONCE = 2**16  # The rows of so many nodes stay in the processor's cache.
_MOST_DEVIATION = 10.0  # Here an option is worth its upper bound to six digits.
_MOST_ITERATIONS = 40
_PRICE_ROUNDING = 1e-6
_LEAST_BETA = 1e-3  # At 0 the displaced lognormal is a normal, and its formulas divide by 0.


class Americans(NamedTuple):
    """A skew is the slope of the log volatility by the log strike, at the money."""

    terms: Vanillas
    spots: Array
    skews: Array

    def take(self, chosen: Any) -> "Americans":
        return Americans(self.terms.take(chosen), self.spots[chosen], self.skews[chosen])

    def exercised(self) -> Array:
        return np.asarray(self.terms.signs * (self.spots - self.terms.strikes))


class Tree(NamedTuple):
    """`steps` is even. `accuracy` is the change of a volatility at which its search ends."""

    steps: int
    accuracy: float
    dividends: CashDividends | None = None

    def prices(self, options: Americans, vols: Array) -> Array:
        premiums = np.empty(len(vols))
        size = _NODES_AT_ONCE // self.steps
        for start in range(0, len(vols), size):
            part = slice(start, start + size)
            premiums[part] = self._premiums(options.take(part), vols[part])
        return np.asarray(np.maximum(options.terms.prices(vols) + premiums, options.exercised()))

    def vols(self, options: Americans, prices: Array) -> Array:
        """By the secant method inside a bracket. NaN for a price that no volatility gives, and for
        the value of exercising at once, which a whole range of volatilities gives.
        """
        most = _MOST_DEVIATION / np.sqrt(options.terms.maturities)
        is_above_european = prices >= options.terms.prices(most)
        vols = np.where(is_above_european, most, options.terms.vols(prices))
        vols[~(prices > options.exercised() * (1 + _PRICE_ROUNDING))] = np.nan
        low, high = np.zeros(len(vols)), vols.copy()
        last_vols, last_misses = vols.copy(), np.full(len(vols), np.nan)
        live = np.flatnonzero(vols > 0)
        for _ in range(_MOST_ITERATIONS):
            if not live.size:
                break
            own, tried = options.take(live), vols[live]
            misses = self.prices(own, tried) - prices[live]
            low[live] = np.where(misses < 0, tried, low[live])
            high[live] = np.where(misses > 0, tried, high[live])
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                secants = (misses - last_misses[live]) / (tried - last_vols[live])
                proposed = tried - misses / np.where(secants > 0, secants, own.terms.vegas(tried))
            is_inside = (proposed > 0) & (proposed >= low[live]) & (proposed <= high[live])
            vols[live] = np.where(is_inside, proposed, (low[live] + high[live]) / 2)
            last_vols[live], last_misses[live] = tried, misses
            live = live[np.abs(vols[live] - tried) > self.accuracy]
        vols[live] = np.nan
        return np.where(low < most, vols, np.nan)

    def _premiums(self, options: Americans, vols: Array) -> Array:
        signs, _, maturities, forwards, rates = options.terms
        last_dates, escrows = _last_dates_and_escrows(self.dividends, maturities, rates)
        # Unless the yield exceeds the rate, a call is exercised only just before an ex-date.
        is_dated = (signs > 0) & (last_dates > 0) & (forwards >= options.spots - escrows)
        deviations = np.minimum(vols * np.sqrt(maturities), _MOST_DEVIATION)
        premiums = np.zeros(len(vols))
        if is_dated.any():
            # The tree ends on the last ex-date. The errors of odd and even trees nearly cancel.
            own = options.take(is_dated)
            law = _displaced(own, deviations[is_dated])
            for steps in (self.steps, self.steps + 1):
                tree = _tree_premiums(own, *law, last_dates[is_dated], steps, self.dividends)
                premiums[is_dated] += tree / 2
        if not is_dated.all():
            # Exercise only at the steps costs about 1 / steps of a premium, which Richardson's
            # rule makes up for.
            own = options.take(~is_dated)
            law = np.ones_like(own.spots), deviations[~is_dated]
            fine, coarse = (
                _tree_premiums(own, *law, (1 - 1 / n) * own.terms.maturities, n, self.dividends)
                for n in (self.steps, self.steps // 2)
            )
            premiums[~is_dated] = np.maximum(2 * fine - coarse, 0)
        return premiums


def _last_dates_and_escrows(
    dividends: CashDividends | None, maturities: Array, rates: Array
) -> tuple[Array, Array]:
    """The last ex-date until each maturity, or 0, and the present value of the dividends."""
    last_dates, escrows = np.zeros_like(maturities), np.zeros_like(maturities)
    for time, amount in _until(dividends, maturities.max()):
        last_dates[time <= maturities] = time
        escrows += np.where(time <= maturities, amount * np.exp(-rates * time), 0)
    return last_dates, escrows


def _until(dividends: CashDividends | None, end: float) -> list[tuple[float, float]]:
    pairs = zip(dividends.times, dividends.amounts, strict=True) if dividends else ()
    return [(time, amount) for time, amount in pairs if time <= end]


def _displaced(options: Americans, deviations: Array) -> tuple[Array, Array]:
    """The stock is its forward times 1 + (M - 1) / beta, for a lognormal M with a mean of 1.

    Returns beta, and the deviation of log M at which the European option has Black's price. A
    strike near the end of that stock's range gets less skew.
    """
    gaps, ones = options.terms.strikes / options.terms.forwards - 1, np.ones_like(deviations)
    reach = np.maximum(0.75 / (np.abs(gaps) + deviations / 2), 1)
    betas = np.clip(1 + 2 * options.skews, -reach, reach)
    betas = np.where(np.abs(betas) < _LEAST_BETA, _LEAST_BETA, betas)
    betas = np.where(betas * gaps > -1, betas, 1)
    time_values = black(np.where(gaps > 0, ones, -ones), ones, 1 + gaps, deviations)
    on_m = Vanillas(np.where(betas * gaps > 0, ones, -ones), 1 + betas * gaps, ones, ones, 0 * ones)
    own = on_m.vols(np.abs(betas) * time_values)
    is_found = (own > 0) & (own < _MOST_DEVIATION)
    return np.where(is_found, betas, 1), np.where(is_found, own, deviations)


def _tree_premiums(
    options: Americans,
    betas: Array,
    deviations: Array,
    ends: Array,
    steps: int,
    dividends: CashDividends | None,
) -> Array:
    """The tree's last nodes are at `ends`, and Black's formula takes the last step from there.

    All values are in today's money. Rows are nodes, and columns are options.
    """
    signs, strikes, maturities, forwards, _ = options.terms
    move = deviations * np.sqrt(ends / maturities / (steps - 1))
    last_move = deviations * np.sqrt(np.maximum(1 - ends / maturities, 1e-12))
    moves = np.exp(np.arange(1 - steps, steps)[:, None] * move)
    drifts = np.cosh(move) ** -np.arange(steps)[:, None]  # They keep the mean of M at 1.
    risky, rest = _exercise_terms(options, ends, steps, dividends)
    scales, shifts = risky / betas * drifts, rest + risky * (1 - 1 / betas)

    strikes_on_m = 1 + betas * (strikes / forwards - 1)
    held = black(signs * np.sign(betas), drifts[-1] * moves[::2], strikes_on_m, last_move)
    held *= options.terms.discounts() * forwards / np.abs(betas)
    chances = np.cumprod(np.append(0.5 ** (steps - 1), steps / np.arange(1, steps) - 1))
    european = chances @ held
    for step in reversed(range(steps)):
        exercised = moves[steps - 1 - step : steps + step : 2] * scales[step]
        exercised += shifts[step]
        values = np.maximum(held, exercised, out=exercised)
        held = values[1:] + values[:-1]
        held *= 0.5
    return np.asarray(values[0] - european)


def _exercise_terms(
    options: Americans, ends: Array, steps: int, dividends: CashDividends | None
) -> tuple[Array, Array]:
    """What exercise at each step pays: the mean of its risky part, and the rest.

    At the step nearest to an ex-date, a call is exercised just before the stock falls and a put
    just after it.
    """
    signs, strikes, maturities, forwards, rates = options.terms
    counts = np.arange(steps)[:, None]
    times = counts * (ends / (steps - 1))
    to_come, escrow = np.zeros_like(times), np.zeros_like(maturities)
    for time, amount in _until(dividends, maturities.max()):
        is_paid = time <= maturities
        value = np.where(is_paid, amount * np.exp(-rates * time), 0)
        step = np.where(is_paid, np.round((steps - 1) * np.minimum(time / ends, 1)), steps)
        times[counts == step] = time
        to_come += value * (counts < step + (signs > 0))
        escrow += value
    risky = np.maximum(options.spots - escrow, 1e-6 * options.spots)
    discounts = np.exp(-rates * times)
    means = discounts * risky * (forwards / risky) ** (times / maturities)
    return signs * means, signs * (to_come - discounts * strikes)
