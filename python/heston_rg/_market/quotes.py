"""Reads and checks a surface of implied volatilities."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arguments import must_be
from .._support.arrays import Array, float_array
from .chain import Chain

# No market has half its quotes above the first, or any above the second.
_PERCENT_MEDIAN = 3.0
_PERCENT_LARGEST = 10.0
_SHORTEST, _LONGEST = 1e-6, 200


@dataclass(frozen=True)
class Quotes:
    """The quotes that are present, in flat arrays; `present` has the caller's shape."""

    strikes: Array
    maturities: Array
    vols: Array
    weights: Array  # They add up to 1.
    present: NDArray[np.bool_]

    def scatter(self, values: Array) -> Array:
        """A value or row per quote, back in the caller's shape, with NaN for missing quotes."""
        result = np.full(self.present.shape + values.shape[1:], np.nan)
        result[self.present] = values
        return result


def quotes_of(
    caller: str,
    chain: Chain | None,
    strikes: ArrayLike | None,
    maturities: ArrayLike | None,
    vols: ArrayLike | None,
    weights: ArrayLike | None = None,
) -> Quotes:
    """Those of a chain, or else of the three arrays."""
    if not isinstance(chain, Chain | None):
        raise TypeError(must_be("chain", "a Chain, which read_chain returns", chain))
    arrays: dict[str, Any] = {"strikes": strikes, "maturities": maturities, "vols": vols}
    given = [name for name, values in arrays.items() if values is not None]
    if chain is None and len(given) < len(arrays):
        missing = ", ".join(name for name in arrays if name not in given)
        raise TypeError(f"{caller} needs chain, or strikes, maturities and vols; {missing} missing")
    if chain is None:
        return read_quotes(**arrays, weights=weights)
    if given:
        raise TypeError(f"give chain or {', '.join(given)}, not both")
    return read_quotes(
        chain.strikes, chain.maturities, chain.vols, chain.weights if weights is None else weights
    )


def read_quotes(
    strikes: ArrayLike, maturities: ArrayLike, vols: ArrayLike, weights: ArrayLike | None
) -> Quotes:
    vol = np.atleast_1d(float_array("vols", vols))
    present = ~np.isnan(vol)
    if not present.any():
        raise ValueError(f"vols must hold a quote that is not NaN, got none in {vol.size} entries")
    strike = _per_quote("strikes", strikes, vol.shape)
    maturity = _per_quote("maturities", maturities, vol.shape)
    weight = _per_quote("weights", 1.0 if weights is None else weights, vol.shape)

    def require(name: str, values: Array, valid: NDArray[Any], allowed: str) -> None:
        wrong = np.argwhere(present & ~(valid & np.isfinite(values)))
        if len(wrong):
            index = ", ".join(map(str, wrong[0]))
            raise ValueError(f"{name}[{index}] must be {allowed}, got {values[tuple(wrong[0])]}")

    require("vols", vol, vol > 0, "positive and finite (or NaN for a missing quote)")
    require("strikes", strike, strike > 0, "positive and finite")
    in_years = (maturity >= _SHORTEST) & (maturity <= _LONGEST)
    require("maturities", maturity, in_years, f"in years, from {_SHORTEST} to {_LONGEST}")
    require("weights", weight, weight >= 0, "finite and not negative")
    if not weight[present].any():
        raise ValueError("weights must be positive for at least one quote, got only zeros")
    median, largest = np.median(vol[present]), vol[present].max()
    if median > _PERCENT_MEDIAN or largest > _PERCENT_LARGEST:
        raise ValueError(
            f"vols must be fractions (0.2 for 20%), got values up to {largest:g}, "
            "which look like percent: divide them by 100"
        )
    shares = weight[present] / weight[present].max()
    return Quotes(strike[present], maturity[present], vol[present], shares / shares.sum(), present)


def _per_quote(name: str, values: object, shape: tuple[int, ...]) -> Array:
    # A flat list against a square grid could mean rows or columns, so it is not broadcast.
    array = float_array(name, values)
    fits = array.ndim == len(shape) and all(
        size in (1, full) for size, full in zip(array.shape, shape, strict=True)
    )
    if array.ndim > 0 and not fits:
        hint = " (for a grid, give a row or a column, such as x[:, None])" * (len(shape) > 1)
        raise ValueError(
            f"{name} must have one entry per quote, the shape {shape} of vols, "
            f"got the shape {array.shape}{hint}"
        )
    return np.broadcast_to(array, shape)
