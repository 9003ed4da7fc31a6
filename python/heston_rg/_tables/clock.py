"""The time of day that a date's cell states."""

import datetime as dt
import math
import numbers
import re
from typing import Any, NamedTuple

import numpy as np

_TIME = re.compile(
    r"(?<![\d:+-])(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?=\s?[ap]m\b))\s?(?:([ap])\.?m\b\.?)?"
    r"\s*(z\b|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"(\d{5}|\d{10}|\d{13}|\d{16}|\d{19})(?:[.,](\d*))?")


class Clock(NamedTuple):
    """The hours since midnight, and how many hours that clock is ahead of UTC. NaN if unstated.

    Midnight and 23:59 count as unstated, since programs write them for a date alone.
    """

    hours: float = math.nan
    offset: float = math.nan


def parse_clock(cell: Any) -> Clock:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[s]").item()
    if isinstance(cell, dt.datetime) and cell == cell:  # NaT differs from itself.
        offset = cell.utcoffset()
        return _clock(
            cell.hour + cell.minute / 60 + cell.second / 3600,
            math.nan if offset is None else offset / dt.timedelta(hours=1),
        )
    if isinstance(cell, numbers.Real):
        cell = f"{float(cell):f}"
    if not isinstance(cell, str):
        return Clock()
    if match := _NUMBER.fullmatch(cell.strip()):
        if len(match[1]) == 5:  # A spreadsheet's day, with a fraction.
            return _clock(round(1440 * float(f"0.{match[2] or 0}")) / 60, math.nan)
        return _clock(int(match[1][:10]) % 86_400 / 3600, 0)
    if not (match := _TIME.search(cell[:100])):
        return Clock()
    hour, minute, second, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    ahead = int(zone_hours or 0) + int(zone_minutes or 0) / 60
    return _clock(
        hours + int(minute or 0) / 60 + int(second or 0) / 3600,
        (-ahead if sign == "-" else ahead) if zone or sign else math.nan,
    )


def _clock(hours: float, offset: float) -> Clock:
    return Clock(hours, offset) if 0 < hours < 23.98 else Clock()
