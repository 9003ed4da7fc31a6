"""quantark on the desk: the autocallable, which it calls a snowball."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any

from quantark.asset.equity.engine.mc.snowball_vol_mc_engines import QESnowballMCEngine
from quantark.asset.equity.engine.pde.snowball_vol_pde_solvers import HestonSnowballPDESolver
from quantark.asset.equity.param import MCParams
from quantark.asset.equity.product.option import SnowballOption
from quantark.asset.equity.product.option.snowball_config import BarrierConfig
from quantark.param import ContinuousDividendYield, FlatRateCurve, FlatVolSurface, SpotQuote
from quantark.priceenv import PricingEnvironment
from quantark.volmodels.heston import HestonParams

import heston_rg as hrg
from peer_timing import Grid, Target, Timing, cpu_timed, on_coarsest_grid, scaled_to_tolerance

# The solver refuses 150 points in the spot. Every date falls on a time step.
GRID_SERIES = (
    ((160, 16, 144), (160, 20, 180), (160, 24, 216), (180, 28, 264), (200, 34, 312)),
    ((160, 42, 168), (200, 60, 240), (240, 72, 288)),
)
STEPS_PER_DATE = 4
SOBOL_POINTS = 2**14
SCRAMBLES = 48


def snowball(note: Any) -> Any:
    """A call pays every coupon so far, and the protection is watched on the last date alone."""
    dates = list(note.dates)
    barriers = BarrierConfig(
        ko_barrier=note.initial * note.trigger,
        ko_rate=note.coupon / dates[0],
        ko_observation_dates=dates,
        ki_barrier=note.initial * note.protection,
        ki_observation_dates=dates[-1:],
    )
    return SnowballOption(
        initial_price=note.initial,
        strike=note.initial,
        barrier_config=barriers,
        contract_multiplier=note.notional / note.initial,
        maturity=dates[-1],
    )


def market(model: Any) -> Any:
    return PricingEnvironment(
        rate_curve=FlatRateCurve(model.rate),
        valuation_date=datetime(2025, 1, 1),
        spot_quote=SpotQuote(model.spot),
        vol_surface=FlatVolSurface(model.v0**0.5),
        div_yield=ContinuousDividendYield(model.dividend),
    )


def parameters(model: Any) -> Any:
    return HestonParams(model.v0, model.kappa, model.theta, model.sigma, model.rho)


def solve(model: Any, note: Any, grid: Grid) -> float:
    spots, variances, steps = grid
    solver = HestonSnowballPDESolver(parameters(model), n_x=spots, n_v=variances, n_t=steps)
    return float(solver.price(snowball(note), market(model)))


def simulate(model: Any, note: Any, seed: int) -> float:
    engine = QESnowballMCEngine(
        parameters(model),
        MCParams(seed=seed, num_paths=SOBOL_POINTS),
        martingale_correction=True,
        method="quasi",
        substeps_per_interval=STEPS_PER_DATE,
    )
    return float(engine.price(snowball(note), market(model)))


def timings(model: Any, contract: Any, target: Target) -> Iterator[Timing]:
    if not isinstance(contract, hrg.Autocallable):
        return
    engine, on_grid = "quantark HestonSnowballPDESolver", partial(solve, model, contract)
    for grids in GRID_SERIES:
        if timing := on_coarsest_grid(engine, on_grid, grids, target):
            yield timing

    scramble = partial(simulate, model, contract)
    scramble(0)  # Warms up with a seed of its own, as quantark caches its Sobol' points.
    seconds, values = cpu_timed(lambda: [scramble(seed + 1) for seed in range(SCRAMBLES)])
    setting = f"{STEPS_PER_DATE * len(contract.dates)} steps, scrambled Sobol'"
    yield scaled_to_tolerance("quantark QESnowballMCEngine", setting, seconds, values, target)
