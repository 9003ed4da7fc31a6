"""How often intervals hold the truth under fitted leverages, in both engines.

The problems are those of `random_levered_problem` in tests/surfaces.py. The truth is a run of
finite differences whose interval is at least five times narrower, so for simulation it is
independent. A problem without such a truth, or which simulation refuses, is left out of that
column.
"""

import argparse
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from grid_problems import KINDS
from surfaces import random_levered_problem

COLUMNS = ("Grid: price", "delta", "gamma", "vega", "Simulation: price", "delta", "gamma", "theta")
SHARPER = 5
SECONDS = 1.0
PATHS_FOR_GREEKS = 20_000
LOOSER_FOR_SIMULATION = 2


def covers(own: hrg.Estimate, truth: hrg.Estimate) -> bool | None:
    half = (own.ci[1] - own.ci[0]) / 2
    if SHARPER * truth.bias > half and abs(own.value - truth.value) <= half + truth.bias:
        return None
    return bool(own.ci[0] <= truth.value <= own.ci[1])


def estimates(seed: int) -> list[tuple[hrg.Estimate, hrg.Estimate] | None]:
    """For each column, an estimate and its truth."""
    warnings.simplefilter("ignore")
    problem = random_levered_problem(seed)
    price = partial(hrg.price, problem.model, problem.contract, threads=1, max_seconds=SECONDS)
    greeks = partial(hrg.greeks, problem.model, problem.contract, threads=1, max_seconds=SECONDS)
    on_grid, found = price(tol=problem.tol, engine="pde"), greeks(engine="pde")
    truth = price(tol=max(on_grid.bias / 20, 1e-12), engine="pde")
    sharp = greeks(tol=max(min(found.vega.bias, 100 * found.delta.bias) / 30, 1e-12), engine="pde")
    pairs: list[tuple[hrg.Estimate, hrg.Estimate] | None] = [(on_grid, truth)]
    pairs += [(getattr(found, name), getattr(sharp, name)) for name in COLUMNS[1:4]]
    try:
        pairs.append((price(tol=LOOSER_FOR_SIMULATION * problem.tol, seed=seed), truth))
        simulated = greeks(paths=PATHS_FOR_GREEKS, seed=seed)
        pairs += [(getattr(simulated, name), getattr(sharp, name)) for name in COLUMNS[5:]]
    except (ValueError, TimeoutError):
        pairs += [None] * (len(COLUMNS) - len(pairs))
    return pairs


def outcome(seed: int) -> list[bool | None]:
    return [pair and covers(*pair) for pair in estimates(seed)]


def share(outcomes: list[bool | None]) -> str:
    known = [each for each in outcomes if each is not None]
    return f"{np.mean(known):.1%} of {len(known)}" if known else ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=20_000, help="earlier ones tuned it")
    args = parser.parse_args()
    print_machine()
    seeds = range(args.first_seed, args.first_seed + args.problems)
    with ProcessPoolExecutor() as pool:
        results = dict(zip(seeds, pool.map(outcome, seeds), strict=True))
    rows = []
    for kind in (*KINDS, "all"):
        own = [row for seed, row in results.items() if kind in (KINDS[seed % len(KINDS)], "all")]
        rows.append([kind, *(share(list(column)) for column in zip(*own, strict=True))])
    print_table(["Contract", *COLUMNS], rows)
