"""Redraws docs/pictures. It needs the package and matplotlib."""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

import heston_rg as hrg

DOCS = Path(__file__).resolve().parents[1]
COLOURS = 256  # A palette keeps the files small.


def run_tutorial() -> None:
    """Its own code saves its pictures."""
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"^```python\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)), {})


def draw_grids(n: int = 4) -> None:
    def cut(start: float, length: float) -> list[float]:
        return list(start + length * np.arange(1, n) / n)

    rows = {
        "coarse: $f_0$": ([], []),
        "step $K$ cut: $f_K$": (cut(1, 1), []),
        "its part $J$ cut again: $f_{K(J)}$": (cut(1, 1), cut(1 + 2 / n, 1 / n)),
        "steps $K$ and $L$ cut: $f_{K,L}$": (cut(1, 1) + cut(n - 1, 1), []),
    }
    figure, ax = plt.subplots(figsize=(7, 2.4), layout="constrained")
    for row, (fine, finer) in enumerate(rows.values()):
        ax.hlines(row, 0, n, color="0.6", linewidth=1)
        for times, height, colour in (
            (range(n + 1), 0.3, "k"),
            (fine, 0.2, "C0"),
            (finer, 0.12, "C3"),
        ):
            ax.vlines(times, row - height, row + height, color=colour)
    ax.set_yticks(range(len(rows)), list(rows))
    ax.set_xticks(range(n + 1), ["0", "$h$", *(f"${k}h$" for k in range(2, n)), "$T$"])
    ax.invert_yaxis()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    figure.savefig("grids.png")


def draw_convergence() -> None:
    model = hrg.Heston(spot=100, v0=0.2, kappa=1, theta=0.2, sigma=0.5, rho=-0.7)
    put = hrg.European(strike=105, maturity=1, kind="put")
    study = hrg.convergence(model, put, nu=[1, 2, 3], n=[2, 3, 4, 5], paths=8_000_000, seed=1)
    study.plot()
    plt.savefig("convergence.png")


def main() -> None:
    plt.switch_backend("agg")
    plt.rcParams["figure.figsize"] = 6.4, 4
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run_tutorial()
        draw_grids()
        draw_convergence()
        for file in Path().glob("*.png"):
            with Image.open(file) as image:
                small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
            small.save(DOCS / "pictures" / file.name, optimize=True)


if __name__ == "__main__":
    main()
