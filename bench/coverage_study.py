"""How often the 95% interval of price(tol=...) holds the true price, over random problems.

The truth is a formula where there is one, and else a run at an eighth of the tolerance. Without a
Fourier price, runs stop after 20 seconds. tol lies between 1e-4 and 1e-2 of the payoff's size, or
from 4e-3 for a rough model or without a formula.
"""

import argparse
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import heston_rg as hrg
from cases import print_machine, print_table
from hard_problems import KINDS, solved_problem
from problems import MODELS, problem

WITH_FORMULA = ("european", "geometric", "digital")
WITHOUT = ("arithmetic", "barrier", "lookback", "forward_start", "cliquet", "variance_swap")


@dataclass(frozen=True)
class Outcome:
    covered: bool
    error: float  # This and the half-width are in units of tol.
    half_width: float
    seconds: float
    warned: bool


def outcome(model: str, contract: str, seed: int) -> Outcome:
    exact = contract in WITH_FORMULA
    tightest = 1e-4 if exact and model != "rough" else 4e-3
    if contract in KINDS:
        case, truth = solved_problem(contract, seed)
    else:
        case = problem(model, contract, seed, tightest)
    run = partial(hrg.price, case.model, case.contract, threads=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            estimate = run(tol=case.tol, seed=seed, max_seconds=None if exact else 20)
        except ValueError:  # Every price here is finite, so a refusal counts as a miss.
            return Outcome(covered=False, error=0, half_width=0, seconds=0, warned=True)
        warned = bool(caught)
        if exact:
            truth = hrg.fourier_price(case.model, case.contract)
        elif contract not in KINDS:
            # The interval is often far narrower than tol, and the truth must be sharper still.
            width = max(estimate.ci[1] - estimate.value, 1e-3 * case.tol)
            truth = run(tol=min(case.tol, width) / 8, seed=seed + 2**32, max_seconds=20).value
    low, high = estimate.ci
    return Outcome(
        covered=bool(low <= truth <= high),
        error=float(abs(estimate.value - truth) / case.tol),
        half_width=float((high - estimate.value) / case.tol),
        seconds=estimate.seconds,
        warned=warned,
    )


def row(label: str, outcomes: list[Outcome]) -> list[object]:
    # A warning says that the interval may not hold; such runs still count towards the coverage.
    seconds = sorted(one.seconds for one in outcomes)
    return [
        label,
        len(outcomes),
        f"{sum(one.covered for one in outcomes) / len(outcomes):.1%}",
        f"{max(one.error for one in outcomes):.2f}",
        f"{max(one.half_width for one in outcomes):.2f}",
        sum(one.warned for one in outcomes),
        f"{seconds[len(seconds) // 2] * 1e3:.0f} ms",
        f"{seconds[-1]:.1f} s",
    ]


def rows(count: int, first_seed: int, pattern: str) -> Iterator[list[object]]:
    others = [name for name in MODELS if name != "heston"]
    groups = {"Heston: European, geometric Asian": (["heston"], WITH_FORMULA[:2], count)}
    groups |= {f"{name}: with a formula": ([name], WITH_FORMULA, count // 5) for name in others}
    groups["Heston: digital"] = (["heston"], WITH_FORMULA[2:], count // 5)
    groups["Heston: arithmetic Asian"] = (["heston"], WITHOUT[:1], count // 2)
    groups |= {f"Every model: {name}": (list(MODELS), (name,), count // 20) for name in WITHOUT}
    groups |= {kind.capitalize(): ([""], (kind,), count // 5) for kind in KINDS}
    groups = {label: group for label, group in groups.items() if re.search(pattern, label)}
    everything: list[Outcome] = []
    with ProcessPoolExecutor() as pool:
        for label, (models, contracts, size) in groups.items():
            seeds = range(first_seed, first_seed + size)
            outcomes = list(
                pool.map(
                    outcome,
                    [models[seed % len(models)] for seed in seeds],
                    [contracts[seed % len(contracts)] for seed in seeds],
                    seeds,
                )
            )
            everything += outcomes
            yield row(label, outcomes)
    yield row("All", everything)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1000, help="of the first row")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--rows", default="", help="a pattern of their labels")
    arguments = parser.parse_args()
    print_machine()
    header = ["Problems", "Count", "Covered", "Worst error / tol", "Widest half-width / tol"]
    header += ["Warned", "Median time", "Longest"]
    print_table(header, rows(arguments.problems, arguments.first_seed, arguments.rows))


if __name__ == "__main__":
    main()
