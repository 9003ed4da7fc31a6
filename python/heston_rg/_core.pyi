from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._contracts import Contract
from ._models import Heston, Model, MultiAsset
from ._pricing.directions import Course
from ._pricing.method import Method
from ._pricing.options import Options
from ._pricing.plan import Plan
from ._support.arrays import Array
from ._surface.local_vol import LocalVol, StrikeMesh

_Fields: TypeAlias = dict[str, Any]
_MapTasks: TypeAlias = Callable[[list[bytes], float], list[bytes]]
_Progress: TypeAlias = Callable[[float], None]

_Nodes: TypeAlias = int | NDArray[np.int32]

__version__: str
"""The version of the package, as text."""
most_operations: int
most_assets: int

class Program:
    def __init__(self, stored: bytes, /) -> None: ...
    def to_bytes(self) -> bytes: ...
    def describe(self) -> str: ...
    def nodes(self) -> list[Any]: ...
    def events(self) -> list[tuple[int, float, list[int], list[int]]]: ...
    def outputs(self) -> int: ...

class Draft:
    def constant(self, value: ArrayLike, /) -> _Nodes: ...
    def observe(self, name: str, time: ArrayLike, asset: ArrayLike, /) -> _Nodes: ...
    def watch(self, name: str, start: ArrayLike, end: ArrayLike, asset: ArrayLike, /) -> _Nodes: ...
    def apply_once(self, name: str, x: int, y: int, z: int, /) -> int: ...
    def apply(self, name: str, x: _Nodes, y: _Nodes, z: _Nodes, /) -> _Nodes: ...
    def fold(self, name: str, table: NDArray[np.int32], /) -> NDArray[np.int32]: ...
    def pay(self, amounts: list[int], at: float, /) -> None: ...
    def redeem(self, amounts: list[int], at: float, when: list[int], /) -> None: ...
    def exercise(self, amounts: list[int], at: float, by_issuer: bool, /) -> None: ...
    def finish(self) -> Program: ...

def report(write: Callable[..., object], /, *arguments: object, **keywords: object) -> None: ...
def validate_model(model: Model, /) -> None: ...
def rounding_warning(model: MultiAsset, /) -> str | None: ...
def validate_part(part: object, /) -> None: ...
def validate_contract(contract: object, /) -> None: ...
def validate_method(method: Method, /) -> None: ...
def paper_kernel() -> _Fields: ...
def price(
    model: Model,
    contracts: Sequence[Contract],
    options: Options,
    map_tasks: _MapTasks | None,
    progress: _Progress | None,
    /,
) -> tuple[list[_Fields], _Fields]: ...
def greeks(
    model: Model,
    contract: Contract,
    params: Sequence[str],
    options: Options,
    map_tasks: _MapTasks | None,
    progress: _Progress | None,
    /,
) -> tuple[dict[str, _Fields], dict[str, _Fields], _Fields]: ...
def describe_plan(plan: Plan, /) -> str: ...
def directional_derivatives(
    model: Model,
    contract: Contract,
    names: Sequence[str],
    directions: Sequence[Sequence[float]],
    options: Options,
    map_tasks: _MapTasks | None,
    progress: _Progress | None,
    /,
) -> tuple[list[_Fields], _Fields]: ...
def course_derivatives(
    model: Model,
    contract: Contract,
    courses: Sequence[Course],
    with_theta: bool,
    options: Options,
    map_tasks: _MapTasks | None,
    progress: _Progress | None,
    /,
) -> tuple[list[_Fields], _Fields]: ...
def last_date(contract: Contract, assets: int, /) -> float: ...
def fourier_price(model: Model, contract: Contract, /) -> list[float]: ...
def scheme_value(
    model: Model, contract: Contract, method: Method, /
) -> tuple[list[float], dict[str, list[float]]]: ...
def simulate(
    model: Model,
    times: Sequence[float],
    paths: int,
    method: Method | None,
    seed: int | None,
    threads: int | None,
    /,
) -> _Fields: ...
def implied_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    is_call: ArrayLike,
    discount: ArrayLike,
) -> float | NDArray[np.float64]: ...
def forward_curve(model: Model, maturities: ArrayLike, /) -> NDArray[np.float64]: ...
def implied_surface(
    models: list[Any], strikes: ArrayLike, maturities: ArrayLike, accuracy: float, /
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def local_vols(local: LocalVol, times: Array, log_strikes: Array, /) -> Array: ...
def total_variances(
    local: LocalVol, mesh: StrikeMesh, horizon: float, log_step: float, least_steps: int, /
) -> tuple[Array, Array, float] | None: ...
def control_slopes(
    local: LocalVol, mesh: StrikeMesh, log_step: float, ranges: list[tuple[int, int]], /
) -> list[Array]: ...
def pure_spots(model: Heston, last_expiry: float, times: Array, /) -> Array: ...
def fit_leverage(
    heston: Heston,
    local: LocalVol,
    usual_heston: Heston,
    usual_local: LocalVol,
    horizon: float,
    fineness: tuple[float, float],
    until: float,
    /,
) -> tuple[list[float], list[float], Array]: ...
def pure_vols(
    model: Model,
    local: LocalVol,
    fineness: tuple[float, float],
    log_strikes: Array,
    maturities: Array,
    /,
) -> Array: ...
def run_task(
    model: Model, contracts: Sequence[Contract], task: bytes, threads: int, /
) -> bytes: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
