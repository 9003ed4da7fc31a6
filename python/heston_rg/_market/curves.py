"""The spot, and each expiry's forward and discount."""

import math
import re
from typing import NamedTuple

import numpy as np

from .. import _core
from .._models import Curve, Heston
from .._support.arguments import must_be
from .._support.arrays import Array
from .._tables.numbers import lone_number
from .listing import Listing
from .parity import Pairs, pairs_of
from .sieve import Sieve

# The widest 95% interval of a rate that parity determines. Last prices are of different moments,
# which tilts their line by more than its scatter shows.
_RATE_ERROR = 0.004
_RATE_ERROR_OF_TRADES = 0.0005
_PLAUSIBLE_RATES = -0.05, 1.0
_RATE_CLASH = 0.02  # Between a given rate and parity's.
_LARGEST_FRACTION = 0.2  # A column of larger rates is in percent.
_LEAST_BASIS = 0.003  # Between futures. A spot moves less while a chain is downloaded.
_STRIKE_MULTIPLE = 1000  # Some vendors list strikes as option symbols do.
_LEAST_TRADED_PAIRS = 3

_AMERICAN_BEND = 0.015  # In the rates that parity gives below and above the money.
_MOST_CARRY = 1.9  # Per year; a model takes no yield beyond 2.
_CARRY_SPAN = 0.5  # Years. Later forwards of a stale file say little of the spot.

_SPOT_IN_TITLE = re.compile(
    r"\b(?:last|spot|underlying(?: price| value)?)\s*[:=]?\s*\$?"
    r"(\d(?:[\d.,']|[ \u00a0\u202f](?=\d{3}))*)",
    re.IGNORECASE,
)


class Market(NamedTuple):
    """With one entry for each expiry of the options. A forward is NaN where nothing tells it."""

    spot: float
    maturities: Array
    forwards: Array
    rates: Array


def read_market(
    options: Sieve,
    listing: Listing,
    spot: float | None,
    rate: float | Curve | None,
    notes: list[str],
) -> Market:
    expiries = options.by_expiry()
    maturities = options["maturity"][[own.start for own in expiries]]
    in_underlying = _settle_units(options, listing)
    pairs = [pairs_of(options, own) for own in expiries]
    has_spreads = bool(np.isfinite(options["spread"]).any())
    if not has_spreads and max(len(own.strikes) for own in pairs) >= _LEAST_TRADED_PAIRS:
        none = Pairs(np.empty(0), np.empty(0))
        pairs = [own if len(own.strikes) >= _LEAST_TRADED_PAIRS else none for own in pairs]
    if is_american := has_spreads and _bends(pairs, maturities):
        notes.append(
            "these options look American, so parity holds only roughly: forwards come from near "
            "the money, and the volatilities of long expiries include a premium for early exercise"
        )

    stated = _medians(options, "forward")
    has_pairs = any(len(own.strikes) for own in pairs)
    if not has_pairs and "forward" not in options and _lists_futures(options):
        stated = _medians(options, "spot")

    def forwards_at(rates: Array) -> Array:
        discounts = np.ones_like(rates) if in_underlying else np.exp(-rates * maturities)
        found = [own.forward(discount) for own, discount in zip(pairs, discounts, strict=True)]
        return np.where(stated > 0, stated, found)

    implied = None
    if not is_american and not in_underlying:
        most_error = _RATE_ERROR if has_spreads else _RATE_ERROR_OF_TRADES
        implied = _parity_rates(pairs, maturities, most_error)
    rates = (
        _stated_rates(options, listing, "rate", implied, notes)
        if rate is None
        else _zero_rates(rate, maturities)
    )
    if rates is None:
        rates = implied
    elif implied is not None and abs(np.median(rates - implied)) > _RATE_CLASH:
        notes.append(
            f"a rate of {np.median(rates):.2%} is used, "
            f"though put-call parity gives {np.median(implied):.2%}"
        )
    if rates is None:
        growth = _growth(
            maturities,
            forwards_at(np.zeros_like(maturities)),
            spot or _stated_spot(options, listing),
        )
        rates = np.full_like(maturities, min(max(growth, 0), _PLAUSIBLE_RATES[1]))
        origin = ", at which the forwards grow," if growth > 0 else ""
        notes.append(
            f"the quotes do not determine the discounts, so a rate of {rates[0]:.2%}{origin} "
            "is assumed: pass rate to set it"
        )
    forwards = forwards_at(rates)
    is_unknown = not (forwards > 0).any()
    yields = _stated_rates(options, listing, "dividend", None, notes) if is_unknown else None
    if is_unknown and yields is None and "price" in options:
        notes.append(
            "no strike has both a call and a put, so the forwards assume no dividend: "
            "add a column named forward or dividend yield to set them"
        )
    if in_underlying:
        for own, value in zip(expiries, forwards * np.exp(-rates * maturities), strict=True):
            scale = value / options["unit"][own] if value > 0 else 1
            options["price"][own] *= scale
            options["spread"][own] *= scale
    market = Market(math.nan, maturities, forwards, rates)
    spot = _settle_spot(spot, _stated_spot(options, listing), market, notes)
    if is_unknown:
        forwards = spot * np.exp((rates - (0 if yields is None else yields)) * maturities)
    return Market(spot, maturities, _completed(forwards, maturities, spot, rates), rates)


