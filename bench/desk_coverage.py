"""How often the 95% interval holds the value of each row of the desk, over many seeds."""

import argparse
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table
from desk import ASSETS, DESK, MODEL, contract_of, contracts

ROUGH = hrg.RoughHeston(spot=100, v0=0.04, kappa=1.5, theta=0.05, sigma=0.4, rho=-0.75, hurst=0.1)
CLIQUET = hrg.Cliquet(
    resets=np.arange(1, 13) / 12, local_floor=-0.03, local_cap=0.03, global_floor=0
)


def outcome(model: Any, contract: Any, truth: float, options: dict[str, Any], seed: int) -> Any:
    """Whether the interval holds, the error over tol, and whether the run converged."""
    with warnings.catch_warnings(action="ignore"):
        estimate = hrg.price(model, contract, seed=seed, threads=1, **options)
    low, high = estimate.ci
    return low <= truth <= high, (estimate.value - truth) / options["tol"], estimate.converged


def jobs() -> Iterator[tuple[str, Any]]:
    for name, contract, row in contracts():
        yield name, partial(outcome, MODEL, contract, row["value"], {"tol": row["tol"]})
    truth = hrg.price(ROUGH, CLIQUET, tol=1e-4, seed=2**32).value
    for limit in (0.01, 0.2):
        options = {"tol": 1e-4, "max_seconds": limit}
        yield (
            f"rough cliquet, stopped at {limit} s",
            partial(outcome, ROUGH, CLIQUET, truth, options),
        )


def jobs_on_assets(looser: float) -> Iterator[tuple[str, Any]]:
    for name, row in DESK["rows"].items():
        if "assets" in row:
            options = {"tol": looser * row["tol"]}
            yield name, partial(outcome, ASSETS, contract_of(row), row["value"], options)


def rows(seeds: range, chosen: Iterator[tuple[str, Any]]) -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        for name, job in list(chosen):
            holds, errors, converged = np.array(list(pool.map(job, seeds))).T
            sizes = [f"{errors.mean():+.2f}", f"{np.abs(errors).max():.2f}"]
            yield [name, f"{holds.mean():.1%}", *sizes, f"{converged.mean():.0%}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--assets", type=float, help="several assets, at this multiple of tol")
    args = parser.parse_args()
    print_machine()
    header = ["Row", "Covered", "Mean error / tol", "Worst error / tol", "Converged"]
    print_table(
        header, rows(range(args.seeds), jobs_on_assets(args.assets) if args.assets else jobs())
    )
