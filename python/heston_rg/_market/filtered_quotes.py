"""The quotes that have passed every filter so far, and how many each filter dropped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .chain import runs


class FilteredQuotes:
    """Holds named columns with one entry per option. `skipped` counts dropped options by reason."""

    def __init__(self, **arrays: NDArray[Any]) -> None:
        self._arrays = arrays
        self.skipped: dict[str, int] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def __setitem__(self, name: str, values: NDArray[Any]) -> None:
        self._arrays[name] = values

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def drop(self, reason: str, dropped: NDArray[np.bool_]) -> None:
        if not (count := int(np.count_nonzero(dropped))):
            return
        self.skipped[reason] = self.skipped.get(reason, 0) + count
        if count == len(dropped):
            counts = ", ".join(f"{n:,} {why}" for why, n in self.skipped.items())
            remedy = ". Check date" if "expired" in self.skipped else ""
            raise ValueError(f"source must have a quote that can be used, got {counts}{remedy}")
        self._take(~dropped)

    def sort(self, *names: str) -> None:
        self._take(np.lexsort([self[name] for name in reversed(names)]))

    def repeats(self, *names: str) -> NDArray[np.bool_]:
        """Tells for each option whether it equals the one before it in all of these columns."""
        same = np.all([self[name][1:] == self[name][:-1] for name in names], axis=0)
        return np.append(False, same)

    def by_expiry(self) -> list[slice]:
        """Returns the slice of each expiry. The options must already be sorted by maturity."""
        return runs(self["maturity"])

    def medians(self, name: str) -> NDArray[np.float64]:
        """Returns the column's median for each expiry, or NaN where it has no values."""
        values = self[name] if name in self else np.full(len(self["strike"]), np.nan)
        known = [values[own][np.isfinite(values[own])] for own in self.by_expiry()]
        return np.array([np.median(own) if own.size else np.nan for own in known])

    def _take(self, chosen: NDArray[Any]) -> None:
        for name, values in self._arrays.items():
            self._arrays[name] = values[chosen]
