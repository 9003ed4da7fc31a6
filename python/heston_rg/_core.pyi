from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._contracts import Contract
from ._models import Model
from ._pricing.method import Method
from ._pricing.options import Options

_Fields: TypeAlias = dict[str, Any]
_MapTasks: TypeAlias = Callable[[list[bytes]], list[bytes]]
_Progress: TypeAlias = Callable[[float], None]

__version__: str

def report(write: Callable[..., object], /, *arguments: object, **keywords: object) -> None: ...
def validate_model(model: Model, /) -> None: ...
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
) -> list[_Fields]: ...
def greeks(
    model: Model,
    contract: Contract,
    params: Sequence[str],
    options: Options,
    map_tasks: _MapTasks | None,
    progress: _Progress | None,
    /,
) -> tuple[dict[str, _Fields], dict[str, _Fields]]: ...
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
def put_surface(
    model: Model, strikes: ArrayLike, maturities: ArrayLike, accuracy: float, /
) -> NDArray[np.float64]: ...
def run_task(
    model: Model, contracts: Sequence[Contract], task: bytes, threads: int, /
) -> bytes: ...
def instruction_set() -> str: ...
def instruction_sets() -> list[str]: ...
