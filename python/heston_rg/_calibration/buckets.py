"""Groups of quotes that move together, whose vegas stand for those of the single quotes.

A narrow bucket bends the local volatility sharply, so its vega is a small difference of large parts
and has a large error. The engines therefore take wider moves: all expiries from one on, and within
an expiry all strikes from one outwards. A bucket's vega is a difference of those, and in the sum of
an expiry, or of all quotes, their errors cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from .._market.chain import runs
from .._support.arrays import Array
from .._surface.problem import PureQuotes


class _Spacing(NamedTuple):
    """The least gaps between buckets, in the log of time and in asinh(deviations)."""

    in_time: float
    in_strike: float


# A grid gives all derivatives from one solve, while a simulation bumps each one.
_ON_GRIDS, _SIMULATED = _Spacing(0.2, 0.45), _Spacing(0.6, 1.2)


class Buckets(NamedTuple):
    """Both have a row for each quote and a column for each move. The first is a parallel shift.

    Attributes:
        shifts: Of the quotes.
        loadings: They turn the derivatives along the moves into a vega for each quote.
    """

    shifts: Array
    loadings: Array


def buckets_of(quotes: PureQuotes, weights: Array, horizon: float, is_simulated: bool) -> Buckets:
    """Each bucket is a tent in time times one in the strike. All late expiries share one."""
    spacing = _SIMULATED if is_simulated else _ON_GRIDS
    times = np.unique(quotes.maturities)
    around = min(int(np.searchsorted(times, horizon * (1 - 1e-9))), len(times) - 1)
    pillars = _thinned(times[: around + 2], around, spacing.in_time)
    places = np.zeros(len(weights))
    for own in runs(quotes.maturities):
        logs, vols = quotes.log_strikes[own], quotes.vols[own]
        deviation = vols[np.argmin(np.abs(logs))] * math.sqrt(quotes.maturities[own.start])
        places[own] = np.arcsinh(logs / deviation)

    is_early = quotes.maturities <= pillars[-1]
    by_time = []
    for in_time in _tents(np.log(quotes.maturities), np.log(pillars)) * is_early:
        nodes = _strike_nodes(places[in_time > 0], spacing.in_strike)
        # Rounded tents bend the local volatility less, and still add up to 1.
        tents = _tents(places, nodes)
        by_time.append((in_time * tents**2 * (3 - 2 * tents), int(np.argmin(np.abs(nodes)))))
    if not is_early.all():
        by_time.append((1.0 * ~is_early[None, :], 0))

    shifts = np.vstack([rows for rows, _ in by_time]).T
    moves = np.zeros((shifts.shape[1],) * 2)  # A row for each move marks its buckets.
    first = 0
    for rows, centre in by_time:
        middle, end = first + centre, first + len(rows)
        for bucket in range(first, end):
            moves[bucket, slice(first, bucket + 1) if bucket < middle else slice(bucket, end)] = 1
        moves[middle, first:] = 1
        first = end
    moves = moves[np.argsort(~moves.all(axis=1), kind="stable")]
    shares = shifts * weights[:, None]
    return Buckets(shifts @ moves.T, shares / shares.sum(axis=0) @ np.linalg.inv(moves))


def _thinned(times: Array, around: int, gap: float) -> Array:
    """The expiries next to the contract's end all stay, so that its own has buckets to itself."""
    kept = list(times[max(around - 1, 0) :])
    for time in times[: max(around - 1, 0)][::-1]:
        if math.log(kept[0] / time) >= gap:
            kept.insert(0, time)
    return np.array(kept)


def _strike_nodes(places: Array, gap: float) -> Array:
    """Quoted strikes that are about a gap apart, from the money outwards."""
    distinct = np.unique(places)
    even = gap * np.arange(round(distinct[0] / gap), round(distinct[-1] / gap) + 1)
    return np.unique(distinct[np.abs(distinct - even[:, None]).argmin(axis=1)])


def _tents(points: Array, nodes: Array) -> Array:
    return np.array([np.interp(points, nodes, unit) for unit in np.eye(len(nodes))])
