"""What the built-in contracts share."""

from dataclasses import fields
from functools import cache
from typing import Any, Literal, get_args, get_origin

from .._support.frozen import Frozen


class Terms(Frozen):
    """Mirrors the C++ struct of its name: the same fields, and the same choices, in their order."""

    def _terms(self) -> list[Any]:
        cls: type = type(self)
        return [
            choices.index(getattr(self, name)) if choices else getattr(self, name)
            for name, choices in _choices_by_field(cls)
        ]

    def _axis(self) -> tuple[float, ...] | None:
        """The list that gives a result its entries, or None if the result is a scalar."""
        strike = getattr(self, "strike", None)
        return strike if isinstance(strike, tuple) else None


@cache
def _choices_by_field(cls: type) -> list[tuple[str, tuple[str, ...]]]:
    return [
        (each.name, get_args(each.type) if get_origin(each.type) is Literal else ())
        for each in fields(cls)
    ]
