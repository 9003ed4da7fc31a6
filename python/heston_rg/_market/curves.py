"""The spot, and each expiry's forward and discount."""

import math
import re
from typing import NamedTuple

import numpy as np

from .. import _core
from .._models import Curve, Heston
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
    notes: list[str]


def read_market(
    options: Sieve, listing: Listing, spot: float | None, rate: float | Curve | None
) -> Market:
    expiries = options.by_expiry()
    maturities = options["maturity"][[own.start for own in expiries]]
    in_underlying = _settle_units(options, listing)
    pairs = [pairs_of(options, own) for own in expiries]
    has_spreads = bool(np.isfinite(options["spread"]).any())
    if not has_spreads and max(len(own.strikes) for own in pairs) >= _LEAST_TRADED_PAIRS:
        none = Pairs(np.empty(0), np.empty(0))
        pairs = [own if len(own.strikes) >= _LEAST_TRADED_PAIRS else none for own in pairs]
    notes = []
    if is_american := has_spreads and _bends(pairs, maturities):
        notes.append(
            "these options look American, so parity holds only roughly: forwards come from near "
            "the money, and the volatilities of long expiries include a premium for early exercise"
        )

    stated = _medians(options, "forward")

    def forwards_at(rates: Array) -> Array:
        discounts = np.ones_like(rates) if in_underlying else np.exp(-rates * maturities)
        found = [own.forward(discount) for own, discount in zip(pairs, discounts, strict=True)]
        return np.where(stated > 0, stated, found)

    rates = _given_rates(options, maturities, rate)
    if rates is None and not is_american and not in_underlying:
        rates = _parity_rates(
            pairs, maturities, _RATE_ERROR if has_spreads else _RATE_ERROR_OF_TRADES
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
    if "price" in options and not (forwards > 0).any():
        notes.append(
            "no strike has both a call and a put, so the forwards assume no dividend: "
            "add a column named forward to set them"
        )
    if in_underlying:
        for own, value in zip(expiries, forwards * np.exp(-rates * maturities), strict=True):
            scale = value / options["unit"][own] if value > 0 else 1
            options["price"][own] *= scale
            options["spread"][own] *= scale
    spot = _settle_spot(spot, _stated_spot(options, listing), maturities, forwards, notes)
    return Market(spot, maturities, _completed(forwards, maturities, spot, rates), rates, notes)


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
        if not in_underlying and not 0.2 <= -slope < 1.5:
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


def _given_rates(options: Sieve, maturities: Array, rate: float | Curve | None) -> Array | None:
    if rate is not None:
        still = Heston(spot=1, v0=0, kappa=0, theta=0, sigma=0, rho=0, rate=rate)
        return np.asarray(-np.log(_core.forward_curve(still, maturities)[1]) / maturities)
    stated = _medians(options, "rate")
    known = np.isfinite(stated)
    if not np.any(stated[known]):
        return None
    unit = 100 if np.abs(stated[known]).max() > _PLAUSIBLE_RATES[1] / 2 else 1
    return np.interp(maturities, maturities[known], stated[known] / unit)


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


def _stated_spot(options: Sieve, listing: Listing) -> float | None:
    first = _medians(options, "spot")
    if (first > 0).any():  # Where it differs by expiry, it is a future's price.
        return float(first[first > 0][0])
    match = _SPOT_IN_TITLE.search(
        " | ".join(title[:200] for title in listing.titles).replace(": |", ":")
    )
    value = lone_number(match[1].rstrip(".,")) if match else math.nan
    return value if value > 0 else None


def _settle_spot(
    given: float | None, stated: float | None, maturities: Array, forwards: Array, notes: list[str]
) -> float:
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
    return float(
        forward * math.exp(-time * np.clip(_growth(maturities[near], forwards[near], None), -1, 1))
    )


def _completed(forwards: Array, maturities: Array, spot: float, rates: Array) -> Array:
    """Fills gaps between the forwards that are known. Without any, there is no dividend."""
    known = np.abs(np.log(forwards / spot) / maturities - rates) <= _MOST_CARRY
    if not (forwards > 0).any():
        return spot * np.exp(rates * maturities)
    times, logs = np.append(0, maturities[known]), np.log(np.append(spot, forwards[known]))
    return np.where(known, forwards, np.exp(np.interp(maturities, times, logs, right=np.nan)))
