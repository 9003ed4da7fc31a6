"""The desk's timed rows beside the fastest peer: CPU time to each row's tolerance, on one thread.

Ours is the mean over seeds of the whole call of price. A grid is points in the spot x points in the
variance x time steps; the search for it is not timed. A time marked * is scaled from a short run to
a 95% half-width of tol, and its error is that of the short run.
"""

import argparse
import os
from collections.abc import Iterable
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from types import ModuleType
from typing import Any

os.environ.update(
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    MKL_NUM_THREADS="1",
    VECLIB_MAXIMUM_THREADS="1",
    NUMBA_NUM_THREADS="1",
)

import heston_rg as hrg
from cases import print_machine, print_table
from desk import MODEL, contracts
from peer_timing import Target, Timing, cpu_timed

PEER_MODULES = {"QuantLib": "desk_quantlib", "quantark": "desk_quantark", "numpy": "qe_baseline"}
PEER_COLUMNS = ["Setting", "Peer's time", "Peer's error"]
Rows = dict[str, tuple[Any, dict[str, Any]]]


def installed_peers() -> list[ModuleType]:
    peers = []
    for package, module in PEER_MODULES.items():
        if find_spec(package):
            print(f"{package} {version(package)}")
            peers.append(import_module(module))
        else:
            print(f"{package} is not installed: skipped")
    print()
    return peers


def our_seconds(contract: Any, tol: float, seeds: int) -> float:
    def price_all() -> list[Any]:
        return [hrg.price(MODEL, contract, tol=tol, seed=s, threads=1) for s in range(seeds)]

    return cpu_timed(price_all)[0] / seeds


def cells(timing: Timing) -> list[str]:
    seconds, error = f"{timing.seconds:.3g} s", f"{timing.error:+.2g}"
    if timing.half_width is not None:
        seconds, error = f"{seconds}*", f"{error} +/- {timing.half_width:.2g}"
    return [timing.engine, timing.setting, seconds, error]


def comparison(name: str, tol: float, ours: float, timings: list[Timing]) -> list[object]:
    start: list[object] = [name, tol, f"{ours:.3g} s"]
    if not timings:
        return [*start, "none", "", "", "", ""]
    fastest = min(timings, key=lambda timing: timing.seconds)
    return [*start, *cells(fastest), f"{fastest.seconds / ours:.3g}x"]


def compare(rows: Rows, chosen: Iterable[str], seeds: int) -> None:
    peers = installed_peers()
    timings: dict[str, list[Timing]] = {}

    def measure(name: str) -> list[object]:
        contract, row = rows[name]
        ours = our_seconds(contract, row["tol"], seeds)
        # A script has the peers of the contract that it restates.
        original = name.removesuffix(", script")
        if original not in timings:
            job = MODEL, rows[original][0], Target(row["value"], row["tol"])
            timings[original] = [timing for peer in peers for timing in peer.timings(*job)]
        return comparison(name, row["tol"], ours, timings[original])

    header = ["Row", "tol", "heston-rg", "Fastest peer", *PEER_COLUMNS, "Speed-up"]
    print_table(header, map(measure, chosen))
    slower = [
        [name, *cells(timing)]
        for name, found in timings.items()
        for timing in sorted(found, key=lambda timing: timing.seconds)[1:]
    ]
    if slower:
        print_table(["Row", "Slower peer", *PEER_COLUMNS], slower)


def main() -> None:
    rows = {name: (contract, row) for name, contract, row in contracts() if row["timed"]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rows", nargs="+", metavar="TEXT", help="rows whose name has any of these"
    )
    parser.add_argument("--seeds", type=int, default=5, help="runs of ours per row (default: 5)")
    arguments = parser.parse_args()
    texts = arguments.rows or [""]
    for text in texts:
        if not any(text in name for name in rows):
            parser.error(f"no row's name has {text!r}; the rows are: {'; '.join(rows)}")
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    print_machine()
    compare(rows, [name for name in rows if any(text in name for text in texts)], arguments.seeds)


if __name__ == "__main__":
    main()
