"""Warnings that point at the user's own call."""

import warnings

from .. import _core


def warn(message: str, stacklevel: int = 3) -> None:
    _core.report(warnings.warn, message, RuntimeWarning, stacklevel=stacklevel)


def whole_percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{int(100 * share + 1e-9)}%"
