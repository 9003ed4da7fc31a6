"""The rows of a table in memory, such as a data frame or a dict of columns."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from .._support.arguments import must_be
from .table import Row, check_length


def frame_rows(table: Any) -> Iterator[Row]:
    names, columns = _columns_of(table)
    lengths = {len(column) if np.ndim(column) else -1 for column in columns}
    check_length(length := max(lengths, default=0))
    if len(lengths - {-1}) > 1 or length < 0:
        raise ValueError(must_be("the columns of source", "lists of one length", sorted(lengths)))
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    return chain([header], zip(*(_values(column, length) for column in columns), strict=True))


def _columns_of(table: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # pandas, whose names may repeat
        levels = [name for name in table.index.names if name is not None]
        columns = [table.index.get_level_values(name) for name in levels]
        columns += [table.iloc[:, i] for i in range(table.shape[1])]
        return [*levels, *table.columns], columns
    if isinstance(table, Mapping):
        return list(table), list(table.values())
    names = getattr(getattr(table, "dtype", None), "names", None)
    names = names or getattr(table, "column_names", None) or getattr(table, "columns", None)
    if names is None:
        allowed = "a path, an open file, or a table with named columns such as a data frame"
        raise TypeError(must_be("source", allowed, table))
    return list(names), [np.asarray(table[name]) for name in names]


def _values(column: Any, length: int) -> Iterator[Any]:
    """In parts, so that no column is held as Python objects all at once."""
    if np.ndim(column) == 0:
        column = [column] * length
    if isinstance(column, list | tuple):
        return iter(column)
    array = np.asarray(column)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[s]")
    part = 2**16
    return chain.from_iterable(array[i : i + part].tolist() for i in range(0, length, part))
