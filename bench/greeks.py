"""What all Greeks cost beside a price, how tight they are, and how often they hold. One thread."""

import argparse
import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import ASIAN, print_machine, print_table
from desk import MODEL, contracts, even
from peer_timing import cpu_timed

DESK = {name: (contract, row) for name, contract, row in contracts()}
COSTED = ("up-and-out, few dates", "cliquet", "autocallable", "up-and-out, continuous")
CHECKED = ("delta", "gamma", "vega")
REFERENCE_ERROR = 0.005  # Of the desk's Greeks, relative.


def with_pieces_and_curves(maturity: float) -> Any:
    """The same law from 8 pieces of each parameter, and two curves of 40 nodes."""
    breaks, times = even(8, maturity)[:-1], even(40, maturity)
    pieces = {
        name: hrg.Piecewise(breaks=breaks, values=[getattr(MODEL, name)] * 8)
        for name in ("kappa", "theta", "sigma", "rho")
    }
    curves = {
        name: hrg.Curve(times=times, zero_rates=[getattr(MODEL, name)] * 40)
        for name in ("rate", "dividend")
    }
    changes: dict[str, Any] = pieces | curves
    return replace(MODEL, **changes)


def costs() -> Iterator[list[object]]:
    """The grid holds the breaks, so all three calls take the same steps."""
    chosen = {"Asian": ASIAN} | {name: DESK[name][0] for name in COSTED}
    for name, contract in chosen.items():
        maturity = 3 if name in ("cliquet", "autocallable") else 1
        n = 72 if name == "cliquet" else 24
        run: dict[str, Any] = dict(paths=2**17, method=hrg.Method(nu=1, n=n), seed=1, threads=1)
        calls = [
            partial(hrg.price, MODEL, contract, **run),
            partial(hrg.greeks, MODEL, contract, params="all", **run),
            partial(hrg.greeks, with_pieces_and_curves(maturity), contract, params="all", **run),
        ]
        price, flat, large = np.min([[cpu_timed(one)[0] for one in calls] for _ in range(7)], 0)
        yield [name, n, f"{price * 1e3:.0f} ms", f"{flat / price:.1f}x", f"{large / flat:.2f}x"]


def run_row(name: str, paths: int, seed: int) -> tuple[float, Any]:
    run = partial(hrg.greeks, MODEL, DESK[name][0], paths=paths, seed=seed, threads=1)
    return cpu_timed(run)


def accuracy(seeds: int, paths: int) -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        for name, (_, row) in DESK.items():
            if "delta" not in row or name.endswith("script"):
                continue
            seconds, runs = zip(*pool.map(partial(run_row, name, paths), range(seeds)), strict=True)
            cells, covered = [], []
            for greek in CHECKED:
                if greek not in row:
                    cells.append("")
                    continue
                low, high = np.array([getattr(run, greek).ci for run in runs]).T / abs(row[greek])
                truth = np.sign(row[greek])
                covered += [*((low <= truth + REFERENCE_ERROR) & (truth - REFERENCE_ERROR <= high))]
                cells.append(f"{np.median(high - low) / 2:.1%}")
            yield [name, f"{np.mean(seconds):.2g} s", *cells, f"{sum(covered)} of {len(covered)}"]


def peak_megabytes(paths: int) -> float:
    barrier = replace(DESK["up-and-out, many dates"][0], monitoring=even(5000, 1))
    method = hrg.Method(nu=1, n=5000)
    hrg.greeks(MODEL, barrier, params="all", paths=paths, method=method, seed=1, threads=1)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def memory() -> Iterator[list[object]]:
    for paths in (2**10, 2**14):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield [paths, f"{pool.submit(peak_megabytes, paths).result():.0f} MB"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="0 leaves out the accuracy")
    parser.add_argument("--paths", type=int, default=2**18)
    arguments = parser.parse_args()
    print_machine()
    print_table(["Contract", "n", "Price", "All Greeks", "With pieces and curves"], costs())
    print_table(["Paths of 5,000 dates", "Peak memory"], memory())
    if arguments.seeds > 0:
        print_table(
            ["Row", "Time", *CHECKED, "Covered"], accuracy(arguments.seeds, arguments.paths)
        )