def _medians(options: Sieve, name: str) -> Array:
    """By expiry."""
    values = options[name] if name in options else np.full(len(options["strike"]), np.nan)
    known = [values[own][np.isfinite(values[own])] for own in options.by_expiry()]
    return np.array([np.median(own) if own.size else np.nan for own in known])


def _settle_units(options: Sieve, listing: Listing) -> bool:
    """Makes parity's slope about -1. True if prices had to be turned from the underlying."""
    if "price" not in options:
        return False
    expiries = options.by_expiry()
    pairs = [pairs_of(options, own) for own in expiries]
    slopes = np.array([own.rough_slope() for own in pairs])
    slope = float(np.nanmedian(slopes)) if np.isfinite(slopes).any() else math.nan
    if slope > 0 and listing.by_position:
        options["side"] = -options["side"]
        return _settle_units(options, listing)
    typical = float(np.median(options["strike"]))
    if math.isnan(slope):
        in_underlying = (
            listing.has_dashed_symbols
            and "spot" in options
            and np.median(options["price"]) < 1 < typical / 100
        )
    else:
        in_underlying = -slope < 0.2 and 0.3 < -slope * typical < 3
        if not in_underlying and 0.7 < -slope * _STRIKE_MULTIPLE < 1.1:
            options["strike"] = options["strike"] / _STRIKE_MULTIPLE
        elif not in_underlying and not 0.2 <= -slope < 1.5:
            raise ValueError(
                "prices must be in the unit of the strikes, so that a call less its put falls by "
                f"about 1 for each unit of strike, got {-slope:.3g}: "
                "check the units, and which are the calls"
            )
    if in_underlying:
        options["unit"] = np.empty(len(options["price"]))
        for own, each, spot in zip(expiries, pairs, _medians(options, "spot"), strict=True):
            # The differences are 1 - strike / forward.
            shares = 1 - each.differences
            options["unit"][own] = (
                np.median(each.strikes[shares > 0] / shares[shares > 0])
                if (shares > 0).any()
                else spot
            )
        options["price"] = options["price"] * options["unit"]
        options["spread"] = options["spread"] * options["unit"]
        if math.isnan(slope):
            options["forward"] = options["unit"]
    return bool(in_underlying)


def _bends(pairs: list[Pairs], maturities: Array) -> bool:
    """Early exercise makes the options in the money dearer, and so bends parity's line."""
    verdicts = []
    for own, maturity in zip(pairs, maturities, strict=True):
        (below, first), (above, second) = (half.slope().rate(maturity) for half in own.halves())
        if math.isfinite(error := math.hypot(first, second)):
            verdicts.append(abs(below - above) > max(error, _AMERICAN_BEND))
    return sum(verdicts) > len(verdicts) / 2


def _zero_rates(rate: float | Curve, maturities: Array) -> Array:
    still = Heston(spot=1, v0=0, kappa=0, theta=0, sigma=0, rho=0, rate=rate)
    return np.asarray(-np.log(_core.forward_curve(still, maturities)[1]) / maturities)


