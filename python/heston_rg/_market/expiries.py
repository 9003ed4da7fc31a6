"""The day of a file's quotes, and the time from it to each expiry."""

import datetime as dt
import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._support.arrays import Array
from .._tables.columns import Column, is_blank
from .._tables.dates import ORDERS, Days, Order, parse_date, readings
from .._tables.numbers import lone_number
from .day_count import DAYS_PER_YEAR
from .listing import Listing

_STRAY_SHARE = 0.03  # So few rows decide nothing.
_LONGEST_WAIT = 800  # Days, from the quotes to their first expiry.
_LONG_WEEKEND = 4  # Days.
_MOST_WHOLE_YEARS = 10  # Larger whole numbers may be days.

_DATE_IN_TEXT = re.compile(
    r"\d{4}-\d\d-\d\d|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}|(?<!\d)20\d{6}(?!\d)"
    r"|(?<![\d.,])\d{1,2}(?:st|nd|rd|th|\.)?(?:[-_ ]| de )?[^\W\d_]{3,}\.?"
    r"(?:[-_, ]+| de )?(?:\d{4}|\d\d(?![\d:]))"
    r"|[^\W\d_]{3,}\.? \d{1,2}(?:st|nd|rd|th)?[, ]+\d{4}"
)
_TENOR = re.compile(r"\s*([\d.,]+)\s*([dwmy])[a-z]*\s*", re.IGNORECASE)
_TENOR_YEARS = {"d": 1 / DAYS_PER_YEAR, "w": 7 / DAYS_PER_YEAR, "m": 1 / 12, "y": 1.0}


class Calendar(NamedTuple):
    date: dt.date
    maturities: Array  # NaN where the expiry cannot be read.
    other_day: NDArray[np.bool_]  # Quoted on another day.
    traded_earlier: NDArray[np.bool_]


def read_calendar(
    listing: Listing, date: dt.date | None, dayfirst: bool | None, notes: list[str]
) -> Calendar:
    count = len(listing.sides)
    times = _times(listing)
    texts = dict(listing.texts)
    if times is not None:
        texts.pop("expiry", None)
    elif "expiry" not in texts and not listing.symbol_expiries.any():
        texts["expiry"] = Column([_expiry_outside_the_table(listing)], np.zeros(count, np.int32))
    if title := _date_in([title for title in listing.titles if "expir" not in title.casefold()]):
        texts["title"] = Column([title], np.zeros(count, np.int32))
    days = _Dates(texts, listing.symbol_expiries, date, dayfirst).resolve()

    nothing = np.zeros(count, np.int64)
    expiries = days.get("expiry", nothing)
    expiries = np.where(expiries > 0, expiries, listing.symbol_expiries)
    if times is None and not expiries.any():
        allowed = "whole dates, such as 2026-03-20 (foreign months need heston-rg[files])"
        raise ValueError(must_be("the expiries", allowed, texts["expiry"].cells))
    today = date.toordinal() if date else _day_of_quotes(listing, days, expiries, times is not None)
    if times is None:
        times = np.where(expiries > 0, (expiries - today) / DAYS_PER_YEAR, np.nan)
    quoted, traded = days.get("date", nothing), days.get("traded", nothing)
    if _usual(quoted).size > 1 and today not in quoted:
        raise ValueError(must_be("date", f"one of the file's days, {_span(quoted)}", str(date)))
    if quoted.any() and today not in quoted and abs(_latest(quoted) - today) > _LONG_WEEKEND:
        stated = dt.date.fromordinal(_latest(quoted))
        notes.append(f"maturities count from date = {date}, though the file says {stated}")
    other_day = (quoted != today) & (quoted > 0) & (today in quoted)
    earlier = (traded > 0) & (traded < min(today, _latest(traded)))
    return Calendar(dt.date.fromordinal(today), times, other_day, earlier)


def _usual(days: Days) -> Days:
    distinct, counts = np.unique(days[days > 0], return_counts=True)
    return np.asarray(
        distinct[counts >= min(_STRAY_SHARE * counts.sum(), counts.max(initial=0) / 2)]
    )


def _latest(days: Days) -> int:
    return int(_usual(days).max(initial=0))


