"""Measures the correlation of a model's daily log returns, on paths with fixed seeds."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Protocol, TypeAlias, cast

import numpy as np

from .. import _core
from .._support.arguments import must_be, real
from .._support.arrays import Array
from .heston import Heston, MultiHeston
from .local_vol import StochasticLocalVol

Asset: TypeAlias = Heston | MultiHeston | StochasticLocalVol

STD_ERROR = 0.0015

_DAYS_A_YEAR = 252
_LONGEST_HORIZON = 30
_RETURNS_PER_BATCH = 2**19
_FEWEST_PATHS, _MOST_PATHS = 64, 4096  # In a batch.
_FEWEST_BATCHES = 16  # The scatter of the batches gives the standard error.
_MOST_RETURNS = 2**28


class JointModel(Protocol):
    """What is read of a `MultiAsset`, whose own module needs this one."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    @property
    def assets(self) -> Sequence[Asset]: ...
    @property
    def correlation(self) -> object: ...
    def __hash__(self) -> int: ...


class Measured(NamedTuple):
    """A correlation matrix, and the largest standard error in it."""

    matrix: Array
    std_error: float


def horizon_of(value: object) -> float:
    allowed = f"from one day (1 / {_DAYS_A_YEAR}) to {_LONGEST_HORIZON} years"
    if not 1 / _DAYS_A_YEAR <= (horizon := real("horizon", value, allowed)) <= _LONGEST_HORIZON:
        raise ValueError(must_be("horizon", allowed, value))
    return horizon


@lru_cache(maxsize=16)
def measured(model: JointModel, horizon: float, std_error: float = STD_ERROR) -> Measured:
    """It stops at this standard error, or when it has simulated `_MOST_RETURNS`."""
    batches: list[Array] = []
    for covariance in _covariances(model, horizon):
        batches.append(covariance)
        if len(batches) % _FEWEST_BATCHES == 0 and _pooled(batches).std_error <= std_error:
            break
    return _pooled(batches)


def _covariances(model: JointModel, horizon: float) -> Iterator[Array]:
    days, assets = round(horizon * _DAYS_A_YEAR), len(model.assets)
    times = np.linspace(0, horizon, days + 1)
    paths = int(np.clip(_RETURNS_PER_BATCH // (days * assets), _FEWEST_PATHS, _MOST_PATHS))
    dividends = _dividends_by_day(model, times)
    for seed in range(max(_MOST_RETURNS // (paths * days * assets), _FEWEST_BATCHES)):
        spots = _core.simulate(cast(Any, model), times.tolist(), paths, None, seed, None)["spot"]
        spots = spots.reshape(paths, days + 1, assets)
        # A history of returns adds each dividend back. A spot that one has taken to 0 stays there.
        growth = np.ones((paths, days, assets))
        np.divide(spots[:, 1:] + dividends, spots[:, :-1], out=growth, where=spots[:, 1:] > 0)
        returns = np.log(growth, out=growth)
        returns -= returns.mean(axis=0)
        returns = returns.reshape(-1, assets)
        yield returns.T @ returns / len(returns)


def _dividends_by_day(model: JointModel, times: Array) -> Array:
    paid = np.zeros((len(times) + 1, len(model.assets)))
    for column, asset in zip(paid.T, model.assets, strict=True):
        if cash := asset.cash_dividends:
            # As in the engine, a dividend that rounding has put after a date counts on that date.
            np.add.at(column, np.searchsorted(times * (1 + 1e-12), cash.times), cash.amounts)
    return paid[1:-1]


def _pooled(covariances: list[Array]) -> Measured:
    batches = np.array(covariances)
    deviations = np.sqrt(batches.mean(axis=0).diagonal())
    # The returns of an asset without variance differ only by rounding.
    deviations = np.where(deviations > 1e-12, deviations, np.nan)
    scaled = batches / np.outer(deviations, deviations)
    matrix, own = scaled.mean(axis=0), scaled.diagonal(axis1=1, axis2=2)
    influence = scaled - matrix * (own[:, :, None] + own[:, None, :]) / 2
    std_errors = np.nan_to_num(influence.std(axis=0, ddof=1)) / math.sqrt(len(batches))
    np.fill_diagonal(matrix, matrix.diagonal().round())
    return Measured(np.clip(matrix, -1, 1), float(std_errors.max()))
