"""What numpy's functions do to symbols. Conditions follow the rules of numpy's booleans."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .symbol import FUNCTIONS, UFUNCS, Symbol, apply, check_size, lift_all

Axes = int | tuple[int, ...] | None

_NO_AXIS = object()  # None is an axis to np.concatenate, and np.hstack takes none.


def _numbers_or_conditions(on_numbers: str, on_conditions: str) -> Callable[[Any, Any], Symbol]:
    def function(x: Any, y: Any) -> Symbol:
        x, y = lift_all(x, y)
        return apply(on_conditions if x.is_condition and y.is_condition else on_numbers, x, y)

    return function


def _counted(operation: str) -> Callable[[Any, Any], Symbol]:
    """Python counts True + True as 2 and numpy as True, so neither is assumed."""

    def function(x: Any, y: Any) -> Symbol:
        x, y = lift_all(x, y)
        if x.is_condition and y.is_condition:
            raise TypeError(
                f"cannot {operation} two conditions: join them with & or |, or count them with "
                "1.0 * condition or np.stack(conditions).sum()"
            )
        return apply(operation, x, y)

    return function


def _on_conditions(function: Callable[..., Symbol]) -> Callable[..., Symbol]:
    def checked(*operands: Any) -> Symbol:
        symbols = lift_all(*operands)
        if not all(symbol.is_condition for symbol in symbols):
            raise TypeError(
                "&, |, ^ and ~ take conditions, got a number. They bind tighter than comparisons: "
                "write (x > a) & (x < b)."
            )
        return function(*symbols)

    return checked


def _differ(x: Any, y: Any) -> Symbol:
    return apply("negate", apply("equal", x, y))


def _exactly_one(x: Any, y: Any) -> Symbol:
    return _differ(*(apply("negate", each) for each in lift_all(x, y)))


def _where(condition: Any, *choices: Any) -> Symbol:
    if len(choices) != 2:
        raise TypeError("np.where in a script needs a condition and two values")
    condition, yes, no = lift_all(condition, *choices)
    if yes.is_condition and no.is_condition:
        return apply(
            "either", apply("both", condition, yes), apply("both", apply("negate", condition), no)
        )
    return apply("where", condition, yes, no)


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for function, bound in [
        (np.maximum, a_min),
        (np.maximum, min),
        (np.minimum, a_max),
        (np.minimum, max),
    ]:
        a = a if bound is None else function(a, bound)
    return a


def _fold(operation: str, a: Symbol, axis: Axes = None, *, keepdims: bool = False) -> Symbol:
    if a.is_condition:
        operation = {"maximum": "either", "minimum": "both"}.get(operation, operation)
    nodes = np.asarray(a.nodes)
    # Summing zeros lets numpy check the axes and give the result's shape.
    shape = np.zeros(nodes.shape).sum(axis, keepdims=keepdims).shape
    axes = list(range(nodes.ndim)) if axis is None or not nodes.ndim else np.ravel(axis).tolist()
    table = np.moveaxis(nodes, axes, range(-len(axes), 0))
    table = table.reshape(math.prod(shape), math.prod(nodes.shape[i] for i in axes))
    totals = a.draft.fold(operation, table).reshape(shape)
    return Symbol(a.draft, totals, operation in ("both", "either"))


def _mean(a: Symbol, axis: Axes = None, *, keepdims: bool = False) -> Symbol:
    if a.size == 0:
        raise ValueError("the mean of a script must be of at least one value, got none")
    total = _fold("add", a, axis, keepdims=keepdims)
    return total / (a.size // total.size)


def _running(operation: str, a: Symbol, axis: int | None = None) -> Symbol:
    if a.is_condition:
        operation = {"maximum": "either", "minimum": "both"}.get(operation, operation)
    elif operation in ("both", "either"):
        a = a != 0
    nodes = np.array(a.nodes, dtype=np.int32, ndmin=1, order="C")
    nodes = nodes.ravel() if axis is None else nodes
    rows = np.moveaxis(nodes, axis or 0, 0)
    for i in range(1, len(rows)):
        rows[i] = apply(operation, a.rearranged(rows[i - 1]), a.rearranged(rows[i])).nodes
    return Symbol(a.draft, nodes, operation in ("both", "either"))


def _diff(a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    if n < 0:
        raise ValueError(f"n of np.diff must be at least 0, got {n}")
    if n == 0:
        return a
    parts = lift_all(*(part for part in (prepend, a, append) if part is not None))
    edge = list(parts[prepend is not None].shape)
    if not edge:
        raise ValueError("np.diff needs an array, got a single value")
    edge[axis] = 1
    whole: Any = np.concatenate([p if p.ndim else np.broadcast_to(p, edge) for p in parts], axis)
    before = (slice(None),) * (axis % len(edge))
    for _ in range(n):
        later, earlier = whole[*before, 1:], whole[*before, :-1]
        whole = later != earlier if whole.is_condition else later - earlier
    return whole


def _dot(x: Any, y: Any) -> Symbol:
    x, y = lift_all(x, y)
    if not (1 <= x.ndim <= 2 and 1 <= y.ndim <= 2 and x.shape[-1] == y.shape[0]):
        raise ValueError(
            f"a product needs vectors or matrices that fit, got {x.shape} and {y.shape}"
        )
    terms = x * y if y.ndim == 1 else x[..., np.newaxis] * y
    return _fold("either" if terms.is_condition else "add", terms, -y.ndim)


def _joining(function: Callable[..., Any]) -> Callable[..., Symbol]:
    def joined(arrays: Any, axis: Any = _NO_AXIS) -> Symbol:
        parts = lift_all(*arrays)
        check_size((sum(part.size for part in parts),))
        options = {} if axis is _NO_AXIS else {"axis": axis}
        nodes = function([np.asarray(part.nodes, np.int32) for part in parts], **options)
        return Symbol(parts[0].draft, nodes, all(part.is_condition for part in parts))

    return joined


def _rearranging(function: Callable[..., Any]) -> Callable[..., Symbol]:
    return lambda a, *more, **options: a.rearranged(function(a.nodes, *more, **options))


def _append(arr: Any, values: Any, axis: int | None = None) -> Symbol:
    return _joining(np.concatenate)([arr, values], axis=axis)


def register() -> None:
    """Teaches symbols the functions."""
    UFUNCS.update(
        {
            np.add: _counted("add"),
            np.subtract: _counted("subtract"),
            np.multiply: _numbers_or_conditions("multiply", "both"),
            np.divide: partial(apply, "divide"),
            np.power: partial(apply, "power"),
            np.matmul: _dot,
            np.negative: lambda x: apply("multiply", -1.0, x),
            np.positive: lambda x: x,
            np.square: lambda x: apply("multiply", x, x),
            np.maximum: _numbers_or_conditions("maximum", "either"),
            np.minimum: _numbers_or_conditions("minimum", "both"),
            np.exp: partial(apply, "exp"),
            np.expm1: lambda x: apply("exp", x) - 1.0,
            np.log: partial(apply, "log"),
            np.log1p: lambda x: apply("log", x + 1.0),
            np.sqrt: partial(apply, "sqrt"),
            np.absolute: lambda x: x if x.is_condition else apply("abs", x),
            np.less: partial(apply, "less"),
            np.less_equal: partial(apply, "less_equal"),
            np.greater: lambda x, y: apply("less", y, x),
            np.greater_equal: lambda x, y: apply("less_equal", y, x),
            np.equal: partial(apply, "equal"),
            np.not_equal: _differ,
        }
    )
    logic: list[tuple[np.ufunc, np.ufunc, Callable[..., Symbol]]] = [
        (np.logical_and, np.bitwise_and, partial(apply, "both")),
        (np.logical_or, np.bitwise_or, partial(apply, "either")),
        (np.logical_not, np.invert, partial(apply, "negate")),
        (np.logical_xor, np.bitwise_xor, _exactly_one),
    ]
    for logical, bitwise, function in logic:
        UFUNCS[logical], UFUNCS[bitwise] = function, _on_conditions(function)

    folds: list[tuple[str, np.ufunc, list[Any]]] = [
        ("add", np.add, [np.sum]),
        ("multiply", np.multiply, [np.prod]),
        ("maximum", np.maximum, [np.max, np.amax]),
        ("minimum", np.minimum, [np.min, np.amin]),
        ("both", np.logical_and, [np.all]),
        ("either", np.logical_or, [np.any]),
    ]
    for operation, ufunc, functions in folds:
        FUNCTIONS.update(dict.fromkeys(functions, partial(_fold, operation)))
        FUNCTIONS[ufunc.reduce] = partial(_fold, operation, axis=0)
        FUNCTIONS[ufunc.accumulate] = partial(_running, operation, axis=0)
    FUNCTIONS.update(
        {
            np.where: _where,
            np.clip: _clip,
            np.mean: _mean,
            np.cumsum: partial(_running, "add"),
            np.cumprod: partial(_running, "multiply"),
            np.diff: _diff,
            np.dot: _dot,
            np.append: _append,
            np.shape: lambda a: a.shape,
            np.ndim: lambda a: a.ndim,
        }
    )
    FUNCTIONS.update({f: _joining(f) for f in (np.concatenate, np.stack, np.hstack, np.vstack)})
    rearrangements = (np.reshape, np.ravel, np.transpose, np.flip, np.broadcast_to, np.expand_dims)
    FUNCTIONS.update({f: _rearranging(f) for f in rearrangements})
