"""Measures how the time and memory of `read_chain` grow with a file's rows, on one thread.

    python bench/chains.py [ROWS]...

The files are made up: a flat smile on 50 expiries, priced as European and as American options.
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table
from heston_rg._market.lattice import Americans, Tree
from heston_rg._market.vanillas import Vanillas

EXPIRIES, SPOT, RATE, VOL = 50, 5000.0, 0.04, 0.2


def write(path: Path, rows: int, exercise: str) -> None:
    weeks, places, signs = (
        grid.ravel()
        for grid in np.meshgrid(
            np.arange(1, EXPIRIES + 1), np.linspace(-2, 2, rows // (2 * EXPIRIES)), [1.0, -1.0]
        )
    )
    times, ones = 14 * weeks / 365, np.ones(len(signs))
    strikes = np.round(SPOT * np.exp(VOL * np.sqrt(times) * places), 3)
    options = Vanillas(signs, strikes, times, SPOT * np.exp(RATE * times), RATE * ones)
    prices = options.prices(VOL * ones)
    if exercise == "american":
        prices = Tree(32, 0).prices(Americans(options, SPOT * ones, 0 * ones), VOL * ones)
    kinds = np.where(signs > 0, "C", "P")
    expiries = np.datetime64("2026-01-02") + 14 * weeks
    lines = (
        f"2026-01-02,{expiry},{strike},{kind},{price - 0.2:.2f},{price + 0.2:.2f}"
        for expiry, strike, kind, price in zip(expiries, strikes, kinds, prices, strict=True)
    )
    path.write_text("date,expiry,strike,type,bid,ask\n" + "\n".join(lines))


def measure(path: Path, rows: int, exercise: str) -> list[object]:
    write(path, rows, exercise)
    began = time.process_time()
    chain = hrg.read_chain(path)
    seconds = time.process_time() - began
    assert chain.exercise == exercise and abs(np.median(chain.vols) - VOL) < 1e-3
    tracemalloc.start()
    hrg.read_chain(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [exercise, f"{rows:,}", f"{seconds:.2f}", f"{1e6 * seconds / rows:.0f}", peak // rows]


if __name__ == "__main__":
    print_machine()
    sizes = [int(text) for text in sys.argv[1:]] or [10_000, 100_000, 1_000_000]
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "chain.csv"
        measure(file, 1000, "european")  # The first call imports scipy.
        print_table(
            ["Exercise", "Rows", "Seconds", "Microseconds a row", "Peak bytes a row"],
            (measure(file, rows, style) for style in ("european", "american") for rows in sizes),
        )
