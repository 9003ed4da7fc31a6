"""Finds where a price, known only to within an interval, crosses a target.

One accurate price near the root and a range for the slope there give an interval for the root. The
range comes from the chords to rougher prices nearby, once two of those agree.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .._pricing.results import Estimate

_ROUGHEST = 1e30  # The tolerance of the cheapest price that there is.
_MOST_PRICES = 100
_CLEAR = 6  # A chord counts if its rise is so many times its error.
_MOST_BEND = 1.5  # The largest ratio of two chords that agree.
_PRICE_SHARE = 0.85  # Of the tolerance, for the accurate price. The rest is for the slope.
_FINEST_SHARE = 1e-10  # Of the bracket: below this, x is lost in rounding.


class Point(NamedTuple):
    x: float
    price: Estimate
    is_final: bool  # It was priced to the accuracy that the root needs.

    @property
    def value(self) -> float:
        return float(self.price.value)

    @property
    def error(self) -> float:
        return float(max(self.price.ci[1] - self.value, self.value - self.price.ci[0]))


class Slope(NamedTuple):
    """`least` and `most` bound its size, and are 0 and infinity unless the chords agree."""

    value: float
    least: float
    most: float
    neighbours: list[Point]


def _rise(a: Point, b: Point) -> float:
    return abs(b.value - a.value)


def _is_clear(a: Point, b: Point) -> bool:
    return _rise(a, b) > _CLEAR * (a.error + b.error) + 1e-13 * abs(a.value)


class RootSearch:
    def __init__(
        self,
        price_at: Callable[[float, float | None, bool], Point],
        target: float,
        tol: float | None,
        can_refine: bool,
    ) -> None:
        self._price_at, self._target, self._tol = price_at, target, tol
        self._can_refine = can_refine
        self._points: dict[float, Point] = {}
        self._is_limited = False
        self._final_error = 0.0  # That of the last accurate price.
        self._finest = 0.0

    def run(self, low: float, high: float) -> Estimate:
        self._finest = _FINEST_SHARE * (high - low)
        ends = self._price_ends(low, high)
        point = self._price(self._crossing(*ends), self._final_tol(*ends), is_final=True)
        for count in range(_MOST_PRICES):
            slope = self._slope_at(point)
            root = self._root(point, slope) if slope.least > 0 else None
            if root is not None and (root.converged or self._is_limited):
                return root
            if self._is_limited or self._width() <= self._finest:
                break
            try:
                point = self._improve(point, slope, bisects=count % 2 == 1)
            except TimeoutError:
                self._is_limited = True
        return self._whole_bracket(point)

    def _price(self, x: float, tol: float | None, is_final: bool = False) -> Point:
        point = self._points[x] = self._price_at(
            x, tol and min(max(tol, 1e-30), _ROUGHEST), is_final
        )
        self._is_limited = self._is_limited or not point.price.converged
        if is_final:
            self._final_error = point.error
        return point

    def _side(self, point: Point) -> int:
        """1 above the target, -1 below it, and 0 if the interval holds it."""
        miss = point.value - self._target
        return 0 if abs(miss) <= point.error else 1 if miss > 0 else -1

    def _price_ends(self, low: float, high: float) -> tuple[Point, Point]:
        a, b = self._price(low, _ROUGHEST), self._price(high, _ROUGHEST)
        # The root may lie anywhere between them, so half of the rise must be clear.
        for _ in range(3 * self._can_refine):
            if _rise(a, b) > 3 * _CLEAR * (a.error + b.error) or self._side(a) * self._side(b) > 0:
                break
            tol = max(_rise(a, b) / (8 * _CLEAR), max(a.error, b.error) / 10)
            a, b = self._price(low, tol), self._price(high, tol)
        if self._side(a) * self._side(b) > 0 or not _is_clear(a, b):
            raise ValueError(
                "bracket must have prices clearly on both sides of the target, "
                f"{self._target:.6g}, got "
                + " and ".join(f"{p.value:.6g} +- {p.error:.2g} at {p.x:.6g}" for p in (a, b))
            )
        return a, b

    def _bracket(self) -> tuple[Point, Point] | None:
        """The nearest two points that are surely on both sides."""
        sure = [point for _, point in sorted(self._points.items()) if self._side(point)]
        pairs = [(a, b) for a, b in pairwise(sure) if self._side(a) != self._side(b)]
        return min(pairs, key=lambda pair: pair[1].x - pair[0].x, default=None)

    def _width(self) -> float:
        pair = self._bracket()
        return pair[1].x - pair[0].x if pair else math.inf

    def _crossing(self, a: Point, b: Point) -> float:
        share = (self._target - a.value) / (b.value - a.value)
        return a.x + min(max(share, 0), 1) * (b.x - a.x)

    def _final_tol(self, a: Point, b: Point) -> float | None:
        least_rise = max(_rise(a, b) - a.error - b.error, _rise(a, b) / 2)
        return self._tol and _PRICE_SHARE * self._tol * least_rise / abs(b.x - a.x)

    def _slope_at(self, point: Point) -> Slope:
        """From a chord on each side, or at an end of the bracket from two on one side."""
        ordered = [each for _, each in sorted(self._points.items())]
        sides = []
        for others in (
            [p for p in reversed(ordered) if p.x < point.x],
            [p for p in ordered if p.x > point.x],
        ):
            chain = [point]
            for other in others:
                if len(chain) < 3 and _is_clear(chain[-1], other):
                    chain.append(other)
            sides.append(list(pairwise(chain)))
        chords = [sides[0][0], sides[1][0]] if all(sides) else sides[0] or sides[1]
        slopes = [(b.value - a.value) / (b.x - a.x) for a, b in chords]
        errors = [(a.error + b.error) / abs(b.x - a.x) for a, b in chords]
        neighbours = [b for _, b in chords]
        if len(chords) < 2 or not 1 / _MOST_BEND < slopes[0] / slopes[1] < _MOST_BEND:
            return Slope(0, 0, math.inf, neighbours)
        # The slope at the point may lie beyond both chords, by as much as they differ.
        sizes = [abs(slope) for slope in slopes]
        margin = abs(sizes[0] - sizes[1]) + max(errors)
        least = max(min(sizes) - margin, min(sizes) / 4)
        return Slope(sum(slopes) / 2, least, max(sizes) + margin, neighbours)

    def _wanted(self, point: Point, slope: Slope) -> float:
        """The half-width that is good enough."""
        return max(self._tol or point.error / slope.least / _PRICE_SHARE, self._finest)

    def _root(self, point: Point, slope: Slope) -> Estimate:
        miss, size = self._target - point.value, abs(slope.value)
        ends = [
            point.x + (miss + error) / math.copysign(bound, slope.value)
            for error in (-point.error, point.error)
            for bound in (slope.least, slope.most)
        ]
        value = point.x + miss / slope.value
        half = max(max(ends) - value, value - min(ends))
        noise = (point.error - (point.price.bias or 0)) / size
        is_final = point.is_final or self._tol is not None
        return replace(
            point.price,
            value=value,
            stderr=point.price.stderr / size,
            bias=None if point.price.bias is None else max(half - noise, 0),
            ci=(min(ends), max(ends)),
            converged=is_final and point.price.converged and half <= self._wanted(point, slope),
            terms={},
            bounds=None,
            plan=None,
        )

    def _improve(self, point: Point, slope: Slope, bisects: bool) -> Point:
        """Prices once more, and returns the point to read the root from."""
        miss = abs(self._target - point.value)
        pair = self._bracket()
        if slope.least > 0:
            x = point.x + (self._target - point.value) / slope.value
            if self._sharpen_neighbours(point, slope):
                return point
            if pair is None or pair[0].x < x < pair[1].x:
                x = min(max(x, min(self._points)), max(self._points))
                final = self._tol and _PRICE_SHARE * self._tol * slope.least
                return self._step_to(x, final, miss * (slope.most / slope.least - 1) / 4)
        if pair is not None and self._side(point):
            x = (pair[0].x + pair[1].x) / 2 if bisects else self._crossing(*pair)
            return self._step_to(x, self._final_tol(*pair), miss / 3)
        # The point is at the root, and its chords are too long to show the slope there.
        ends = [self._points[min(self._points)], self._points[max(self._points)]]
        far = max(slope.neighbours or ends, key=lambda other: abs(other.x - point.x))
        x = (2 * point.x + far.x) / 3
        if x not in self._points:
            self._price(x, _rise(point, far) / (12 * _CLEAR))
            return point
        # That price was no clearer than the point's own error allows.
        self._is_limited = not self._can_refine
        self._price(x, min(self._points[x].error, point.error) / 2)
        return self._price(point.x, point.error / 2, is_final=True)

    def _step_to(self, x: float, final_tol: float | None, likely_miss: float) -> Point:
        """A price that will miss the target anyway need not be accurate."""
        rough_tol = likely_miss / (2 * _CLEAR)
        if rough_tol > (final_tol or self._final_error) and self._can_refine:
            return self._price(x, rough_tol)
        return self._price(x, final_tol, is_final=True)

    def _sharpen_neighbours(self, point: Point, slope: Slope) -> bool:
        """If their errors alone keep the interval wide, that beats another accurate price."""
        miss = abs(self._target - point.value)
        room = self._wanted(point, slope) * abs(slope.value) - point.error
        if not (self._can_refine and point.is_final and room > 0):
            return False
        share = room / (miss + point.error) / 4
        tols = {other.x: share * _rise(point, other) for other in slope.neighbours}
        blunt = [other.x for other in slope.neighbours if other.error > 1.5 * tols[other.x]]
        if not blunt or min(tols.values()) < 2 * point.error:
            return False
        for x in blunt:
            self._price(x, tols[x])
        return True

    def _whole_bracket(self, point: Point) -> Estimate:
        pair = self._bracket()
        if pair is not None and not self._is_limited and self._width() <= self._finest:
            raise ValueError(
                f"target must be a price that some x gives, got {self._target:.6g}: the price "
                f"jumps from {pair[0].value:.6g} to {pair[1].value:.6g} at x = {point.x:.6g}"
            )
        low, high = (pair[0].x, pair[1].x) if pair else (min(self._points), max(self._points))
        value = self._crossing(*pair) if pair else point.x
        half = max(high - value, value - low)
        whole = replace(point.price, value=value, stderr=0.0, bias=half, ci=(low, high))
        is_met = pair is not None and half <= (self._tol or 0)
        return replace(whole, converged=is_met, terms={}, bounds=None, plan=None)
