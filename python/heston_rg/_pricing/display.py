"""Results as rows of text, for notebooks and the command line."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._contracts import Contract, ForwardStart, Script
from .._support.html_table import html_table, shown_places

if TYPE_CHECKING:
    from .convergence_study import Convergence
    from .results import Estimate, Greeks, Paths, SchemeValue

Index = tuple[int, ...]
Strip = tuple[str, tuple[float, ...]]  # What the first axis of a result runs over, and its values.

ESTIMATE_HEADING = ("value", "interval", "stderr", "bias")
_NOT_CONVERGED = "Not converged: a limit stopped the run, or the interval is in doubt."
_MOST_PLACES = 12  # A double holds few more of a usual price.
_SMALLEST_POSITIONAL = 1e-4  # As Python prints floats. A smaller number can take an exponent.


def rounded(value: float, error: float) -> str:
    """To the place of the error's second digit."""
    if not 0 < error < math.inf:
        return f"{value:.6f}"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places <= _MOST_PLACES or not 0 < abs(value) < _SMALLEST_POSITIONAL:
        return f"{value:.{min(places, _MOST_PLACES)}f}"
    digits = places + math.floor(math.log10(abs(value)))
    return f"{value:.{min(max(digits, 0), _MOST_PLACES)}e}"


def label(number: float) -> str:
    """A strike or a date: whole, but for the noise of its arithmetic."""
    return f"{number:.10g}"


def estimate_text(estimate: "Estimate") -> str:
    """The entries share their last place, but for those that would lose their digits by it."""
    half_widths = np.ravel(estimate.ci[1] - estimate.ci[0]) / 2
    widest = np.nanmax(half_widths)
    errors = np.where(np.abs(np.ravel(estimate.value)) < widest, half_widths, widest)

    def show(values: Any) -> str:
        flat = np.ravel(values)
        return np.array2string(
            np.arange(flat.size).reshape(np.shape(values)),
            formatter={"int": lambda place: rounded(flat[place], errors[place])},
            separator=", ",
            threshold=9 if np.ndim(values) > 1 else 8,
            max_line_width=1000,
        ).replace("\n", "")

    return f"value={show(estimate.value)}, ci=({show(estimate.ci[0])}, {show(estimate.ci[1])})"


def estimate_cells(estimate: "Estimate", index: Index) -> list[str]:
    def entry(values: Any) -> float:
        return float(np.asarray(values)[index])

    low, high = entry(estimate.ci[0]), entry(estimate.ci[1])
    error = (high - low) / 2
    return [
        rounded(entry(estimate.value), error),
        f"[{rounded(low, error)}, {rounded(high, error)}]",
        f"{entry(estimate.stderr):.1e}",
        "not included" if estimate.bias is None else f"{entry(estimate.bias):.1e}",
    ]


def strip_of(contract: Contract) -> Strip | None:
    values = contract._axis()
    name = {ForwardStart: "moneyness", Script: "entry"}.get(type(contract), "strike")
    return None if values is None else (name, values)


def with_bounds(name: str, estimate: "Estimate") -> dict[str, "Estimate"]:
    if estimate.bounds is None:
        return {name: estimate}
    return {name: estimate, "lower bound": estimate.bounds[0], "upper bound": estimate.bounds[1]}


def named_greeks(greeks: "Greeks") -> dict[str, "Estimate"]:
    five = {name: getattr(greeks, name) for name in ("delta", "gamma", "vega", "theta", "rho")}
    return five | {f"d/d {name}": each for name, each in greeks.params.items()}


def run_summary(estimate: "Estimate") -> str:
    method = estimate.method
    scheme = "+".join(np.atleast_1d(np.asarray(method.scheme)))
    paths = sum(term.paths for term in estimate.terms.values())
    return (
        f"nu {method.nu}, n {method.n}, {scheme} scheme, {method.sampler}, "
        f"{paths:,} paths, seed {estimate.seed}, {estimate.seconds:.3f} s"
    )


