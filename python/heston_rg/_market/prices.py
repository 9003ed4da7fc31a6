"""Picks each option's price or volatility, and drops the options that have none to trust."""

import numpy as np
from numpy.typing import NDArray

from .._support.arrays import Array
from .expiries import Calendar
from .listing import Listing
from .quotes import PERCENT_MEDIAN
from .sieve import Sieve

MOST_EXPIRIES = 5000

_LEAST_SHARE = 0.1  # Of the options that the fullest column quotes. An emptier one is not used.
_LEAST_ROOT_SHARE = 0.05
_SHORTEST, _LONGEST = 1e-6, 200  # Years.
_LARGEST = 1e15
_MARKED_PERCENT_MEDIAN = 0.9  # Under "%", a workbook's cells may still be fractions.
_MOST_REPEATS = 0.2  # The share of options that come again at another price.
_MOST_SPOT_RANGE = 0.003  # Within an expiry of one snapshot.
_PER_OPTION = ("strike", "spot", "forward", "rate", "dividend", "weight")


def usable_options(listing: Listing, calendar: Calendar, notes: list[str]) -> Sieve:
    """By maturity, strike and side. They have a "price" or a "vol", and a "spread" of it or NaN."""
    numbers = listing.numbers
    options = Sieve(
        maturity=calendar.maturities,
        side=listing.sides,
        root=listing.roots,
        other_day=calendar.other_day,
        **{name: numbers[name] for name in _PER_OPTION if name in numbers},
    )
    quoted = _add_quotes(options, listing, calendar)
    readable = (options["strike"] > 1 / _LARGEST) & (options["strike"] < _LARGEST)
    readable &= options["maturity"] <= _LONGEST
    if quoted == "price":
        if not listing.sides.any():
            raise ValueError(
                "source must say which prices are calls and which puts, in a column named type "
                f"that holds call or put, got the columns {listing.names}"
            )
        readable &= options["side"] != 0
    options.drop("unreadable", ~readable)
    options.drop("of another day", options["other_day"])
    options.drop("expired", options["maturity"] < _SHORTEST)
    options.drop("without a bid", options["no_bid"])
    options.drop("without a quote", ~((options[quoted] > 0) & (options[quoted] < _LARGEST)))
    options.drop("crossed", options["spread"] < 0)
    options.drop("stale", options["stale"])
    _keep_one_series(options, listing.root_names)
    options.sort("maturity", "strike", "side", "spread", quoted)
    repeats = options.repeats("maturity", "strike", "side")
    _check_one_moment(options, repeats[1:] & (np.diff(options[quoted]) != 0), notes)
    options.drop("duplicate", repeats)
    return options


def _check_one_moment(options: Sieve, requoted: NDArray[np.bool_], notes: list[str]) -> None:
    signs = []
    if requoted.sum() > _MOST_REPEATS * len(options["strike"]):
        signs.append(f"{requoted.sum():,} options come again at another price")
    spots = [options["spot"][own] for own in options.by_expiry()] if "spot" in options else []
    ranges = [
        np.ptp(np.quantile(np.log(own[own > 0]), [0.1, 0.9], method="nearest"))
        for own in spots
        if (own > 0).any()
    ]
    if ranges and (typical := np.median(ranges)) > _MOST_SPOT_RANGE:
        signs.append(f"the spot moves by {typical:.1%} within an expiry")
    evidence = f"{' and '.join(signs)}: keep the rows of one snapshot"
    if len(signs) > 1:
        raise ValueError(f"source must hold the quotes of one moment, but {evidence}")
    if signs:
        notes.append(f"the quotes may be of several moments, since {evidence}")


def _add_quotes(options: Sieve, listing: Listing, calendar: Calendar) -> str:
    numbers, count = listing.numbers, len(listing.sides)
    nothing = np.full(count, np.nan)
    pairs = {"bid": "ask", "bid_vol": "ask_vol"}
    filled = {
        field: np.count_nonzero(
            (numbers[field] > 0) & (numbers.get(pairs.get(field, field), nothing) > 0)
        )
        for field in ("bid", "mid", "price", "last", "bid_vol", "vol")
        if field in numbers
    }
    field = next(f for f, own in filled.items() if own >= _LEAST_SHARE * max(filled.values()))
    if "vol" in filled and not listing.sides.any():
        field = "bid_vol" if field == "bid_vol" else "vol"
    values, spreads = numbers[field], nothing
    options["no_bid"] = options["stale"] = np.zeros(count, bool)
    if field in pairs:
        asks = numbers.get(pairs[field], nothing)
        options["no_bid"] = ~(values > 0) & (asks > 0)
        values, spreads = (
            np.where((values > 0) & (asks > 0), values / 2 + asks / 2, np.nan),
            asks - values,
        )
    if field == "last":
        volumes = numbers.get("volume", nothing)
        options["stale"] = calendar.traded_earlier | (~(volumes > 0) & (volumes > 0).any())
    quoted = "vol" if "vol" in field else "price"
    unit = _unit_of_vols(values, field in listing.percents) if quoted == "vol" else 1
    options[quoted], options["spread"] = values / unit, spreads / unit
    return quoted


def _unit_of_vols(vols: Array, is_marked: bool) -> float:
    positive = vols[vols > 0]
    least = _MARKED_PERCENT_MEDIAN if is_marked else PERCENT_MEDIAN
    return 100 if positive.size and np.median(positive) > least else 1


def _keep_one_series(options: Sieve, names: list[str]) -> None:
    """Series that share an expiry, as SPX and SPXW do, settle at different hours."""
    shares = np.bincount(options["root"], minlength=len(names)) / len(options["root"])
    main = names[int(np.argmax(shares))]
    is_other = np.array(
        [bool(main) and not (n.startswith(main) or main.startswith(n)) for n in names]
    )
    if shares[is_other].sum() > _LEAST_ROOT_SHARE:
        found = [name for name, share in zip(names, shares, strict=True) if share > 0]
        raise ValueError(
            f"source must hold the options of one underlying, got {found[:10]}: "
            "keep the rows of one"
        )
    options.drop("of another underlying", is_other[options["root"]])
    options.sort("maturity")
    expiries = options.by_expiry()
    if len(expiries) > MOST_EXPIRIES:
        raise ValueError(
            f"source must have at most {MOST_EXPIRIES:,} expiries, got {len(expiries):,}"
        )
    is_minor = np.zeros(len(options["root"]), bool)
    for own in expiries:
        roots = options["root"][own]
        is_named = np.array(names)[roots] != "" if "" in names else True
        is_minor[own] = (roots != np.argmax(np.bincount(roots))) & is_named
    options.drop("of a second series", is_minor)