def _span(days: Days) -> str:
    first, last = (dt.date.fromordinal(int(day)) for day in _usual(days)[[0, -1]])
    return f"from {first} to {last}"


def _is_weekend(days: Any) -> Any:
    return (days - 1) % 7 >= 5


def _day_of_quotes(listing: Listing, days: dict[str, Days], expiries: Days, has_times: bool) -> int:
    if "date" in days and (quoted := _usual(days["date"])).size:
        if quoted.size > 1:
            raise ValueError(
                f"the file has quotes of several days, {_span(days['date'])}: pass date"
            )
        return int(quoted[0])
    if "title" in days and (saved := _latest(days["title"])):
        # A file that is saved on a weekend holds Friday's quotes, unless its market is open then.
        is_closed = _is_weekend(saved) and not _is_weekend(_usual(expiries)).any()
        return saved - ((saved - 1) % 7 - 4) if is_closed else saved
    if "days" in listing.numbers and expiries.any():
        counted = np.nan_to_num(expiries - np.round(listing.numbers["days"])).astype(np.int64)
        if (starts := _usual(counted)).size == 1:
            return int(starts[0])
    if "traded" in days and (traded := _latest(days["traded"])):
        return traded
    if has_times:
        return dt.date.today().toordinal()  # It only labels the expiries.
    raise ValueError(
        "the file does not say on which day it was quoted, in a way that can be read: pass date, "
        "such as date='2026-03-13' or --date 2026-03-13"
    )


def _date_in(cells: list[str]) -> str | None:
    found = _DATE_IN_TEXT.finditer(" ".join(" ".join(cell[:200] for cell in cells).split()))
    return next((match[0] for match in found if any(parse_date(match[0]))), None)


def _expiry_outside_the_table(listing: Listing) -> str:
    stated = [title for title in listing.titles if "expir" in title.casefold()]
    if expiry := _date_in(stated) or _date_in([listing.name]):
        return expiry
    raise ValueError(
        "source must have a column named expiry, days or years, or option symbols, or its one "
        f"expiry in its file's name, got the columns {listing.names}"
    )


def _times(listing: Listing) -> Array | None:
    """In years, where the file has no dates of expiry."""
    column = listing.texts.get("expiry")
    if column and (times := _times_in(column, listing.headings["expiry"])) is not None:
        return times
    if column or listing.symbol_expiries.any():
        return None
    if "years" in listing.numbers:
        return _in_years(listing.numbers["years"], listing.headings["years"])
    return listing.numbers["days"] / DAYS_PER_YEAR if "days" in listing.numbers else None


def _times_in(column: Column, heading: str) -> Array | None:
    def number(cell: Any) -> float:
        text = "" if is_blank(cell) else str(cell)
        value = lone_number(re.sub(r"^(\d+[.,]\d{3})$", r"\g<1>0", text))  # No time has thousands.
        return value if value < 20_000 else np.nan  # Else it is a date.

    def tenor(cell: Any) -> float:
        match = _TENOR.fullmatch(cell) if isinstance(cell, str) else None
        return number(match[1]) * _TENOR_YEARS[match[2].lower()] if match else np.nan

    tenors = column.spread([tenor(cell) for cell in column.cells])
    if np.isfinite(tenors).mean() > 0.5:
        return tenors
    values: Array = column.spread([number(cell) for cell in column.cells])
    known = values[np.isfinite(values)]
    if known.size <= values.size / 2:
        return None
    return values / DAYS_PER_YEAR if "day" in heading.casefold() else _in_years(values, heading)


def _in_years(values: Array, heading: str) -> Array:
    """Refuses what may be days."""
    known = values[np.isfinite(values)]
    says_years = "y" in re.sub("expiry|maturity", "", heading.casefold())
    if says_years or not known.size:
        return values
    is_whole = np.mean(known == np.round(known)) > 1 - _STRAY_SHARE
    if is_whole and np.quantile(known, 1 - _STRAY_SHARE) > _MOST_WHOLE_YEARS:
        allowed = "dates, or named days or years to say which it counts"
        raise ValueError(must_be(f"the column {heading!r}", allowed, np.unique(known).tolist()))
    return values


