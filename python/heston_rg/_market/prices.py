"""Picks each option's price or volatility, and drops the options that have none to trust."""

import numpy as np

from .._support.arrays import Array
from .arguments import ChainArguments
from .expiries import ExpiryTimes
from .filtered_quotes import FilteredQuotes
from .listing import Listing
from .underlyings import keep_one_series, keep_one_underlying, name_codes

# A column of quotes is used only if it has this share of the quotes of the fullest one.
_LEAST_SHARE = 0.1
_SHORTEST, _LONGEST = 1e-6, 200  # Maturities lie in this range, in years.
_LARGEST = 1e15
_MOST_REPEATS = 0.2  # At most this share of the options may be repeated at another price.
_SAME_PRICE = 0.01  # Two prices without spreads agree if they differ by less than this share.
_MOST_SPOT_RANGE = 0.003  # In one snapshot, the spot varies by less than this within an expiry.
_PER_OPTION = ("strike", "spot", "forward", "rate", "discount", "dividend", "weight")
_ASKS = {"bid": "ask", "bid_vol": "ask_vol"}


def usable_options(
    listing: Listing, expiry_times: ExpiryTimes, given: ChainArguments, notes: list[str]
) -> tuple[FilteredQuotes, list[str]]:
    """Returns the usable options, sorted by maturity, strike and side, and the underlying's names.

    The options have a column "price" or "vol", and its bid-ask "spread" or NaN. A "vol" is still in
    the file's unit, and so is the "vendor_vol" beside a price.
    """
    numbers = listing.numbers
    (roots, root_codes), (names, codes) = (name_codes(listing, x) for x in ("root", "underlying"))
    options = FilteredQuotes(
        maturity=expiry_times.maturities,
        expiry=expiry_times.expiries,
        side=listing.sides,
        root=root_codes,
        underlying=codes,
        row=np.arange(len(codes), dtype=np.int32),
        other_day=expiry_times.other_day,
        **{name: _without_placeholders(numbers[name]) for name in _PER_OPTION if name in numbers},
    )
    quoted = _add_quotes(options, listing, expiry_times)
    readable = options["strike"] > 1 / _LARGEST
    readable &= options["maturity"] <= _LONGEST
    if quoted == "price":
        if not listing.sides.any():
            raise ValueError(
                "source must say which prices are calls and which puts, in a column named type "
                f"that holds call or put, got the columns {listing.names}: pass columns for other "
                "words, such as columns={'type': 'Art', 'call': 'Kauf', 'put': 'Verkauf'}"
            )
        readable &= options["side"] != 0
    _check_some_are_read(listing, "strike", options["strike"])
    options.drop("unreadable", ~readable)
    options.drop("of another day", options["other_day"])
    options.drop("expired", options["maturity"] < _SHORTEST)
    options.drop("without a bid", options["no_bid"])
    options.drop("without a quote", ~((options[quoted] > 0) & (options[quoted] < _LARGEST)))
    options.drop("crossed", options["spread"] < 0)
    options.drop("stale", options["stale"])
    kept_names = keep_one_underlying(options, listing, roots, names, given.underlying)
    keep_one_series(options, roots)
    options.sort("maturity", "strike", "side", "spread", quoted)
    _drop_duplicates(options, quoted)
    _check_one_spot(options, notes)
    return options, kept_names


def _check_some_are_read(listing: Listing, field: str, values: Array) -> None:
    if field in listing.headings and np.isnan(values).all():
        raise ValueError(
            f"source must have a quote that can be used, but its column "
            f"{listing.headings[field]!r} holds no plain number: pass columns if another one "
            f"holds the {field}"
        )


