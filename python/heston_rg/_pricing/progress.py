"""The progress bar of a long run."""

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

from .. import _core
from .._support.arguments import flag

_QUIET_SECONDS = 1.0


class ProgressBar:
    """Gives the function that takes the share of work done, or None if no bar is wanted.

    Unless asked for, the bar waits a second, so that a short call never imports tqdm.
    """

    def __init__(self, progress: bool | None) -> None:
        self._wanted = _is_watched() if progress is None else flag("progress", progress)
        self._due = time.monotonic() + (_QUIET_SECONDS if progress is None else 0)
        self._bar: Any = None

    def __enter__(self) -> Callable[[float], None] | None:
        return self._show if self._wanted else None

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            _core.report(self._bar.close)

    def _show(self, fraction: float) -> None:
        if self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() >= self._due:
            self._bar = _bar_class()(
                desc="heston-rg",
                total=1.0,
                initial=fraction,
                miniters=0,
                leave=False,
                bar_format="{l_bar}{bar}| {remaining} left",
            )


@cache
def _bar_class() -> Any:
    """tqdm's own starts a thread, and makes a lock that fixes multiprocessing's start method."""
    with warnings.catch_warnings():  # A notebook without widgets gets a text bar.
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm
        from tqdm.std import TqdmDefaultWriteLock
    bar: Any = type("ProgressBar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(TqdmDefaultWriteLock.th_lock)  # The program's own bars take this one too.
    return bar


def _is_watched() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", None)
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(is_terminal and is_terminal())
