"""Reads a table with a column of dates and a column of spots for each asset."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from itertools import accumulate, chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._support.arrays import Array
from .._tables.columns import Column, is_blank, read_columns
from .._tables.dates import ORDERS, Order, parse_date, readings
from .._tables.numbers import decimal_marks, parse_number, parse_numbers
from .._tables.sources import open_table
from .._tables.table import MOST_COLUMNS, HeaderScore, Row
from .._tables.workbooks import SeveralSheets

_DATE = re.compile(r"\b(date|day|datum|fecha|time|timestamp|datetime)\b")
# A history of prices has the close, which is the fixing, among columns that are none.
_CLOSE = re.compile(r"\b(close|closing|last|price|fixing|settle|schluss\w*)\b")
_NO_FIXING = re.compile(
    r"\b(open|high|low|vol|volume|adj|adjusted|change|chg|dividends|splits|gains|bid|ask|prev"
    r"|previous|return|turnover|erster|hoch|tief|volumen|umsatz)\b|%"
)
_LIKE_A_SPOT = re.compile(r"^\W*\d(?!\d?:)|\d[.,]\d")
_NO_VALUE = re.compile(r"[-.\u2013\u2014]*|#?n/?a\b.*|nan|nat|null|none|nd|<na>", re.IGNORECASE)
# The reader of dates starts in 1970. A long history has older rows, which no trade needs.
_OLD_YEAR = re.compile(r"(?<!\d)(1[78]\d\d|19[0-6]\d)(?!\d)")


def read_fixing_table(
    source: Any, dayfirst: bool | None
) -> tuple[NDArray[np.int64], Array, tuple[str, ...]]:
    """The days, a row of spots for each, and the headings of those columns."""
    if not isinstance(source, str | Mapping) and not any(
        hasattr(source, name) for name in ("__fspath__", "read", "iloc", "columns")
    ):
        allowed = "a dict from dates to spots, a pandas series or frame, or a file"
        raise TypeError(must_be("fixings", allowed, source))
    try:
        with open_table(_with_index_as_column(source), _score) as table:
            rows = [row for row in table.rows if not all(map(is_blank, row))]
    except SeveralSheets as error:
        allowed = "a workbook with one sheet of them (or pandas.read_excel(..., sheet_name=...))"
        raise ValueError(must_be("fixings", allowed, error.sheets)) from None
    first = _first_dated_row(rows)
    if first == len(rows):
        if len(rows) > 1 or any(map(_is_number, chain.from_iterable(rows))):
            raise ValueError(must_be("fixings", "rows of a date and a spot", list(rows[-1])))
        return np.empty(0, np.int64), np.empty((0, 1)), ()
    above = [row for row in rows[:first] if not any(map(_is_number, row))]
    width = min(len(above[-1]) if above and len(above[-1]) > 1 else len(rows[first]), MOST_COLUMNS)
    headings = _headings(above, width)
    place = _date_column(rows[first], headings)
    # A mistyped first date must not pass for a title.
    mistyped = [
        row for row in rows[:first] if re.search(r"\d.*\d", str([*row, ""][: place + 1][-1]))
    ]
    body = _aligned([*(row for row in mistyped if row not in above), *rows[first:]], width, place)
    columns = read_columns(iter(body), width, range(width))
    dates = columns.pop(place)
    days = _days(dates, dayfirst)
    columns = _spot_columns(_without_other_dates(columns, headings, dates), headings, place)
    spots = _spots(columns, days, table.separator)
    for row in np.flatnonzero((days == 0) & ~np.isnan(spots).all(axis=1))[:1]:
        cell = dates.cells[dates.codes[row]]
        raise ValueError(must_be("each date of fixings", "one such as 2026-03-13", cell))
    return days[days > 0], spots[days > 0], tuple(headings[i].strip() for i in columns)


def _with_index_as_column(source: Any) -> Any:
    """The index of a pandas object holds its dates, unless it only counts the rows."""
    if not hasattr(source, "iloc"):
        return source
    frame = source.to_frame("fixing") if source.ndim == 1 else source
    index = frame.index
    if hasattr(index, "to_timestamp"):
        return frame.to_timestamp().rename_axis("date")
    counts_rows = index.dtype.kind == "i" and not any(map(any, map(parse_date, index[:1])))
    return frame if counts_rows or index.nlevels > 1 else frame.rename_axis("date")


def _is_number(cell: Any) -> bool:
    return not (math.isnan(parse_number(cell, ".")) and math.isnan(parse_number(cell, ",")))


def _date_place(row: Row) -> int | None:
    """That of the first date, if the row has a number too."""
    place = next((i for i, cell in enumerate(row) if any(parse_date(cell))), None)
    has_spot = any(_is_number(cell) for i, cell in enumerate(row) if i != place)
    return place if has_spot else None


def _first_dated_row(rows: list[Row]) -> int:
    """Its index, or the number of rows. A first spot that is unreadable makes no header."""
    for first, row in enumerate(rows):
        if (place := _date_place(row)) is not None:
            while first and len(rows[first - 1]) == len(row):
                if not any(parse_date(rows[first - 1][place])):
                    break
                first -= 1
            return first
    return len(rows)


def _score(row: Row) -> HeaderScore:
    """A table of fixings needs no header, so its rows are judged."""
    is_split = not any(isinstance(cell, str) and re.search(r"[;|]|\S\t\S", cell) for cell in row)
    return (
        HeaderScore(True, len(row)) if is_split and _date_place(row) is not None else HeaderScore()
    )


def _headings(above: list[Row], width: int) -> list[str]:
    """A header may take several rows. A title has too few cells to be one of them."""
    rows = [
        row for row in above if sum(not is_blank(cell) for cell in row[1:]) >= max(width // 8, 1)
    ]
    # An upper heading may be a merged cell, which is blank above all but its first column.
    if len(rows) > 1:
        rows[0] = list(accumulate(rows[0], lambda left, cell: left if is_blank(cell) else cell))
    cells = [
        " ".join(str(cell) for cell in column if not is_blank(cell))
        for column in zip_longest(*rows)
    ]
    return [*cells, *[""] * width][:width]


def _words(heading: str) -> str:
    return re.sub(r"[_.]|(?<=[a-z])(?=[A-Z])", " ", heading).casefold()


def _date_column(row: Row, headings: list[str]) -> int:
    """A spot such as 45000 is also a spreadsheet's day, so a heading counts for more."""
    places = [i for i, cell in enumerate(row[: len(headings)]) if any(parse_date(cell))] or [0]
    return min(places, key=lambda i: (not _DATE.search(_words(headings[i])), _is_number(row[i])))


