"""Dates in their usual spellings, as ordinals. 0 stands for a cell that is no date."""

import datetime as dt
import numbers
import re
import unicodedata
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .columns import Column

Order: TypeAlias = Literal["dmy", "mdy", "ymd"]
Days: TypeAlias = NDArray[np.int64]

ORDERS: tuple[Order, ...] = ("dmy", "mdy", "ymd")

_YEARS = range(1970, 2200)
_LONGEST = 80  # Characters.
_EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()
_EXCEL_DAYS = range(25_569, 109_575)  # Those years.
_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()

_TIME = re.compile(
    r"(?:\s+(?:at|@|um|às|à|a las|в)\s+|[T_,\s]+)\d{1,2}(?::\d\d|\s?[ap]m\b).*$", re.IGNORECASE
)
_REMARK = re.compile(r"(?<=\d)\s*\([^()]*\)\s*$")  # Such as "(w)" or "(31 days)".
_NUMERIC = re.compile(r"(\d{1,4})\s?[-/.\s年]\s?(\d{1,2})\s?[-/.\s月]\s?(\d{1,4})[.日]?")
_WORD = re.compile(r"[^\W\d_]+")
_DASHES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\"'=\u200b\ufeff", "")
)
_LANGUAGES = ("de", "fr", "es", "pt", "it", "nl", "sv", "da", "nb", "ru", "uk", "tr", "pl", "el")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def readings(column: Column) -> dict[Order, Days]:
    """For each distinct cell, under each order in which digits alone could be meant."""
    table = np.array([parse_date(cell) for cell in column.cells], np.int64).reshape(-1, len(ORDERS))
    return dict(zip(ORDERS, table.T, strict=True))


def parse_date(cell: Any) -> tuple[int, ...]:
    """Under each of ORDERS."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[s]").item()
    if isinstance(cell, dt.date):
        return (cell.toordinal() if cell.year in _YEARS else 0,) * len(ORDERS)  # NaT has no year.
    if isinstance(cell, numbers.Real) and 0 < float(cell) < 1e19:
        cell = str(int(float(cell)))
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return (0,) * len(ORDERS)
    return _parse_text(_TIME.sub("", _REMARK.sub("", cell).strip()))


@lru_cache(maxsize=2**14)
def _parse_text(text: str) -> tuple[int, ...]:
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_DASHES).split())
    if match := re.fullmatch(r"(\d{5,19})(?:[.,]\d*)?", text):
        return _parse_digits(match[1])
    if match := _NUMERIC.fullmatch(text):
        return _by_order(*match.groups())
    return (_parse_words(text),) * len(ORDERS)


def _day(year: str, month: str, day: str) -> int:
    if len(year) not in (2, 4) or len(day) > 2:
        return 0
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 80 else 1900)
    try:
        return dt.date(full, int(month), int(day)).toordinal() if full in _YEARS else 0
    except ValueError:
        return 0


def _by_order(first: str, second: str, third: str) -> tuple[int, ...]:
    if len(first) == 4:
        return (_day(first, second, third),) * len(ORDERS)
    return _day(third, second, first), _day(third, first, second), _day(first, second, third)


def _parse_digits(digits: str) -> tuple[int, ...]:
    """20250731, 31072025, 250731, a spreadsheet's day, or Unix time in any unit."""
    if len(digits) == 6:
        return _by_order(digits[:2], digits[2:4], digits[4:])
    if len(digits) == 8:
        day = _day(digits[:4], digits[4:6], digits[6:])
        return (day,) * len(ORDERS) if day else _by_order(digits[:2], digits[2:4], digits[4:])
    day = _EXCEL_EPOCH + int(digits) if int(digits) in _EXCEL_DAYS else 0
    if len(digits) in (10, 13, 16, 19):
        day = _UNIX_EPOCH + int(digits[:10]) // 86_400
    return (day,) * len(ORDERS)


def _parse_words(text: str) -> int:
    if not _WORD.search(text) or len(re.findall(r"\d+", text)) != 2:
        return 0
    if day := _parse_english(text):
        return day
    # The last name counts: a weekday comes first, and "mar" may be a Tuesday.
    months = [_foreign_months().get(word.casefold()) for word in _WORD.findall(text)]
    month = next(filter(None, reversed(months)), None)
    first, second = re.findall(r"\d+", text)
    return _parse_english(f"{first} {month} {second}") if month else 0


def _parse_english(text: str) -> int:
    from dateutil.parser import parse

    # What is left out would come from the default, so two defaults must agree.
    try:
        days = {
            parse(text, default=dt.datetime(year, year % 2 + 1, year % 2 + 1), ignoretz=True).date()
            for year in (2000, 2001)
        }
    except (ValueError, OverflowError):
        return 0
    day = days.pop()
    return day.toordinal() if not days and day.year in _YEARS else 0


@cache
def _foreign_months() -> dict[str, str]:
    """From the Unicode locale data, if Babel is installed. A name of two months is left out."""
    try:
        from babel.dates import get_month_names
    except ImportError:
        return {}
    meanings: dict[str, set[str]] = {}
    for language in _LANGUAGES:
        for names in (
            get_month_names("wide", "format", language),
            get_month_names("wide", "stand-alone", language),
            get_month_names("abbreviated", "format", language),
        ):
            for number, name in names.items():
                word = name.casefold().rstrip(".")
                for spelling in (word, word[:3]):
                    meanings.setdefault(spelling, set()).add(_MONTHS[number - 1])
    return {word: months.pop() for word, months in meanings.items() if len(months) == 1}
