"""The ways to remove the bias of one coarse grid: what each leaves, and what it costs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import heston_rg as hrg
from cases import ASIAN, PUT, A, B, print_machine, print_table
from desk import MODEL, contracts
from peer_timing import cpu_timed

PATHS = 2**22
DESK = {name: (MODEL, contract, row["value"]) for name, contract, row in contracts()}


def run(model: Any, contract: Any, **method: Any) -> tuple[Any, float]:
    """The estimate, and its CPU seconds."""
    chosen = hrg.Method(**method, control_means="model")
    seconds, estimate = cpu_timed(
        lambda: hrg.price(model, contract, paths=PATHS, method=chosen, seed=1, threads=1)
    )
    return estimate, seconds


def cell(value: float, truth: float, terms: list[tuple[float, float]], plain: float) -> str:
    """Terms are (standard error, seconds). With paths allocated well, work is (sum e sqrt(t))^2."""
    work = sum(error * max(seconds, 0) ** 0.5 for error, seconds in terms) ** 2
    noise = sum(error**2 for error, _ in terms) ** 0.5
    return f"{value - truth:+.4f} ± {noise:.4f}, {work / plain:.3g}x"


def row(label: str, model: Any, contract: Any, truth: float, n: int, **more: Any) -> list[object]:
    base, seconds = run(model, contract, n=n, **more)
    plain = base.stderr**2 * seconds
    cells = [label, n, f"{base.value - truth:+.4f}"]
    for name, method in (("refine", {"nu": 2}), ("halved", {"levels": 1})):
        both, taken = run(model, contract, n=n, **method, **more)
        terms = [(base.stderr, seconds), (both.terms[name].stderr, taken - seconds)]
        cells.append(cell(both.value, truth, terms, plain))
    fine, taken = run(model, contract, n=2 * n, **more)
    terms = [(base.stderr / 3, seconds), (4 * fine.stderr / 3, taken)]
    cells.append(cell((4 * fine.value - base.value) / 3, truth, terms, plain))
    try:
        drawn, taken = run(model, contract, n=n, quadrature="drawn", **more)
    except ValueError:  # The integral cannot be drawn here.
        return [*cells, ""]
    return [*cells, cell(drawn.value, truth, [(drawn.stderr, taken)], plain)]


def rows() -> Iterator[list[object]]:
    for label, model in (("A", A), ("B", B)):
        truth = hrg.fourier_price(model, PUT)
        yield row(
            f"Put {label}, no variance reduction", model, PUT, truth, 2, variance_reduction=False
        )
    quarterly = replace(ASIAN, fixings=[0.25, 0.5, 0.75, 1])
    yield row("Quarterly Asian B", B, quarterly, hrg.price(B, quarterly, tol=1e-4, seed=2).value, 4)
    for label, n in (
        ("up-and-out, few dates", 12),
        ("autocallable", 12),
        ("lookback, continuous", 16),
    ):
        yield row(label, *DESK[label], n)


if __name__ == "__main__":
    print_machine()
    header = ["Job", "n", "Bias", "Random grid", "Halved grid", "Two grids", "Drawn integral"]
    print_table(header, rows())
