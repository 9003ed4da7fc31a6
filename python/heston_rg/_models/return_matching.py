"""Finds the correlations of the Brownian motions at which returns correlate as wanted."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from .._support.arguments import must_be
from .._support.arrays import Array
from .daily_returns import STD_ERROR, Asset, JointModel, measured
from .heston import MultiHeston
from .local_vol import StochasticLocalVol
from .parts import Parameter, Piecewise

Joint = TypeVar("Joint", bound=JointModel)

# The last step may close a gap of _NEAR unchecked, and must leave no more than _MISS. With four
# standard errors that stays within the promised 0.01.
_NEAR, _MISS = 0.01, 0.004
_ROUGH_STD_ERROR = 0.005  # Enough for the first rounds.
_MOST_ROUNDS = 12
_LEAST_SLOPE = 0.25
# Greeks by a correlation need a matrix that is not singular.
_LEAST_EIGENVALUE = 1e-4
# Where the spots' matrix alone cannot reach the returns', the variances' own motions are drawn
# together by these shares in turn. That raises the correlation of every pair's returns.
_PULLS = (0, 0.5, 0.9, 0.999)


def matching(plain: Joint, horizon: float) -> Joint:
    """The model whose returns have the correlation that the spots' motions have in `plain`."""
    wanted = _as_matrix(plain.correlation, len(plain.assets))
    spots = _nearest_correlation(wanted)
    for pull in _PULLS:
        spots, reached = _solved(plain, wanted, spots, pull, horizon)
        misses = np.abs(reached - wanted)
        if misses.max() <= _MISS:
            return _with_motions(plain, spots, pull, horizon)
    i, j = np.unravel_index(misses.argmax(), wanted.shape)
    raise ValueError(
        f"correlation[{i},{j}] must be in reach of these assets, got {wanted[i, j]:g}, where the "
        f"nearest matrix in reach has {reached[i, j]:.3f}. Returns correlate less than their "
        "motions do, where the variances move unlike each other or the spots jump. That matrix "
        f"is\n{np.array2string(reached, precision=3, separator=', ', suppress_small=True)}"
    )


def _solved(
    plain: JointModel, wanted: Array, spots: Array, pull: float, horizon: float
) -> tuple[Array, Array]:
    """The spots' matrix and the returns', by the secant method on all pairs at once.

    That works because the correlation of a pair's returns depends on its own entry alone.
    """
    slopes, before, std_error = np.ones_like(wanted), None, _ROUGH_STD_ERROR
    for _ in range(_MOST_ROUNDS):
        reached = _reached(_with_motions(plain, spots, pull, horizon), horizon, std_error)
        if before is not None:
            moved = spots - before[0]
            np.divide(reached - before[1], moved, out=slopes, where=np.abs(moved) > 2 * _NEAR)
            slopes = np.maximum(slopes, _LEAST_SLOPE)
        before = spots, reached
        spots = _nearest_correlation(spots + (wanted - reached) / slopes)
        gain = slopes * (spots - before[0])
        if np.abs(gain).max() > (_NEAR if std_error == STD_ERROR else 2 * _NEAR):
            continue
        if std_error == STD_ERROR or np.abs(reached + gain - wanted).max() > 3 * _NEAR:
            return spots, reached + gain
        std_error = STD_ERROR
    return spots, _reached(_with_motions(plain, spots, pull, horizon), horizon, STD_ERROR)


def _reached(model: JointModel, horizon: float, std_error: float) -> Array:
    matrix, error = measured(model, horizon, std_error)
    for asset in np.flatnonzero(np.isnan(matrix.diagonal())).tolist():
        raise ValueError(must_be(f"assets[{asset}]", "one whose returns vary", model.assets[asset]))
    if error > 2 * std_error:
        raise ValueError(
            "assets must have returns whose correlation can be measured to 0.01, got some where a "
            f"few paths hold most of the variance, and leave ± {1.96 * error:.3f}"
        )
    return matrix


def _as_matrix(correlation: object, assets: int) -> Array:
    matrix = np.array(np.broadcast_to(np.asarray(correlation, float), (assets, assets)))
    np.fill_diagonal(matrix, 1)
    return matrix


def _nearest_correlation(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(np.clip(matrix, -1, 1))
    loadings = vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
    loadings /= np.linalg.norm(loadings, axis=1, keepdims=True)
    return _as_matrix(loadings @ loadings.T, len(matrix))


def _with_motions(plain: Joint, spots: Array, pull: float, horizon: float) -> Joint:
    """The variances' own motions correlate as the spots do, but are never opposed."""
    own = pull + (1 - pull) * _nearest_correlation(np.maximum(spots, spots**2))
    rho = np.array([_mean_rho(asset, horizon) for asset in plain.assets])
    rest = np.sqrt(1 - rho**2)
    # One variance_correlation must suit every piece of each rho, so it may have to be lower.
    for share in np.linspace(1, 0, 200, endpoint=False):
        variances = np.outer(rho, rho) * spots + np.outer(rest, rest) * own * share
        try:
            return replace(
                plain, correlation=spots, variance_correlation=_as_matrix(variances, len(rho))
            )
        except ValueError:
            continue
    return replace(plain, correlation=spots)


def _mean_rho(asset: Asset, horizon: float) -> float:
    if isinstance(asset, MultiHeston):
        return float(np.mean([_mean(factor.rho, horizon) for factor in asset.factors]))
    return _mean((asset.heston if isinstance(asset, StochasticLocalVol) else asset).rho, horizon)


def _mean(rho: Parameter, horizon: float) -> float:
    if not isinstance(rho, Piecewise):
        return rho
    edges = np.minimum([0, *rho.breaks, horizon], horizon)
    return float(np.average(rho.values, weights=np.diff(edges)))
