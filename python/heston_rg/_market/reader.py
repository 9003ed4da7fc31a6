"""From a file of option quotes to a chain."""

import datetime as dt
import warnings
from typing import Any

import numpy as np

from .. import _core
from .._models import Curve
from .._support.arguments import flag, must_be, optional, real, real_or
from .._support.arrays import Array
from .chain import Chain
from .curves import Market, read_market
from .day_count import DAYS_PER_YEAR, moment
from .expiries import read_calendar
from .listing import read_listing
from .prices import usable_options
from .sieve import Sieve

_VOLS = 1e-4, 10.0  # Beyond these, a quote is a mistake.
_FARTHEST = 1e3  # Strike over forward, or its inverse.
_TICK = 1e-4  # Of the forward: it stands in for the spread of a price that has none.

# A volatility is an outlier if it is this many times above or below those on both sides of it.
_OUTLIER_INSIDE = 1.35
_OUTLIER_AT_AN_END = 2.5


def read_chain(
    source: Any,
    *,
    date: Any = None,
    spot: float | None = None,
    rate: float | Curve | None = None,
    dayfirst: bool | None = None,
) -> Chain:
    """Reads one day's option quotes on one underlying, as a `Chain`.

    Args:
        source: A CSV, TSV or xlsx file, by path or open; or a table with named columns, such as a
            data frame or a dict. Columns are known by their usual names.
        date: The day of the quotes, as `years` takes it. By default from a column, the title, the
            days to expiry, or the last trade. In a file of several days it picks one.
        spot: The underlying's price. By default the file's, or else the first forward, carried
            back as the forwards grow; a single one is discounted.
        rate: A continuously compounded rate, or a `Curve`. By default the file's, or else from
            put-call parity.
        dayfirst: Whether 03/04/2026 is in April. It is asked for only where the file does not
            show it.
    """
    day = None if date is None else moment("date", date).date()
    spot = optional(real)("spot", spot)
    if spot is not None and not 0 < spot < np.inf:
        raise ValueError(must_be("spot", "positive and finite", spot))
    rate = optional(real_or(Curve))("rate", rate)
    if isinstance(rate, float) and not abs(rate) <= 1:
        raise ValueError(must_be("rate", "a fraction between -1 and 1 (0.04 for 4%)", rate))
    dayfirst = optional(flag)("dayfirst", dayfirst)

    listing = read_listing(source)
    notes: list[str] = []
    calendar = read_calendar(listing, day, dayfirst, notes)
    options = usable_options(listing, calendar, notes)
    market = read_market(options, listing, spot, rate, notes)
    _add_vols(options, market)
    chain = _chain_of(options, market, calendar.date, notes)
    for note in notes:
        _core.report(warnings.warn, note, RuntimeWarning, stacklevel=2)
    return chain


def _add_vols(options: Sieve, market: Market) -> None:
    """Keeps the options out of the money. Their "spread" becomes one of volatility."""
    index = np.searchsorted(market.maturities, options["maturity"])
    options["forward"] = market.forwards[index]
    options["discount"] = np.exp(-market.rates * market.maturities)[index]
    options.drop("without a forward", np.isnan(options["forward"]))
    logs = np.log(options["strike"] / options["forward"])
    if np.median(np.abs(logs)) > np.log(10):
        allowed = f"in the unit of the strikes, which are about {np.median(options['strike']):g}"
        raise ValueError(must_be("spot", allowed, market.spot))
    options.drop("too far from the money", np.abs(logs) > np.log(_FARTHEST))
    in_the_money = options["side"] == np.where(options["strike"] > options["forward"], -1, 1)
    if "price" not in options:
        # A volatility that is alone on its strike is as good as the other side's.
        repeats = options.repeats("maturity", "strike")
        in_the_money &= repeats | np.roll(repeats, -1)
    options.drop("in the money", in_the_money)
    if "price" in options:
        price, forward, strike, maturity = (
            options[name] for name in ("price", "forward", "strike", "maturity")
        )
        options["vol"] = np.asarray(
            _core.implied_vol(
                price, forward, strike, maturity, options["side"] > 0, options["discount"]
            )
        )
    options.drop(
        "without a volatility", ~((options["vol"] > _VOLS[0]) & (options["vol"] < _VOLS[1]))
    )
    if "price" in options:
        spreads = np.where(
            np.isnan(options["spread"]), _TICK * options["forward"], options["spread"]
        )
        options["spread"] = spreads / _vegas(options)
    options.drop(
        "outlier", np.concatenate([_outliers(options["vol"][own]) for own in options.by_expiry()])
    )


def _vegas(options: Sieve) -> Array:
    root_time = np.sqrt(options["maturity"])
    deviations = options["vol"] * root_time
    d = np.log(options["strike"] / options["forward"]) / deviations + deviations / 2
    density = np.exp(-np.minimum(d * d / 2, 200)) / np.sqrt(2 * np.pi)
    return np.asarray(options["discount"] * options["strike"] * root_time * density)


def _outliers(vols: Array) -> Any:
    """By the median of five neighbours. A smile's own bottom is no outlier, however sharp."""
    if len(vols) < 5:
        return np.zeros(len(vols), bool)
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(vols, 2, "reflect"), 5)
    ratios = vols / np.median(windows, axis=1)
    limits = np.full(len(vols), _OUTLIER_INSIDE)
    limits[[0, 1, -2, -1]] = _OUTLIER_AT_AN_END
    steps = np.abs(np.diff(np.log(vols)))
    # On a coarse grid, all steps are large.
    limits = np.maximum(limits, np.exp(4 * np.median(steps)))
    return np.maximum(ratios, 1 / ratios) > limits


def _weights(options: Sieve) -> Array:
    """One over the squared spread in volatility; the median one is added, so that no few rule."""
    weights = np.ones(len(options["vol"]))
    if "weight" in options and (options["weight"] > 0).any():
        weights = np.where(options["weight"] > 0, options["weight"], 0)
    elif (spreads := options["spread"][options["spread"] > 0]).size:
        weights = 1 / (1 + (np.nan_to_num(options["spread"]) / np.median(spreads)) ** 2)
    return np.asarray(weights / weights.mean())


def _chain_of(options: Sieve, market: Market, date: dt.date, notes: list[str]) -> Chain:
    kept = np.isin(market.maturities, options["maturity"])
    times, forwards, rates = market.maturities[kept], market.forwards[kept], market.rates[kept]
    return Chain(
        date=date,
        spot=market.spot,
        expiries=tuple(date + dt.timedelta(round(DAYS_PER_YEAR * time)) for time in times),
        forwards=forwards,
        discounts=np.exp(-rates * times),
        rate=Curve(times=times, zero_rates=rates),
        dividend=Curve(times=times, zero_rates=rates - np.log(forwards / market.spot) / times),
        strikes=options["strike"],
        maturities=options["maturity"],
        vols=options["vol"],
        weights=_weights(options),
        skipped=dict(sorted(options.skipped.items(), key=lambda item: -item[1])),
        _notes=tuple(notes),
    )
