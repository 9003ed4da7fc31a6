"""How a fitted model moves with its quotes, by the implicit function theorem."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from .._market.quotes import Quotes
from .._support.arrays import Array
from .free_parameters import FreeParameters, M
from .smiles import SmilePricer

_ON_BOUND = 0.05  # Of a step of the differences: a parameter that is nearer to its bound is on it.
_NEAR_BOUND = 0.02  # The search can stop this far short of a bound that holds it.
_NO_EFFECT = 1e-7  # The weighted move of the volatilities, per unit of a coordinate.
_LEAST_CURVATURE = 1e-10  # Over the largest, once each coordinate has a curvature of 1.


class Refit(NamedTuple):
    """`slopes` has a row for each name and a column for each quote.

    If the fit is no strict minimum, they are those of the least move that follows the quotes.
    """

    names: list[str]
    slopes: Array
    scales: Array  # A change of each parameter that matters as much as any other's.
    is_minimum: bool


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
    moves, is_minimum = _solve(hessian[block], gauss_newton[block], weighted[moving])
    scales = free.slopes_at(free.start)[inside[moving]]
    names = [free.names[i] for i in inside[moving]]
    return Refit(names, scales[:, None] * moves, scales, is_minimum)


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


def _solve(hessian: Array, gauss_newton: Array, right: Array) -> tuple[Array, bool]:
    if not len(hessian):
        return right, True
    sizes = np.sqrt(np.diag(gauss_newton))[:, None]
    units = sizes * sizes.T

    def is_definite(matrix: Array) -> bool:
        values = np.linalg.eigvalsh(matrix / units)
        return bool(values[0] > _LEAST_CURVATURE * values[-1])

    is_minimum = is_definite(gauss_newton) and is_definite(hessian)
    matrix = (hessian if is_minimum else gauss_newton) / units
    inverse = np.linalg.pinv(matrix, _LEAST_CURVATURE, hermitian=True)
    return inverse @ (right / sizes) / sizes, is_minimum
