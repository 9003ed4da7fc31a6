"""Several correlated assets."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arguments import (
    instance_of,
    is_list,
    must_be,
    optional,
    real,
    real_or,
    reals,
    tuple_of,
)
from .._support.arrays import Array
from .._support.frozen import Frozen, frozen
from .daily_returns import STD_ERROR, Asset, horizon_of, measured
from .heston import OneAssetModel
from .local_vol import StochasticLocalVol
from .parts import Curve
from .return_matching import matching

Correlation: TypeAlias = float | Sequence[Sequence[float]] | NDArray[Any]


def _assets(name: str, values: object) -> tuple[Asset, ...]:
    allowed = "a list of Heston, MultiHeston or StochasticLocalVol"
    return tuple_of(name, values, instance_of(Asset), allowed)


def _correlation(name: str, value: Any) -> float | tuple[tuple[float, ...], ...]:
    allowed = "a number or a matrix"
    if not is_list(value):
        return real(name, value, allowed)
    if hasattr(value, "columns") and hasattr(value, "index"):
        labels, columns = list(value.index), list(value.columns)
        if labels != columns and set(labels) == set(columns):
            raise ValueError(
                must_be(f"the rows of {name}", f"in its columns' order, {columns}", labels)
            )
    # A data frame would iterate over its column names.
    rows = value if isinstance(value, Sequence) else list(np.asarray(value))
    return tuple_of(name, rows, reals, allowed)


@frozen
class MultiAsset(Frozen):
    """Several assets under one deterministic rate. Each keeps its own law.

    For a correlation that was measured from history, use `from_return_correlation`. Printing a
    model shows the correlation of its returns, which it takes a moment to simulate.

    A matrix is read in the order of `assets`, whatever its labels, and may be singular. If rounding
    to four decimals has left it indefinite, with no eigenvalue below -5e-5 (assets - 1), there is
    a warning and its negative eigenvalues count as 0.

    Attributes:
        assets: Each a `Heston`, a `MultiHeston` or a `StochasticLocalVol`, with its own dividends,
            piecewise parameters and independent jumps.
        correlation: That of the spots' Brownian motions W_i: a matrix, or one number for all pairs.
        variance_correlation: That of the variances' motions, Z_i = rho_i W_i + sqrt(1 - rho_i^2)
            B_i. The B_i are independent of the W, and by default of each other, which gives the Z_i
            the correlation rho_i rho_j correlation[i,j]. Any other value is reached by correlating
            the B_i, and is refused if they cannot give it.
        rate: The number or the `Curve` that discounts, while each asset keeps the forward that its
            own curves give. Without it, all assets must have the same rate.
    """

    assets: Sequence[Asset]
    correlation: Correlation
    variance_correlation: Correlation | None = None
    rate: float | Curve | None = None

    def __post_init__(self) -> None:
        self._convert(assets=_assets, correlation=_correlation)
        self._convert(variance_correlation=optional(_correlation), rate=optional(real_or(Curve)))
        _core.validate_model(self)
        if message := _core.rounding_warning(self):
            warnings.warn(message, RuntimeWarning, stacklevel=3)

    @classmethod
    def from_return_correlation(
        cls,
        assets: Sequence[Asset],
        correlation: Correlation,
        horizon: float = 1,
        rate: float | Curve | None = None,
    ) -> "MultiAsset":
        """The model whose daily log returns have this correlation, to within 0.01.

        It chooses the correlations of the spots' and of the variances' motions, which takes a few
        seconds. A matrix that the assets cannot reach is refused, and the error gives the nearest
        one in reach.

        Args:
            assets: As in `MultiAsset`.
            correlation: As measured from history: a matrix, or one number for all pairs.
            horizon: The years from today over which the returns are pooled, at most 30.
            rate: As in `MultiAsset`.
        """
        years = horizon_of(horizon)
        return matching(cls(assets=assets, correlation=correlation, rate=rate), years)

    def return_correlation(self, horizon: float = 1) -> Array:
        """The correlation matrix of daily log returns, pooled over `horizon` years from today.

        It is simulated on fixed seeds, to a standard error of 0.0015. Cash dividends are added back
        to the returns, and an asset without variance has NaN.
        """
        matrix, std_error = measured(self, horizon_of(horizon))
        if std_error > 2 * STD_ERROR:
            message = (
                f"the correlation of these returns is known only to ± {1.96 * std_error:.3f}, "
                "because a few paths hold most of their variance"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return matrix.copy()

    def __str__(self) -> str:
        matrix, std_error = measured(self, 1.0)
        title = f"The correlation of daily returns over one year, ± {1.96 * std_error:.3f}:"
        rows = ("".join(f"{entry:7.2f}" for entry in row) for row in matrix)
        return "\n".join([repr(self), title, *rows])


Model: TypeAlias = OneAssetModel | StochasticLocalVol | MultiAsset
"""Any of the five models, for annotations and `isinstance`."""


def asset_axis(model: Model) -> tuple[int, ...]:
    """What a result that has an entry for each asset adds to its shape."""
    return (len(model.assets),) if isinstance(model, MultiAsset) else ()
