"""Keeps pickles independent of the layout of the private packages."""

import sys
from typing import Any

from ._books import sheet
from ._market import quotes
from ._pricing import convergence_study

# Older pickles look for public classes and functions in these modules, which no longer exist.
_FORMER_PUBLIC_MODULES = ("_implied_vol", "_market.black", "_method", "_model_parts", "_results")

# Results hold these private classes, so pickles name them too.
_HELD = (convergence_study.Error, quotes.Quotes, sheet.Sheet)


def fix_pickled_names(namespace: dict[str, Any]) -> None:
    """Makes new pickles name only the package with this namespace, and lets older ones load."""
    package = namespace["__name__"]
    for name in namespace["__all__"]:
        if isinstance(namespace[name], type):
            namespace[name].__module__ = package
    for cls in _HELD:
        cls.__module__, cls.__qualname__ = package, f"_{cls.__name__}"
        namespace[cls.__qualname__] = cls
    for name in _FORMER_PUBLIC_MODULES:
        sys.modules[f"{package}.{name}"] = sys.modules[package]
    # In these two they also look for the private classes, under their names without an underscore.
    sys.modules[f"{package}._convergence"] = convergence_study
    sys.modules[f"{package}._quotes"] = quotes
