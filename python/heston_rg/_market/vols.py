"""The volatilities of the options that a chain keeps, with those of their bids and asks."""

from typing import Any

import numpy as np

from .._support.arguments import must_be
from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes
from .market import Market

_VOLS = 1e-4, 10.0  # A volatility outside this range is a mistake in the file.
_FARTHEST = 1e3  # A strike may be at most this many times above or below the forward.
_TICK = 1e-4  # A price without a bid-ask spread is given this share of the forward as one.

# A volatility is an outlier if it is this many times above or below those on both sides of it.
_OUTLIER_INSIDE = 1.35
_OUTLIER_AT_AN_END = 2.5


def add_vols(options: FilteredQuotes, market: Market) -> None:
    """Keeps one option per strike, and adds the columns "vol", "bid" and "ask" as volatilities.

    The column "spread" is converted to volatility too.
    """
    options["forward"] = market.vanillas(options).forwards
    options.drop("without a forward", np.isnan(options["forward"]))
    logs = np.log(options["strike"] / options["forward"])
    if np.median(np.abs(logs)) > np.log(10):
        allowed = f"in the unit of the strikes, which are about {np.median(options['strike']):g}"
        raise ValueError(must_be("spot", allowed, market.spot))
    options.drop("too far from the money", np.abs(logs) > np.log(_FARTHEST))
    _drop_in_the_money(options, market)
    if "price" in options:
        options["vol"] = market.vols(market.vanillas(options), options["price"])
    is_valid = (options["vol"] > _VOLS[0]) & (options["vol"] < _VOLS[1])
    options.drop("without a volatility", ~is_valid)
    vols, spreads = options["vol"], options["spread"]
    if "price" in options:
        # The bid and the ask of an American option lose the same premium as their mid.
        vanillas = market.vanillas(options)
        mids = vanillas.prices(vols)
        for name, sign, beyond in (("bid", -1, 0), ("ask", 1, _VOLS[1])):
            found = np.nan_to_num(vanillas.vols(mids + sign * spreads / 2), nan=beyond)
            # Rounding must not put a bid above its mid, or an ask below it.
            ordered = sign * np.maximum(sign * found, sign * vols)
            options[name] = np.where(np.isnan(spreads), np.nan, ordered)
        spreads = np.where(np.isnan(spreads), _TICK * options["forward"], spreads)
        options["spread"] = spreads / vanillas.vegas(vols)
    else:
        options["bid"], options["ask"] = vols - spreads / 2, vols + spreads / 2
    options.drop("outlier", np.concatenate([_outliers(vols[own]) for own in options.by_expiry()]))


def _drop_in_the_money(options: FilteredQuotes, market: Market) -> None:
    """Drops in-the-money options, unless no option of the other type can stand in for them."""
    money = options["forward"]
    if market.exercise == "american" and market.tree_spot:
        money = np.maximum(money, market.tree_spot)  # Below the spot, a call may be exercised.
    in_the_money = options["side"] == np.where(options["strike"] > money, -1, 1)
    if "price" in options:
        for own in options.by_expiry():
            in_the_money[own] &= np.ptp(options["side"][own]) > 0
    else:
        # A volatility that is alone on its strike is as good as the other side's.
        repeats = options.repeats("maturity", "strike")
        in_the_money &= repeats | np.roll(repeats, -1)
    options.drop("in the money", in_the_money)


def _outliers(vols: Array) -> Any:
    """Flags volatilities far from the median of five neighbours, but not a smile's sharp bottom."""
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