def _stated_rates(
    options: Sieve, listing: Listing, field: str, implied: Array | None, notes: list[str]
) -> Array | None:
    """A column of rates or yields, which may be in percent."""
    stated, maturities = _medians(options, field), _medians(options, "maturity")
    known = np.isfinite(stated)
    if not np.any(stated[known]):
        return None
    rates = np.asarray(np.interp(maturities, maturities[known], stated[known]))
    heading, largest = listing.headings[field], float(np.abs(rates).max())
    if largest > 100 * _PLAUSIBLE_RATES[1]:
        raise ValueError(must_be(f"the column {heading!r}", "fractions or percentages", largest))
    if implied is not None:
        return min(rates, rates / 100, key=lambda own: float(np.abs(own - implied).sum()))

    is_percent = (
        field in listing.percents
        or largest > _LARGEST_FRACTION
        or rates.min() < _PLAUSIBLE_RATES[0]
    )
    may_be_cash = heading.casefold() == "dividend"
    if is_percent and (largest < 1 or may_be_cash):
        notes.append(f"the column {heading!r} is read as percentages a year")
    return rates / 100 if is_percent else rates


def _parity_rates(pairs: list[Pairs], maturities: Array, most_error: float) -> Array | None:
    """Expiries that do not determine theirs take those of their neighbours."""
    rates, errors = np.array(
        [own.slope().rate(t) for own, t in zip(pairs, maturities, strict=True)]
    ).T
    known = (errors < most_error) & (rates > _PLAUSIBLE_RATES[0]) & (rates < _PLAUSIBLE_RATES[1])
    return np.interp(maturities, maturities[known], rates[known]) if known.any() else None


def _growth(maturities: Array, forwards: Array, spot: float | None) -> float:
    """The forwards' typical growth per year, from the first of them or else from the spot."""
    times, logs = maturities[forwards > 0], np.log(forwards[forwards > 0])
    if len(times) == 1 and spot:
        return float((logs[0] - math.log(spot)) / times[0])
    if len(times) < 2:
        return 0.0
    later = slice(max(len(times) // 2, 1), None)
    return float(np.median((logs[later] - logs[0]) / (times[later] - times[0])))


def _lists_futures(options: Sieve) -> bool:
    """An underlying whose price differs by expiry is each expiry's future."""
    spots = _medians(options, "spot")
    return bool((spots > 0).any() and np.ptp(np.log(spots[spots > 0])) > _LEAST_BASIS)


def _stated_spot(options: Sieve, listing: Listing) -> float | None:
    first = _medians(options, "spot")
    if (first > 0).any() and not _lists_futures(options):
        return float(first[first > 0][0])
    match = _SPOT_IN_TITLE.search(
        " | ".join(title[:200] for title in listing.titles).replace(": |", ":")
    )
    value = lone_number(match[1].rstrip(".,")) if match else math.nan
    return value if value > 0 else None


def _settle_spot(
    given: float | None, stated: float | None, market: Market, notes: list[str]
) -> float:
    maturities, forwards = market.maturities, market.forwards
    known = forwards > 0
    if not known.any():
        if not (spot := given or stated):
            raise ValueError(
                "the file has no spot, and no call and put of one strike that would give it: "
                "pass spot"
            )
        return spot
    time, forward = maturities[known][0], forwards[known][0]
    for spot in filter(None, (given, stated)):
        if abs(math.log(forward / spot)) < min(_MOST_CARRY / 2 * time, 1):
            return spot
        clash = f"too far from the first forward, {forward:.8g} in {365 * time:.3g} days"
        if given and abs(math.log(forward / spot)) > _MOST_CARRY * time:
            raise ValueError(
                f"spot must be of the quotes' moment and unit, got {spot:g}, which is {clash}"
            )
        if given:
            return spot
        notes.append(f"the file's spot of {spot:g} is {clash}, so the spot comes from the forwards")
    near = known & (maturities <= max(_CARRY_SPAN, 2 * time))
    growth = (
        _growth(maturities[near], forwards[near], None)
        if near.sum() > 1
        else market.rates[known][0]
    )
    return float(forward * math.exp(-time * np.clip(growth, -1, 1)))


def _completed(forwards: Array, maturities: Array, spot: float, rates: Array) -> Array:
    """Fills gaps between the forwards that are known."""
    known = np.abs(np.log(forwards / spot) / maturities - rates) <= _MOST_CARRY
    times, logs = np.append(0, maturities[known]), np.log(np.append(spot, forwards[known]))
    return np.where(known, forwards, np.exp(np.interp(maturities, times, logs, right=np.nan)))
