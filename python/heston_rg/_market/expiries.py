"""The time from a file's quotes to each option's expiry."""

import datetime as dt
import math
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._support.arrays import Array
from .._support.times import DAYS_PER_YEAR
from .._tables.clock import Clock
from .._tables.columns import Column, is_blank
from .._tables.dates import Days, readings
from .._tables.numbers import lone_number
from .arguments import ChainArguments
from .date_order import DateOrder, latest, usual
from .header import plain
from .listing import Listing
from .quote_day import (
    LONG_WEEKEND,
    OPENING_HOUR,
    PASS_DATE,
    StatedDates,
    day_of_quotes,
    likely_title,
    span,
)
from .times_of_day import clock_of_quotes, clocks, lists_each_option_once, separate_times
from .titles import Blocks, dates_of_quotes, expiries_in_keys, only_expiry, read_blocks
from .units import SCALES, Unit

# Options expire at this hour on the exchange's clock, unless the file states another.
_CLOSING_HOUR = 16.0
_CRYPTO_EXPIRY = Clock(hours=8, offset=0)
_HOUR = 1 / 24  # This is in days.

_TENOR = re.compile(r"\s*([\d.,]+)\s*([dwmyh])[a-z]*\s*", re.IGNORECASE)
_TENOR_YEARS = {name[0]: scale for name, scale in SCALES["expiry"].items()}


class ExpiryTimes(NamedTuple):
    """The day of the quotes and the time to expiry. Each array has one entry per option.

    Attributes:
        is_inferred: The date comes from a title or from the last trades.
        expiries: The dates as ordinals; 0 where the file has times and no dates.
        maturities: The times to expiry in years; NaN where the expiry cannot be read.
        unresolved_unit: The unit of a column of times that does not state it. Until it is resolved,
            the maturities are read in the smallest unit that it could be.
        other_day: The option was quoted on another day, or at another time than the one asked for.
    """

    date: dt.date
    is_inferred: bool
    expiries: Days
    maturities: Array
    unresolved_unit: Unit | None
    other_day: NDArray[np.bool_]
    traded_earlier: NDArray[np.bool_]


def read_expiry_times(listing: Listing, given: ChainArguments, notes: list[str]) -> ExpiryTimes:
    separate_times(listing)
    nothing = np.zeros(len(listing.sides), np.int64)
    texts: dict[str, Column] = {
        x: listing.texts[x] for x in ("expiry", "date", "traded") if x in listing.texts
    }
    blocks = read_blocks(listing)
    times, unit = _times(listing, "expiry")
    if times is not None:
        del texts["expiry"]
    elif "expiry" not in texts and not listing.symbol_expiries.any():
        times, unit = _times(listing, "time")
        if times is None:
            texts["expiry"] = blocks.expiries if blocks else _unheaded_expiries(listing)
    title = None
    if not given.date and "date" not in texts:
        possible = [listing.symbol_expiries]
        possible += readings(texts["expiry"]).values() if "expiry" in texts else []
        joined = np.concatenate(possible)
        if title := likely_title(dates_of_quotes(listing, blocks), joined[joined > 0]):
            texts["title"] = Column([title.text], nothing.astype(np.int32))
    date = given.date.date() if given.date else None
    days = DateOrder(texts, listing.symbol_expiries, date, given.dayfirst).resolve()

    expiries = days.get("expiry", nothing)
    expiries = np.where(expiries > 0, expiries, listing.symbol_expiries)
    if times is None and not expiries.any():
        allowed = "whole dates, such as 2026-03-20 (foreign months need heston-rg[files])"
        raise ValueError(must_be("the expiries", allowed, texts["expiry"].cells))
    quoted, traded = days.get("date", nothing), days.get("traded", nothing)
    if _lists_last_trades(listing, quoted, expiries):
        quoted, traded = nothing, quoted
    days_left = _days_left(listing, blocks)
    if date:
        today, is_inferred = date.toordinal(), False
        _check_given_day(today, quoted, notes)
    else:
        saved = latest(days.get("title", nothing)), title.clock.hours if title else math.nan
        today, is_inferred = day_of_quotes(
            StatedDates(
                quoted, traded, expiries, days_left, *saved, bool(title and title.is_of_quotes)
            )
        )
    if not today and times is None:
        raise ValueError(
            f"the file does not say on which day it was quoted, in a way that can be read: "
            f"{PASS_DATE}"
        )
    # If the file states times to expiry, the date serves only to label the expiries.
    today = today or dt.date.today().toordinal()
    other_day = (quoted != today) & (quoted > 0) & (today in quoted)
    is_today = quoted == today if "date" in texts else ~other_day
    clock, other_time = clock_of_quotes(
        listing, given, is_today, expiries if times is None else times
    )
    if title and math.isnan(clock.hours) and latest(days["title"]) == today:
        clock = title.clock
    if times is None:
        whole = np.where(expiries > 0, expiries - today, np.nan)
        times = _exact_days(whole, listing, clock, days_left) / DAYS_PER_YEAR
    else:
        expiries = nothing
    earlier = (traded > 0) & (traded < min(today, latest(traded)))
    return ExpiryTimes(
        dt.date.fromordinal(today),
        is_inferred,
        expiries,
        times,
        unit,
        other_day | other_time,
        earlier,
    )


