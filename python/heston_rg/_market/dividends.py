"""Dividends: cash ones beside a yield, and the regular schedule that a chain's forwards suggest."""

from typing import Any

import numpy as np

from .. import _core
from .._models import CashDividends, Curve, Heston
from .._support.arrays import Array
from .._support.times import DAYS_PER_YEAR

_PERIODS = (91, 182, 365)  # Days between dividends. More frequent ones act like a yield.
_LEAST_DIVIDEND = 5e-4  # As a share of the stock.

# The deviations of a log forward, of the forwards' growth per year from its mean, and of the yield
# that remains beside the dividends.
_FORWARD_NOISE, _GROWTH_NOISE, _YIELD_NOISE = 5e-4, 0.005, 0.01
_AS_LIKELY = 2.0  # A schedule whose chi-square is within this of the least is kept.

# A dividend shortly before an expiry hardly lowers the forward that a yield gives it, since the
# calls are exercised first. So the ex-dates may be this much earlier than the forwards suggest.
_HIDDEN_DAYS = 15


def carried_dividends(
    dividends: CashDividends | None, maturities: Array, zero_growths: Array
) -> Array:
    """What the dividends until each maturity take off its forward.

    The stock grows at `zero_growths` to the maturities, with flat forward rates between them.
    """
    if dividends is None:
        return np.zeros_like(maturities)
    logs = zero_growths * maturities
    at_dividends = np.interp(dividends.times, np.append(0, maturities), np.append(0, logs))
    values = np.append(0, np.cumsum(dividends.amounts * np.exp(-at_dividends)))
    return np.asarray(values[np.searchsorted(dividends.times, maturities, "right")] * np.exp(logs))


def yield_curve(
    spot: float, dividends: CashDividends | None, maturities: Array, forwards: Array, rates: Array
) -> Curve:
    """The yield with which a stock that also pays these dividends has these forwards."""
    growths = np.log(forwards / spot) / maturities
    for _ in range(100 if dividends else 0):
        before = growths
        growths = np.log((forwards + carried_dividends(dividends, maturities, before)) / spot)
        growths /= maturities
        if np.abs(growths - before).max() < 1e-15:
            break
    return Curve(times=maturities, zero_rates=rates - growths)


def with_cash_dividends(
    market: dict[str, Any], dividends: CashDividends, maturities: Array
) -> dict[str, Any]:
    """The fields of a market without cash dividends, once its yield has given way to these.

    The forwards at the maturities stay as they were.
    """
    carrier = Heston(v0=0, kappa=0, theta=0, sigma=0, rho=0, **market)
    forwards, discounts = _core.forward_curve(carrier, maturities)
    rates = -np.log(discounts) / maturities
    yields = yield_curve(carrier.spot, dividends, maturities, forwards, rates)
    return market | {"dividend": yields, "cash_dividends": dividends}


def exceed_interest(dividends: CashDividends, spot: float, maturity: float, rate: float) -> bool:
    """Whether the dividends until the maturity are worth more than the interest on the spot.

    By Merton's rule, only then is it worth exercising a call before its last ex-date.
    """
    carried = carried_dividends(dividends, np.array([maturity]), np.array([rate]))[0]
    return bool(carried > max(spot * np.expm1(rate * maturity), 0))


def likely_schedules(
    spot: float, maturities: Array, forwards: Array, rate: float
) -> list[CashDividends]:
    """Equal dividends at equal intervals that explain the forwards' steps, by first ex-date.

    The forwards tell only between which expiries the dividends fall, so several are as likely.
    """
    times, logs = np.append(0, maturities), np.log(np.append(spot, forwards))
    weights = 1 / np.hypot(_FORWARD_NOISE, _GROWTH_NOISE * np.diff(times))
    drops = np.append((rate * np.diff(times) - np.diff(logs)) * weights, 0)
    by_yield = np.append(np.diff(times) * weights, 1 / _YIELD_NOISE)
    unit = by_yield / np.linalg.norm(by_yield)
    drops -= unit * (unit @ drops)
    fits = []
    for period in _PERIODS:
        firsts = np.arange(1, min(period, np.ceil(DAYS_PER_YEAR * times[-1])) + 1)
        counts = (np.round(DAYS_PER_YEAR * times, 6) - firsts[:, None]) // period + 1
        by_share = np.pad(np.diff(counts) * weights, ((0, 0), (0, 1)))
        by_share -= np.outer(by_share @ unit, unit)
        shares = by_share @ drops / np.maximum(np.sum(by_share**2, axis=1), 1)
        misfits = np.sum((drops - shares[:, None] * by_share) ** 2, axis=1)
        fits.append((np.where(shares > _LEAST_DIVIDEND, misfits, np.inf), period, firsts, shares))
    least = min(fit[0].min() for fit in fits)
    misfits, period, firsts, shares = next(x for x in fits if x[0].min() <= least + _AS_LIKELY)
    is_likely = misfits < misfits.min() + _AS_LIKELY
    if not is_likely.any():
        return []
    amount = -spot * np.expm1(-np.median(shares[is_likely]))
    earlier = (firsts[is_likely, None] - np.arange(_HIDDEN_DAYS) - 1) % period + 1
    # The later dividends of a schedule may be hidden in that way too, so the forwards tell surely
    # only between which two expiries the first one falls.
    gaps = np.searchsorted(np.round(DAYS_PER_YEAR * times, 6), firsts)
    schedules = []
    for first in firsts[np.isin(firsts, earlier) | np.isin(gaps, gaps[is_likely])]:
        days = np.arange(first, DAYS_PER_YEAR * times[-1] + 1, period)
        schedules.append(CashDividends(times=days / DAYS_PER_YEAR, amounts=[amount] * len(days)))
    return schedules
