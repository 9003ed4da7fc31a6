"""QuantLib on the desk: the continuous barriers, by finite differences.

Its Monte Carlo engines for barriers and cliquets take only a Black-Scholes process, and it has no
Heston engine for a lookback or for a barrier with monitoring dates.
"""

import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import QuantLib as ql

import heston_rg as hrg
from peer_timing import Grid, Target, Timing, on_coarsest_grid

TODAY = ql.Date(1, 1, 2025)
ql.Settings.instance().evaluationDate = TODAY
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}
STYLES = {"up-and-out": ql.Barrier.UpOut, "down-and-in": ql.Barrier.DownIn}

# The knock-out needs points in the spot and the knock-in time steps, so no one shape suits both.
SHAPES = ((8, 1, 1), (8, 1, 2), (4, 1, 2), (4, 1, 4))
SCHEMES = {
    "Hundsdorfer": ql.FdmSchemeDesc.Hundsdorfer(),
    "modified Craig-Sneyd": ql.FdmSchemeDesc.ModifiedCraigSneyd(),
}
# With closer sizes, two in a row can pass while the error changes sign.
SIZES = (10, 14, 20, 28, 40, 56, 80)


def grids_of(shape: Grid) -> list[Grid]:
    spots, variances, steps = shape
    return [(spots * size, variances * size, steps * size) for size in SIZES]


def flat_curve(rate: float) -> Any:
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual360()))


def process(model: Any) -> Any:
    return ql.HestonProcess(
        flat_curve(model.rate),
        flat_curve(model.dividend),
        ql.QuoteHandle(ql.SimpleQuote(model.spot)),
        model.v0,
        model.kappa,
        model.theta,
        model.sigma,
        model.rho,
    )


def solve(model: Any, barrier: Any, scheme: str, grid: Grid) -> float:
    option = ql.BarrierOption(
        STYLES[barrier.style],
        barrier.barrier,
        barrier.rebate,
        ql.PlainVanillaPayoff(KINDS[barrier.kind], barrier.strike),
        ql.EuropeanExercise(TODAY + round(360 * barrier.maturity)),
    )
    spots, variances, steps = grid
    heston = ql.HestonModel(process(model))
    option.setPricingEngine(
        ql.FdHestonBarrierEngine(heston, steps, spots, variances, 0, SCHEMES[scheme])
    )
    return float(option.NPV())


def timings(model: Any, contract: Any, target: Target) -> Iterator[Timing]:
    if not isinstance(contract, hrg.Barrier) or contract.monitoring is not None:
        return
    for scheme, shape in itertools.product(SCHEMES, SHAPES):
        engine, on_grid = (
            f"QuantLib FdHestonBarrierEngine, {scheme}",
            partial(solve, model, contract, scheme),
        )
        if timing := on_coarsest_grid(engine, on_grid, grids_of(shape), target):
            yield timing
