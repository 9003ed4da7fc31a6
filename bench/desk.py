"""The contracts without a formula: CPU time at each row's tolerance, on one thread."""

import json
import statistics
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

DESK = json.loads((Path(__file__).parents[1] / "tests" / "data" / "desk.json").read_text())
MODEL = hrg.Heston(**DESK["model"])
# Older versions, which this file also times, have one asset.
ASSETS = hasattr(hrg, "MultiAsset") and hrg.MultiAsset(
    assets=[hrg.Heston(**asset) for asset in DESK["multi_asset"]["assets"]],
    correlation=DESK["multi_asset"]["correlation"],
)
QUARTERS = np.arange(1, 13) / 4


def even(count: int, maturity: float) -> list[float]:
    return [maturity * k / count for k in range(1, count + 1)]


def contract_of(row: dict[str, Any]) -> Any:
    return eval(row["contract"], vars(hrg) | {"even": even})


def note_as_script(path: Any) -> None:
    for k in range(1, 13):
        path.redeem(100 + 2 * k, at=k / 4, when=path.spot(k / 4) >= 100)
    last = path.spot(3)
    path.pay(np.where(last >= 60, 100, last), at=3)


def note_as_callback(spot: Any, variance: Any) -> Any:
    called = spot >= 100
    first = called.argmax(axis=1)
    redemption = (102 + 2 * first) * np.exp(DESK["model"]["rate"] * (3 - QUARTERS[first]))
    return np.where(called.any(axis=1), redemption, np.where(spot[:, -1] >= 60, 100, spot[:, -1]))


def contracts() -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """The rows that this version can price. One without scripts takes the note as a callback."""
    for name, row in DESK["rows"].items():
        if "assets" not in row and hasattr(hrg, row["contract"].partition("(")[0]):
            yield name, contract_of(row), row
    note = DESK["rows"]["autocallable"]
    twin = hrg.Custom(payoff=note_as_callback, times=QUARTERS)
    if not hasattr(hrg, "Autocallable"):
        yield "autocallable", twin, note
    yield (
        "autocallable, script",
        hrg.Script(note_as_script) if hasattr(hrg, "Script") else twin,
        note,
    )


def rows(seeds: int = 5) -> Iterator[list[object]]:
    for name, contract, row in contracts():
        start = time.process_time()
        runs = [hrg.price(MODEL, contract, tol=row["tol"], seed=s, threads=1) for s in range(seeds)]
        seconds = (time.process_time() - start) / seeds
        worst = max(abs(run.value - row["value"]) for run in runs) / row["tol"]
        steps = statistics.median(run.method.n or 0 for run in runs)
        yield [name, row["tol"], f"{seconds:.3g} s", steps, f"{worst:.2f}"]


if __name__ == "__main__":
    print_machine()
    print_table(["Row", "tol", "Time", "n", "Worst error / tol"], rows())
