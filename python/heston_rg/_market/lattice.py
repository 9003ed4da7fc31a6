"""American prices at a constant volatility, and the volatilities that such prices imply.

An American price is Black's European price plus a premium for early exercise. The premium is the
difference of the two prices on one binomial tree, in which most of the tree's error cancels.

The stock is the present value of the cash dividends until expiry plus a lognormal part, which
grows at the constant rate that gives the option's forward. So the volatility is also that of the
European option under Black's formula.
"""

from typing import NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .vanillas import Vanillas, black

_NODES_AT_ONCE = 2**16  # The rows of so many nodes stay in the processor's cache.
_MOST_DEVIATION = 10.0  # Here an option is worth its upper bound to six digits.
_MOST_ITERATIONS = 40
_PRICE_ROUNDING = 1e-6


class Tree(NamedTuple):
    """`steps` is even. `accuracy` is the change of a volatility at which its search ends."""

    steps: int
    accuracy: float
    dividends: CashDividends | None = None

    def prices(self, options: Vanillas, spots: Array, vols: Array) -> Array:
        """The error of a premium falls as 1 / steps, so Richardson's rule removes most of it."""
        premiums = np.empty(len(vols))
        size = _NODES_AT_ONCE // self.steps
        for start in range(0, len(vols), size):
            part = slice(start, start + size)
            fine, coarse = (
                _premiums(options.take(part), spots[part], vols[part], steps, self.dividends)
                for steps in (self.steps, self.steps // 2)
            )
            premiums[part] = np.maximum(2 * fine - coarse, 0)
        exercised = options.signs * (spots - options.strikes)
        return np.asarray(np.maximum(options.prices(vols) + premiums, exercised))

    def vols(self, options: Vanillas, spots: Array, prices: Array) -> Array:
        """By the secant method inside a bracket. NaN for a price that no volatility gives, and for
        the value of exercising at once, which a whole range of volatilities gives.
        """
        most = _MOST_DEVIATION / np.sqrt(options.maturities)
        european = options.vols(prices)
        is_above_european = prices >= options.prices(most)
        vols = np.where(is_above_european, most, european)
        exercised = options.signs * (spots - options.strikes)
        vols[~(prices > exercised * (1 + _PRICE_ROUNDING))] = np.nan
        low, high = np.zeros(len(vols)), vols.copy()
        last_vols, last_misses = vols.copy(), np.full(len(vols), np.nan)
        live = np.flatnonzero(vols > 0)
        for _ in range(_MOST_ITERATIONS):
            if not live.size:
                break
            own, tried = options.take(live), vols[live]
            misses = self.prices(own, spots[live], tried) - prices[live]
            low[live] = np.where(misses < 0, tried, low[live])
            high[live] = np.where(misses > 0, tried, high[live])
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                secants = (misses - last_misses[live]) / (tried - last_vols[live])
                proposed = tried - misses / np.where(secants > 0, secants, own.vegas(tried))
            is_inside = (proposed > 0) & (proposed >= low[live]) & (proposed <= high[live])
            vols[live] = np.where(is_inside, proposed, (low[live] + high[live]) / 2)
            last_vols[live], last_misses[live] = tried, misses
            live = live[np.abs(vols[live] - tried) > self.accuracy]
        vols[live] = np.nan
        return np.where(low < most, vols, np.nan)


def _premiums(
    options: Vanillas, spots: Array, vols: Array, steps: int, dividends: CashDividends | None
) -> Array:
    """All values are in today's money. Rows are nodes, and columns are options."""
    signs, strikes, maturities, forwards, _ = options
    move = np.minimum(vols * np.sqrt(maturities), _MOST_DEVIATION) / np.sqrt(steps)
    moves = np.exp(np.arange(1 - steps, steps)[:, None] * move)
    drifts = np.cosh(move) ** -np.arange(steps)[:, None]  # They keep the tree's mean at 1.
    scales, shifts = _exercise_terms(options, spots, steps, dividends)
    scales *= drifts

    # Black's formula takes the last step, which smooths the payoff's kink.
    held = options.discounts() * black(signs, forwards * drifts[-1] * moves[::2], strikes, move)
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
    options: Vanillas, spots: Array, steps: int, dividends: CashDividends | None
) -> tuple[Array, Array]:
    """Exercise in a step pays its scale times the lognormal factor, plus its shift.

    In a step that holds an ex-date, a call is exercised just before the stock falls and a put just
    after it.
    """
    signs, strikes, maturities, forwards, rates = options
    counts = np.arange(steps)[:, None]
    times = counts * (maturities / steps)
    to_come, escrow = np.zeros_like(times), np.zeros_like(spots)
    for time, amount in zip(dividends.times, dividends.amounts, strict=True) if dividends else ():
        if time > maturities.max():
            break
        value = np.where(time <= maturities, amount * np.exp(-rates * time), 0)
        step = np.ceil(steps * time / maturities) - 1
        times[counts == step] = time
        to_come += value * (counts < step + (signs > 0))
        escrow += value
    risky = np.maximum(spots - escrow, 1e-6 * spots)
    discounts = np.exp(-rates * times)
    scales = signs * discounts * risky * (forwards / risky) ** (times / maturities)
    return scales, signs * (to_come - discounts * strikes)
