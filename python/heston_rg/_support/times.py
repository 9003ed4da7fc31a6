"""Dates as arguments, and times that may be either years from today or dates."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arguments import is_list, must_be, real, tuple_of

DAYS_PER_YEAR = 365

Date: TypeAlias = dt.date | np.datetime64 | str
Time: TypeAlias = float | Date
Times: TypeAlias = Sequence[Time] | NDArray[Any]

_ALLOWED = "a date, a numpy.datetime64 or ISO text such as '2026-03-13'"
_LIKE_A_DATE = re.compile(r"\d{8}|\w+[-/. ]\w+[-/., ]+\w")


def moment(name: str, value: Any) -> dt.datetime:
    given = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]").item()
    elif isinstance(given, str):
        try:
            given = dt.datetime.fromisoformat(given.strip())
        except ValueError:
            raise ValueError(must_be(name, _ALLOWED, value)) from None
    elif not isinstance(given, dt.date):
        raise TypeError(must_be(name, _ALLOWED, value))
    if not isinstance(given, dt.date) or given != given:  # NaT
        raise ValueError(must_be(name, _ALLOWED, value))
    return given if isinstance(given, dt.datetime) else dt.datetime.combine(given, dt.time())


def day(name: str, value: Any) -> dt.date:
    """The day on the value's own clock, without its time."""
    return value if type(value) is dt.date else moment(name, value).date()


def time(name: str, value: Any, allowed: str = "a number of years or a date") -> float | dt.date:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    is_date = isinstance(value, dt.date | np.datetime64) or (
        isinstance(value, str) and _LIKE_A_DATE.match(value.strip())
    )
    return day(name, value) if is_date else real(name, value, allowed)


def times(name: str, values: object) -> tuple[float | dt.date, ...]:
    return tuple_of(name, values, time, "a list of numbers of years, or of dates")


def time_or_times(name: str, value: object) -> float | dt.date | tuple[float | dt.date, ...]:
    if is_list(value):
        return times(name, value)
    return time(name, value, "a number of years, a date or a list of either")


def must_match(name: str, value: float | dt.date, other: str) -> str:
    """The message for a time that is not of the same kind as an earlier one."""
    kind = "in years" if isinstance(value, dt.date) else "a date"
    allowed = f"{kind} like {other}, since a contract has dates or years and not both"
    return must_be(name, allowed, str(value) if isinstance(value, dt.date) else value)
