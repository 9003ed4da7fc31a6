"""Results as text and as JSON."""

import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from .._contracts import Contract, ForwardStart, Script
from .._pricing.convergence_study import Convergence
from .._pricing.results import Estimate, Greeks, decimals


def record(result: Any) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(result)}


def to_json(result: object) -> str:
    def plain(value: Any) -> Any:
        return record(value) if is_dataclass(value) else value.tolist()

    return json.dumps(result, default=plain, indent=2, allow_nan=False)


def save_plot(path: str) -> None:
    from matplotlib import pyplot

    pyplot.savefig(path, dpi=150)
    pyplot.close()


def price_text(
    contract: Contract, estimate: Estimate, greeks: Greeks | None, confidence: float
) -> str:
    quantities = {"price": estimate}
    if estimate.bounds is not None:
        quantities["lower bound"], quantities["upper bound"] = estimate.bounds
    if greeks is not None:
        quantities |= {name: each for name, each in record(greeks).items() if name != "params"}
        quantities |= {f"d/d {name}": each for name, each in greeks.params.items()}
    strikes = contract._axis()
    axis = {ForwardStart: "moneyness", Script: "entry"}.get(type(contract), "strike")
    heading = [axis] if strikes else []
    rows = [["", *heading, "value", f"{100 * confidence:g}% interval", "stderr", "bias"]]
    for name, each in quantities.items():
        for index in np.ndindex(np.shape(each.value)):  # By strike, and then by asset.
            assets = index[1:] if strikes else index
            label = name + (str(list(assets)) if assets else "")
            strike = [f"{strikes[index[0]]:g}"] if strikes else []
            rows.append([label, *strike, *_cells(each, index)])
    method = estimate.method
    scheme = "+".join(np.atleast_1d(np.asarray(method.scheme)))
    paths = sum(term.paths for term in estimate.terms.values())
    return (
        f"{_table(rows)}\n\nnu {method.nu}, n {method.n}, {scheme} scheme, {method.sampler}, "
        f"{paths:,} paths, seed {estimate.seed}, {estimate.seconds:.3f} s"
    )


def convergence_text(study: Convergence) -> str:
    rows = [["nu", "n", "value", "stderr", "change" if study.reference is None else "error", ""]]
    for nu, estimates in study.estimates.items():
        errors = {error.n: error for error in study.errors[nu]}
        for n, each in estimates.items():
            error = errors.get(n)
            rows.append(
                [
                    str(nu),
                    str(n),
                    f"{each.value:.{decimals(each.stderr)}f}",
                    f"{each.stderr:.1e}",
                    "" if error is None else f"{error.value:.2e}",
                    "" if error is None or error.significant else "(noise)",
                ]
            )
    lines = [_table(rows), ""]
    for nu, slope in study.slopes.items():
        lines.append(f"nu {nu}: " + ("no slope" if slope is None else f"slope {slope:.2f}"))
    reference = "" if study.reference is None else f"reference {study.reference:.10g}, "
    return "\n".join([*lines, f"{reference}seed {study.seed}"])


def _cells(estimate: Estimate, index: tuple[int, ...]) -> list[str]:
    def entry(values: Any) -> float:
        return float(np.asarray(values)[index])

    low, high = entry(estimate.ci[0]), entry(estimate.ci[1])
    digits = decimals((high - low) / 2)
    return [
        f"{entry(estimate.value):.{digits}f}",
        f"[{low:.{digits}f}, {high:.{digits}f}]",
        f"{entry(estimate.stderr):.1e}",
        "not included" if estimate.bias is None else f"{entry(estimate.bias):.1e}",
    ]


def _table(rows: list[list[str]]) -> str:
    """The first column is aligned on the left and the others on the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