def convergence_rows(study: "Convergence") -> list[list[str]]:
    """The first is the heading."""
    rows = [["nu", "n", "value", "stderr", "change" if study.reference is None else "error", ""]]
    for nu, estimates in study.estimates.items():
        errors = {error.n: error for error in study.errors[nu]}
        for n, each in estimates.items():
            error = errors.get(n)
            rows.append(
                [
                    str(nu),
                    str(n),
                    rounded(each.value, each.stderr),
                    f"{each.stderr:.1e}",
                    "" if error is None else f"{error.value:.2e}",
                    "" if error is None or error.significant else "(noise)",
                ]
            )
    return rows


def convergence_notes(study: "Convergence") -> list[str]:
    slopes = [
        f"nu {nu}: " + ("no slope" if slope is None else f"slope {slope:.2f}")
        for nu, slope in study.slopes.items()
    ]
    reference = "" if study.reference is None else f"reference {study.reference:.10g}, "
    return [*slopes, f"{reference}seed {study.seed}"]


def with_assets(name: str, assets: Index) -> str:
    return name + (str(list(assets)) if assets else "")


def _entries(
    name: str, value: Any, strip: Strip | None = None
) -> Iterator[tuple[str, Index] | None]:
    """The label and index of each entry to show."""
    for place in shown_places(np.size(value)):
        if place is None:
            yield None
        else:
            index = tuple(map(int, np.unravel_index(place, np.shape(value))))
            text = with_assets(name, index[1:] if strip else index)
            yield (f"{text}, {strip[0]} {label(strip[1][index[0]])}" if strip else text), index


def run_notes(quantities: dict[str, "Estimate"]) -> list[str]:
    notes = [run_summary(next(iter(quantities.values())))]
    if not all(each.converged for each in quantities.values()):
        notes.append(_NOT_CONVERGED)
    if any(each.bias is None for each in quantities.values()):
        notes.append("The grid was fixed, so the interval leaves out its bias.")
    return notes


def estimates_html(title: str, quantities: dict[str, "Estimate"]) -> str:
    rows = [
        entry and [entry[0], *estimate_cells(each, entry[1])]
        for name, each in quantities.items()
        for entry in _entries(name, each.value, each._strip)
    ]
    return html_table(title, ["", *ESTIMATE_HEADING], rows, run_notes(quantities))


def scheme_value_html(result: "SchemeValue") -> str:
    rows = [
        entry and [entry[0], f"{np.asarray(value)[entry[1]]:.12g}"]
        for name, value in {"value": result.value, **result.terms}.items()
        for entry in _entries(name, value, result._strip)
    ]
    return html_table("SchemeValue", ["", "mean"], rows)


def paths_html(paths: "Paths") -> str:
    def row(index: Index) -> list[str]:
        spot, variance = paths.spot.T[index[::-1]], paths.variance.T[index[::-1]]
        numbers = [paths.times[index[0]], *index[1:], spot.mean(), spot.std(), variance.mean()]
        return [f"{number:.6g}" for number in numbers]

    assets = ["asset"] if paths.spot.ndim > 2 else []
    heading = ["time", *assets, "mean spot", "its standard deviation", "mean variance"]
    rows = [entry and row(entry[1]) for entry in _entries("", paths.spot[0])]
    notes = [f"{len(paths.spot):,} paths, n {paths.method.n}, seed {paths.seed}"]
    return html_table("Paths", heading, rows, notes)


def convergence_html(study: "Convergence") -> str:
    heading, *rows = convergence_rows(study)
    notes = convergence_notes(study)
    if study.reference is None:
        notes.append("A change is the value less that at the next n.")
    if not all(each.converged for by_n in study.estimates.values() for each in by_n.values()):
        notes.append(_NOT_CONVERGED)
    return html_table("Convergence", heading, rows, notes)
