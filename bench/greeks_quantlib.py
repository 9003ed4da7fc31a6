"""All Greeks of flat Heston, beside bumping QuantLib's fastest engine for the contract.

Both sides take the CPU time, on one thread, that brings vega to the row's tolerance. The peer's
simulation is scaled to that 95% half-width from a shorter run, and its PDE takes the coarsest grid
within it.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import QuantLib as ql

import heston_rg as hrg
from cases import ASIAN, PUT, print_machine, print_table
from desk import DESK, MODEL, contracts
from desk_quantlib import SHAPES, TODAY, grids_of, process, solve
from peer_timing import Target, Timing, cpu_timed, on_coarsest_grid, scaled_to_tolerance

# The price, theta's, and one to each side for the spot, five parameters, the rate and the dividend.
BUMPED_PRICES = 18
VEGA_PRICES = 2
VOLATILITY_BUMP = 0.01
BATCHES = 16
EXPIRY = ql.EuropeanExercise(TODAY + 360)


def vega(price: Callable[[Any], float]) -> float:
    up, down = (
        price(replace(MODEL, v0=(math.sqrt(MODEL.v0) + side * VOLATILITY_BUMP) ** 2))
        for side in (1, -1)
    )
    return (up - down) / (2 * VOLATILITY_BUMP)


def analytic_put(model: Any) -> float:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, PUT.strike), EXPIRY)
    option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process(model))))
    return float(option.NPV())


def simulated_asian(seed: int, model: Any) -> float:
    dates = [TODAY + 30 * k for k in range(1, 13)]
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, ASIAN.strike)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, EXPIRY)
    settings = dict(seed=seed, timeSteps=12, controlVariate=True, antitheticVariate=True)
    engine = ql.MCDiscreteArithmeticAPHestonEngine(
        process(model), "pr", requiredSamples=2**13, **settings
    )
    option.setPricingEngine(engine)
    return float(option.NPV())


def put_timing(target: Target) -> Timing:
    seconds, value = min(cpu_timed(partial(vega, analytic_put)) for _ in range(9))
    return Timing("AnalyticHestonEngine", "", seconds, value - target.value)


def asian_timing(target: Target) -> Timing:
    seconds, vegas = cpu_timed(
        lambda: [vega(partial(simulated_asian, seed + 1)) for seed in range(BATCHES)]
    )
    engine = "MCDiscreteArithmeticAPHestonEngine"
    return scaled_to_tolerance(engine, "12 steps", seconds, vegas, target)


def barrier_timing(barrier: Any, target: Target) -> Timing:
    def on_grid(grid: Any) -> float:
        return vega(lambda model: solve(model, barrier, "modified Craig-Sneyd", grid))

    found = [
        on_coarsest_grid("FdHestonBarrierEngine", on_grid, grids_of(s), target) for s in SHAPES
    ]
    return min(filter(None, found), key=lambda timing: timing.seconds)


def our_timing(contract: Any, tol: float) -> tuple[float, float]:
    """The time and the vega. A simulation takes the first run that is tight enough, as the paths
    double.
    """
    if contract is not ASIAN:
        solve_all = partial(hrg.greeks, MODEL, contract, params="all", tol=tol, threads=1)
        return min(cpu_timed(solve_all)[0] for _ in range(9)), solve_all().vega.value
    for power in itertools.count(10):
        run = partial(hrg.greeks, MODEL, contract, params="all", paths=2**power, seed=1, threads=1)
        seconds, greeks = cpu_timed(run)
        if greeks.vega.ci[1] - greeks.vega.value <= tol:
            break
    return seconds, greeks.vega.value


def rows() -> Iterator[list[object]]:
    jobs: list[tuple[str, Any, float, Callable[[Target], Timing]]] = [
        ("Put", PUT, 0.01, put_timing),
        ("Asian put", ASIAN, 0.01, asian_timing),
    ]
    for name, contract, _ in contracts():
        if isinstance(contract, hrg.Barrier) and contract.monitoring is None:
            jobs.append((name, contract, 0.2, partial(barrier_timing, contract)))
    for name, contract, tol, peer in jobs:
        ours, value = our_timing(contract, tol)
        timing = peer(Target(DESK["rows"].get(name, {}).get("vega", value), tol))
        theirs = timing.seconds * BUMPED_PRICES / VEGA_PRICES
        times = [f"{ours:.2g} s", timing.engine, timing.setting, f"{theirs:.2g} s"]
        yield [name, tol, *times, f"{timing.error:+.2g}", f"{theirs / ours:.3g}x"]


if __name__ == "__main__":
    print_machine()
    header = ["Contract", "Vega to", "Ours", "Engine", "Setting", "Its time", "Its error"]
    print_table([*header, "Speed-up"], rows())
