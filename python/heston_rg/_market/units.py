"""The units that a column may have, and the one rule that picks among them."""

from collections.abc import Callable
from typing import NamedTuple

from .._support.times import DAYS_PER_YEAR

_SHARES = {"fraction": 1.0, "percent": 1e-2, "basis points": 1e-4}

# What a cell's number is multiplied by, for each key of the argument `units`.
SCALES = {
    "expiry": {
        "years": 1.0,
        "months": 1 / 12,
        "weeks": 7 / DAYS_PER_YEAR,
        "days": 1 / DAYS_PER_YEAR,
        "trading days": 1 / 252,
        "hours": 1 / (24 * DAYS_PER_YEAR),
    },
    "vol": _SHARES,
    "rate": _SHARES,
    "dividend": _SHARES,
}
# Only these units occur in files without being stated.
_UNMARKED = ("years", "months", "days", "fraction", "percent")


class Unit(NamedTuple):
    """What is known of a column's unit.

    `is_certain` is True if `stated` comes from the cells or from the argument `units`, and False if
    it comes from the heading.
    """

    key: str
    heading: str
    stated: str | None = None
    is_certain: bool = False

    def scales(self) -> dict[str, float]:
        """Returns the units that the column could have, each with its multiplier."""
        names = [self.stated] if self.stated in SCALES[self.key] else _UNMARKED
        return {name: scale for name, scale in SCALES[self.key].items() if name in names}

    def resolve(self, *tests: Callable[[float], object]) -> float:
        """Returns the multiplier of the one unit that passes the tests, given strongest first.

        A test that no unit passes is ignored. If several units are left, the file is refused.
        """
        left = self.scales()
        for test in tests:
            if len(left) > 1:
                left = {name: scale for name, scale in left.items() if test(scale)} or left
        if len(left) > 1:
            last = list(left)[-1]
            readings = " or ".join(map(repr, left))
            raise ValueError(
                f"the unit of the column {self.heading!r} could be {readings}, and nothing else in "
                f"the file tells which: pass units, such as units={{{self.key!r}: {last!r}}} or "
                f"--unit {self.key}={last}"
            )
        return next(iter(left.values()))
