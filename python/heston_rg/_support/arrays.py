"""Turns arguments that broadcast into arrays of floats."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arguments import must_be, real

Array: TypeAlias = NDArray[np.float64]


def float_array(name: str, values: object) -> Array:
    """An array of any shape, with NaN for entries that are None or masked."""
    allowed = "a number or an array of numbers"
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(must_be(name, "a rectangular array", values)) from None
    if array.dtype.kind == "O" and values is not None:
        entries = [np.nan if x is None else real(name, x, allowed) for x in array.flat]
        array = np.reshape(entries, array.shape)
    if array.dtype.kind not in "iuf":
        raise TypeError(must_be(name, allowed, values))
    array = array.astype(np.float64)
    return np.where(values.mask, np.nan, array) if isinstance(values, np.ma.MaskedArray) else array
