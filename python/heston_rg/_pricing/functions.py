"""Prices, Greeks and paths."""

from collections.abc import Sequence
from typing import overload

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model, asset_axis
from .._support.arguments import Floats, instance, instance_of, reals, tuple_of
from .executors import AnyExecutor, task_mapper
from .method import Method
from .options import Options, path_count
from .progress import ProgressBar
from .results import TERMS, Estimate, Greeks, Paths, SchemeValue, Value, make_estimate, shaper


@overload
def price(
    model: Model,
    contract: Contract,
    *,
    tol: float | None = ...,
    paths: int | None = ...,
    method: Method | None = ...,
    seed: int | None = ...,
    confidence: float = ...,
    threads: int | None = ...,
    max_seconds: float | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool | None = ...,
) -> Estimate: ...
@overload
def price(
    model: Model,
    contract: Sequence[Contract],
    *,
    tol: float | None = ...,
    paths: int | None = ...,
    method: Method | None = ...,
    seed: int | None = ...,
    confidence: float = ...,
    threads: int | None = ...,
    max_seconds: float | None = ...,
    executor: AnyExecutor | None = ...,
    progress: bool | None = ...,
) -> list[Estimate]: ...
def price(
    model: Model,
    contract: Contract | Sequence[Contract],
    *,
    tol: float | None = None,
    paths: int | None = None,
    method: Method | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    max_seconds: float | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
) -> Estimate | list[Estimate]:
    """The discounted price, by simulation. A list of contracts is priced on shared paths.

    Each strike of a contract with early exercise has its own rule, and so its own run.

    Args:
        tol: The largest half-width of the interval, discretisation error included.
        paths: The number of paths of each term, in place of `tol`. With neither, `tol` is 1e-4
            of each contract's size, which for an option on the spot is the spot.
        method: Fixes any part of the estimator; the library chooses the rest.
        seed: One seed gives the same bits on any number of threads. None draws a fresh one.
        confidence: The probability that the interval holds the price.
        threads: By default one per core, or one per task with an executor.
        max_seconds: Stops the run after about this long, with a warning and a wider interval.
        executor: A `concurrent.futures.Executor` or `dask.distributed.Client` to run the paths.
        progress: Shows or hides the bar. By default it appears after a second, on a terminal or
            in a notebook.
    """
    instance("model", model, Model)
    single = isinstance(contract, Contract)
    contracts = contract_list(contract)
    options = Options(
        tol=tol,
        paths=paths,
        method=method,
        seed=seed,
        confidence=confidence,
        threads=threads,
        max_seconds=max_seconds,
    )
    map_tasks = task_mapper(executor, model, contracts, options.threads)
    with ProgressBar(progress) as show:
        results = _core.price(model, contracts, options, map_tasks, show)
    estimates = [make_estimate(raw, each) for raw, each in zip(results, contracts, strict=True)]
    return estimates[0] if single else estimates


def contract_list(contracts: object) -> tuple[Contract, ...]:
    if isinstance(contracts, Contract):
        return (contracts,)
    allowed = "a contract, such as European or Script(function), or a list of contracts"
    return tuple_of("contract", contracts, instance_of(Contract), allowed)


def greeks(
    model: Model,
    contract: Contract,
    *,
    params: Sequence[str] = (),
    tol: float | None = None,
    paths: int | None = None,
    method: Method | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    max_seconds: float | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
) -> Greeks:
    """Delta, gamma, vega, theta, rho, and the derivative in each model parameter of `params`.

    `params` takes names such as "sigma", "kappa[2]", "rate[3]", "jumps.mean", "assets[1].rho" and
    "correlation[0,2]", or "all".
    `tol` applies to each in its own unit. With neither `tol` nor `paths`, plain options take the
    tolerance of a price, and other contracts 2^18 paths. The other arguments are those of `price`.
    """
    instance("model", model, Model)
    instance("contract", contract, Contract)
    params = [params] if isinstance(params, str) else params
    names = tuple_of("params", params, instance_of(str), "a list of parameter names")
    options = Options(
        tol=tol,
        paths=paths,
        method=method,
        seed=seed,
        confidence=confidence,
        threads=threads,
        max_seconds=max_seconds,
    )
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    with ProgressBar(progress) as show:
        five, by_parameter = _core.greeks(model, contract, names, options, map_tasks, show)
    assets = asset_axis(model)
    axes = {"delta": assets, "gamma": 2 * assets, "vega": assets}
    return Greeks(
        **{name: make_estimate(raw, contract, axes.get(name, ())) for name, raw in five.items()},
        params={name: make_estimate(raw, contract) for name, raw in by_parameter.items()},
    )


def fourier_price(model: Model, contract: Contract) -> Value:
    """The semi-analytic price of a European, digital or geometric Asian option."""
    instance("model", model, Model)
    instance("contract", contract, Contract)
    return shaper(contract)(_core.fourier_price(model, contract))


def scheme_value(model: Model, contract: Contract, method: Method) -> SchemeValue:
    """What `price` converges to on the grid of `method.n` as the paths grow, free of noise.

    It takes the contracts of `fourier_price`, the Strang composition and the scheme's control
    means. `nu` defaults to 1.
    """
    instance("model", model, Model)
    instance("contract", contract, Contract)
    value, terms = _core.scheme_value(model, contract, instance("method", method, Method))
    shaped = shaper(contract)
    return SchemeValue(
        value=shaped(value), terms={name: shaped(terms[name]) for name in TERMS if name in terms}
    )


def simulate(
    model: Model,
    times: Floats,
    *,
    paths: int,
    method: Method | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Paths:
    """The spot and its variance at `times`, on paths of the order-2 scheme."""
    instance("model", model, Model)
    dates = reals("times", times)
    count = path_count("paths", paths)
    options = Options(method=method, seed=seed, threads=threads)
    raw = _core.simulate(model, dates, count, options.method, options.seed, options.threads)
    shape = (count, len(dates), *asset_axis(model))
    return Paths(
        times=np.array(dates),
        spot=raw["spot"].reshape(shape),
        variance=raw["variance"].reshape(shape),
        method=Method(**raw["method"]),
        seed=raw["seed"],
    )


def instruction_set() -> str:
    """The kernels in use, "baseline", "avx2" or "avx512". HESTON_RG_ISA overrides the best."""
    return _core.instruction_set()
