"""Columns that hold each distinct cell once, so that it is parsed once."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .table import MOST_ROWS, Row, refuse_size

_ROWS_AT_ONCE = 2**14
_BLANK_IF_MERGED = 0.4


class Column(NamedTuple):
    cells: list[Any]
    codes: NDArray[np.int32]  # For each row, the index of its cell in `cells`.

    def spread(self, values: Any) -> NDArray[Any]:
        """Expands one value per distinct cell to one value per row."""
        return np.asarray(np.asarray(values)[self.codes])

    def counts(self) -> NDArray[np.intp]:
        return np.bincount(self.codes, minlength=len(self.cells))

    def filled_down(self) -> "Column":
        """Fills blanks from the cell above, if so many are blank that cells seem merged."""
        blank = self.spread([is_blank(cell) for cell in self.cells])
        if blank.mean() < _BLANK_IF_MERGED:
            return self
        last = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        return Column(self.cells, self.codes[last])


class _Codes(dict[Any, int]):
    def __missing__(self, cell: Any) -> int:
        if isinstance(cell, float) and cell != cell:
            # NaN differs from itself, so each one would otherwise get a new code.
            return self[None]
        self[cell] = len(self)
        return self[cell]

    def of(self, cells: list[Any]) -> NDArray[np.int32]:
        # A cell of a data frame may be a list, which cannot be a key and so counts as blank.
        if not all(issubclass(kind, Hashable) for kind in set(map(type, cells))):
            cells = [cell if isinstance(cell, Hashable) else None for cell in cells]
        return np.fromiter(map(self.__getitem__, cells), np.int32, len(cells))


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (isinstance(cell, float) and cell != cell)


def read_columns(rows: Iterator[Row], width: int, wanted: Sequence[int]) -> dict[int, Column]:
    """Reads the wanted columns of all rows that are not empty.

    A row with more cells than the header is misaligned, and is read as blank.
    """
    codes = {index: _Codes() for index in wanted}
    parts: dict[int, list[NDArray[np.int32]]] = {i: [np.empty(0, np.int32)] for i in wanted}
    count = 0
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        kept = [_aligned(row, width) for row in block if not all(map(is_blank, row))]
        if (count := count + len(kept)) > MOST_ROWS:
            refuse_size("more rows")
        for index in wanted:
            parts[index].append(codes[index].of([row[index] for row in kept]))
    return {index: Column(list(codes[index]), np.concatenate(parts[index])) for index in wanted}


def _aligned(row: Row, width: int) -> Row:
    if len(row) == width:
        return row
    if not all(map(is_blank, row[width:])):
        return [None] * width
    return [*row, *[None] * (width - len(row))]
