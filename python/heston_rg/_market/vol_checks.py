"""Checks forwards and dates by implied volatilities, where put-call parity cannot.

With the right inputs, the smile of the puts joins that of the calls, and both agree with the
vendor's own volatilities.
"""

import datetime as dt
import math

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array
from .._support.times import DAYS_PER_YEAR
from .filtered_quotes import FilteredQuotes
from .market import Market
from .quote_day import PASS_DATE

MOST_VOL_MISMATCH = 0.003  # This is a volatility: 0.3 points.

_NEAREST = 3  # So many puts, and so many calls, are compared near each forward.
_CLOSER = 5  # Another date must explain the vendor's volatilities this many times better.


def vol_mismatch(options: FilteredQuotes, market: Market) -> float:
    """Measures in volatility how badly the market fits the prices, or NaN if nothing shows it.

    The measure is the gap between the smiles of the puts and the calls at the money, or else the
    distance from the vendor's volatilities.
    """
    if "price" not in options:
        return math.nan
    everything = market.vanillas(options)
    near = _near_the_money(options, everything.forwards)
    own = everything.take(near)
    vols = market.vols(own, options["price"][near])
    gaps = [
        _put_call_gap(np.log(own.strikes[rows]), own.signs[rows], vols[rows])
        for rows in np.split(np.arange(len(near)), np.flatnonzero(np.diff(own.maturities)) + 1)
    ]
    if gaps := [gap for gap in gaps if not math.isnan(gap)]:
        return float(np.median(gaps))
    if "vendor_vol" not in options or not (known := options["vendor_vol"][near] > 0).any():
        return math.nan
    vols, vendors = np.nan_to_num(vols[known]), options["vendor_vol"][near][known]
    return min(float(np.median(np.abs(vols - scale * vendors))) for scale in (1, 0.01))


def check_date(options: FilteredQuotes, date: dt.date) -> None:
    """Refuses a date if the vendor's volatilities are those of the same prices on another day."""
    if "vendor_vol" not in options:
        return
    near = _near_the_money(options, options["forward"])
    near = near[options["vendor_vol"][near] > 0]
    if len(near) < 2 * _NEAREST:
        return
    vols, vendors, times = (options[name][near] for name in ("vol", "vendor_vol", "maturity"))
    vendors = vendors / 100 if np.median(vendors / vols) > 10 else vendors
    days = DAYS_PER_YEAR * times
    shift = np.round(np.median(days * (np.minimum(vols / vendors, 100) ** 2 - 1)))
    if shift + days.min() <= 0:
        return
    errors = [np.abs(vols * np.sqrt(days / (days + each)) - vendors) for each in (0, shift)]
    now, then = (np.quantile(each, 0.9) for each in errors)
    if now > MOST_VOL_MISMATCH and then < min(now / _CLOSER, MOST_VOL_MISMATCH / 2):
        raise ValueError(
            f"the file seems to be of {date}, but its own volatilities are those of its prices on "
            f"{date - dt.timedelta(shift)}: {PASS_DATE}"
        )


def _near_the_money(options: FilteredQuotes, forwards: Array) -> NDArray[np.intp]:
    """Returns the indices of the puts and calls that are nearest to each expiry's forward."""
    distances = np.abs(options["strike"] - forwards)
    chosen = []
    for own in options.by_expiry():
        for side in (-1, 1):
            rows = own.start + np.flatnonzero((options["side"][own] == side) & (forwards[own] > 0))
            chosen.append(rows[np.argsort(distances[rows], kind="stable")[:_NEAREST]])
    return np.concatenate(chosen)


def _put_call_gap(logs: Array, signs: Array, vols: Array) -> float:
    """Fits one parabola or line to puts and calls, and returns the gap between their vols."""
    if len(signs) < 4 or not np.ptp(signs):
        return math.nan
    if np.isnan(vols).any():
        return math.inf
    powers = np.vander((logs - logs.mean()) / np.ptp(logs), min(len(signs) - 2, 3))
    return abs(float(np.linalg.lstsq(np.column_stack([signs > 0, powers]), vols, rcond=None)[0][0]))
