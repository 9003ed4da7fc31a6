"""Several assets: the desk's rows, the joint law's order, growth with the assets, and ORE."""

import argparse
import itertools
import math
import resource
import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table
from desk import ASSETS, DESK, MODEL, contract_of, even
from peer_timing import cpu_timed

Rows = Iterator[list[object]]

NOTE = DESK["rows"]["worst-of autocallable"]
INDEX = replace(MODEL, v0=0.0245, kappa=4.41, theta=0.0569, sigma=1.77, rho=-0.72)
# With 4.4 and 4.9 degrees of freedom.
SMOOTH = hrg.MultiAsset(
    assets=[
        hrg.Heston(spot=100, v0=0.3, kappa=2, theta=0.2, sigma=0.6, rho=-0.7),
        hrg.Heston(spot=100, v0=0.1, kappa=3, theta=0.2, sigma=0.7, rho=0.3),
    ],
    correlation=0.8,
)


def cpu_seconds(model: Any, contract: Any, **options: Any) -> float:
    return cpu_timed(partial(hrg.price, model, contract, threads=1, **options))[0]


def many(count: int) -> hrg.MultiAsset:
    assets = list(itertools.islice(itertools.cycle(ASSETS.assets), count))
    return hrg.MultiAsset(assets=assets, correlation=0.5)


def desk(seeds: int = 5) -> Rows:
    """Each seed times the one-asset note too, since speeds drift."""
    note = contract_of(DESK["rows"]["autocallable"])
    for name, row in DESK["rows"].items():
        if "assets" not in row:
            continue
        ours = yardstick = 0.0
        for seed in range(seeds):
            ours += cpu_seconds(ASSETS, contract_of(row), tol=row["tol"], seed=seed)
            yardstick += cpu_seconds(MODEL, note, tol=row["tol"], seed=seed)
        yield [name, f"{ours / seeds:.2g} s", f"{ours / yardstick:.0f}x"]


def notes(seeds: int = 8) -> Rows:
    """The worst-of note's price, and its Greeks on 2^14 paths. Earlier releases can run this."""
    for name, model in ("desk", ASSETS), ("index", replace(ASSETS, assets=[INDEX] * 3)):
        price = partial(cpu_seconds, model, contract_of(NOTE), tol=NOTE["tol"])
        yield [f"Price, {name}", f"{statistics.fmean(price(seed=s) for s in range(seeds)):.1f} s"]
    note = replace(contract_of(NOTE), initial=[100] * 8)
    for name, options in ("Greeks", {}), ("Greeks and parameters", {"params": "all"}):
        run = partial(hrg.greeks, many(8), note, paths=2**14, threads=1, **options)
        times, runs = zip(*(cpu_timed(partial(run, seed=s)) for s in range(3)), strict=True)
        errors = (
            np.mean([getattr(one, greek).stderr for one in runs])
            for greek in ("delta", "gamma", "vega")
        )
        yield [f"{name}, 8 assets", f"{np.mean(times):.1f} s", *(f"{e:.2g}" for e in errors)]


def orders() -> Rows:
    """What halving every step changes, without controls."""
    exchange = hrg.Basket(strike=0, maturity=1, kind="call", weights=[1, -1])
    best = contract_of(DESK["rows"]["best-of call"])
    wild = replace(ASSETS, assets=[replace(a, sigma=2 * a.sigma) for a in ASSETS.assets])
    for name, model, contract, grids, paths in (
        ("Exchange, d = 4.4", SMOOTH, exchange, (1, 2, 4, 8), 2**24),
        (
            "Exchange, d = 0.37",
            ASSETS,
            replace(exchange, weights=[1, -1, 0]),
            (4, 8, 16, 32),
            2**22,
        ),
        ("Best-of, d = 0.37", ASSETS, best, (4, 8, 16, 32), 2**22),
        ("Best-of, d = 0.09", wild, best, (4, 8, 16, 32), 2**22),
    ):
        changes = []
        for n in grids:
            method = hrg.Method(n=n, levels=1, control_means="scheme")
            term = hrg.price(model, contract, paths=paths, method=method, seed=n).terms["halved"]
            changes.append((0.75 * term.mean, 0.75 * term.stderr))  # Without Richardson's 4/3.
        order = math.log2(abs(changes[1][0] / changes[3][0])) / 2
        cells = [f"{n}: {m:+.4f} ± {e:.4f}" for n, (m, e) in zip(grids, changes, strict=True)]
        yield [name, *cells, f"{order:.1f}"]


