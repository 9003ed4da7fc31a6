"""Several correlated assets."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arguments import instance_of, is_list, must_be, optional, real, reals, tuple_of
from .._support.frozen import Frozen, frozen
from .heston import Heston, OneAssetModel
from .local_vol import StochasticLocalVol

Correlation: TypeAlias = float | Sequence[Sequence[float]] | NDArray[Any]


def _assets(name: str, values: object) -> tuple[Heston, ...]:
    return tuple_of(name, values, instance_of(Heston), "a list of Heston")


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
    """Several `Heston` assets under one deterministic rate. Each keeps its own law.

    A matrix is read in the order of `assets`, whatever its labels, and may be singular. If rounding
    to four decimals has left it indefinite, with no eigenvalue below -5e-5 (assets - 1), there is
    a warning and its negative eigenvalues count as 0.

    Attributes:
        assets: Each with its own dividend, piecewise parameters and independent jumps.
        correlation: That of the spots' Brownian motions W_i: a matrix, or one number for all pairs.
        variance_correlation: That of the variances' motions, Z_i = rho_i W_i + sqrt(1 - rho_i^2)
            B_i. The B_i are independent of the W, and by default of each other, which gives the Z_i
            the correlation rho_i rho_j correlation[i,j]. Any other value is reached by correlating
            the B_i, and is refused if they cannot give it.
    """

    assets: Sequence[Heston]
    correlation: Correlation
    variance_correlation: Correlation | None = None

    def __post_init__(self) -> None:
        self._convert(assets=_assets, correlation=_correlation)
        self._convert(variance_correlation=optional(_correlation))
        _core.validate_model(self)
        if message := _core.rounding_warning(self):
            warnings.warn(message, RuntimeWarning, stacklevel=3)


Model: TypeAlias = OneAssetModel | StochasticLocalVol | MultiAsset
"""Any of the five models, for annotations and `isinstance`."""


def asset_axis(model: Model) -> tuple[int, ...]:
    """What a result that has an entry for each asset adds to its shape."""
    return (len(model.assets),) if isinstance(model, MultiAsset) else ()
