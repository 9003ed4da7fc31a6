"""Keeps pickles independent of the layout of the private packages."""

import sys
from typing import Any

from ._market import implied, quotes
from ._models import parts
from ._pricing import convergence_study, method, results

# Modules that older pickles name. The others that they name are packages with the same exports.
_FORMER_MODULES = {
    "_convergence": convergence_study,
    "_implied_vol": implied,
    "_market.black": implied,
    "_method": method,
    "_model_parts": parts,
    "_quotes": quotes,
    "_results": results,
}

# Private classes that results hold.
_HELD = (convergence_study.Error, quotes.Quotes)


def fix_pickled_names(namespace: dict[str, Any]) -> None:
    """Makes new pickles name only the package with this namespace, and lets older ones load."""
    package = namespace["__name__"]
    for name in namespace["__all__"]:
        if isinstance(namespace[name], type):
            namespace[name].__module__ = package
    for cls in _HELD:
        cls.__module__, cls.__qualname__ = package, f"_{cls.__name__}"
        namespace[cls.__qualname__] = cls
    for name, module in _FORMER_MODULES.items():
        sys.modules[f"{package}.{name}"] = module
