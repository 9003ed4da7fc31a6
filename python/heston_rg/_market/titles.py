"""What the lines of text above, between and below a file's rows say."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array
from .._tables.clock import Clock, parse_clock
from .._tables.columns import Column
from .._tables.dates import ORDERS, parse_date
from .._tables.numbers import lone_number
from .header import Vocabulary
from .listing import Listing
from .units import Unit

_DATE_IN_TEXT = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4}|(?<!\d)20\d{6}(?!\d)"
    r"|(?<![\d.,])\d{1,2}(?:st|nd|rd|th|\.)?(?:[-_ ]| de )?[^\W\d_]{3,}\.?"
    r"(?:[-_, ]+| de )?(?:\d{4}|\d\d(?![\d:]))"
    r"|[^\W\d_]{3,}\.? \d{1,2}(?:st|nd|rd|th)?[, ]+\d{4}"
)
# The words just before a date tell what it is the date of.
_LEAD = 30  # Characters.
_OF_EXPIRY = re.compile(r"expir|matur|\bexp\b", re.IGNORECASE)
_OF_SOMETHING_ELSE = re.compile(
    r"since|listed|launch|incept|found|dividend|\bex[- ]?d|earnings|until|next|split|copyright",
    re.IGNORECASE,
)
_OF_THE_QUOTES = re.compile(r"as of|as at|quot|valuation|snapshot|clos|trad", re.IGNORECASE)
_US_ZONE = re.compile(r"\b[ECMP][SD]?T\b")
_DAYS_LEFT = re.compile(r"\((\d{1,4}) ?(?:d|dte|days?)?\)|\b(\d{1,4}) ?(?:dte|days?)\b", re.I)

_NUMBER = r"\$?(\d(?:[\d.,']|[ \u00a0\u202f](?=\d{3}))*)"
_SPOT = re.compile(
    rf"\b(?:last|spot|underlying(?: price| value)?)\s*[:=]?\s*{_NUMBER}"
    rf"|^[A-Z^.]+ \([^|]*\) \| {_NUMBER}",  # Cboe's older files: SPX (S&P 500 INDEX),2684.79
    re.IGNORECASE,
)
_PERCENTAGE = re.compile(r"([A-Za-z][A-Za-z .-]*)[:=| ]+(-?\d+(?:[.,]\d+)?) ?%")


class TitleDate(NamedTuple):
    text: str
    lead: str  # The words before it.
    clock: Clock  # The time of day after it.

    @property
    def is_of_quotes(self) -> bool:
        return _OF_THE_QUOTES.search(self.lead) is not None


class Blocks(NamedTuple):
    """For each option, the expiry and the days to it that its caption states."""

    expiries: Column
    days: Array


def read_blocks(listing: Listing) -> Blocks | None:
    """None unless the rows come in blocks, each under a caption with its expiry."""
    captions = listing.captions
    dates = [
        next((date.text for date in _dates_in(text)), None) if count else None
        for text, count in zip(captions.cells, captions.counts(), strict=True)
    ]
    days = [
        float(match[1] or match[2]) if date and (match := _DAYS_LEFT.search(text)) else math.nan
        for text, date in zip(captions.cells, dates, strict=True)
    ]
    if not any(dates[1:]) and math.isnan(days[0]):
        return None
    expiries = Column(dates, captions.codes)
    is_dated = expiries.spread([date is not None for date in dates])
    above = np.maximum.accumulate(np.where(is_dated, np.arange(len(is_dated)), 0))
    return Blocks(Column(dates, captions.codes[above]), captions.spread(days)[above])


def dates_of_quotes(listing: Listing, blocks: Blocks | None) -> list[TitleDate]:
    """Those that may be the day of the quotes. If some are called that, only they."""
    lines = [*listing.titles, *listing.captions.cells[1:]]
    if blocks:
        pairs = zip(listing.captions.cells, blocks.expiries.cells, strict=True)
        of_blocks = {text for text, date in pairs if date}
        lines = [line for line in lines if line not in of_blocks]
    dates = [
        date
        for line in lines
        for date in _dates_in(line)
        if not _OF_EXPIRY.search(date.lead) and not _OF_SOMETHING_ELSE.search(date.lead)
    ]
    return [date for date in dates if date.is_of_quotes] or dates


def only_expiry(listing: Listing) -> str | None:
    """Of a file that states it in a title or in its name."""
    lines = (*listing.titles, listing.name)
    stated = [date for line in lines for date in _dates_in(line) if _OF_EXPIRY.search(date.lead)]
    return next((date.text for date in stated or _dates_in(listing.name)), None)


def expiries_in_keys(listing: Listing) -> Column | None:
    """The last date among the keys on the way to each record, if most have one."""
    if not (keys := listing.texts.get("keys")):
        return None
    dates = [[None, *(date.text for date in _dates_in(str(cell)))][-1] for cell in keys.cells]
    is_dated = keys.spread([date is not None for date in dates])
    return Column(dates, keys.codes) if is_dated.mean() > 0.5 else None


def title_spot(listing: Listing) -> float | None:
    match = _SPOT.search(" | ".join(listing.titles).replace(": |", ":"))
    value = lone_number((match[1] or match[2]).rstrip(".,")) if match else math.nan
    return value if value > 0 else None


def add_title_rates(listing: Listing, vocabulary: Vocabulary) -> None:
    """A title such as "Dividend yield: 1.2%" counts as a column, if the file has no such column."""
    for heading, number in _PERCENTAGE.findall(" | ".join(listing.titles)):
        field = vocabulary.field_of(heading)
        if field in ("rate", "dividend") and field not in listing.numbers:
            value = float(number.replace(",", ".")) / 100
            listing.numbers[field] = np.full(len(listing.sides), value)
            listing.units[field] = Unit(field, heading.strip(), "fraction", True)


def _dates_in(line: str) -> Iterator[TitleDate]:
    line, end = " ".join(line.replace(" | ", " ").split()), 0
    for match in _DATE_IN_TEXT.finditer(line):
        if any(days := parse_date(text := match[0])):
            after = line[match.end() : match.end() + _LEAD]
            # Where the time zone is one of the United States, the month comes first.
            if _US_ZONE.search(after) and (day := days[ORDERS.index("mdy")]):
                text = dt.date.fromordinal(day).isoformat()
            lead = re.split(r"[;,]", line[end : match.start()].rstrip(" ,;")[-_LEAD:])[-1]
            yield TitleDate(text, lead, parse_clock(after))
            end = match.end()
