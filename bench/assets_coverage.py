"""How often the 95% interval holds on random problems of several assets.

The truth is a run whose tolerance is four times tighter, and whose grid is therefore finer.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

TOL = 0.08
SEEDS_PER_PROBLEM = 8
KINDS = ("Independent", "Correlated")  # The variances' own motions.


def problem(seed: int) -> tuple[hrg.MultiAsset, Any]:
    """The degrees of freedom 4 kappa theta / sigma^2 lie between 0.1 and 2."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 4))
    degrees, rho = math.exp(random.uniform(math.log(0.13), 0.4)), random.uniform(-0.85, -0.4)
    assets = []
    for _ in range(count):
        kappa, theta = random.uniform(1, 4), random.uniform(0.03, 0.08)
        sigma = math.sqrt(4 * kappa * theta / degrees / random.uniform(0.75, 1.3))
        v0 = theta * random.uniform(0.5, 1.5)
        assets.append(hrg.Heston(spot=100, v0=v0, kappa=kappa, theta=theta, sigma=sigma, rho=rho))
    correlation = random.uniform(0.3, 0.97)
    model = hrg.MultiAsset(assets=assets, correlation=correlation)
    if seed % len(KINDS) == KINDS.index("Correlated"):
        model = replace(model, variance_correlation=correlation)

    maturity = random.uniform(0.5, 2)
    option = {"strike": random.uniform(90, 110), "maturity": maturity}
    contracts = [
        hrg.Rainbow(kind="put", of="worst", **option),
        hrg.Rainbow(kind="call", of="worst", **option),
        hrg.Rainbow(kind="call", of="best", **option),
        hrg.Basket(strike=0, maturity=maturity, kind="call", weights=[1, -1, 0][:count]),
        hrg.Autocallable(
            dates=maturity * np.arange(1, 5) / 4, initial=[100] * count, coupon=0.02, protection=0.7
        ),
    ]
    return model, contracts[seed % len(contracts)]


def outcomes(seed: int) -> list[tuple[bool, float]]:
    """For each run, whether its interval holds, and its error over tol."""
    model, contract = problem(seed)
    truth = hrg.price(model, contract, tol=TOL / 4, seed=2**32 + seed, threads=1).value
    seeds = range(seed * SEEDS_PER_PROBLEM, (seed + 1) * SEEDS_PER_PROBLEM)
    runs = [hrg.price(model, contract, tol=TOL, seed=own, threads=1) for own in seeds]
    return [(run.ci[0] <= truth <= run.ci[1], abs(run.value - truth) / TOL) for run in runs]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=60)
    problems = parser.parse_args().problems
    print_machine()
    with ProcessPoolExecutor() as pool:
        results = np.array(list(pool.map(outcomes, range(problems))))
    rows = []
    for first, kind in enumerate(KINDS):
        holds, errors = results[first :: len(KINDS)].reshape(-1, 2).T
        rows.append([kind, len(holds), f"{holds.mean():.1%}", f"{errors.max():.2f}"])
    print_table(["The variances' own motions", "Runs", "Covered", "Worst error / tol"], rows)
