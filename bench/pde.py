"""Finite differences on the desk, beside our simulation and QuantLib's best grid and scheme.

Our grids run to their own interval of 0.01. QuantLib has none, so it gets the fastest grid and
scheme whose error is within 0.01, chosen knowing the answer.
"""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import heston_rg as hrg
from cases import print_machine, print_table
from desk import DESK, MODEL, contract_of
from desk_quantlib import timings
from exercise import AMERICAN, best_grid
from peer_timing import Target, Timing, cpu_timed

TOL = 0.01
AMERICAN_VALUE = 5.8831  # From grids far finer than any here.


def least_seconds(call: Callable[[], object]) -> float:
    return min(cpu_timed(call)[0] for _ in range(9))


def jobs() -> Iterator[tuple[str, Any, float]]:
    for name, row in DESK["rows"].items():
        if "-and-" in name or name in ("autocallable", "bermudan put"):
            yield name, contract_of(row), row["value"]
    yield "american put", AMERICAN, AMERICAN_VALUE


def quantlib(contract: Any, target: Target) -> Timing | None:
    if isinstance(contract, hrg.American | hrg.Bermudan):
        return best_grid(MODEL, contract, target)
    return min(timings(MODEL, contract, target), key=lambda each: each.seconds, default=None)


def rows() -> Iterator[list[object]]:
    for name, contract, value in jobs():
        price = partial(hrg.price, MODEL, contract, tol=TOL, threads=1)
        greeks = partial(hrg.greeks, MODEL, contract, engine="pde", threads=1)
        ours = least_seconds(partial(price, engine="pde"))
        simulated = statistics.median(cpu_timed(partial(price, seed=seed))[0] for seed in range(5))
        peer = quantlib(contract, Target(value, TOL))
        yield [
            name,
            f"{1e3 * ours:.3g} ms",
            f"{price(engine='pde').value - value:+.4f}",
            f"{simulated / ours:.3g}x",
            f"{peer.seconds / ours:.3g}x ({peer.engine}, {peer.setting})" if peer else "",
            f"{least_seconds(partial(greeks, second_order=True)) / ours:.2g}",
            f"{least_seconds(partial(greeks, params='all')) / ours:.2g}",
        ]


if __name__ == "__main__":
    print_machine()
    header = ["Row", "Time", "Error", "Against simulation", "Against QuantLib"]
    print_table([*header, "Greeks / price", "All Greeks / price"], rows())
