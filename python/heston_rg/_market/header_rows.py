"""Finds the header among a file's first rows. It may be spread over several."""

from itertools import zip_longest
from typing import NamedTuple

from .._tables.columns import is_blank
from .._tables.table import Row
from .header import Vocabulary

_MOST_ROWS = 3  # As many as pandas writes for two levels of columns and a named index.


class Header(NamedTuple):
    """It is made of the rows from `start` until before `end`."""

    cells: Row
    start: int
    end: int


def find_header(top: list[Row], vocabulary: Vocabulary) -> Header:
    """The row with the most known names, or rows of words around it that together have more.

    Each column is then named by all its cells, as "Bid" over "Price" is, or by its lowest.
    """
    at = max(range(len(top)), key=lambda i: vocabulary.score(top[i]))
    candidates = [Header(top[at], at, at + 1)]
    for count in range(2, _MOST_ROWS + 1):
        for start in range(max(at + 1 - count, 0), min(at, len(top) - count) + 1):
            rows = top[start : start + count]
            stacks = [[str(x) for x in own if not is_blank(x)] for own in zip_longest(*rows)]
            if any(letter.isdigit() for own in stacks for cell in own for letter in cell):
                continue
            for cells in ([" ".join(own) for own in stacks], ["".join(own[-1:]) for own in stacks]):
                if vocabulary.score(cells).is_complete:
                    candidates.append(Header(cells, start, start + count))
    return max(candidates, key=lambda header: vocabulary.score(header.cells))
