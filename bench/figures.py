"""Redraws every figure of the paper's section 4, and prints our slopes beside the paper's.

The estimators are the paper's in mean; variance reduction and Sobol' points only make them
quicker. The figure of time against value uses the paper's estimator as printed.

The slope of the multifactor put at nu = 2 depends on the range of n. Its error changes sign twice
between n = 8 and 12, grows until 24, and falls at order 3.4 between 96 and 128.
"""

import argparse
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt

import heston_rg as hrg
from cases import CASES, PUT, A, B, print_table

ASIAN = hrg.Asian(strike=100, maturity=1, kind="put")
ROUGH = hrg.RoughHeston(
    spot=100, v0=0.1, kappa=1, theta=0.3, sigma=0.1, rho=-0.7, kernel=hrg.Kernel.paper()
)
ORDERS = {1: "order 2", 2: "order 4"}


@dataclass(frozen=True)
class Figure:
    name: str
    model: Any
    contract: Any
    steps: tuple[int, ...]
    precision: float  # The standard error, in the quick setting.
    printed_slopes: tuple[float, float]


FIGURES = [
    Figure("1-european-nv", A, PUT, (2, 3, 4, 5), 5e-5, (1.89, 4.27)),
    Figure("2-european-exact", B, PUT, (2, 3, 4, 5), 1e-4, (1.89, 4.26)),
    Figure(
        "3-asian-nv", replace(A, kappa=2, theta=0.1), ASIAN, (2, 3, 4, 6, 8), 2e-4, (1.85, 4.30)
    ),
    Figure("4-asian-exact", B, ASIAN, (2, 3, 4, 6, 8), 2e-4, (1.72, 3.98)),
    Figure("6-rough", ROUGH, PUT, (4, 8, 16), 2e-4, (1.89, 3.98)),
]


def draw_orders(figure: Figure, tighter: float, folder: Path) -> list[str]:
    study = hrg.convergence(
        figure.model,
        figure.contract,
        n=figure.steps,
        method=hrg.Method(quadrature="trapezoid"),
        tol=2 * figure.precision / tighter,
        seed=1,
    )
    canvas, (values, errors) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for nu, label in ORDERS.items():
        prices = [study.estimates[nu][n].value for n in figure.steps]
        values.plot([1 / n for n in figure.steps], prices, "o-", label=label)
    if study.reference is not None:
        values.axhline(study.reference, color="black", linewidth=0.8, label="Fourier")
    values.set(xlabel="1 / n", ylabel="price")
    values.legend()
    study.plot(ax=errors)
    canvas.suptitle(figure.name)
    canvas.savefig(folder / f"{figure.name}.png", dpi=110)
    slopes = zip(ORDERS, figure.printed_slopes, strict=True)
    return [figure.name, *(f"{study.slopes[nu]:.2f} ({printed:.2f})" for nu, printed in slopes)]


def draw_times(precision: float, folder: Path) -> None:
    canvas, panels = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    steps = (2, 3, 4, 5)
    for axes, (name, model) in zip(panels, CASES.items(), strict=True):
        scheme: Any = "nv" if name == "A" else "exact"
        for nu, label in ((1, "order 2, n² steps"), (2, "order 4, n steps")):
            methods = [hrg.Method.paper(nu=nu, n=n ** (3 - nu), scheme=scheme) for n in steps]
            runs = [hrg.price(model, PUT, tol=1.96 * precision, method=m, seed=1) for m in methods]
            points = [run.seconds for run in runs], [run.value for run in runs]
            axes.errorbar(*points, yerr=1.96 * precision, fmt="o-", label=label)
            for n, *point in zip(steps, *points, strict=True):
                axes.annotate(f" {n}", tuple(point), verticalalignment="top")
        axes.axhline(hrg.fourier_price(model, PUT), color="black", linewidth=0.8, label="Fourier")
        axes.set(xlabel="seconds", ylabel="price", title=f"case {name}, {scheme}")
        axes.legend()
    canvas.savefig(folder / "5-time.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="minutes on a laptop, not an hour")
    parser.add_argument("--folder", type=Path, default=Path("build/figures"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    tighter = 1 if arguments.quick else 4
    rows = (draw_orders(figure, tighter, arguments.folder) for figure in FIGURES)
    print_table(["Figure", "Slope, nu = 1 (printed)", "Slope, nu = 2 (printed)"], rows)
    draw_times(4e-3 / tighter, arguments.folder)
    print(f"The pictures are in {arguments.folder}")


if __name__ == "__main__":
    main()
