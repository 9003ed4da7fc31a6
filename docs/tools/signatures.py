"""Tells Griffe, which reads the package without running it, what the reference should show."""

from typing import Any

import griffe

KEYWORD_ONLY = griffe.ExprCall(
    griffe.ExprName("dataclasses.dataclass"), [griffe.ExprKeyword("kw_only", "True")]
)


class Signatures(griffe.Extension):
    def on_class_instance(self, *, cls: griffe.Class, **_: Any) -> None:
        """`@frozen` makes a keyword-only dataclass. Other dataclasses are results: nobody calls
        them, so they show no signature.
        """
        is_frozen = any(each.callable_path.endswith(".frozen") for each in cls.decorators)
        cls.decorators = [griffe.Decorator(KEYWORD_ONLY, lineno=0, endlineno=0)] * is_frozen

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        """Annotations name private aliases. The docstrings say what is allowed."""
        for parameter in func.parameters:
            parameter.annotation = None

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """Likewise for fields, which need some annotation to count as fields."""
        for member in cls.attributes.values():
            if member.annotation is not None:
                member.annotation = ""