def _aligned(rows: list[Row], width: int, place: int) -> list[Row]:
    for row in rows:
        if not all(map(is_blank, row[width:])) and any(parse_date(row[place])):
            allowed = f"{width} cells like the first (quote a number that has a comma in it)"
            raise ValueError(must_be(f"the row of {row[place]} in fixings", allowed, list(row)))
    return [row for row in rows if not _is_before_1970([*row, *[None] * width][place])]


def _is_before_1970(cell: Any) -> bool:
    return not any(parse_date(cell)) and _OLD_YEAR.search(str(cell)[:10]) is not None


def _without_other_dates(
    columns: dict[int, Column], headings: list[str], dates: Column
) -> dict[int, Column]:
    """Some exports give each asset its own column of dates, and their rows need not line up."""
    own = dates.spread(np.array([parse_date(cell) for cell in dates.cells]))
    others = {}
    for i, column in columns.items():
        is_named = _DATE.search(_words(headings[i]))
        read = [
            parse_date(cell) if is_named or not _is_number(cell) else (0, 0, 0)
            for cell in column.cells
        ]
        theirs = column.spread(np.array(read))
        for row in np.flatnonzero(theirs.any(axis=1) & (theirs != own).any(axis=1))[:1]:
            cells = [str(each.cells[each.codes[row]]) for each in (dates, column)]
            allowed = "a table with one date in each row: keep a single column of dates"
            raise ValueError(must_be("fixings", allowed, cells))
        if not theirs.any():
            others[i] = column
    return others


def _spot_columns(columns: dict[int, Column], headings: list[str], place: int) -> dict[int, Column]:
    def holds_spots(i: int) -> bool:
        cells = columns[i].cells
        counts_rows = i < place and not headings[i] and any(headings)
        is_empty = all(_NO_VALUE.fullmatch(str(cell).strip()) for cell in cells)
        # A column whose spots are absent or unreadable must not give its place to the next one.
        has_spots = any(_is_number(cell) or _LIKE_A_SPOT.search(str(cell)) for cell in cells)
        is_named = _CLOSE.search(_words(headings[i])) or (is_empty and headings[i])
        return not counts_rows and bool(has_spots or is_named)

    found = [i for i in columns if holds_spots(i)]
    fixings = [i for i in found if not _NO_FIXING.search(_words(headings[i]))]
    closes = [i for i in fixings if _CLOSE.search(_words(headings[i]))]
    if not (chosen := closes or found):
        raise ValueError(must_be("fixings", "a table with a column of spots", headings))
    return {i: columns[i] for i in chosen}


def _days(dates: Column, dayfirst: bool | None) -> NDArray[np.int64]:
    read = readings(dates)
    most = max(map(np.count_nonzero, read.values()))
    orders = [order for order in ORDERS if np.count_nonzero(read[order]) == most]
    if dayfirst is not None:
        asked: list[Order] = ["dmy"] if dayfirst else ["mdy", "ymd"]
        orders = [max(asked, key=lambda order: np.count_nonzero(read[order]))]
    for i in np.flatnonzero(np.ptp([read[order] for order in orders], axis=0))[:1]:
        meanings = sorted({str(dt.date.fromordinal(read[o][i])) for o in orders if read[o][i]})
        raise ValueError(
            f"the date {dates.cells[i]!r} in fixings could be {' or '.join(meanings)}: "
            "pass dayfirst=True (--dayfirst) if the day comes first, "
            "or dayfirst=False (--no-dayfirst) if the month does"
        )
    return dates.spread(read[orders[0]])


def _spots(columns: dict[int, Column], days: NDArray[np.int64], separator: str) -> Array:
    marks = decimal_marks(columns)
    parsed = []
    for i, column in columns.items():
        # Where commas separate the cells, a lone point is a decimal point.
        is_plain = separator == "," and not any("," in str(cell) for cell in column.cells)
        values = parse_numbers(column, marks[i] or ".")
        is_absent = column.spread([bool(_NO_VALUE.fullmatch(str(c).strip())) for c in column.cells])
        is_open = marks[i] is None and not is_plain
        for row in np.flatnonzero((days > 0) & ~is_absent & (np.isnan(values) | is_open))[:1]:
            name = f"the fixing of {dt.date.fromordinal(days[row])}"
            allowed = (
                "a number"
                if np.isnan(values[row])
                else "clear about its decimal mark, as 1250.00 and 1.2500 are"
            )
            raise ValueError(must_be(name, allowed, column.cells[column.codes[row]]))
        parsed.append(values)
    return np.column_stack(parsed)
