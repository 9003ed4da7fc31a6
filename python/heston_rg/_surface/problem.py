"""The least-squares problem of a surface: its quotes, their derivatives, penalties and a start.

Penalties on the coefficients say what a local volatility looks like where the quotes do not.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._market.chain import runs
from .._support.arrays import Array
from .local_vol import LocalVol, StrikeMesh, TotalVariances

# The search solves on a coarse mesh with long steps, in the log of time.
_MESH_SPACING, _LOG_STEP = 0.12, 0.3
_KNOT_SPACING = 0.24
_LEAST_KNOTS = 4  # Below the forward. There is one fewer above it.
_FARTHEST_KNOT = 20  # In typical deviations.
_LEAST_CAP = 5.0  # The local volatility may reach this, or three times the higher quotes.
# The usual sizes of differences between the logs of the local volatility: the first and second
# along the knots, and from one expiry to the next those of the slope and of the level.
_SLOPE, _BEND, _RESHAPING, _LEVEL_CHANGE = 1.5, 0.2, 0.12, 0.4


class PureQuotes(NamedTuple):
    """Quotes on X, by maturity. `widths` are half-spreads, or stand for them."""

    log_strikes: Array
    maturities: Array
    vols: Array
    widths: Array
    has_spreads: bool


class Linearised(NamedTuple):
    """The derivatives of each expiry's volatilities are `by_controls[j] @ control_slopes[j]`."""

    by_controls: list[Array]
    control_slopes: list[Array]
    expiries: list[slice]

    def normal_matrix(self, weights: Array) -> Array:
        size = self.control_slopes[-1].shape[1]
        matrix = np.zeros((size, size))
        # A few expiries at a time make products that are large enough to be quick.
        for first in range(0, len(self.expiries), 6):
            blocks = list(zip(*self, strict=True))[first : first + 6]
            columns = blocks[-1][1].shape[1]
            rows = []
            for basis, slopes, own in blocks:
                weighted = basis * np.sqrt(weights[own, None])
                if len(weighted) > weighted.shape[1]:
                    weighted = np.asarray(np.linalg.qr(weighted, "r"))
                rows.append(np.pad(weighted @ slopes, ((0, 0), (0, columns - slopes.shape[1]))))
            stacked = np.vstack(rows)
            matrix[:columns, :columns] += stacked.T @ stacked
        return matrix

    def transposed_times(self, values: Array) -> Array:
        """The transposed Jacobian times a vector, or a matrix with a row for each quote."""
        result = np.zeros((self.control_slopes[-1].shape[1], *values.shape[1:]))
        for basis, slopes, own in zip(*self, strict=True):
            result[: slopes.shape[1]] += slopes.T @ (basis.T @ values[own])
        return result


class Problem:
    """The quotes, with the solver that a search uses and the penalties."""

    def __init__(self, quotes: PureQuotes, shape: LocalVol) -> None:
        self.quotes = quotes
        spread = 10 * shape.yearly_width * math.sqrt(shape.expiries[-1])
        low, high = 1.5 * quotes.log_strikes.min(), 1.5 * quotes.log_strikes.max()
        self._mesh = StrikeMesh.reaching(
            shape, _MESH_SPACING, min(low, -spread), max(high, spread / 2)
        )
        self._expiries = runs(quotes.maturities)
        nodes, weights = self._mesh.basis(quotes.log_strikes)
        self._ranges = [(nodes[own].min(), nodes[own].max() + 1) for own in self._expiries]
        self._bases = []
        for own, (first, end) in zip(self._expiries, self._ranges, strict=True):
            basis = np.zeros((own.stop - own.start, end - first))
            np.add.at(basis, (np.arange(len(basis))[:, None], nodes[own] - first), weights[own])
            self._bases.append(basis)
        self.penalty = _penalty(shape)
        self.bounds = (
            math.log(min(0.01, np.quantile(quotes.vols, 0.1) / 5)),
            math.log(max(_LEAST_CAP, 3 * np.quantile(quotes.vols, 0.9))),
        )

    def vols(self, local: LocalVol) -> Array | None:
        solved = TotalVariances.solve(local, self._mesh, local.expiries[-1], _LOG_STEP, 1)
        return solved and solved.vols(self.quotes.log_strikes, self.quotes.maturities)

    def linearised(self, local: LocalVol, vols: Array) -> Linearised:
        slopes = _core.control_slopes(local, self._mesh, _LOG_STEP, self._ranges)
        by_variance = 1 / (2 * vols * self.quotes.maturities)
        bases = zip(self._bases, self._expiries, strict=True)
        return Linearised([x * by_variance[own, None] for x, own in bases], slopes, self._expiries)

    def free(self, local: LocalVol, gradient: Array) -> NDArray[np.bool_]:
        """The coefficients that no bound holds."""
        values = local.coefficients.ravel()
        low, high = self.bounds
        return ~(((values <= low) & (gradient > 0)) | ((values >= high) & (gradient < 0)))


