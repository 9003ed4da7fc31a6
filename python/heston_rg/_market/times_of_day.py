"""The times of day of the quotes and of the expiries, in their dates' cells or in columns of their
own.
"""

import datetime as dt
import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array
from .._tables.clock import Clock, parse_clock
from .._tables.columns import Column, is_blank
from .._tables.dates import readings
from .arguments import ChainArguments
from .date_order import STRAY_SHARE
from .header import plain
from .listing import Listing

# The columns that may hold each field's day or its time of day, the best name first.
_CANDIDATES = {"date": ("date", "second_date", "clock"), "expiry": ("expiry", "second_expiry")}
_LONE_TIME = re.compile(r"\d\d?(?::\d\d){1,2}(?:[.,]\d+)?[a-z. ]*(?:[+-][\d:]+)?|\d\d? ?[ap]m.*")
_DIGITS = re.compile(r"(9|[01]\d|2[0-3])([0-5]\d)([0-5]\d)?(?:\.0)?")  # 930, 1545 or 154500.
_CELLS_TO_JUDGE = 200
_LONGEST_DOWNLOAD = 0.25  # The timestamps of one snapshot lie within this many hours.


def separate_times(listing: Listing) -> None:
    """Rearranges the listing so that "date" and "expiry" hold days.

    A separate column of their times of day goes under "date_time" or "expiry_time".
    """
    for field, candidates in _CANDIDATES.items():
        present = [name for name in candidates if name in listing.texts]
        times = {}
        for name in present:
            takes_digits = len(present) > 1 and "time" in plain(listing.headings[name])
            if column := _lone_times(listing.texts[name], takes_digits):
                times[name] = column
        if not times:
            first, second = (listing.texts.get(name) for name in candidates[:2])
            if first and second and _stamps_the_days(second, first):
                listing.texts[f"{field}_time"] = second
            continue
        listing.texts[f"{field}_time"] = next(iter(times.values()))
        if field in times:
            del listing.texts[field]
            if (name := candidates[1]) in present and name not in times:
                listing.texts[field] = listing.texts[name]
                listing.headings[field] = listing.headings[name]


def _stamps_the_days(stamps: Column, days: Column) -> bool:
    """Tells whether `stamps` falls on the days of `days`, and `days` has no times of its own."""
    if any(math.isfinite(parse_clock(cell).hours) for cell in days.cells):
        return False
    own = [stamps.spread(each) for each in readings(stamps).values()]
    others = [days.spread(each) for each in readings(days).values()]
    return any(np.mean((x == y) & (x > 0)) > 0.5 for x in own for y in others)


def _lone_times(column: Column, takes_digits: bool) -> Column | None:
    """Returns the column as text for `parse_clock`, if most cells are times without a day."""

    def spelled(cell: Any) -> str | None:
        text = plain(cell.isoformat() if isinstance(cell, dt.time) else cell)
        if takes_digits and (match := _DIGITS.fullmatch(text)):
            return ":".join(filter(None, match.groups()))
        return text if _LONE_TIME.fullmatch(text) else None

    if not any(map(spelled, column.cells[:_CELLS_TO_JUDGE])):
        return None
    times = Column([spelled(cell) for cell in column.cells], column.codes)
    timed, filled = (
        each.counts()[[not is_blank(cell) for cell in each.cells]].sum() for each in (times, column)
    )
    return times if timed > filled / 2 else None


def clocks(listing: Listing, field: str) -> tuple[Array, Array]:
    """Returns the hours and the offsets from UTC of each option's "date" or "expiry", or NaN."""
    for column in filter(None, map(listing.texts.get, (field, f"{field}_time"))):
        hours, offsets = column.spread([parse_clock(cell) for cell in column.cells]).T
        if np.isfinite(hours).any():
            return hours, offsets
    return np.full(len(listing.sides), np.nan), np.full(len(listing.sides), np.nan)


def lists_each_option_once(listing: Listing, expiries: NDArray[Any]) -> bool:
    options = np.column_stack([expiries, listing.numbers["strike"], listing.sides])
    return len(np.unique(options, axis=0)) > (1 - STRAY_SHARE) * len(options)


def clock_of_quotes(
    listing: Listing, given: ChainArguments, is_today: NDArray[np.bool_], expiries: NDArray[Any]
) -> tuple[Clock, NDArray[np.bool_]]:
    """Returns the quotes' time of day, and flags the options of snapshots that `date` rules out."""
    hours, offsets = clocks(listing, "date")
    timed, none = is_today & np.isfinite(hours), np.zeros(len(is_today), bool)
    asked = parse_clock(given.date)
    if math.isfinite(asked.hours):
        gaps = np.abs(hours - asked.hours - np.nan_to_num(offsets - asked.offset))
        is_asked = timed & (gaps < 1 / 3600)
        # If each row of a single snapshot has its own timestamp, few rows share the one asked for.
        is_snapshot = (
            len(np.unique(listing.numbers["strike"][is_asked]))
            > len(np.unique(listing.numbers["strike"][timed])) / 2
        )
        return asked, timed & ~is_asked if is_snapshot else none
    if not timed.any():
        return Clock(), none
    # Times that vary while no option is listed twice are those of each option's last trade.
    is_spread = np.ptp(np.quantile(hours[timed], [0.1, 0.9])) > _LONGEST_DOWNLOAD
    if "date_time" in listing.texts and is_spread and lists_each_option_once(listing, expiries):
        return Clock(), none
    return Clock(float(np.median(hours[timed])), float(offsets[timed][0])), none
