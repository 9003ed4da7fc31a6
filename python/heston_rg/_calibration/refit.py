"""How a fitted model moves with its quotes, by the implicit function theorem."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
_MOST_ROUNDS, _SETTLED = 5, 2e-3  # The last correction of a response, over the first.
_BUMP, _SHORT_MOVE, _LONG_MOVE = 1e-4, 0.01, 0.2  # Of a coordinate.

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


@dataclass(frozen=True)
class Parabola(Generic[M]):
    """The coordinates of a fit along a move of its market. Within `step` they move very little."""

    free: FreeParameters[M]
    move: MarketMove
    slopes: Array
    bends: Array
    step: float
    doubts: tuple[float, float]  # The last corrections of the two derivatives, in volatility.

    @property
    def reach(self) -> float:
        """How far a refit stays close to it."""
        return _reach(self.slopes, self.bends, _LONG_MOVE)

    def at(self, size: float) -> M:
        point = self.free.start + size * self.slopes + size**2 * self.bends
        return replace(self.free.model_at(point), **self.move(size)[0])


def _reach(slopes: Array, bends: Array, distance: float) -> float:
    return distance / max(np.abs(slopes).max(), np.sqrt(distance * np.abs(bends).max()), 1e-300)


class ParameterResponse(Generic[M]):
    """The fitted parameters in a nearby market, from the fit's own Hessian."""

    def __init__(self, free: FreeParameters[M], quotes: Quotes) -> None:
        self._free: FreeParameters[M] = free
        self._quotes = quotes
        self.refit = refit_slopes(free, quotes)

    def moved(self, changes: Array) -> M:
        """With a change of each parameter that the refit names."""
        point = self._free.start.copy()
        point[self.refit.places] += changes / self.refit.scales
        return self._free.model_at(point)

    def bend(self, move: MarketMove, step: float) -> Parabola[M]:
        """The fit's first two derivatives along a move, from differences of at most that step."""
        start, places = self._free.start, self.refit.places
        slopes, bends = np.zeros((2, len(start)))

        def gradients(size: float) -> tuple[Array, ...]:
            sizes = -size, size
            return tuple(
                self._gradient(start + x * slopes + x * x * bends, *move(x)) for x in sizes
            )

        # What the search has left of the gradient stays, so that no move gives the fit itself.
        left = self._gradient(start, {}, 0)

        def correct(numbers: Array, pulls: Array) -> float:
            """Returns the size of the correction, in volatility."""
            numbers[places] -= (change := self.refit.inverse @ pulls)
            return float(np.sqrt(abs(change @ pulls)))

        # Further rounds take out the error of the Hessian, and that of too long a step.
        longest, sizes = step, []
        for _ in range(_MOST_ROUNDS):
            down, up = gradients(step)
            of_slopes = correct(slopes, (up - down) / (2 * step))
            step = min(step, _reach(slopes, bends, _SHORT_MOVE))
            down, up = gradients(step)
            of_bends = correct(bends, (up + down - 2 * left) / (2 * step**2))
            step = min(step, _reach(slopes, bends, _SHORT_MOVE))
            sizes.append(of_slopes + longest * of_bends)
            if sizes[-1] <= _SETTLED * sizes[0]:
                break
        else:
            loosest = self.refit.names[int(np.argmax(np.diag(self.refit.inverse)))]
            raise ValueError(
                "a refit does not follow the market smoothly, because the quotes hardly pin down "
                f"{loosest}: name it in fixed, and calibrate again"
            )
        return Parabola(self._free, move, slopes, bends, step, (of_slopes, 2 * of_bends))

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
