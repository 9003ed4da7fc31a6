"""Black's implied volatility."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._contracts import Kind
from .._support.arguments import choice, is_list
from .._support.arrays import Array, float_array


def implied_vol(
    price: ArrayLike,
    *,
    forward: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: Kind | Sequence[Kind] | NDArray[Any],
    discount: ArrayLike = 1.0,
) -> float | Array:
    """The volatility at which Black's formula on `forward`, times `discount`, gives `price`.

    All arguments broadcast, `kind` included, and scalars give a float. A `forward`, `strike`,
    `maturity` or `discount` that is not positive raises ValueError.

    The result is good to 1e-10 wherever the rounding of the price leaves it that well determined.
    Deep in the money that rounding hides the time value, so prefer the option out of the money.
    The discounted intrinsic value gives 0. A price below that, at or above the discounted forward
    (call) or strike (put), or NaN gives NaN.
    """
    arrays: dict[str, NDArray[Any]] = {
        "price": float_array("price", price),
        "forward": float_array("forward", forward),
        "strike": float_array("strike", strike),
        "maturity": float_array("maturity", maturity),
        "kind": _is_call(kind),
        "discount": float_array("discount", discount),
    }
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the arguments' shapes must broadcast together, got {shapes}") from None
    return _core.implied_vol(*arrays.values())


def _is_call(kind: object) -> NDArray[np.bool_]:
    if not is_list(kind):
        return np.asarray(choice("kind", kind, Kind) == "call")
    kinds = np.asarray(kind, dtype=object)
    calls = [choice("kind", each, Kind) == "call" for each in kinds.flat]
    return np.array(calls, dtype=bool).reshape(kinds.shape)
