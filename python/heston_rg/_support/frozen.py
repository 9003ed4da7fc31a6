"""What the models, contracts and methods share."""

import datetime as dt
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeVar, dataclass_transform

from .arguments import Converter

T = TypeVar("T")

_LONGEST_SHOWN = 24


@dataclass_transform(field_specifiers=(field,), frozen_default=True, kw_only_default=True)
def frozen(cls: type[T]) -> type[T]:
    """Makes an immutable, keyword-only dataclass, and tags it for the bindings."""
    cls._tag = cls.__name__  # type: ignore[attr-defined]
    return dataclass(frozen=True, kw_only=True, repr=False)(cls)


@frozen
class Frozen:
    """A value whose repr leaves out the fields that are at their defaults."""

    _tag: ClassVar[str]

    def _convert(self, **converters: Converter[Any]) -> None:
        for name, convert in converters.items():
            object.__setattr__(self, name, convert(name, getattr(self, name)))

    def __repr__(self) -> str:
        shown = [
            f"{each.name}={_show(getattr(self, each.name))}"
            for each in fields(self)
            if getattr(self, each.name) != each.default
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def _show(value: object) -> str:
    if isinstance(value, dt.date):
        return repr(value.isoformat())
    if isinstance(value, tuple) and len(value) > _LONGEST_SHOWN:
        ends = _show(value[0]), _show(value[1]), _show(value[-1])
        return f"({ends[0]}, {ends[1]}, ... {len(value) - 3} more ..., {ends[2]})"
    if isinstance(value, tuple) and value and isinstance(value[0], dt.date):
        return repr(tuple(map(str, value)))
    return repr(value)
