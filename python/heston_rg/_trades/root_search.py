"""Finds where a price, known only to within an interval, crosses a target.

If the price is a line, one accurate price near the root and the slope between the two ends give an
interval for the root. Otherwise nothing is assumed: the interval lies between two points whose
prices are surely on both sides of the target.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .._pricing.results import Estimate

_ROUGHEST = 1e30  # The tolerance of the cheapest price that there is.
_MOST_PRICES = 200
_MOST_DOUBTS = 4  # So many prices in a row may hold the target, each twice as accurate as the last.
_PRICE_SHARE = (
    0.85  # Of the tolerance, for the accurate price of a line. The rest is for its slope.
)
_STEP_SHARE = (
    0.9  # Of the tolerance, from the likely root to a point that is to be surely beside it.
)
_CLEAR = 2.5  # A point is priced so many times more accurately than it is likely to miss.
_FINEST_SHARE = 1e-10  # Of the bracket: below this, x is lost in rounding.


class Point(NamedTuple):
    x: float
    price: Estimate

    @property
    def value(self) -> float:
        return float(self.price.value)

    @property
    def error(self) -> float:
        return float(max(self.price.ci[1] - self.value, self.value - self.price.ci[0]))


def _rise(a: Point, b: Point) -> float:
    return abs(b.value - a.value)


def _slope(a: Point, b: Point) -> float:
    return (b.value - a.value) / (b.x - a.x)


class RootSearch:
    """`price_at` takes x, a tolerance or None for the default, and whether it only guides."""

    def __init__(
        self,
        price_at: Callable[[float, float | None, bool], Estimate],
        target: float,
        bracket: tuple[float, float],
        tol: float | None,
    ) -> None:
        self._price_at, self._target, self._tol = price_at, target, tol
        self._finest = _FINEST_SHARE * (bracket[1] - bracket[0])
        self._is_limited = False
        self._ends = self._price(bracket[0], _ROUGHEST), self._price(bracket[1], _ROUGHEST)
        self._separate_ends()

    def _price(self, x: float, tol: float | None, guides: bool = True) -> Point:
        estimate = self._price_at(
            x, None if tol is None else min(max(tol, 1e-30), _ROUGHEST), guides
        )
        self._is_limited = self._is_limited or not estimate.converged
        return Point(x, estimate)

    def _side(self, point: Point) -> int:
        """1 above the target, -1 below it, and 0 if the interval holds it."""
        miss = point.value - self._target
        return 0 if abs(miss) <= point.error else 1 if miss > 0 else -1

    def _crossing(self, a: Point, b: Point) -> float:
        return a.x + (self._target - a.value) / _slope(a, b)

    def _price_tol(self, slope: float) -> float | None:
        return None if self._tol is None else _PRICE_SHARE * self._tol * abs(slope)

    def _separate_ends(self) -> None:
        a, b = self._ends
        if self._side(a) * self._side(b) == 0:
            tol = self._price_tol(_slope(a, b)) or None
            a, b = (end if self._side(end) else self._price(end.x, tol) for end in (a, b))
        if self._side(a) * self._side(b) >= 0:
            raise ValueError(
                "bracket must have prices clearly on both sides of the target, "
                f"{self._target:.6g}, got "
                + " and ".join(f"{p.value:.6g} +- {p.error:.2g} at {p.x:.6g}" for p in (a, b))
            )
        self._ends = a, b

    def on_line(self) -> Estimate | None:
        """None if the accurate price shows that it is no line after all."""
        a, b = self._ends
        # The slope must be known to a tenth before it can set a tolerance.
        if 10 * (a.error + b.error) > _rise(a, b):
            a, b = (self._price(end.x, _rise(a, b) / 25) for end in (a, b))
        x, rougher = self._crossing(a, b), max(a, b, key=lambda end: end.error)
        ci = self._target - rougher.error, self._target + rougher.error
        root, _ = self._root_on_line(
            a, b, Point(x, replace(rougher.price, value=self._target, ci=ci))
        )
        if root.converged and self._tol is not None:  # The ends alone are accurate enough.
            return root
        point = self._price(x, self._price_tol(self._least_slope(a, b)), False)
        if abs(point.value - self._target) > 2 * (point.error + rougher.error) + 1e-9 * _rise(a, b):
            return None
        for _ in range(_MOST_DOUBTS):
            root, room = self._root_on_line(a, b, point)
            if root.converged or self._is_limited:
                break
            # Sharper ends are cheaper than a point that is nearer to the root, if they are enough.
            tol = room / (abs(self._target - point.value) + point.error) * _rise(a, b) / 4
            try:
                if 2 * point.error < tol < max(a.error, b.error) / 1.5:
                    a, b = (self._price(end.x, tol) for end in (a, b))
                else:
                    x = min(max(root.value, a.x), b.x)
                    point = self._price(x, self._price_tol(self._least_slope(a, b)), False)
            except TimeoutError:
                break
        return self._root_on_line(a, b, point)[0]

    def _least_slope(self, a: Point, b: Point) -> float:
        """Both ends are surely on their sides, so it is positive."""
        return max(_rise(a, b) - a.error - b.error, 1e-3 * _rise(a, b)) / (b.x - a.x)

    def _root_on_line(self, a: Point, b: Point, point: Point) -> tuple[Estimate, float]:
        """Also the error in the price that the tolerance leaves for the slope."""
        slope, least = _slope(a, b), self._least_slope(a, b)
        miss = self._target - point.value
        ends = [
            point.x + (miss + error) / (slope * share)
            for error in (-point.error, point.error)
            for share in (least / abs(slope), 2 - least / abs(slope))
        ]
        value = point.x + miss / slope
        half = max(max(ends) - value, value - min(ends))
        wanted = max(self._tol or point.error / least / _PRICE_SHARE, self._finest)
        noise = (point.error - (point.price.bias or 0)) / abs(slope)
        root = replace(
            _without_details(point.price),
            value=value,
            stderr=point.price.stderr / abs(slope),
            bias=None if point.price.bias is None else max(half - noise, 0),
            ci=(min(ends), max(ends)),
            converged=point.price.converged and half <= wanted,
        )
        return root, wanted * least - point.error

    def on_curve(self, can_refine: bool) -> Estimate:
        """Each price lies just beyond the likely root, as seen from the nearer sure point."""
        low, high = self._ends
        doubtful: list[Point] = []  # Between those two, with the target inside their intervals.
        history = [(high.x - low.x, _rise(low, high))]
        root, final_error, doubts = self._crossing(low, high), 0.0, 0
        x, step = root, (high.x - low.x) / 8
        tol = wanted = self._tol or 0.0
        for count in range(_MOST_PRICES):
            try:
                # Without a tolerance, the first price shows the error that the default gives.
                is_sample = self._tol is None and count == 0
                accuracy = abs(_slope(low, high)) * step / _CLEAR / 2**doubts
                point = self._price(x, None if is_sample else accuracy)
            except TimeoutError:
                break
            final_error = point.error if is_sample or not can_refine else final_error
            side = self._side(point)
            doubts = 0 if side else doubts + 1
            if side:
                low, high = (point, high) if side == self._side(low) else (low, point)
                history.append((high.x - low.x, _rise(low, high)))
            doubtful = [p for p in ([] if side else [point]) + doubtful if low.x < p.x < high.x]
            last, root = root, self._likely_root([low, *sorted(doubtful, key=lambda p: p.x), high])
            wanted = max(self._tol or 2 * final_error / abs(_slope(low, high)), self._finest)
            tol = min(wanted, (high.x - low.x) / 8) if self._seems_to_jump(history) else wanted
            if high.x - low.x <= 2 * tol or self._is_limited or doubts > _MOST_DOUBTS:
                break
            if high.x - low.x <= 2 * self._finest:
                raise ValueError(
                    f"target must be a price that some x gives, got {self._target:.6g}: the price "
                    f"jumps from {low.value:.6g} to {high.value:.6g} at x = {root:.6g}"
                )
            step = max(_STEP_SHARE * tol, abs(root - last)) * (1 if can_refine else 2**doubts)
            x = root + (step if high.x - root > root - low.x else -step)
            is_slow = len(history) > 3 and history[-1][0] > history[-4][0] / 2 and not doubts
            if is_slow or not low.x < x < high.x:
                x = (root + high.x) / 2 if high.x - root > root - low.x else (root + low.x) / 2
                step = abs(x - root)
        is_met = high.x - low.x <= 2 * wanted
        value = min(max(root, high.x - wanted), low.x + wanted) if is_met else root
        estimate = _without_details(low.price)
        bias = None if estimate.bias is None else max(high.x - value, value - low.x)
        return replace(
            estimate, value=value, stderr=0.0, bias=bias, ci=(low.x, high.x), converged=is_met
        )

    def _likely_root(self, points: list[Point]) -> float:
        sides = [point.value > self._target for point in points]
        a, b = next(
            pair
            for pair, own in zip(pairwise(points), pairwise(sides), strict=True)
            if own[0] != own[1]
        )
        return self._crossing(a, b) if a.x < b.x else a.x

    @staticmethod
    def _seems_to_jump(history: list[tuple[float, float]]) -> bool:
        """Whether the rise between the sure points has stayed while the distance has fallen."""
        width, rise = history[-1]
        wider = [before for distance, before in history if distance >= 4 * width]
        return bool(wider) and rise > 0.6 * wider[-1]


def _without_details(price: Estimate) -> Estimate:
    return replace(price, terms={}, bounds=None, plan=None)
