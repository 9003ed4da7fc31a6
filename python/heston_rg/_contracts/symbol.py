"""A formula of the path that behaves like a numpy array while a script is traced."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from inspect import signature
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arguments import must_be, real

Nodes: TypeAlias = int | NDArray[np.int32]

# numpy_functions.py fills these with the version of each numpy function for symbols.
UFUNCS: dict[np.ufunc, Callable[..., Any]] = {}
FUNCTIONS: dict[Callable[..., Any], Callable[..., Any]] = {}

_NO_NODE = -1
_CONDITIONS = frozenset({"less", "less_equal", "equal", "both", "either", "negate"})


def _operator(ufunc: np.ufunc) -> Callable[..., "Symbol"]:
    return lambda *operands: call_ufunc(ufunc)(*operands)


def _reflected(ufunc: np.ufunc) -> Callable[["Symbol", Any], "Symbol"]:
    return lambda self, other: call_ufunc(ufunc)(other, self)


def _method(function: Callable[..., Any]) -> Callable[..., "Symbol"]:
    return lambda *arguments, **options: function(*arguments, **options)


class Symbol:
    """Stands for a value on every path at once. Its axes are those of its dates or strikes."""

    __slots__ = ("draft", "is_condition", "nodes")

    def __init__(self, draft: _core.Draft, nodes: Nodes, is_condition: bool = False) -> None:
        self.draft = draft
        self.nodes: Nodes = nodes if type(nodes) is int or np.ndim(nodes) else int(nodes)
        self.is_condition = is_condition

    def rearranged(self, nodes: Nodes) -> "Symbol":
        """Returns a symbol with these entries, which is a condition if this one is."""
        check_size(np.shape(nodes))
        return Symbol(self.draft, nodes, self.is_condition)

    @property
    def shape(self) -> tuple[int, ...]:
        return () if isinstance(self.nodes, int) else self.nodes.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> "Symbol":
        return self.rearranged(np.transpose(self.nodes))

    def reshape(self, *shape: Any) -> "Symbol":
        return self.rearranged(np.asarray(self.nodes).reshape(*shape))

    def astype(self, dtype: Any) -> "Symbol":
        kind = np.dtype(dtype).kind
        if kind == "b":
            return self != 0
        if np.dtype(dtype) == np.float64 or (kind in "iuf" and self.is_condition):
            return Symbol(self.draft, self.nodes)
        raise TypeError(must_be("dtype", "float64 or bool, since a script cannot round", dtype))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("this symbol is a single value, and has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["Symbol"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> "Symbol":
        if any(isinstance(i, Symbol) for i in (index if isinstance(index, tuple) else [index])):
            raise TypeError(
                "an index cannot depend on the path: use np.where(condition, values, 0).sum()"
            )
        return self.rearranged(np.asarray(self.nodes)[index])

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        raise TypeError("a symbol cannot be changed: make a new one, with np.where or np.stack")

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a symbol differs from path to path, so Python cannot branch on it. For `if`, use "
            "np.where(condition, x, y) or path.redeem(..., when=condition); for `and`, `or` and "
            "`not`, use &, | and ~; for a < x < b, use (a < x) & (x < b); for max and min, use "
            "np.maximum(x, y) or x.max(). Join a list of symbols with np.stack first."
        )

    def __float__(self, *digits: Any) -> NoReturn:
        raise TypeError(
            "a symbol differs from path to path, so it is no Python number. Use numpy's functions "
            "(np.exp, not math.exp), np.where to choose between numbers, and np.stack to make an "
            "array of symbols."
        )

    __int__ = __index__ = __round__ = __float__

    def __pow__(self, exponent: Any, modulus: None = None) -> "Symbol":
        if modulus is not None:
            raise TypeError(_unsupported("pow with a modulus"))
        return apply("power", self, exponent)

    def __repr__(self) -> str:
        return f"<{'condition' if self.is_condition else 'symbol'} of shape {self.shape}>"

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(_unsupported(f".{name}"))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            raise TypeError("a numpy array cannot hold symbols: write x = x + y, not x += y")
        if options and method == "__call__":
            raise TypeError(_unsupported(f"np.{ufunc.__name__} with {', '.join(options)}="))
        if method == "__call__":
            return call_ufunc(ufunc)(*inputs)
        function = FUNCTIONS.get(getattr(ufunc, method))
        if function is None:
            raise TypeError(_unsupported(f"np.{ufunc.__name__}.{method}"))
        return _call(f"np.{ufunc.__name__}.{method}", function, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in FUNCTIONS:
            raise TypeError(_unsupported(f"np.{function.__name__}"))
        return _call(f"np.{function.__name__}", FUNCTIONS[function], arguments, options)

    __add__, __radd__ = _operator(np.add), _reflected(np.add)
    __sub__, __rsub__ = _operator(np.subtract), _reflected(np.subtract)
    __mul__, __rmul__ = _operator(np.multiply), _reflected(np.multiply)
    __truediv__, __rtruediv__ = _operator(np.divide), _reflected(np.divide)
    __floordiv__, __rfloordiv__ = _operator(np.floor_divide), _reflected(np.floor_divide)
    __mod__, __rmod__ = _operator(np.remainder), _reflected(np.remainder)
    __rpow__ = _reflected(np.power)
    __matmul__, __rmatmul__ = _operator(np.matmul), _reflected(np.matmul)
    __and__, __rand__ = _operator(np.bitwise_and), _reflected(np.bitwise_and)
    __or__, __ror__ = _operator(np.bitwise_or), _reflected(np.bitwise_or)
    __xor__, __rxor__ = _operator(np.bitwise_xor), _reflected(np.bitwise_xor)
    __neg__, __pos__ = _operator(np.negative), _operator(np.positive)
    __abs__, __invert__ = _operator(np.absolute), _operator(np.invert)
    __lt__, __le__ = _operator(np.less), _operator(np.less_equal)
    __gt__, __ge__ = _operator(np.greater), _operator(np.greater_equal)
    __eq__, __ne__ = _operator(np.equal), _operator(np.not_equal)  # type: ignore[assignment]

    sum, mean, prod = _method(np.sum), _method(np.mean), _method(np.prod)
    min, max, any, all = _method(np.min), _method(np.max), _method(np.any), _method(np.all)
    cumsum, cumprod = _method(np.cumsum), _method(np.cumprod)
    dot, ravel = _method(np.dot), _method(np.ravel)

    def clip(self, min: Any = None, max: Any = None) -> "Symbol":
        clipped: Symbol = FUNCTIONS[np.clip](self, min, max)
        return clipped


def _unsupported(what: str) -> str:
    return (
        f"a script cannot use {what}. Write it with arithmetic, comparisons, &, |, ~, and numpy's "
        "maximum, minimum, where, clip, exp, log, sqrt, abs, diff, cumsum, sum, mean, prod, min, "
        "max, any and all; or use a Custom payoff."
    )


def _call(name: str, function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    for key in options:
        if not _takes_keyword(function, key):
            raise TypeError(_unsupported(f"{name} with {key}="))
    return function(*arguments, **options)


@cache
def _takes_keyword(function: Callable[..., Any], key: str) -> bool:
    parameters = signature(function).parameters
    return key in parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())


def call_ufunc(ufunc: np.ufunc) -> Callable[..., Any]:
    if ufunc not in UFUNCS:
        raise TypeError(_unsupported(f"np.{ufunc.__name__}"))
    return UFUNCS[ufunc]


def check_size(shape: tuple[int, ...]) -> None:
    """Refuses an array that is too large, before memory is spent on it."""
    if math.prod(shape) > _core.most_operations:
        allowed = f"of at most {_core.most_operations} entries, the limit on a program's operations"
        raise ValueError(must_be("the shape of an array in a script", allowed, shape))


def lift(draft: _core.Draft, value: Any, name: str = "an operand") -> Symbol:
    """Converts a symbol, a number, or a list or array of either, to a symbol of this draft."""
    if isinstance(value, Symbol):
        if value.draft is not draft:
            raise ValueError(f"{name} must belong to this script, got a symbol of another")
        return value
    if type(value) is float:
        return Symbol(draft, draft.constant(value))
    allowed = "a symbol, a number or an array of them"
    if isinstance(value, list | tuple) and value:
        check_size((len(value),))
        parts = [lift(draft, part, name) for part in value]
        if len({part.shape for part in parts}) > 1:
            raise ValueError(must_be(name, "a rectangular array", value))
        check_size((len(parts), parts[0].size))
        nodes = np.array([part.nodes for part in parts], dtype=np.int32)
        return Symbol(draft, nodes, all(part.is_condition for part in parts))
    if isinstance(value, range):
        check_size((len(value[: _core.most_operations + 1]),))
    array = np.asarray(value)
    check_size(array.shape)
    if array.dtype.kind == "O" and array.ndim:
        return lift(draft, array.tolist(), name)
    if array.dtype.kind not in "biuf" or np.ma.is_masked(value):
        return Symbol(draft, draft.constant(real(name, value, allowed)))
    return Symbol(draft, draft.constant(array.astype(np.float64)), array.dtype.kind == "b")


def draft_of(values: Any) -> _core.Draft | None:
    """Returns the draft of the first symbol among the values, which may be nested in lists."""
    if isinstance(values, Symbol):
        return values.draft
    parts = values if isinstance(values, list | tuple) else ()
    return next((draft for part in parts if (draft := draft_of(part)) is not None), None)


def lift_all(*values: Any) -> list[Symbol]:
    """Converts all the values to symbols. At least one of them must already hold a symbol."""
    draft = draft_of(values)
    assert draft is not None
    return [lift(draft, value) for value in values]


def apply(operation: str, *operands: Any) -> Symbol:
    """Applies one of the engine's operations entry by entry."""
    symbols = lift_all(*operands)
    draft = symbols[0].draft
    nodes: list[Any] = [symbol.nodes for symbol in symbols] + [_NO_NODE] * (3 - len(symbols))
    if type(nodes[0]) is type(nodes[1]) is type(nodes[2]) is int:
        result: Nodes = draft.apply_once(operation, *nodes)
    else:
        check_size(np.broadcast_shapes(*(symbol.shape for symbol in symbols)))
        result = draft.apply(operation, *nodes)
    return Symbol(draft, result, operation in _CONDITIONS)
