"""How a fitted model moves with its quotes, by the implicit function theorem."""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any, Generic, NamedTuple

import numpy as np

from .._market.quotes import Quotes
from .._support.arrays import Array
from .free_parameters import FreeParameters, M
from .smiles import SmilePricer

_ON_BOUND = 0.05  # Of a step of the differences: a parameter that is nearer to its bound is on it.
_NEAR_BOUND = 0.02  # The search can stop this far short of a bound that holds it.
_NO_EFFECT = 1e-7  # The weighted move of the volatilities, per unit of a coordinate.
_LEAST_CURVATURE = 1e-10  # Over the largest, once each coordinate has a curvature of 1.
# A fixed number of steps makes a refit a smooth function of the move, which differences need.
_NEWTON_STEPS = 5
_SETTLED = 1e-3  # The last step over the first.
_MOST_HALVINGS = 8
_BUMP, _LONGEST_STEP = 1e-4, 0.2  # Of a coordinate.

# For the size of a move: the fields of the market that change, and the shift of the volatility of
# each strike.
MarketMove = Callable[[float], tuple[dict[str, Any], float]]


class Refit(NamedTuple):
    """`slopes` has a row for each name and a column for each quote.

    If the fit is no strict minimum, they are those of the least move that follows the quotes.
    """

    names: list[str]
    slopes: Array
    scales: Array  # A change of each parameter that matters as much as any other's.
    is_minimum: bool
    places: Any  # Of the names, among the free parameters.
    inverse: Array  # Of the Hessian, in their coordinates.


def refit_slopes(free: FreeParameters[M], quotes: Quotes) -> Refit:
    """At the start of `free`, J'W (vols - quotes) = 0. So H d(point) = J'W d(quotes)."""
    pricer = SmilePricer(free.model_at(free.start), quotes.strikes, quotes.maturities)
    step = pricer.noise**0.25
    room = np.minimum(free.start - free.low, free.high - free.start)
    inside = np.flatnonzero(room > _ON_BOUND * step)
    steps = np.minimum(room, step)[inside]
    floors = np.where(quotes.vols < pricer.least_vols, pricer.least_vols, 0)

    def vols(moves: Array) -> Array:
        point = free.start.copy()
        point[inside] += moves * steps
        return np.maximum(pricer.vols(free.model_at(point)), floors)

    targets = np.maximum(quotes.vols, floors)
    jacobian, curvature, pulls = _differences(vols, len(inside), targets, quotes.weights)
    jacobian /= steps[:, None]
    weighted = jacobian * quotes.weights
    gauss_newton = weighted @ jacobian.T
    hessian = gauss_newton + curvature / np.outer(steps, steps)

    gradient = jacobian @ pulls
    ahead = np.where(
        gradient > 0, (free.start - free.low)[inside], (free.high - free.start)[inside]
    )
    pressed = (ahead < _NEAR_BOUND) & (np.abs(gradient) > ahead * np.diag(gauss_newton))
    moving = (np.diag(gauss_newton) > _NO_EFFECT**2) & ~pressed
    block = np.ix_(moving, moving)
    inverse, is_minimum = _inverse(hessian[block], gauss_newton[block])
    scales = free.slopes_at(free.start)[inside[moving]]
    names = [free.names[i] for i in inside[moving]]
    slopes = scales[:, None] * (inverse @ weighted[moving])
    return Refit(names, slopes, scales, is_minimum, inside[moving], inverse)


class ParameterResponse(Generic[M]):
    """The fitted parameters in a nearby market, by Newton's method with the fit's own Hessian."""

    def __init__(self, free: FreeParameters[M], quotes: Quotes) -> None:
        self._free: FreeParameters[M] = free
        self._quotes = quotes
        self.refit = refit_slopes(free, quotes)

    def moved(self, changes: Array) -> M:
        """With a change of each parameter that the refit names."""
        point = self._free.start.copy()
        point[self.refit.places] += changes / self.refit.scales
        return self._free.model_at(point)

    def along(self, move: MarketMove, step: float) -> tuple[M, M]:
        """The fits a step to each side. They lie on a parabola through fits that may be nearer."""
        start = self._free.start
        for halvings in range(_MOST_HALVINGS):
            share = 0.5**halvings
            up = self._following(*move(share * step))
            down = None if up is None else self._following(*move(-share * step))
            if up is not None and down is not None:
                break
        else:
            raise ValueError(
                "a refit does not follow the market smoothly, because the quotes hardly pin down "
                f"{', '.join(self.refit.names)}: name some in fixed, and calibrate again"
            )
        odd, even = (up - down) / (2 * share), ((up + down) / 2 - start) / share**2
        below, above = (
            replace(self._free.model_at(start + side * odd + even), **move(side * step)[0])
            for side in (-1, 1)
        )
        return below, above

    def _following(self, market: dict[str, Any], shift: float) -> Array | None:
        """None if Newton's steps do not shrink quickly."""
        point = self._free.start.copy()
        # What the search has left of the gradient stays, so that no move gives the fit itself.
        left = self._gradient(point, {}, 0)
        sizes = []
        for _ in range(_NEWTON_STEPS):
            change = self.refit.inverse @ (self._gradient(point, market, shift) - left)
            point[self.refit.places] -= change
            sizes.append(np.abs(change).max(initial=0))
            if not sizes[-1] <= min(sizes[0], _LONGEST_STEP):
                return None
        return point if sizes[-1] <= _SETTLED * sizes[0] + _NO_EFFECT else None

    def _gradient(self, point: Array, market: dict[str, Any], shift: float) -> Array:
        quotes, places = self._quotes, self.refit.places
        bumps = np.where(self._free.start + 2 * _NEAR_BOUND < self._free.high, _BUMP, -_BUMP)
        points = np.vstack([point, point + np.diag(bumps)[places]])
        model, *nearby = (replace(each, **market) for each in self._free.models_at(points))
        pricer = SmilePricer(model, quotes.strikes, quotes.maturities)
        vols, changes = pricer.with_changes(model, nearby)
        errors = pricer.errors(vols, quotes.vols + shift)
        return np.asarray((quotes.weights * errors) @ changes / bumps[places])


def _differences(
    vols: Callable[[Array], Array], count: int, targets: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """At unit steps: J', the Hessian of pulls . vols, and the pulls W (vols - targets)."""
    units = np.eye(count)
    here = vols(np.zeros(count))
    pulls = weights * (here - targets)
    up, down = (
        np.reshape([vols(side * unit) for unit in units], (count, len(here))) for side in (1, -1)
    )
    bends = (up + down - 2 * here) @ pulls
    curvature = np.diag(bends)
    for i, j in combinations(range(count), 2):
        both = units[i] + units[j]
        bend = (vols(both) + vols(-both) - 2 * here) @ pulls
        curvature[i, j] = curvature[j, i] = (bend - bends[i] - bends[j]) / 2
    return (up - down) / 2, curvature, pulls


def _inverse(hessian: Array, gauss_newton: Array) -> tuple[Array, bool]:
    if not len(hessian):
        return hessian, True
    sizes = np.sqrt(np.diag(gauss_newton))[:, None]
    units = sizes * sizes.T

    def is_definite(matrix: Array) -> bool:
        values = np.linalg.eigvalsh(matrix / units)
        return bool(values[0] > _LEAST_CURVATURE * values[-1])

    is_minimum = is_definite(gauss_newton) and is_definite(hessian)
    matrix = (hessian if is_minimum else gauss_newton) / units
    return np.linalg.pinv(matrix, _LEAST_CURVATURE, hermitian=True) / units, is_minimum
