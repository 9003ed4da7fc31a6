"""What strips, Custom payoffs, many dates and high orders cost, on one thread."""

import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import ASIAN, CASES, MONTHS, PUT, A, median_seconds, print_machine, print_table, timed


def seconds(function: Any, model: Any, contract: Any, **options: Any) -> float:
    return median_seconds(lambda seed: function(model, contract, seed=seed, threads=1, **options))


def ratio(model: Any, dear: Any, cheap: Any, options: dict[str, Any]) -> str:
    """Of the times of two prices. They take turns, and the best time of each counts."""
    calls = [partial(hrg.price, model, c, seed=1, threads=1, **options) for c in (dear, cheap)]
    more, less = np.min([[timed(one)[0] for one in calls] for _ in range(9)], axis=0)
    return f"{more / less:.1f}x"


def ratios() -> Iterator[list[str]]:
    strip = replace(PUT, strike=np.linspace(60, 160, 50))
    custom = hrg.Custom(payoff=lambda s, v: np.maximum(100 - s.mean(axis=1), 0), times=MONTHS)
    for name, model in CASES.items():
        put = dict(paths=2**19, method=hrg.price(model, PUT, tol=2e-3, seed=1).method)
        plain = dict(paths=2**19, method=hrg.Method(n=12, variance_reduction=False))
        yield [
            name,
            ratio(model, strip, PUT, put),
            ratio(model, custom, ASIAN, plain),
        ]


def with_dates(count: int) -> tuple[float, float]:
    """Seconds and peak megabytes, for a process that does nothing else."""
    asian = replace(ASIAN, fixings=np.arange(1, count + 1) / count)
    taken = seconds(hrg.price, A, asian, paths=2**16)
    return taken, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def dates() -> Iterator[list[object]]:
    for count in (252, 2520):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            taken, memory = pool.submit(with_dates, count).result()
        yield [count, f"{taken * 1e3:.0f} ms", f"{taken / count * 1e3:.2f} ms", f"{memory:.0f} MB"]


def papers_claim() -> Iterator[list[str]]:
    for name, model in CASES.items():
        scheme = "nv" if name == "A" else "exact"
        methods = [hrg.Method.paper(nu=nu, n=n, scheme=scheme) for nu, n in ((1, 25), (2, 5))]
        times = [seconds(hrg.price, model, PUT, method=m, tol=1.96e-2) for m in methods]
        truth = hrg.fourier_price(model, PUT)
        biases = [hrg.scheme_value(model, PUT, m).value - truth for m in methods]
        cells = [f"{t * 1e3:.0f} ms, bias {b:.1e}" for t, b in zip(times, biases, strict=True)]
        yield [name, *cells, f"{times[0] / times[1]:.1f}x"]


def rough_corrections() -> Iterator[list[object]]:
    market = dict(v0=0.02, kappa=0.3, theta=0.02 / 0.3, sigma=0.3, rho=-0.7)
    model = hrg.RoughHeston(spot=100, kernel=hrg.Kernel.paper(), **market)
    for reduces in (False, True):
        for n in (4, 16, 64):
            method = hrg.Method(nu=2, n=n, variance_reduction=reduces)
            terms = hrg.price(
                model, replace(PUT, strike=100), paths=2**19, method=method, seed=1
            ).terms
            yield [reduces, n, *(f"{terms[name].variance:.3g}" for name in ("base", "refine"))]


if __name__ == "__main__":
    print_machine()
    print_table(["Case", "50 strikes", "Custom Asian"], ratios())
    print_table(["Fixings", "Time", "Per fixing", "Peak memory"], dates())
    print_table(["Case", "nu = 1, n = 25", "nu = 2, n = 5", "Speed-up"], papers_claim())
    print("Variance per path with the exact inner step, on the paper's kernel:\n")
    print_table(["Variance reduction", "n", "base", "refine"], rough_corrections())
