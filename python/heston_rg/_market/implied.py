"""Implied volatilities of European and American prices."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._contracts import Kind
from .._support.arguments import choice, is_list, must_be
from .._support.arrays import Array, float_array
from .lattice import Americans, Tree
from .vanillas import Vanillas

Exercise: TypeAlias = Literal["european", "american"]

_FINE_TREE = Tree(steps=400, accuracy=1e-7)
_MOST_RATE = 2  # As in a model.
_MOST_YEARS = 100


def implied_vol(
    price: ArrayLike,
    *,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: Kind | Sequence[Kind] | NDArray[Any],
    forward: ArrayLike | None = None,
    discount: ArrayLike | None = None,
    spot: ArrayLike | None = None,
    rate: ArrayLike | None = None,
    dividend: ArrayLike | None = None,
    exercise: Exercise = "european",
) -> float | Array:
    """The constant volatility at which an option is worth `price`.

    Give either `forward` and `discount` (by default 1), or `spot` with the continuously compounded
    `rate` and `dividend` yield (by default 0). `exercise="american"` needs the second form. All
    other arguments broadcast, `kind` included, and scalars give a float. A `forward`, `spot`,
    `strike`, `maturity` or `discount` that is not positive raises ValueError.

    A European result is good to 1e-10 wherever the rounding of the price leaves it that well
    determined. Deep in the money that rounding hides the time value, so prefer the option out of
    the money. The discounted intrinsic value gives 0. A price below that, at or above the
    discounted forward (call) or strike (put), or NaN gives NaN.

    An American result comes from a binomial tree, and is good to about 1e-4 unless the option is
    close to being exercised. A price that no volatility gives is NaN. So is the value of exercising
    at once, which many volatilities give.
    """
    is_american = choice("exercise", exercise, Exercise) == "american"
    market = _market_arguments(forward, discount, spot, rate, dividend, is_american)
    given = {"price": price, "strike": strike, "maturity": maturity} | market
    arrays: dict[str, NDArray[Any]] = {name: float_array(name, x) for name, x in given.items()}
    arrays["kind"] = _is_call(kind)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
        raise ValueError(f"the arguments' shapes must broadcast together, got {shapes}") from None
    if spot is not None:
        _add_forwards(arrays)
    names = ("price", "forward", "strike", "maturity", "kind", "discount")
    european = _core.implied_vol(*(arrays[name] for name in names))  # It also checks them.
    if not is_american:
        return european
    flat = {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}
    signs = np.where(flat["kind"], 1.0, -1.0)
    options = Vanillas(signs, flat["strike"], flat["maturity"], flat["forward"], flat["rate"])
    vols = _FINE_TREE.vols(Americans(options, flat["spot"], np.zeros_like(signs)), flat["price"])
    return vols.reshape(shape) if shape else float(vols[0])


def _market_arguments(
    forward: Any, discount: Any, spot: Any, rate: Any, dividend: Any, is_american: bool
) -> dict[str, Any]:
    by_forward = {"forward": forward, "discount": discount}
    by_spot = {"spot": spot, "rate": rate, "dividend": dividend}
    given = [name for name, value in (by_forward | by_spot).items() if value is not None]
    if "spot" in given and set(given) <= set(by_spot):
        return {name: 0.0 if value is None else value for name, value in by_spot.items()}
    if "forward" in given and set(given) <= set(by_forward) and not is_american:
        return {name: 1.0 if value is None else value for name, value in by_forward.items()}
    forms = "for an American price" if is_american else "or else forward, with its discount"
    raise TypeError(
        f"implied_vol needs spot, with its rate and dividend, {forms}; "
        f"got {', '.join(given) or 'neither'}"
    )


def _add_forwards(arrays: dict[str, NDArray[Any]]) -> None:
    spots, rates, yields, times = (arrays[x] for x in ("spot", "rate", "dividend", "maturity"))
    fraction = f"a fraction between -{_MOST_RATE} and {_MOST_RATE} (0.04 for 4%)"
    for name, is_valid, allowed in (
        ("spot", (spots > 0) & (spots < np.inf), "positive and finite"),
        ("rate", np.abs(rates) <= _MOST_RATE, fraction),
        ("dividend", np.abs(yields) <= _MOST_RATE, fraction),
        ("maturity", (times > 0) & (times <= _MOST_YEARS), f"positive and at most {_MOST_YEARS}"),
    ):
        if not is_valid.all():
            raise ValueError(must_be(name, allowed, float(arrays[name][~is_valid][0])))
    arrays["forward"] = spots * np.exp((rates - yields) * times)
    arrays["discount"] = np.exp(-rates * times)


def _is_call(kind: object) -> NDArray[np.bool_]:
    if not is_list(kind):
        return np.asarray(choice("kind", kind, Kind) == "call")
    kinds = np.asarray(kind, dtype=object)
    calls = [choice("kind", each, Kind) == "call" for each in kinds.flat]
    return np.array(calls, dtype=bool).reshape(kinds.shape)
