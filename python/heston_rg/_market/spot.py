"""The spot, checked against the first forwards."""

import math
from typing import NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes
from .listing import Listing
from .titles import title_spot

MOST_CARRY = 1.9  # This is per year. A model takes no yield beyond 2.

# Futures differ by more than this share, and a spot moves less while a chain is downloaded.
_LEAST_BASIS = 0.003
_CARRY_SPAN = 0.5  # Forwards beyond this many years say little about the spot of a stale file.
_MOST_DIVIDEND = 0.15  # An inferred dividend is at most this share of the spot.
# Beyond interest, the first forward may exceed the spot by this share, plus this much per year.
_MOST_RISE, _MOST_RISE_PER_YEAR = 0.02, 0.3


class Spot(NamedTuple):
    """The spot. `dividend` is a cash dividend inferred from a spot far above the first forward."""

    value: float
    dividend: CashDividends | None = None
    note: str | None = None


def lists_futures(options: FilteredQuotes) -> bool:
    """Tells whether the underlying's price differs by expiry, as it does for options on futures."""
    spots = options.medians("spot")
    return bool((spots > 0).any() and np.ptp(np.log(spots[spots > 0])) > _LEAST_BASIS)


def stated_spot(options: FilteredQuotes, listing: Listing) -> float | None:
    spots = options.medians("spot")
    if (spots > 0).any() and not lists_futures(options):
        return float(spots[spots > 0][0])
    return title_spot(listing)


def growth(maturities: Array, forwards: Array, spot: float | None) -> float:
    """Returns the forwards' typical growth per year. A single forward is compared with the spot."""
    times, logs = maturities[forwards > 0], np.log(forwards[forwards > 0])
    if len(times) == 1 and spot:
        return float((logs[0] - math.log(spot)) / times[0])
    if len(times) < 2:
        return 0.0
    later = slice(max(len(times) // 2, 1), None)
    return float(np.median((logs[later] - logs[0]) / (times[later] - times[0])))


def resolve_spot(
    given: float | None, stated: float | None, maturities: Array, forwards: Array, rates: Array
) -> Spot:
    """Picks the caller's spot or the file's, or else derives one from the first forward.

    A file's spot that is far from the first forward gives way to the forwards. A caller's spot that
    is somewhat too high for any yield to explain is taken to include a cash dividend. Both cases
    come with a note. `forwards` are those that the stock would have without its known cash
    dividends.
    """
    known = forwards > 0
    if not known.any():
        if not (spot := given or stated):
            raise ValueError(
                "the file has no spot, and no call and put of one strike that would give it: "
                "pass spot"
            )
        return Spot(spot)
    time, forward, rate = (float(values[known][0]) for values in (maturities, forwards, rates))
    first = f"the first forward, {forward:.8g} in {365 * time:.3g} days"
    note = None
    if spot := given or stated:
        fall = math.log(spot / forward) + rate * time
        is_too_low = -fall > _MOST_RISE + _MOST_RISE_PER_YEAR * time
        if abs(fall) < min(MOST_CARRY / 2 * time, 1) and not is_too_low:
            return Spot(spot)
        if given and 0 < fall < _MOST_DIVIDEND:
            amount = spot * math.exp(rate * time / 2) * -math.expm1(-fall)
            note = (
                f"spot = {spot:g} is so far above {first}, that it is taken to hold a cash "
                f"dividend of {amount:.4g}: pass cash_dividends to set its date"
            )
            return Spot(spot, CashDividends(times=[time / 2], amounts=[amount]), note)
        if given and abs(fall) > MOST_CARRY * time:
            raise ValueError(
                f"spot must be of the quotes' moment and unit, got {spot:g}, "
                f"which is too far from {first}"
            )
        if given:
            return Spot(spot, None, f"spot = {spot:g} is far below {first}" if is_too_low else None)
        note = f"the file's spot of {spot:g} is too far from {first}, so the forwards give the spot"
    near = known & (maturities <= max(_CARRY_SPAN, 2 * time))
    carry = growth(maturities[near], forwards[near], None) if near.sum() > 1 else rate
    return Spot(forward * math.exp(-time * min(max(carry, -1), 1)), None, note)