def _without_placeholders(values: Array) -> Array:
    """Replaces with NaN the huge numbers that some vendors write for missing ones."""
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _add_quotes(options: FilteredQuotes, listing: Listing, expiry_times: ExpiryTimes) -> str:
    numbers, count = listing.numbers, len(listing.sides)
    nothing = np.full(count, np.nan)
    field = _quoted_field(listing)
    for name in ("strike", "expiry", field, _ASKS.get(field, field)):
        if headings := listing.ambiguous.get(name):
            raise ValueError(
                f"the columns {headings} could each hold the {name}: "
                f"pass columns, such as columns={{{name!r}: {headings[0]!r}}}"
            )
    if "vol" not in field and listing.units[field].stated in ("percent", "basis points"):
        raise ValueError(
            f"the column {listing.headings[field]!r} must hold prices in the unit of the strikes: "
            "convert them and drop the unit from the heading, or name other prices in columns"
        )
    _check_some_are_read(listing, field, numbers[field])
    values, spreads = numbers[field], nothing
    options["no_bid"] = options["stale"] = np.zeros(count, bool)
    if field in _ASKS:
        asks = numbers[_ASKS[field]]
        options["no_bid"] = ~(values > 0) & (asks > 0)
        values, spreads = (
            np.where((values > 0) & (asks > 0), values / 2 + asks / 2, np.nan),
            asks - values,
        )
    if field == "last":
        volumes = numbers.get("volume", nothing)
        options["stale"] = expiry_times.traded_earlier | (~(volumes > 0) & (volumes > 0).any())
    quoted = "vol" if "vol" in field else "price"
    options[quoted], options["spread"] = values, spreads
    if quoted == "vol":
        listing.units["vol"] = listing.units[field]
    elif "vol" in numbers:
        options["vendor_vol"] = _without_placeholders(numbers["vol"])
    return quoted


def _quoted_field(listing: Listing) -> str:
    numbers = listing.numbers
    filled = {
        field: np.count_nonzero((numbers[field] > 0) & (numbers[_ASKS.get(field, field)] > 0))
        for field in ("bid", "mid", "price", "last", "bid_vol", "vol")
        if field in numbers and _ASKS.get(field, field) in numbers
    }
    if not filled:
        field = next(x for pair in _ASKS.items() for x in pair if x in numbers)
        heading, key = listing.headings[field], "vol" if "vol" in field else "price"
        raise ValueError(
            f"source must have both a bid and an ask, got only {heading!r}: name the other in "
            f"columns, or pass columns={{{key!r}: {heading!r}}} to take this one for the mid"
        )
    if not listing.sides.any():
        filled = {field: count for field, count in filled.items() if "vol" in field} or filled
    return next(f for f, own in filled.items() if own >= _LEAST_SHARE * max(filled.values()))


def _drop_duplicates(options: FilteredQuotes, quoted: str) -> None:
    """Keeps one quote per option, and refuses a file that repeats many at other prices.

    Several exchanges may quote one option, but then their bid-ask spreads overlap.
    """
    repeats = options.repeats("maturity", "strike", "side")
    values, spreads = options[quoted], options["spread"]
    reaches = np.where(np.isnan(spreads), _SAME_PRICE * values, spreads) / 2
    requoted = repeats[1:] & (np.abs(np.diff(values)) > reaches[1:] + reaches[:-1])
    if requoted.sum() > _MOST_REPEATS * np.count_nonzero(~repeats):
        raise ValueError(
            f"source must hold the quotes of one moment and one underlying, but {requoted.sum():,} "
            "options come again at another price: pass date with the snapshot's time, or name the "
            "column of underlyings in columns and pass underlying, or keep the rows of one"
        )
    options.drop("duplicate", repeats)


def _check_one_spot(options: FilteredQuotes, notes: list[str]) -> None:
    spots = [options["spot"][own] for own in options.by_expiry()] if "spot" in options else []
    ranges = [
        np.ptp(np.quantile(np.log(own[own > 0]), [0.1, 0.9], method="nearest"))
        for own in spots
        if (own > 0).any()
    ]
    if ranges and (typical := np.median(ranges)) > _MOST_SPOT_RANGE:
        evidence = f"the spot moves by {typical:.1%} within an expiry: keep the rows of one"
        if typical > 10 * _MOST_SPOT_RANGE:
            raise ValueError(
                f"source must hold the quotes of one moment and one underlying, but {evidence}"
            )
        notes.append(f"the quotes may be of several moments, since {evidence}")
