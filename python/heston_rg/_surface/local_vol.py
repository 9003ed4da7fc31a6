"""A local volatility, and the total implied variances that Dupire's equation gives it.

Strikes here are those of X, the spot over its forward; `cpp/surface` describes both objects.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arrays import Array

LONGEST_MATURITY = 200.0


class LocalVol(NamedTuple):
    """`coefficients` has a row for each expiry and a column for each knot."""

    expiries: Array
    yearly_width: float
    first_knot: float
    knot_spacing: float
    coefficients: Array

    def at(self, log_strikes: Array, times: Array) -> Array:
        return _core.local_vols(self, times, log_strikes)

    def moved(self, change: Array) -> "LocalVol":
        return self._replace(
            coefficients=self.coefficients + change.reshape(self.coefficients.shape)
        )


class StrikeMesh(NamedTuple):
    width: float
    spacing: float
    below: int
    above: int

    @classmethod
    def reaching(cls, local: LocalVol, spacing: float, low: float, high: float) -> "StrikeMesh":
        width = local.yearly_width * math.sqrt(local.expiries[0])
        below, above = (math.ceil(math.asinh(end / width) / spacing) + 2 for end in (-low, high))
        return cls(width, spacing, below, above)

    def basis(self, log_strikes: Array) -> tuple[NDArray[np.intp], Array]:
        """For each strike, the four controls that count there and their weights."""
        last = self.below + self.above
        places = np.clip(np.arcsinh(log_strikes / self.width) / self.spacing + self.below, 0, last)
        cells = np.minimum(places.astype(np.intp), last - 1)
        t = places - cells
        s = 1 - t
        weights = [s**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6]
        nodes = np.abs(cells[:, None] + np.arange(-1, 3))
        return np.minimum(nodes, 2 * last - nodes), np.stack(weights, axis=1)


class TotalVariances(NamedTuple):
    """A row of B-spline controls for each time. Between the times the variance is linear."""

    mesh: StrikeMesh
    times: Array
    controls: Array
    least_density_factor: float

    @classmethod
    def solve(
        cls, local: LocalVol, mesh: StrikeMesh, horizon: float, log_step: float, least_steps: int
    ) -> "TotalVariances | None":
        """None if the local volatility changes too abruptly for these steps."""
        solved: Any = _core.total_variances(local, mesh, horizon, log_step, least_steps)
        return None if solved is None else cls(mesh, *solved)

    def vols(self, log_strikes: Array, times: Array) -> Array:
        nodes, weights = self.mesh.basis(log_strikes)
        rows = np.clip(np.searchsorted(self.times, times), 1, len(self.times) - 1)
        early, late = (
            np.sum(weights * self.controls[row[:, None], nodes], axis=1) for row in (rows - 1, rows)
        )
        start, end = self.times[rows - 1], self.times[rows]
        rates = (late - early) / (end - start)
        return np.asarray(np.sqrt(early / times + rates * (1 - start / times)))


def exact_variances(local: LocalVol, horizon: float = LONGEST_MATURITY) -> TotalVariances | None:
    """On a mesh and steps that are fine enough to stand for the equation itself."""
    reach = max(30, 7.5 * horizon)
    mesh = StrikeMesh.reaching(local, spacing=0.05, low=-reach, high=reach)
    return TotalVariances.solve(local, mesh, horizon, log_step=0.06, least_steps=3)
