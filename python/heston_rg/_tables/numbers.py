"""Numbers, with either decimal mark and any usual separator of thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from .._support.arrays import Array
from .columns import Column

_CELLS_TO_JUDGE = 2000  # Of each column.

_ORNAMENTS = re.compile(
    r"""[\s'"=\u2019\u200b\ufeff\ufffd$\u20ac\u00a3\u00a5\u20b9]|^(?:[A-Z]{3}|Rs\.?)(?=\s?\d)|(?<=[\d\s])[A-Z]{3}$"""
    # A file without words does not show its code page, so a currency's sign may come as a letter.
    r"|^[\u0370-\u04ff]|[\u0370-\u04ff]$"
)
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:[{other}]\d{{2,3}})*[{other}]\d{{3}}(?:[{mark}]\d*)?%?"
    )
    for mark, other in (".,", ",.")
}


def parse_number(cell: Any, mark: str) -> float:
    """NaN unless the cell is a finite number. A percent sign divides by 100."""
    try:
        if not isinstance(cell, str):
            value = math.nan if isinstance(cell, bool) else float(cell)
        elif mark == "." and cell[-1:].isdigit() and "," not in cell and "_" not in cell:
            value = float(cell)
        else:
            value = _parse_text(cell, mark)
    except (TypeError, OverflowError):
        return math.nan
    except ValueError:
        return _parse_text(cell, mark) if isinstance(cell, str) else math.nan
    return value if math.isfinite(value) else math.nan


def _parse_text(cell: str, mark: str) -> float:
    text = _ORNAMENTS.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    other = "," if mark == "." else "."
    if other in text and _GROUPED[mark].fullmatch(text):
        text = text.replace(other, "")
    try:
        value = float(text.replace(",", ".").replace("_", "?").removesuffix("%"))
    except ValueError:
        return math.nan
    return (value / 100 if text.endswith("%") else value) if math.isfinite(value) else math.nan


def _vote(cell: Any) -> str | None:
    """The decimal mark that a cell shows; "?" for one such as 1,250 that reads both ways."""
    if not isinstance(cell, str):
        return None
    text = _ORNAMENTS.sub("", cell)
    marks = re.findall(r"[.,]", text)
    if not marks or not re.fullmatch(r"[-+\d.,eE%]+", text):
        return None
    other = "," if marks[-1] == "." else "."
    if not _GROUPED[other].fullmatch(text) or other in marks:
        return str(marks[-1])
    return other if len(marks) > 1 else "?"


def _majority(votes: Iterable[str | None]) -> str | None:
    cast = list(votes)
    points, commas = cast.count("."), cast.count(",")
    if points or commas:
        return "." if points >= commas else ","
    return "?" if "?" in cast else None


def decimal_marks(columns: dict[int, Column]) -> dict[int, str | None]:
    """Each column's own, else the table's. None if its cells could be read both ways."""
    votes = {i: list(map(_vote, islice(c.cells, _CELLS_TO_JUDGE))) for i, c in columns.items()}
    shared = _majority(vote for own in votes.values() for vote in own)
    marks: dict[int, str | None] = {}
    for index, own in votes.items():
        mark = _majority(own)
        if mark == "?" or own.count(mark) < own.count("?"):
            mark = shared
        marks[index] = None if mark == "?" else mark or "."
    return marks


def parse_numbers(column: Column, mark: str) -> Array:
    return column.spread(np.array([parse_number(cell, mark) for cell in column.cells], float))


def lone_number(text: str) -> float:
    """Of a title, by its own looks; NaN if those are ambiguous."""
    vote = _vote(text)
    return math.nan if vote == "?" else parse_number(text, vote or ".")
