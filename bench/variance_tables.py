"""Tables 1 and 2 of the paper: the variance V(n) of the correction, ours beside the printed one."""

import argparse
import math
import statistics
from collections.abc import Iterator

import heston_rg as hrg
from cases import CASES, PUT, print_table

STEPS = (2, 4, 8, 16, 32)
# Alfonsi and Lombardo, arXiv 2407.17151, by case, scheme, composition and coupling.
PRINTED = {
    ("A", "nv", "strang", "standard"): (12.13, 18.48, 21.85, 23.56, 24.41),
    ("A", "nv", "strang", "weighted"): (8.31, 9.08, 8.91, 8.70, 8.57),
    ("A", "nv", "strang", "one_step"): (5.58, 3.52, 1.88, 0.97, 0.49),
    ("A", "nv", "bernoulli", "standard"): (33.27, 41.96, 46.14, 48.27, 49.37),
    ("A", "nv", "bernoulli", "weighted"): (25.11, 28.55, 30.74, 32.13, 32.85),
    ("A", "exact", "strang", "standard"): (30.19, 30.19, 28.09, 26.74, 26.02),
    ("A", "exact", "strang", "weighted"): (26.35, 20.80, 15.17, 11.88, 10.18),
    ("A", "exact", "strang", "one_step"): (23.58, 15.15, 8.04, 4.08, 2.05),
    ("B", "exact", "strang", "standard"): (38.69, 39.51, 36.96, 35.23, 34.32),
    ("B", "exact", "strang", "weighted"): (32.49, 26.01, 19.16, 15.20, 13.17),
    ("B", "exact", "strang", "one_step"): (29.60, 19.30, 10.29, 5.24, 2.63),
    ("B", "exact", "bernoulli", "standard"): (65.66, 68.93, 66.95, 65.47, 65.01),
    ("B", "exact", "bernoulli", "weighted"): (61.04, 57.45, 50.98, 47.03, 45.12),
}
RUNS = 10


def rows(paths: int) -> Iterator[list[str]]:
    for index, (key, printed) in enumerate(PRINTED.items()):
        case, scheme, composition, coupling = key
        cells = list(key)
        for n, theirs in zip(STEPS, printed, strict=True):
            method = hrg.Method.paper(
                nu=2, n=n, scheme=scheme, coupling=coupling, composition=composition
            )
            ours = [
                hrg.price(CASES[case], PUT, paths=paths // RUNS, method=method, seed=seed)
                .terms["refine"]
                .variance
                for seed in range(index * RUNS, (index + 1) * RUNS)
            ]
            margin = 2.26 * statistics.stdev(ours) / math.sqrt(RUNS)
            cells.append(f"{statistics.mean(ours):.2f} ± {margin:.2f} ({theirs:.2f})")
        yield cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paths", type=int, default=10**7, help="per cell; the paper took 10^8")
    header = ["Case", "Scheme", "Composition", "Coupling", *(f"n = {n}" for n in STEPS)]
    print("Ours ± its 95% margin (printed)\n")
    print_table(header, rows(parser.parse_args().paths))


if __name__ == "__main__":
    main()
