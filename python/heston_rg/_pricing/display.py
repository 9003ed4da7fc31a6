"""Formats the numbers and row labels of results, for notebooks and the command line."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._contracts import Contract, ForwardStart, Script
from .._support.html_table import shown_places

Index = tuple[int, ...]
Strip = tuple[str, tuple[float, ...]]  # What the first axis of a result runs over, and its values.

ESTIMATE_HEADING = ("value", "interval", "stderr", "bias")
NOT_CONVERGED = "Not converged: a limit stopped the run, or the interval is in doubt."
_MOST_PLACES = 12  # A double has few more decimals than this for a typical price.
# As in Python's own output, a smaller number may be shown with an exponent.
_SMALLEST_POSITIONAL = 1e-4


def rounded(value: float, error: float) -> str:
    """Formats the value to the decimal place of the error's second significant digit."""
    if not 0 < error < math.inf:
        return f"{value:.6f}"
    places = max(1 - math.floor(math.log10(error)), 0)
    if places <= _MOST_PLACES or not 0 < abs(value) < _SMALLEST_POSITIONAL:
        return f"{value:.{min(places, _MOST_PLACES)}f}"
    digits = places + math.floor(math.log10(abs(value)))
    return f"{value:.{min(max(digits, 0), _MOST_PLACES)}e}"


def label(number: float) -> str:
    """Formats a strike or a date in full, without the noise of floating-point arithmetic."""
    return f"{number:.10g}"


def strip_of(contract: Contract) -> Strip | None:
    values = contract._axis()
    name = {ForwardStart: "moneyness", Script: "entry"}.get(type(contract), "strike")
    return None if values is None else (name, values)


def with_assets(name: str, assets: Index) -> str:
    return name + (str(list(assets)) if assets else "")


def shown_entries(
    name: str, value: Any, strip: Strip | None = None
) -> Iterator[tuple[str, Index] | None]:
    """Yields the label and index of each entry to show, and None where some are left out."""
    for place in shown_places(np.size(value)):
        if place is None:
            yield None
        else:
            index = tuple(map(int, np.unravel_index(place, np.shape(value))))
            text = with_assets(name, index[1:] if strip else index)
            yield (f"{text}, {strip[0]} {label(strip[1][index[0]])}" if strip else text), index
