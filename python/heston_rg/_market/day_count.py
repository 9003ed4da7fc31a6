"""Year fractions."""

import datetime as dt
from typing import Any

import numpy as np

from .._support.arguments import is_list
from .._support.times import DAYS_PER_YEAR, moment


def years(start: Any, dates: Any) -> Any:
    """The time from `start` to each of `dates`, actual/365: a float for one, else an array.

    Each is a `datetime.date`, a `numpy.datetime64` or ISO text. A time of day counts; one with a
    time zone is taken in UTC.
    """
    origin = _in_utc(moment("start", start))

    def since(name: str, date: object) -> float:
        return (_in_utc(moment(name, date)) - origin) / dt.timedelta(days=DAYS_PER_YEAR)

    if not is_list(dates):
        return since("dates", dates)
    array = np.asarray(dates, dtype=object if isinstance(dates, list | tuple) else None)
    times = [since(f"dates[{i}]", date) for i, date in enumerate(array.flat)]
    return np.array(times, dtype=float).reshape(array.shape)


def _in_utc(time: dt.datetime) -> dt.datetime:
    return time if time.tzinfo is None else time.astimezone(dt.UTC).replace(tzinfo=None)
