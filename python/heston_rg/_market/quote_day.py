"""The day of a file's quotes, checked against all that the file says about it."""

import datetime as dt
from typing import NamedTuple, NoReturn

import numpy as np

from .._support.arrays import Array
from .._tables.dates import Days, parse_date
from .date_order import LONGEST_WAIT, STRAY_SHARE, is_weekend, latest, usual
from .titles import TitleDate

LONG_WEEKEND = 4  # A market closes for at most this many days.
PASS_DATE = "pass date, such as date='2026-03-13' or --date 2026-03-13"
OPENING_HOUR = 9


class StatedDates(NamedTuple):
    """The dates in a file that bear on the day of its quotes, with one array entry per option.

    Days are ordinals. A day of 0, or a NaN in `days_left`, means that the file does not state it.
    """

    quoted: Days
    traded: Days
    expiries: Days
    days_left: Array
    title: int
    title_hours: float
    title_is_of_quotes: bool  # The title says that it dates the quotes, as with "as of".


def likely_title(dates: list[TitleDate], possible_expiries: Days) -> TitleDate | None:
    """Returns the title's date on which these options could have been quoted, if it is unique."""
    if possible_expiries.size:
        first, last = possible_expiries.min() - LONGEST_WAIT, possible_expiries.max()
        dates = [x for x in dates if any(first <= day <= last for day in parse_date(x.text))]
    return dates[0] if len({parse_date(date.text) for date in dates}) == 1 else None


def day_of_quotes(dates: StatedDates) -> tuple[int, bool]:
    """Returns the day of the quotes or 0, and whether it is only inferred from a title or trades.

    A column of dates is trusted most, and then the days to expiry. A title may tell only when the
    file was saved, so a title of the early morning yields to the day of the last trades. A title
    that claims to date the quotes, as "as of" does, must agree with the days to expiry.
    """
    quoted = usual(dates.quoted)
    if quoted.size > 1:
        raise ValueError(f"the file has quotes of several days, {span(quoted)}: pass date")
    counted = _counted_day(dates, int(quoted[0]) if quoted.size else dates.title)
    if quoted.size:
        if counted and abs(counted - quoted[0]) > LONG_WEEKEND:
            _refuse("its column of dates says", int(quoted[0]), "its days to expiry say", counted)
        return int(quoted[0]), False
    if counted:
        # A title of the early morning, or of a weekend, may be later than its quotes.
        earliest = _open_day(dates.title - (dates.title_hours < OPENING_HOUR), dates)
        is_confirmed = earliest <= counted <= dates.title or counted == latest(dates.traded)
        if dates.title_is_of_quotes and dates.title and not is_confirmed:
            _refuse("its title says", dates.title, "its days to expiry say", counted)
        return _open_day(counted, dates) if counted == dates.title else counted, False
    saved, traded = _open_day(dates.title, dates), latest(dates.traded)
    if not saved or not traded or saved == traded:
        return saved or traded, True
    is_before_opening = dates.title_hours < OPENING_HOUR and saved - traded <= LONG_WEEKEND
    if traded < saved and not is_before_opening:
        _refuse("its title says", saved, "its last trades are of", traded)
    return traded, True


def span(days: Days) -> str:
    first, last = (dt.date.fromordinal(int(day)) for day in usual(days)[[0, -1]])
    return f"from {first} to {last}"


def _open_day(saved: int, dates: StatedDates) -> int:
    """Moves a weekend back to its Friday, unless the options also expire on weekends."""
    is_closed = saved and is_weekend(saved) and not is_weekend(usual(dates.expiries)).any()
    return saved - ((saved - 1) % 7 - 4) if is_closed else saved


def _counted_day(dates: StatedDates, stated: int) -> int:
    """Returns the day from which all the days to expiry are counted.

    It returns 0 if they do not agree on one, or if they seem to count trading days.
    """
    known = (dates.expiries > 0) & (np.abs(dates.days_left) < 1e5)
    expiries, counts = dates.expiries[known], dates.days_left[known]
    starts = usual(expiries - np.round(counts).astype(np.int64))
    if starts.size != 1:
        return 0
    if stated and starts[0] > stated:
        epoch = dt.date(1970, 1, 1).toordinal()
        weekdays = np.busday_count(
            np.datetime64(stated - epoch, "D"), (expiries - epoch).astype("M8[D]")
        )
        holidays = weekdays - counts
        if np.mean((holidays >= 0) & (holidays <= 0.05 * weekdays)) > 1 - STRAY_SHARE:
            return 0
    return int(starts[0])


def _refuse(first_says: str, first: int, second_says: str, second: int) -> NoReturn:
    raise ValueError(
        f"the day of the file's quotes is unclear, since {first_says} {dt.date.fromordinal(first)} "
        f"and {second_says} {dt.date.fromordinal(second)}: {PASS_DATE}"
    )
