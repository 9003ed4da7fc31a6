"""Prices, Greeks and paths."""

from collections.abc import Sequence
from dataclasses import replace
from typing import overload

import numpy as np

from .. import _core
from .._contracts import Contract
from .._models import Model, asset_axis
from .._support.arguments import Floats, instance, instance_of, reals, tuple_of
from .caller_context import in_context
from .executors import AnyExecutor, task_mapper
from .method import Method
from .options import EngineChoice, Options, path_count
from .plan import Plan, make_plan
from .progress import ProgressBar
from .results import (
    TERMS,
    Estimate,
    Greeks,
    Paths,
    SchemeValue,
    Value,
    labelled,
    make_estimate,
    shaper,
)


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
    plan: Plan | None = ...,
    engine: EngineChoice | None = ...,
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
    plan: Plan | None = ...,
    engine: EngineChoice | None = ...,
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
    plan: Plan | None = None,
    engine: EngineChoice | None = None,
) -> Estimate | list[Estimate]:
    """The discounted price, as an `Estimate`.

    Args:
        model: Any model.
        contract: A contract, or a list of them, which gives a list of estimates. Those that
            are simulated share their paths, unless they have early exercise.
        tol: The largest half-width of the interval, discretisation error included.
        paths: The number of paths of each term, in place of `tol`. With neither, `tol` is 1e-4
            of each contract's size, which for an option on the spot is the spot.
        method: A `Method` that fixes any part of the estimator; the library chooses the rest.
        seed: From 0 to 2^64 - 1. One seed gives the same bits on any number of threads. None draws
            a fresh one, which the result reports.
        confidence: The probability that the interval holds the price.
        threads: By default one per core, within a container's quota; or one per executor's task.
        max_seconds: Stops the run after about this long, with a warning and a wider interval.
            If there is no estimate by then, it raises `TimeoutError`.
        executor: A `concurrent.futures.Executor` or `dask.distributed.Client` to run the paths.
        progress: Shows or hides the bar. By default it appears after a second, on a terminal or
            in a notebook.
        plan: An earlier `estimate.plan`, in place of `tol`, `paths`, `method`, `engine` and
            `max_seconds`. The call takes the same steps, with the same seed unless one is given.
        engine: "monte_carlo", "pde", "fourier", or "auto" for whichever reaches `tol` soonest. By
            default it is "monte_carlo" if `seed`, `paths`, `method` or `executor` is given, and
            else "auto".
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
        plan=plan,
        engine=engine,
    )
    map_tasks = task_mapper(executor, model, contracts, options.threads)
    with ProgressBar(progress) as show:
        results, steps = _core.price(
            model, tuple(map(in_context, contracts)), options, map_tasks, show
        )
    taken = make_plan(steps)
    estimates = [
        make_estimate(raw, each, taken) for raw, each in zip(results, contracts, strict=True)
    ]
    return estimates[0] if single else estimates


def with_engine_chosen(
    model: Model, contract: Contract, options: Options, executor: AnyExecutor | None
) -> Options:
    """For work that must know its engine beforehand: the quickest that is allowed and can price."""
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    engine = _core.first_suitable_engine(model, contract, options, map_tasks)
    if options.engine == "auto" and engine != "monte_carlo":
        return replace(options, engine=engine, paths=None, method=None)
    return replace(options, engine=engine)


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
    plan: Plan | None = None,
    engine: EngineChoice | None = None,
    second_order: bool = False,
) -> Greeks:
    """Delta, gamma, vega, theta, rho, and derivatives in the model's parameters, as `Greeks`.

    Arguments not listed are those of `price`.

    Args:
        contract: One contract.
        params: Names such as "sigma", "kappa[2]", "rate[3]", "jumps.mean", "assets[1].rho" and
            "correlation[0,2]", or "all".
        tol: Applies to each Greek in its own unit. With neither `tol` nor `paths`, plain options
            take the tolerance of a price, and other contracts the grid of a price or up to 2^18
            paths.
        second_order: Whether to give vanna and volga too.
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
        plan=plan,
        engine=engine,
        second_order=second_order,
    )
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    with ProgressBar(progress) as show:
        named, by_parameter, steps = _core.greeks(
            model, in_context(contract), names, options, map_tasks, show
        )
    taken = make_plan(steps)
    assets = asset_axis(model)
    axes = {"delta": assets, "gamma": 2 * assets, "vega": assets, "vanna": assets, "volga": assets}
    return Greeks(
        **{
            name: make_estimate(raw, contract, taken, axes.get(name, ()))
            for name, raw in named.items()
        },
        params={name: make_estimate(raw, contract, taken) for name, raw in by_parameter.items()},
    )


def fourier_price(model: Model, contract: Contract) -> Value:
    """The semi-analytic price: a float, or an array for a list of strikes.

    Args:
        model: A model of one asset, with no cash dividend up to the maturity.
        contract: A European, digital or geometric Asian option, or a script that is a spread of
            such options.
    """
    instance("model", model, Model)
    instance("contract", contract, Contract)
    return shaper(contract)(_core.fourier_price(model, contract))


def scheme_value(model: Model, contract: Contract, method: Method) -> SchemeValue:
    """What `price` converges to on a fixed grid as the paths grow, as a `SchemeValue`.

    It has no sampling noise. `model` and `contract` are those of `fourier_price`.

    Args:
        method: Must give `n`; `nu` defaults to 1. It needs the Strang composition, and refuses
            `levels`, a drawn integral, and `control_means="model"`, whose mean depends on the seed.
    """
    instance("model", model, Model)
    instance("contract", contract, Contract)
    value, terms = _core.scheme_value(model, contract, instance("method", method, Method))
    shaped = shaper(contract)
    means = {name: shaped(terms[name]) for name in TERMS if name in terms}
    return labelled(SchemeValue(value=shaped(value), terms=means), contract)


def simulate(
    model: Model,
    times: Floats,
    *,
    paths: int,
    method: Method | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Paths:
    """The spot and its variance on `Paths` of the order-2 scheme.

    Arguments not listed are those of `price`.

    Args:
        times: The dates to record.
        paths: The number of paths.
        method: It may have no `levels` and no `nu` above 1, which combine grids and have no single
            path, and no `control_means`.
    """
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
    """The kernels in use: "baseline", "avx2", "avx512" or "neon".

    It is the best that the processor has, unless the environment variable `HESTON_RG_ISA` names
    another.
    """
    return _core.instruction_set()