def random_grids() -> Rows:
    exchange = hrg.Basket(strike=0, maturity=1, kind="call", weights=[1, -1])
    run = partial(hrg.price, SMOOTH, exchange, seed=1)
    truth = run(paths=2**24, method=hrg.Method(n=16, levels=1, control_means="scheme"))
    for nu in (1, 2):
        methods = (hrg.Method(nu=nu, n=n, control_means="scheme") for n in (2, 3, 4))
        runs = [run(paths=2**24, method=method) for method in methods]
        errors = [(one.value - truth.value, math.hypot(one.stderr, truth.stderr)) for one in runs]
        yield [nu, *(f"{error:+.4f} ± {noise:.4f}" for error, noise in errors)]


def worst_of_note(count: int, paths: int, steps: int) -> float:
    note = replace(contract_of(NOTE), initial=[100] * count)
    return cpu_seconds(many(count), note, paths=paths, method=hrg.Method(n=steps), seed=1)


def peak_megabytes(count: int, paths: int) -> float:
    worst_of_note(count, paths, 48)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def growth(steps: int = 96) -> Rows:
    for count in (3, 10, 30):
        paths = 2**19 // count
        seconds = min(worst_of_note(count, paths, steps) for _ in range(3))
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            peaks = pool.map(peak_megabytes, [count] * 2, [2**12, 2**17])
            cells = [f"{peak:.0f} MB" for peak in peaks]
        yield [count, f"{1e9 * seconds / (paths * steps * count):.1f} ns", *cells]


def all_greeks() -> Rows:
    """Of the size of the STAC-A2 benchmark, whose contract and rules these are not."""
    dates = even(252, 1)

    @hrg.Script
    def worst_average(path: Any) -> None:
        averages = path.spot(dates, asset=range(5)).mean(axis=0)
        path.pay(np.maximum(100 - averages.min(), 0), at=1)

    note = hrg.Autocallable(dates=even(4, 1), initial=[100] * 5, coupon=0.02, monitoring=dates)
    options = {"paths": 25_000, "method": hrg.Method(n=252), "seed": 1}
    for name, contract in (("Put on the worst average", worst_average), ("Worst-of note", note)):
        run = partial(hrg.greeks, many(5), contract, params="all", threads=1, **options)
        seconds, greeks = cpu_timed(run)
        count = len(greeks.params) + 15 + 5 + 1  # With the gammas, the vegas and theta.
        yield [
            name,
            count,
            f"{seconds:.1f} s",
            f"{cpu_seconds(many(5), contract, **options):.2f} s",
        ]


def ore(seeds: int = 12, paths: int = 2**14) -> Rows:
    import worst_of_ore

    ours = statistics.fmean(
        cpu_seconds(ASSETS, contract_of(NOTE), tol=NOTE["tol"], seed=seed) for seed in range(3)
    )
    for steps in (4, 16, 64):
        runs = [
            worst_of_ore.price(**DESK["multi_asset"], paths=paths, steps_per_year=steps, seed=seed)
            for seed in range(1, seeds + 1)
        ]
        values, times = zip(*runs, strict=True)
        deviation = statistics.stdev(values)
        seconds = statistics.median(times) * (1.96 * deviation / NOTE["tol"]) ** 2
        bias = f"{statistics.fmean(values) - NOTE['value']:+.2f} ± {deviation / seeds**0.5:.2f}"
        yield [steps, bias, f"{seconds:.0f} s*", f"{ours:.1f} s", f"{seconds / ours:.0f}x"]


TABLES = {
    "desk": (["Contract", "Time", "Over the one-asset note's"], desk),
    "notes": (["Job", "Time", "Standard error of delta", "Of gamma", "Of vega"], notes),
    "orders": (["Option", "n: change", "", "", "", "Order of the last three"], orders),
    "random_grids": (["nu", "n = 2", "n = 3", "n = 4"], random_grids),
    "growth": (["Assets", "Per asset and step", "Peak, 2^12 paths", "Peak, 2^17 paths"], growth),
    "greeks": (["Contract", "Greeks", "Core-seconds", "Price alone"], all_greeks),
    "ore": (["Steps a year", "ORE's bias", "Its time", "Ours", "Speed-up"], ore),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    names = parser.parse_args().tables
    print_machine()
    for header, rows in map(TABLES.get, names):
        print_table(header, rows())