def _unheaded_expiries(listing: Listing) -> Column:
    """Finds the expiries of a file without such a column, in its nested keys or as its only one."""
    if keyed := expiries_in_keys(listing):
        return keyed
    if expiry := only_expiry(listing):
        return Column([expiry], np.zeros(len(listing.sides), np.int32))
    raise ValueError(
        "source must have a column named expiry, days or years, or option symbols, or its one "
        f"expiry in its file's name, got the columns {listing.names}: pass columns if it has "
        "another name"
    )


def _lists_last_trades(listing: Listing, quoted: Days, expiries: Days) -> bool:
    """Tells whether a "trade date" column dates each option's last trade, and not the quotes.

    It does if it varies while no option is listed twice.
    """
    if "trad" not in plain(listing.headings.get("date")) or usual(quoted).size < 2:
        return False
    return bool(expiries.any()) and lists_each_option_once(listing, expiries)


def _check_given_day(today: int, quoted: Days, notes: list[str]) -> None:
    if today in quoted or not quoted.any():
        return
    date = dt.date.fromordinal(today)
    if usual(quoted).size > 1:
        raise ValueError(must_be("date", f"one of the file's days, {span(quoted)}", str(date)))
    if abs(latest(quoted) - today) > LONG_WEEKEND:
        stated = dt.date.fromordinal(latest(quoted))
        notes.append(f"maturities count from date = {date}, though the file says {stated}")


def _times(listing: Listing, field: str) -> tuple[Array | None, Unit | None]:
    """Reads a column of tenors or numbers as years, or gives None if it holds something else.

    The second result is the column's unit, if that is still to be resolved.
    """

    def number(cell: Any) -> float:
        text = "" if is_blank(cell) else str(cell)
        # In a time, 1,250 is a decimal: no time has a separator of thousands.
        value = lone_number(re.sub(r"^(\d+[.,]\d{3})$", r"\g<1>0", text))
        return value if value < 20_000 or field == "time" else np.nan  # A larger number is a date.

    def tenor(cell: Any) -> float:
        match = _TENOR.fullmatch(cell) if isinstance(cell, str) else None
        return number(match[1]) * _TENOR_YEARS[match[2].lower()] if match else np.nan

    if not (column := listing.texts.get(field)):
        return None, None
    tenors = column.spread([tenor(cell) for cell in column.cells])
    if np.isfinite(tenors).mean() > 0.5:
        return tenors, None
    values: Array = column.spread([number(cell) for cell in column.cells])
    if np.isfinite(values).mean() <= 0.5:
        return None, None
    scales = listing.units[field].scales().values()
    return values * min(scales), listing.units[field] if len(scales) > 1 else None


def _days_left(listing: Listing, blocks: Blocks | None) -> Array:
    """Returns the calendar days to expiry that the file states beside its dates, or NaN."""
    unit = listing.units.get("time")
    if (
        unit
        and unit.stated in ("days", "hours")
        and (times := _times(listing, "time")[0]) is not None
    ):
        return np.asarray(np.round(times * DAYS_PER_YEAR, 9))
    return blocks.days if blocks else np.full(len(listing.sides), np.nan)


def _exact_days(whole: Array, listing: Listing, clock: Clock, days_left: Array) -> Array:
    """Adds to the whole days to expiry any fractions of a day that the file states.

    A time without a zone is taken to be on the other time's clock. If only the quotes have a time,
    later options expire at the close. That needs a local time within trading hours, because a time
    in UTC does not tell how long the exchange stays open.
    """
    hours, offsets = clocks(listing, "expiry")
    if listing.has_crypto_symbols and np.isnan(hours).all():
        hours[:], offsets[:] = _CRYPTO_EXPIRY
    gaps = hours - clock.hours - np.nan_to_num(offsets - clock.offset)
    if np.isfinite(gaps).any():
        return np.asarray(whole + np.nan_to_num(gaps) * _HOUR)
    is_near = np.abs(days_left - whole) < 1
    if np.any(days_left[is_near] % 1 > 0) and is_near.mean() > 0.5:
        # Rows that were stamped a little apart share the first one's time.
        distinct, index = np.unique(np.where(is_near, days_left, whole), return_inverse=True)
        is_first = ~(np.diff(distinct, prepend=-np.inf) < _HOUR)
        return np.asarray(distinct[is_first][np.cumsum(is_first) - 1][index])
    if OPENING_HOUR <= clock.hours < _CLOSING_HOUR and clock.offset != 0:
        return np.where(whole > 0, whole + (_CLOSING_HOUR - clock.hours) * _HOUR, whole)
    return whole
