"""Reads a file of option quotes into a `Chain`."""

import datetime as dt
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._models import CashDividends, Curve
from .._support.times import DAYS_PER_YEAR
from .arguments import ChainArguments
from .chain import Chain
from .column_units import resolve_time_unit, resolve_vol_unit
from .curves import read_market
from .dividends import yield_curve
from .expiries import read_expiry_times
from .filtered_quotes import FilteredQuotes
from .header import Vocabulary
from .implied import Exercise
from .listing import read_listing
from .market import Market
from .prices import usable_options
from .titles import add_title_rates
from .vol_checks import check_date
from .vols import add_vols
from .weights import default_weights


def read_chain(
    source: Any,
    *,
    date: Any = None,
    spot: float | None = None,
    rate: float | Curve | None = None,
    dividend: float | Curve | None = None,
    cash_dividends: CashDividends | None = None,
    exercise: Exercise | None = None,
    underlying: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    dayfirst: bool | None = None,
) -> Chain:
    """Reads one day's option quotes on one underlying, as a `Chain`.

    Most files need no other argument. Where a file can be read in two ways that give different
    results, ValueError names the argument that settles it. An argument overrides the file, but a
    `date` or `rate` that is far from the file's own gives a warning, in case it is a slip.

    Args:
        source: A CSV, TSV, JSON or xlsx file, by path or open; a table with named columns, such as
            a data frame or a dict; or the nested dicts and lists of parsed JSON.
        date: The day of the quotes, as `years` takes it, with or without a time of day. By default
            from a column, the days to expiry, the title or footer, or the last trades. In a file
            of several days or snapshots it picks one.
        spot: The underlying's price. By default the file's, or else the first forward, carried
            back as the forwards grow; a single one is discounted.
        rate: A continuously compounded rate, or a `Curve`. By default the file's, or else from
            put-call parity.
        dividend: The yield, as a number or a `Curve`. It gives the forwards of a file that has
            neither forwards nor a call and a put of one strike, and is not used otherwise.
        cash_dividends: `CashDividends` of a single stock, in years from `date`. They set the
            premiums for early exercise, and a model that is fitted to the chain gets them.
        exercise: "american" or "european". By default what the file states or its prices show.
        underlying: Which one to read from a file of several.
        sheet: Which one to read from a workbook of several.
        columns: Headings that the reader does not know, under names that it does:
            `{"strike": "Basispreis", "bid": "Geld"}`. The keys "call" and "put" give the words for
            the types. A heading of None leaves that column out.
        units: The units of columns that do not state them. The key "expiry" takes "years",
            "months", "weeks", "days", "trading days" or "hours". The keys "vol", "rate" and
            "dividend" take "fraction", "percent" or "basis points".
        dayfirst: Whether 03/04/2026 is in April. It is asked for only where the file does not
            show it.
    """
    given = ChainArguments(
        date=date,
        spot=spot,
        rate=rate,
        dividend=dividend,
        cash_dividends=cash_dividends,
        exercise=exercise,
        underlying=underlying,
        sheet=sheet,
        columns={} if columns is None else columns,
        units={} if units is None else units,
        dayfirst=dayfirst,
    )
    notes: list[str] = []
    listing = read_listing(source, given)
    add_title_rates(listing, Vocabulary(given.columns))
    expiry_times = read_expiry_times(listing, given, notes)
    options, names = usable_options(listing, expiry_times, given, notes)
    if expiry_times.unresolved_unit:
        flat_rate = given.rate if isinstance(given.rate, float) else None
        resolve_time_unit(options, listing, expiry_times.unresolved_unit, flat_rate)
    if "price" not in options:
        resolve_vol_unit(options, listing.units["vol"])
    with _explaining_unreadable_rows(options):
        market = read_market(options, listing, names, given, notes)
    add_vols(options, market)
    if expiry_times.is_inferred and expiry_times.expiries.any():
        check_date(options, expiry_times.date)
    chain = _chain_of(options, market, expiry_times.date, notes)
    for note in notes:
        _core.report(warnings.warn, note, RuntimeWarning, stacklevel=2)
    return chain


@contextmanager
def _explaining_unreadable_rows(options: FilteredQuotes) -> Iterator[None]:
    """Names unreadable rows as the likely cause of an error, if there are many of them.

    An unknown word for calls or for puts removes half of the rows, and put-call parity then has no
    pairs to work with.
    """
    unreadable, read = options.skipped.get("unreadable", 0), len(options["strike"])
    try:
        yield
    except ValueError as error:
        if 2 * unreadable < read:
            raise
        raise ValueError(
            f"{unreadable:,} options have no strike, expiry or type that can be read. If the file "
            f'has its own words for the types, pass them as columns={{"call": ..., "put": ...}}. '
            f"Without those options, {error}"
        ) from error


def _chain_of(options: FilteredQuotes, market: Market, date: dt.date, notes: list[str]) -> Chain:
    kept = np.isin(market.maturities, options["maturity"])
    times, forwards, rates = market.maturities[kept], market.forwards[kept], market.rates[kept]
    days = options["expiry"][[own.start for own in options.by_expiry()]]
    days = np.where(days > 0, days, date.toordinal() + np.round(DAYS_PER_YEAR * times))
    return Chain(
        date=date,
        spot=market.spot,
        expiries=tuple(dt.date.fromordinal(int(day)) for day in days),
        forwards=forwards,
        discounts=np.exp(-rates * times),
        rate=Curve(times=times, zero_rates=rates),
        dividend=yield_curve(market.spot, market.cash_dividends, times, forwards, rates),
        cash_dividends=market.cash_dividends,
        exercise=market.exercise,
        strikes=options["strike"],
        maturities=options["maturity"],
        vols=options["vol"],
        bids=options["bid"],
        asks=options["ask"],
        weights=default_weights(options),
        skipped=dict(sorted(options.skipped.items(), key=lambda item: -item[1])),
        _notes=tuple(notes),
    )
