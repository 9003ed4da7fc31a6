"""How often the intervals of finite differences hold the true price, delta, gamma and vega.

The problems are those of tests/grid_problems.py. The truth is a formula where there is one, and
else a run whose intervals are at least five times narrower. A problem without such a truth is left
out of that column, and counted.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from grid_problems import KINDS, random_problem

MEASURES = ("price", "delta", "gamma", "vega")
SHARPER = 5
SECONDS_FOR_TRUTH = 1.5


@dataclass(frozen=True)
class Outcome:
    kind: str
    covered: list[bool | None]  # For each measure; None without a truth.
    error: float  # Of a converged price, in units of tol.
    converged: bool


def outcome(seed: int) -> Outcome:
    problem = random_problem(seed)
    price = partial(hrg.price, problem.model, problem.contract, threads=1)
    greeks = partial(hrg.greeks, problem.model, problem.contract, threads=1)
    warnings.simplefilter("ignore")
    estimate, found = price(tol=problem.tol, engine="pde"), greeks(engine="pde")
    try:
        exact, sharp = price(engine="fourier"), greeks(engine="fourier", tol=1e-7)
    except ValueError:
        finer = {"engine": "pde", "max_seconds": SECONDS_FOR_TRUTH}
        exact = price(tol=max(estimate.bias / 20, 1e-12), **finer)
        sharp = greeks(tol=max(min(found.vega.bias, 100 * found.delta.bias) / 30, 1e-12), **finer)
    pairs = [(estimate, exact), *((getattr(found, n), getattr(sharp, n)) for n in MEASURES[1:])]
    covered = [
        bool(own.ci[0] <= truth.value <= own.ci[1])
        if SHARPER * truth.bias <= own.bias or abs(own.value - truth.value) > own.bias + truth.bias
        else None
        for own, truth in pairs
    ]
    error = abs(estimate.value - exact.value) / problem.tol if estimate.converged else 0
    return Outcome(problem.kind, covered, error, estimate.converged)


def rows(outcomes: list[Outcome]) -> Iterator[list[object]]:
    for kind in (*KINDS, "all"):
        own = [each for each in outcomes if kind in (each.kind, "all")]
        columns = [
            [each.covered[m] for each in own if each.covered[m] is not None]
            for m in range(len(MEASURES))
        ]
        yield [
            kind,
            *(f"{np.mean(np.array(column)):.1%} of {len(column)}" for column in columns),
            f"{max(each.error for each in own):.2f}",
            sum(not each.converged for each in own),
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1100)
    parser.add_argument("--first-seed", type=int, default=10_000, help="earlier ones tuned it")
    args = parser.parse_args()
    print_machine()
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(outcome, range(args.first_seed, args.first_seed + args.problems)))
    print_table(["Contract", *MEASURES, "Worst error / tol", "Not converged"], rows(results))
