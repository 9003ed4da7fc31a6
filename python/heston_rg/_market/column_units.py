"""Infers the units of a file's times, volatilities and prices from the rest of the file."""

import math

import numpy as np

from .._support.arrays import Array
from .._support.times import DAYS_PER_YEAR
from .date_order import LONGEST_WAIT, STRAY_SHARE
from .filtered_quotes import FilteredQuotes
from .listing import Listing
from .parity import pairs_of
from .units import Unit
from .vanillas import Vanillas

_STRIKE_MULTIPLE = 1000  # Some vendors list strikes as option symbols do.
_PRICE_MULTIPLE = 100  # Prices may be in cents, or of a contract on 100 shares.

# A table's median volatility is always in the first range, and nearly always in the second.
_POSSIBLE_VOLS, _USUAL_VOLS = (0.003, 10.0), (0.01, 5.0)
_USUAL_WIDTHS = 0.05, 60.0  # An expiry's strikes usually span between so many standard deviations.

_MOST_YEARS = 50
_MOST_WHOLE_YEARS = 10  # Larger whole numbers are as likely to be days.
# Numbers within this factor agree. Two candidate units differ by a factor of 3 or more.
_AGREEMENT = math.log(1.5)


def resolve_vol_unit(options: FilteredQuotes, unit: Unit) -> None:
    """Converts a table's volatilities to fractions.

    An unstated unit is judged by their size, and by whether the range of strikes suits them.
    """
    median = float(np.median(options["vol"]))
    widths = [
        math.log(options["strike"][own][-1] / options["strike"][own][0])
        / (median * math.sqrt(options["maturity"][own.start]))
        for own in options.by_expiry()
    ]
    width = float(np.median([each for each in widths if each > 0] or [math.nan]))

    def is_possible(scale: float) -> bool:
        return _POSSIBLE_VOLS[0] <= scale * median <= _POSSIBLE_VOLS[1]

    def suits_strikes(scale: float) -> bool:
        return not (width / scale < _USUAL_WIDTHS[0] or width / scale > _USUAL_WIDTHS[1])

    def is_usual(scale: float) -> bool:
        return _USUAL_VOLS[0] <= scale * median <= _USUAL_VOLS[1] and suits_strikes(scale)

    if unit.stated == "percent" and median < 100 * _USUAL_VOLS[0] and not unit.is_certain:
        # A spreadsheet saves the cells of a column that is headed "%" as fractions.
        scale = unit._replace(stated=None).resolve(is_possible, suits_strikes)
    else:
        scale = unit.resolve(is_possible, is_usual)
    options["vol"], options["spread"] = scale * options["vol"], scale * options["spread"]


def check_strikes_are_no_percentages(options: FilteredQuotes, spot: float) -> None:
    """Refuses a table of volatilities whose strikes lie around 100 and not around the spot."""
    low, high = options["strike"].min(), options["strike"].max()
    if low < 100 < high and not low <= spot <= high:
        raise ValueError(
            f"the strikes, from {low:g} to {high:g}, could be percentages of the spot of {spot:g}: "
            f"pass spot=100 and columns={{'forward': None}} if they are, or spot={spot:g} if not"
        )


def resolve_time_unit(
    options: FilteredQuotes, listing: Listing, unit: Unit, rate: float | None
) -> None:
    """Converts times to expiry of an unstated unit to years.

    The unit is the one that reproduces the vendor's volatilities, or else the one under which the
    rate gives parity's discounts. Failing both, fractional numbers are years, and so are small
    whole numbers under the heading T or tau.
    """
    values = np.round(options["maturity"] / min(unit.scales().values()), 9)
    times = np.unique(values)
    interests, deviations, vendors = _near_the_money(options)
    vol_scales = listing.units["vol"].scales().values() if "vol" in listing.units else ()
    rates = [rate] if rate else []
    if "rate" in options and not rate:
        rates = [options.medians("rate")[-1] * x for x in listing.units["rate"].scales().values()]

    def gives_vendors_vols(scale: float) -> bool:
        ratios = deviations / (vendors * np.sqrt(scale * times))
        ratios = ratios[ratios > 0]
        return any(_agree(np.median(ratios), each) for each in vol_scales if ratios.size)

    def gives_discounts(scale: float) -> bool:
        return any(_agree(interests[-1], each * scale * times[-1]) for each in rates)

    def is_customary(scale: float) -> bool:
        is_near = times[0] <= LONGEST_WAIT / DAYS_PER_YEAR
        if np.mean(values == np.round(values)) > 1 - STRAY_SHARE:
            is_formula = unit.heading.casefold() in ("t", "tau")
            return scale == 1 and is_formula and is_near and times[-1] <= _MOST_WHOLE_YEARS
        return scale == 1 and times[-1] <= (_MOST_YEARS if times[0] < 1 else _MOST_WHOLE_YEARS)

    options["maturity"] = values * unit.resolve(gives_vendors_vols, gives_discounts, is_customary)


