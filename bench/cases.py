"""The two parameter sets of the paper's section 4, and helpers that the benchmarks share."""

import os
import platform
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import heston_rg as hrg

A = hrg.Heston(spot=100, v0=0.2, kappa=1, theta=0.2, sigma=0.5, rho=-0.7)
B = hrg.Heston(spot=100, v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.9)
CASES = {"A": A, "B": B}
MONTHS = [k / 12 for k in range(1, 13)]
PUT = hrg.European(strike=105, maturity=1, kind="put")
ASIAN = hrg.Asian(strike=100, maturity=1, kind="put", fixings=MONTHS)

Result = TypeVar("Result")


def timed(call: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def median_seconds(call: Callable[[int], object], repeats: int = 5) -> float:
    """Calls call(seed) for several seeds."""
    return statistics.median(timed(lambda s=seed: call(s))[0] for seed in range(repeats))


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    name = names[0] if names else platform.processor()
    print(f"{name}, {os.cpu_count()} cores, {hrg.instruction_set()}\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, row by row as they come."""
    for row in (header, ["---"] * len(header)):
        print("| " + " | ".join(row) + " |")
    for cells in rows:
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()
