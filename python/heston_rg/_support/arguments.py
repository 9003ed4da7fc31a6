"""Turns arguments into plain floats, integers and tuples. Their ranges are checked in C++."""

import numbers
import reprlib
from collections.abc import Callable, Sequence
from decimal import Decimal
from types import NoneType
from typing import Any, TypeAlias, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Floats: TypeAlias = Sequence[float] | NDArray[Any]
Converter: TypeAlias = Callable[[str, Any], T]

# Far above every limit of the engine: it only stops a huge range or array from being copied.
_LONGEST_LIST = 1_000_000


def must_be(name: str, allowed: str, value: object) -> str:
    """The one form of every message about an argument."""
    huge = isinstance(value, int) and value.bit_length() > 256
    shown = "a huge integer" if huge else " ".join(reprlib.repr(value).split())
    return f"{name} must be {allowed}, got {shown}"


def is_list(value: object) -> bool:
    """True for lists, tuples, ranges and arrays of one dimension or more."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes | bytearray)
    return hasattr(value, "__array__") and getattr(value, "ndim", 0) > 0


def _number(name: str, value: Any, allowed: str) -> Any:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, numbers.Real | Decimal) or isinstance(value, bool | np.timedelta64):
        raise TypeError(must_be(name, allowed, value))
    return value


def real(name: str, value: object, allowed: str = "a number") -> float:
    if type(value) is float:
        return value
    try:
        return float(_number(name, value, allowed))
    except (OverflowError, ValueError):
        raise ValueError(must_be(name, "a finite number", value)) from None


def integer(name: str, value: object, bits: int = 32) -> int:
    """A whole number (1e6 is one) that fits a signed C++ integer of this width."""
    number = whole(name, value)
    if abs(number) >= 2 ** (bits - 1):
        raise ValueError(must_be(name, "positive and far smaller in size", value))
    return number


def whole(name: str, value: object) -> int:
    if type(value) is int:
        return value
    number = _number(name, value, "an integer")
    if not isinstance(number, numbers.Integral) and not real(name, number).is_integer():
        raise ValueError(must_be(name, "a whole number", value))
    return int(number)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(must_be(name, "True or False", value))
    return bool(value)


def choice(name: str, value: object, choices: object) -> str:
    """One of the strings of the Literal type `choices`."""
    names = get_args(choices)
    if isinstance(value, str) and value in names:
        return str(names[names.index(value)])
    error = ValueError if isinstance(value, str) else TypeError
    raise error(must_be(name, _either([repr(each) for each in names]), value))


def instance(name: str, value: T, types: Any) -> T:
    """An instance of `types`, a class or a union of classes."""
    if not isinstance(value, types):
        raise TypeError(must_be(name, _class_names(types), value))
    return value


def tuple_of(name: str, values: Any, convert: Converter[T], allowed: str) -> tuple[T, ...]:
    if not is_list(values):
        raise TypeError(must_be(name, allowed, values))
    if len(values[: _LONGEST_LIST + 1]) > _LONGEST_LIST:
        raise ValueError(f"{name} is far too long: it has over {_LONGEST_LIST:,} entries")
    if getattr(values, "ndim", 1) != 1:
        raise ValueError(must_be(f"the shape of {name}", "one-dimensional", values.shape))
    return tuple([convert(f"{name}[{i}]", value) for i, value in enumerate(values)])


def reals(name: str, values: object) -> tuple[float, ...]:
    return tuple_of(name, values, real, "a list of numbers")


def real_or_reals(name: str, value: object) -> float | tuple[float, ...]:
    if is_list(value):
        return reals(name, value)
    return real(name, value, "a number or a list of numbers")


def real_or(types: Any) -> Converter[Any]:
    allowed = f"a number or {_class_names(types)}"
    return lambda name, value: value if isinstance(value, types) else real(name, value, allowed)


def one_of(choices: object) -> Converter[str]:
    return lambda name, value: choice(name, value, choices)


def instance_of(types: Any) -> Converter[Any]:
    return lambda name, value: instance(name, value, types)


def optional(convert: Converter[T]) -> Converter[T | None]:
    return lambda name, value: None if value is None else convert(name, value)


def _class_names(types: Any) -> str:
    return _either(["None" if t is NoneType else t.__name__ for t in get_args(types) or [types]])


def _either(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}" if len(names) > 1 else names[0]