def _agree(first: float, second: float) -> bool:
    return first * second > 0 and abs(math.log(first / second)) < _AGREEMENT


def _near_the_money(options: FilteredQuotes) -> tuple[Array, Array, Array]:
    """Returns three numbers per expiry that do not depend on the unit of time, or NaN.

    They are rate times maturity from parity, volatility times root maturity of the option nearest
    the money, and the vendor's volatility of that option.
    """
    rows = []
    for own, pairs, spot in zip(
        options.by_expiry(), pairs_of(options), options.medians("spot"), strict=True
    ):
        interest, error = pairs.slope().rate(1)
        forward = pairs.forward(1) if len(pairs.strikes) else spot
        deviation = vendor = math.nan
        if forward > 0 and "vendor_vol" in options:
            at = [own.start + np.argmin(np.abs(options["strike"][own] - forward))]
            market = np.ones(1), np.array([forward]), np.zeros(1)
            option = Vanillas(options["side"][at], options["strike"][at], *market)
            deviation, vendor = option.vols(options["price"][at])[0], options["vendor_vol"][at[0]]
        is_known = error < abs(interest) / 4
        rows.append([interest if is_known else math.nan, deviation, vendor or math.nan])
    interests, deviations, vendors = np.array(rows).T
    return interests, deviations, vendors


def _suits_spot(options: FilteredQuotes, strike: float) -> bool:
    """Tells whether the file has a spot that is nearer to this strike than to 100 times it."""
    return bool((options.medians("spot") < strike * math.sqrt(_PRICE_MULTIPLE)).any())


def resolve_price_unit(options: FilteredQuotes, listing: Listing) -> bool:
    """Brings prices and strikes to one unit, in which call minus put has a slope of about -1.

    The slope reveals strikes that are listed in thousandths. If a column of spots confirms the
    strikes, it also reveals prices in cents or for 100 shares. The function returns True if the
    prices were quoted in units of the underlying, as for crypto options.
    """
    if "price" not in options:
        return False
    expiries = options.by_expiry()
    pairs = pairs_of(options)
    slopes = np.array([own.rough_slope() for own in pairs])
    slope = float(np.nanmedian(slopes)) if np.isfinite(slopes).any() else math.nan
    if slope > 0 and listing.by_position:
        options["side"] = -options["side"]
        options.sort("maturity", "strike", "side")
        return resolve_price_unit(options, listing)
    typical = float(np.median(options["strike"]))
    if math.isnan(slope):
        in_underlying = (
            listing.has_crypto_symbols
            and "spot" in options
            and np.median(options["price"]) < 1 < typical / 100
        )
    else:
        in_underlying = -slope < 0.2 and 0.3 < -slope * typical < 3
        if not in_underlying and 0.7 < -slope * _STRIKE_MULTIPLE < 1.1:
            options["strike"] = options["strike"] / _STRIKE_MULTIPLE
        elif 0.7 < -slope / _PRICE_MULTIPLE < 1.1 and _suits_spot(options, typical):
            options["price"] = options["price"] / _PRICE_MULTIPLE
            options["spread"] = options["spread"] / _PRICE_MULTIPLE
        elif not in_underlying and not 0.2 <= -slope < 1.5:
            raise ValueError(
                "prices must be in the unit of the strikes, so that a call less its put falls by "
                f"about 1 for each unit of strike, got {-slope:.3g}: "
                "check the units, and which are the calls"
            )
    if in_underlying:
        options["unit"] = np.empty(len(options["price"]))
        for own, each, spot in zip(expiries, pairs, options.medians("spot"), strict=True):
            # In units of the underlying, call minus put is 1 - strike / forward.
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