def _penalty(shape: LocalVol) -> Array:
    """The matrix of a quadratic form: each difference below, over its usual size, squared."""
    count, knots = shape.coefficients.shape
    slope, bend = (np.diff(np.eye(knots), order, axis=0) for order in (1, 2))
    # Expiries that are close share what the quotes say of the shape.
    gaps = np.diff(np.log(shape.expiries))
    shares = np.sqrt(np.minimum(np.append(gaps, 1) + np.append(1, gaps), 1))
    change = np.diff(np.eye(count), axis=0)
    slow_change = change / np.sqrt(gaps + 0.1)[:, None]
    level = np.full((1, knots), 1 / knots)
    places = shape.first_knot + shape.knot_spacing * np.arange(knots)
    # The wings may bend and change more freely.
    bend = bend / (1 + 3 * places[1:-1, None] ** 2)
    wing_slope = slope / (1 + 2 * ((places[1:] + places[:-1])[:, None] / 2) ** 2)
    in_strike = bend.T @ bend / _BEND**2 + slope.T @ slope / _SLOPE**2
    of_shape = wing_slope.T @ wing_slope / _RESHAPING**2
    return np.asarray(
        np.kron(np.diag(shares), in_strike)
        + np.kron(slow_change.T @ slow_change, of_shape)
        + np.kron(change.T @ change, level.T @ level / _LEVEL_CHANGE**2)
    )


def first_guess(quotes: PureQuotes) -> LocalVol:
    """The local volatility at a strike is about the implied one twice as far from the forward."""
    expiries = runs(quotes.maturities)
    times = np.array([quotes.maturities[own.start] for own in expiries])
    smiles = []
    for own in expiries:
        order = np.argsort(quotes.log_strikes[own])
        smiles.append((quotes.log_strikes[own][order], quotes.vols[own][order]))
    at_the_money = np.array([np.interp(0, *smile) for smile in smiles])
    typical = float(np.median(at_the_money))
    # Around the volatility of an index the knots do not move with the quotes, so refits share them.
    usual = float(np.clip(0.2, typical / 1.5, typical * 1.5))
    width, spacing = 1.5 * usual, _KNOT_SPACING
    places = np.arcsinh(quotes.log_strikes / (width * np.sqrt(quotes.maturities))) / spacing
    farthest = math.asinh(_FARTHEST_KNOT * usual / width) / spacing
    first = math.floor(np.clip(places.min(), -farthest, -_LEAST_KNOTS)) - 1
    last = math.ceil(np.clip(places.max(), _LEAST_KNOTS - 1, farthest * 0.7)) + 1
    knots = width * np.sinh(spacing * np.arange(first, last + 1))
    rows = [np.interp(2 * knots * time**0.5, *x) for time, x in zip(times, smiles, strict=True)]
    coefficients = np.log(np.clip(rows, typical / 3, 4 * typical))
    return LocalVol(times, width, first * spacing, spacing, coefficients)
