"""Early exercise: the time beside QuantLib's finite differences, the bounds, and their coverage."""

import argparse
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import QuantLib as ql

import heston_rg as hrg
from cases import print_machine, print_table
from desk import ASSETS, DESK, MODEL, contract_of, even
from desk_quantlib import KINDS, SCHEMES, TODAY, process
from peer_timing import Grid, Target, Timing, cpu_timed, on_coarsest_grid

ROW = DESK["rows"]["bermudan put"]
BERMUDAN = contract_of(ROW)
SKEWED = hrg.Heston(spot=100, v0=0.04, kappa=2.5, theta=0.04, sigma=0.66, rho=-0.8, rate=0.05)
IKONEN = hrg.Heston(spot=9, v0=0.0625, kappa=5, theta=0.16, sigma=0.9, rho=0.1, rate=0.1)
QUARTERLY = hrg.CashDividends(times=[0.125, 0.375, 0.625, 0.875], amounts=[1.5] * 4)
STOCK = replace(
    SKEWED, kappa=2, theta=0.05, sigma=0.4, rho=-0.6, rate=0.04, cash_dividends=QUARTERLY
)
AMERICAN = hrg.American(strike=100, maturity=1, kind="put")

# Model, contract, value, tol. The Americans' values are Ikonen and Toivanen's, or QuantLib's on
# fine grids, extrapolated.
OPTIONS = {
    "Bermudan put, monthly": (MODEL, BERMUDAN, ROW["value"], ROW["tol"]),
    "American put": (SKEWED, AMERICAN, 5.6745, 0.02),
    "American put, Ikonen and Toivanen": (
        IKONEN,
        replace(AMERICAN, strike=10, maturity=0.25),
        1.10763,
        0.002,
    ),
    "American call, four cash dividends": (STOCK, replace(AMERICAN, kind="call"), 7.1366, 0.01),
}

PEER_TOL_SHARE = 0.2  # A PDE has no interval, so it is asked for a smaller error.
MOST_POINTS = 2.5e7
SHAPES = ((4, 1, 1), (2, 2, 1), (2, 1, 1), (2, 1, 4))
SIZES = (12, 17, 24, 34, 48, 68, 82, 96, 116, 140, 170)


def solve(model: Any, contract: Any, scheme: str, grid: Grid) -> float:
    def dates(times: Any) -> list[Any]:
        return [TODAY + round(360 * time) for time in times]

    if isinstance(contract, hrg.Bermudan):
        exercise = ql.BermudanExercise(dates(contract.dates))
    else:
        exercise = ql.AmericanExercise(*dates([0, contract.maturity]))
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(KINDS[contract.kind], contract.strike), exercise
    )
    cash = model.cash_dividends or hrg.CashDividends(times=[], amounts=[])
    dividends = ql.DividendVector(dates(cash.times), cash.amounts)
    spots, variances, steps = grid
    option.setPricingEngine(
        ql.FdHestonVanillaEngine(
            ql.HestonModel(process(model)), dividends, steps, spots, variances, 0, SCHEMES[scheme]
        )
    )
    return float(option.NPV())


def best_grid(model: Any, contract: Any, target: Target) -> Timing:
    timings = [
        on_coarsest_grid(
            f"QuantLib FdHestonVanillaEngine, {scheme}",
            partial(solve, model, contract, scheme),
            [(x * n, v * n, t * n) for n in SIZES if x * v * t * n**3 < MOST_POINTS],
            target,
        )
        for x, v, t in SHAPES
        for scheme in SCHEMES
    ]
    return min(filter(None, timings), key=lambda timing: timing.seconds)


def timed(model: Any, contract: Any, tol: float, seeds: int) -> tuple[float, list[hrg.Estimate]]:
    runs = [
        cpu_timed(partial(hrg.price, model, contract, tol=tol, seed=seed, threads=1))
        for seed in range(seeds)
    ]
    return statistics.fmean(seconds for seconds, _ in runs), [estimate for _, estimate in runs]


def against_quantlib(seeds: int) -> Iterator[list[object]]:
    for name, (model, contract, value, tol) in OPTIONS.items():
        peer = best_grid(model, contract, Target(value, PEER_TOL_SHARE * tol))
        seconds, _ = timed(model, contract, tol, seeds)
        yield [
            name,
            tol,
            f"{seconds:.2g} s",
            peer.setting,
            f"{peer.seconds:.2g} s",
            f"{seconds / peer.seconds:.2g}",
        ]


def best_of(assets: int) -> tuple[Any, Any]:
    def call(path: Any) -> None:
        for date in even(9, 3):
            path.exercise(np.maximum(path.spot(date, asset=range(assets)).max() - 100, 0), at=date)

    asset = hrg.Heston(spot=100, v0=0.04, kappa=0, theta=0, sigma=0, rho=0, rate=0.05, dividend=0.1)
    return hrg.MultiAsset(assets=[asset] * assets, correlation=0), hrg.Script(call)


def callable_note(path: Any) -> None:
    for date in even(12, 3):
        worst = path.spot(date, asset=[0, 1, 2]).min() / 100
        path.pay(np.where(worst >= 0.7, 2.5, 0), at=date)
        if date < 3:
            path.exercise(100, at=date, by="issuer")
    path.pay(100 * np.where(worst >= 0.6, 1, worst), at=3)


def on_several_assets() -> Iterator[list[object]]:
    for name, (model, contract), tol in [
        ("Best-of call, two assets", best_of(2), 0.05),
        ("Best-of call, five assets", best_of(5), 0.05),
        ("Callable worst-of note", (ASSETS, hrg.Script(callable_note)), 0.1),
    ]:
        seconds, (estimate,) = timed(model, contract, tol, 1)
        bounds = ", ".join(f"{bound.value:.3f}" for bound in estimate.bounds or ())
        interval = "{:.3f}, {:.3f}".format(*estimate.ci)
        yield [name, tol, f"{seconds:.2g} s", bounds, interval, estimate.converged]


def price_holds(name: str, seed: int) -> list[bool]:
    model, contract, value, tol = OPTIONS[name]
    estimate = hrg.price(model, contract, tol=tol, seed=seed, threads=1)
    return [estimate.ci[0] <= value <= estimate.ci[1], estimate.converged]


def greeks_hold(seed: int) -> list[bool]:
    greeks = vars(hrg.greeks(MODEL, BERMUDAN, paths=2**15, seed=seed, threads=1))
    return [
        greeks[name].ci[0] <= ROW[name] <= greeks[name].ci[1] for name in ("delta", "gamma", "vega")
    ]


def coverage(seeds: int) -> Iterator[list[object]]:
    jobs: dict[str, Any] = {
        f"{name}: covered, converged": partial(price_holds, name) for name in OPTIONS
    }
    jobs["Bermudan put: delta, gamma, vega covered"] = greeks_hold
    with ProcessPoolExecutor() as pool:
        for name, job in jobs.items():
            shares = np.mean(list(pool.map(job, range(seeds))), axis=0)
            yield [name, ", ".join(f"{share:.1%}" for share in shares)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--coverage", action="store_true", help="in place of the times")
    args = parser.parse_args()
    print_machine()
    if args.coverage:
        print_table(["Row", "Share of seeds"], coverage(args.seeds))
    else:
        header = ["Row", "tol", "Ours", "QuantLib's grid", "Its time", "Ours / its"]
        print_table(header, against_quantlib(args.seeds))
        print_table(["Row", "tol", "Time", "Bounds", "Interval", "Converged"], on_several_assets())
