"""Warnings that point at the user's own call."""

import warnings

from .. import _core


def warn(message: str, stacklevel: int = 3) -> None:
    _core.report(warnings.warn, message, RuntimeWarning, stacklevel=stacklevel)