class _Dates:
    """Settles whether 03/04/25 is in March or in April, by what else the file shows."""

    def __init__(
        self, texts: dict[str, Column], symbols: Days, date: dt.date | None, dayfirst: bool | None
    ) -> None:
        fields = ("expiry", "date", "traded", "title")
        self._columns = {field: texts[field] for field in fields if field in texts}
        self._readings = {field: readings(column) for field, column in self._columns.items()}
        self._symbols, self._date, self._dayfirst = symbols, date, dayfirst

    def resolve(self) -> dict[str, Days]:
        possible = {field: self._readable(field) for field in self._columns}
        shared = [order for order in ORDERS if all(order in own for own in possible.values())]
        days: dict[str, Days] = {}
        for field in ("title", "traded", "date", "expiry"):
            if field not in self._columns:
                continue
            orders = self._likely(field, shared or possible[field], days)
            if self._differ(field, orders) and field in ("title", "traded") and self._date:
                continue
            if self._differ(field, orders):
                orders = [order for order in orders if order in self._likely_for_expiries(orders)]
            if self._differ(field, orders):
                self._refuse(field, orders)
            days[field] = self._days(field, orders[0])
            shared = [order for order in shared if order in orders]
        return days

    def _days(self, field: str, order: Order) -> Days:
        return self._columns[field].spread(self._readings[field][order])

    def _differ(self, field: str, orders: list[Order]) -> bool:
        own, counts = self._readings[field], self._columns[field].counts()
        first = own[orders[0]]
        clashes = [(own[order] != first) & (own[order] > 0) & (first > 0) for order in orders]
        return any(counts[clash].sum() > 0 for clash in clashes)

    def _readable(self, field: str) -> list[Order]:
        counts = self._columns[field].counts()
        read = {order: counts[days > 0].sum() for order, days in self._readings[field].items()}
        orders = [order for order in ORDERS if read[order] >= max(read.values()) - 1]
        asked: Order = "dmy" if self._dayfirst else "mdy"
        if self._dayfirst is not None and asked in orders:
            return [asked]
        return sorted(orders, key=lambda order: -read[order])

    def _likely_for_expiries(self, orders: list[Order]) -> list[Order]:
        return self._likely("expiry", orders, {}) if "expiry" in self._columns else orders

    def _likely(self, field: str, orders: list[Order], known: dict[str, Days]) -> list[Order]:
        """Keeps the orders that pass each test which some order passes."""
        today = self._date.toordinal() if self._date else 0
        for source in ("date", "title", "traded"):
            today = today or (_latest(known[source]) if source in known else 0)
        symbols = self._symbols if field == "expiry" else np.zeros_like(self._symbols)
        first_expiry = self._first_expiry()

        def tests(days: Days) -> list[bool]:
            if not (read := days[days > 0]).size:
                return [False] * 3
            if field != "expiry":
                wait = first_expiry - _latest(days)
                return [_latest(days) == today, -7 <= wait <= _LONGEST_WAIT, True]
            is_near = today - 7 <= np.quantile(read, _STRAY_SHARE) <= today + _LONGEST_WAIT
            on_weekdays = len(np.unique(read)) > 2 and _is_weekend(read).mean() < _STRAY_SHARE
            return [bool(np.mean(days == symbols) > 0.5), bool(is_near), bool(on_weekdays)]

        if self._differ(field, orders):
            passed = {order: tests(self._days(field, order)) for order in orders}
            for test in range(3):
                orders = [order for order in orders if passed[order][test]] or orders
        return orders

    def _first_expiry(self) -> int:
        if self._symbols.any():
            return int(_usual(self._symbols)[0])
        if "expiry" not in self._columns or self._differ(
            "expiry", orders := self._readable("expiry")
        ):
            return 0
        return int(_usual(self._days("expiry", orders[0])).min(initial=10**7))

    def _refuse(self, field: str, orders: list[Order]) -> None:
        own = np.array([self._readings[field][order] for order in orders])
        index = next(i for i, days in enumerate(own.T) if len(set(days) - {0}) > 1)
        meanings = " or ".join(sorted({str(dt.date.fromordinal(d)) for d in own[:, index] if d}))
        raise ValueError(
            f"the date {self._columns[field].cells[index]!r} could be {meanings}: "
            "pass dayfirst=True (--dayfirst) if the day comes first, "
            "or dayfirst=False (--no-dayfirst) if the month does"
        )
