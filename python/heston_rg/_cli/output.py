"""Results as text and as JSON."""

import json
import os
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from .._contracts import Contract
from .._pricing import display
from .._pricing.convergence_study import Convergence, convergence_notes, convergence_rows
from .._pricing.results import (
    Estimate,
    Greeks,
    estimate_cells,
    named_greeks,
    run_summary,
    with_bounds,
)


def say(kind: str, message: object) -> None:
    print(f"heston-rg: {kind}:", *str(message).split(), file=sys.stderr)


def check_targets(inputs: Mapping[str, Any], outputs: Mapping[str, str | None]) -> None:
    """Both map flags to paths. It comes before the run, so that no work or input is lost."""
    taken = {os.path.realpath(path): flag for flag, path in inputs.items() if path is not None}
    for flag, path in outputs.items():
        if path is None:
            continue
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise ValueError(f"{flag} must be in a folder that exists, got {path!r}")
        if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise ValueError(f"{flag} must be another file than {other}, got {path!r}")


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
    quantities = with_bounds("price", estimate)
    if greeks is not None:
        quantities |= named_greeks(greeks)
    axis, strikes = display.strip_of(contract) or ("", ())
    heading = [axis] if strikes else []
    rows = [["", *heading, "value", f"{100 * confidence:g}% interval", "stderr", "bias"]]
    for name, each in quantities.items():
        for index in np.ndindex(np.shape(each.value)):  # By strike, and then by asset.
            label = display.with_assets(name, index[1:] if strikes else index)
            strike = [display.label(strikes[index[0]])] if strikes else []
            rows.append([label, *strike, *estimate_cells(each, index)])
    return f"{table(rows)}\n\n{run_summary(estimate)}"


def convergence_text(study: Convergence) -> str:
    return "\n".join([table(convergence_rows(study)), "", *convergence_notes(study)])


def table(rows: list[list[str]]) -> str:
    """The first column is aligned on the left and the others on the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )
