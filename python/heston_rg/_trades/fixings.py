"""Past spots, from a mapping, a pandas object or a table."""

import datetime as dt
import math
from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import is_list, must_be, real
from .._support.arrays import Array
from .._support.times import day
from .fixing_tables import read_fixing_table

_UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()
_MOST_LISTED = 30


class Fixings(NamedTuple):
    days: NDArray[np.int64]  # Increasing ordinals.
    spots: Array  # A row for each day and a column for each asset, with NaN where there is none.
    headings: tuple[str, ...] = ()  # Those of the columns, if they came from a table.

    @property
    def assets(self) -> int:
        return int(self.spots.shape[1])

    def between(self, first: dt.date, last: dt.date) -> "Fixings":
        """Both days count."""
        rows = slice(*np.searchsorted(self.days, [first.toordinal(), last.toordinal() + 1]))
        return self._replace(days=self.days[rows], spots=self.spots[rows])

    def by_day(self) -> dict[int, list[float]]:
        return dict(zip(self.days.tolist(), self.spots.tolist(), strict=True))


def read_fixings(source: Any, dayfirst: bool | None = None) -> Fixings:
    if isinstance(source, Fixings):
        return source
    headings: tuple[str, ...] = ()
    if source is None or _maps_dates(source):
        days, spots = _from_mapping(source or {})
    elif _is_series_of_days(source):
        local = np.asarray(source.index.tz_localize(None), dtype="datetime64[D]")
        days, spots = local.astype(np.int64) + _UNIX_EPOCH, source.to_numpy(float)[:, np.newaxis]
    else:
        days, spots, headings = read_fixing_table(source, dayfirst)
    return _checked(Fixings(days, spots, headings))


def refuse_missing(missing: Collection[tuple[float, int]], assets: int) -> NoReturn:
    """Takes pairs of a day and an asset."""
    by_day: dict[int, list[int]] = {}
    for number, asset in sorted(missing):
        by_day.setdefault(int(number), []).append(asset)
    shown = [
        f"{dt.date.fromordinal(number)}{f' (assets {own})' if len(own) < assets else ''}"
        for number, own in islice(by_day.items(), _MOST_LISTED)
    ]
    more = f" and {len(by_day) - len(shown)} later dates" if len(by_day) > len(shown) else ""
    raise ValueError(
        f"fixings must have each past spot that matters, got none for {', '.join(shown)}{more}"
    )


def _maps_dates(source: Any) -> bool:
    """False for a dict of columns, whose keys are headings."""
    return isinstance(source, Mapping) and not any(
        isinstance(key, str) and not key.strip()[:1].isdigit() and is_list(values)
        for key, values in source.items()
    )


def _is_series_of_days(source: Any) -> bool:
    """Such a series needs no parsing, which counts when a whole book is resolved against it."""
    index: Any = getattr(source, "index", None)
    return (
        hasattr(index, "tz_localize")
        and not index.hasnans
        and source.ndim == 1
        and source.dtype in (np.float64, np.int64)
    )


def _from_mapping(source: Mapping[Any, Any]) -> tuple[NDArray[np.int64], Array]:
    days: list[int] = []
    rows: list[list[float]] = []
    for key, value in source.items():
        date = day("each key of fixings", key)
        name = f"the fixing of {date}"
        row = [
            math.nan if each is None else real(name, each, "a number, or a list of one per asset")
            for each in (value if is_list(value) else [value])
        ]
        if not row or (rows and len(row) != len(rows[0])):
            allowed = f"{len(rows[0])} spots like the first" if rows else "one spot or more"
            raise ValueError(must_be(name, allowed, value))
        days.append(date.toordinal())
        rows.append(row)
    return np.array(days, np.int64), np.array(rows) if rows else np.empty((0, 1))


def _checked(given: Fixings) -> Fixings:
    order = np.argsort(given.days, kind="stable")
    order = order[~np.isnan(given.spots[order]).all(axis=1)]
    days, spots = given.days[order], given.spots[order]
    for i in np.flatnonzero(np.diff(days) == 0)[:1]:
        both = " and ".join(_shown(row) for row in spots[i : i + 2])
        raise ValueError(
            f"fixings must give each date once, got {dt.date.fromordinal(days[i])} twice, with "
            f"{both}: keep one row a day, with a column for each asset"
        )
    for i in np.flatnonzero(((spots <= 0) | np.isinf(spots)).any(axis=1))[:1]:
        date = dt.date.fromordinal(days[i])
        raise ValueError(
            f"the fixing of {date} must be positive and finite, got {_shown(spots[i])}"
        )
    return Fixings(days, spots, given.headings)


def _shown(row: Array) -> str:
    return str(row.tolist() if len(row) > 1 else row.item())
