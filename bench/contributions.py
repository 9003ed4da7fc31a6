"""What order, variance reduction, Sobol' points and SIMD each contribute, on one thread."""

import os
import warnings
from collections.abc import Iterator
from typing import Any

import heston_rg as hrg
from cases import ASIAN, CASES, PUT, median_seconds, print_machine, print_table, timed

TOL = 2e-3
JOBS = {
    f"{label}, {name}": (model, contract)
    for label, contract in (("Put", PUT), ("Asian", ASIAN))
    for name, model in CASES.items()
}


def seconds(job: tuple[Any, Any], tol: float = TOL, **method: Any) -> str:
    """A run of over four seconds is stopped, and its time extrapolated (*) from its error."""
    options: dict[str, Any] = dict(tol=tol, threads=1, method=hrg.Method(**method), max_seconds=4)
    taken, estimate = timed(lambda: hrg.price(*job, seed=0, **options))
    if not estimate.converged:
        return f"{taken * (2 * estimate.stderr / (0.8 * tol)) ** 2:.3g} s*"
    taken = median_seconds(
        lambda seed: hrg.price(*job, seed=seed, **options), 9 if taken < 0.5 else 3
    )
    return f"{taken * 1e3:.3g} ms" if taken < 1 else f"{taken:.3g} s"


def leaving_out() -> Iterator[list[str]]:
    for label, job in JOBS.items():
        cells = [label, seconds(job), seconds(job, sampler="mt19937")]
        cells.append(seconds(job, variance_reduction=False))
        cells.append(seconds(job, variance_reduction=False, sampler="mt19937"))
        os.environ["HESTON_RG_ISA"] = "baseline"
        cells.append(seconds(job))
        del os.environ["HESTON_RG_ISA"]
        yield cells


def orders() -> Iterator[list[str]]:
    for label, job in JOBS.items():
        for tol, reduces in ((TOL, True), (TOL / 10, True), (TOL, False)):
            cells = [seconds(job, tol, nu=nu, variance_reduction=reduces) for nu in (1, 2, 3, None)]
            yield [label, f"{tol:g}", "on" if reduces else "off", *cells]


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "tol = .* was not reached")
    print_machine()
    header = ["Job", "Everything", "No Sobol'", "No variance reduction", "Neither", "No AVX"]
    print_table(header, leaving_out())
    print_table(
        ["Job", "tol", "Variance reduction", "nu = 1", "nu = 2", "nu = 3", "Library"], orders()
    )
