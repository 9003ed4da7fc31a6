"""The progress bar of a long run."""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._arguments import flag

_QUIET_SECONDS = 1.0


class _Bar:
    """Appears after `delay` seconds, so that a short call never imports tqdm."""

    def __init__(self, delay: float) -> None:
        self._due = time.monotonic() + delay
        self._bar: Any = None

    def show(self, fraction: float) -> None:
        if self._bar is not None:
            self._bar.update(fraction - self._bar.n)
        elif time.monotonic() >= self._due:
            with warnings.catch_warnings():  # A notebook without widgets gets a text bar.
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm
            self._bar = tqdm(
                desc="heston-rg",
                total=1.0,
                initial=fraction,
                miniters=0,
                leave=False,
                bar_format="{l_bar}{bar}| {remaining} left",
            )

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _is_watched() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", None)
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(is_terminal and is_terminal())


@contextmanager
def progress_bar(progress: bool | None) -> Iterator[Callable[[float], None] | None]:
    """Yields the function that takes the share of work done, or None if no bar is wanted."""
    if not (_is_watched() if progress is None else flag("progress", progress)):
        yield None
        return
    bar = _Bar(_QUIET_SECONDS if progress is None else 0.0)
    try:
        yield bar.show
    finally:
        bar.close()
