"""Reads a file's columns of rates, dividend yields and discount factors."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.arguments import must_be
from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes
from .listing import Listing
from .rates import PLAUSIBLE_RATES
from .units import Unit

# Numbers without a unit in this range are fractions: as percentages they would be rates so near 0
# that few markets have had them.
_USUAL_FRACTIONS = -0.02, 0.08
_MOST_YIELD = 0.3
_OF_CARRY = re.compile(
    r"(?<![a-z])(?:divs?|repo)(?![a-z])|^f$"
    r"|dividend|dvd|yield|yld|forward|fwd|futur|borrow|carry",
    re.IGNORECASE,
)


class StatedRates(NamedTuple):
    """A column's rates or yields, one per expiry, still in the file's unit."""

    values: Array
    unit: Unit

    def candidates(self) -> list[Array]:
        scales = filter(self._is_possible, self.unit.scales().values())
        return [scale * self.values for scale in scales]

    def resolve(self, fits: Callable[[Array], bool]) -> Array:
        """Returns the values as fractions. `fits` tells whether a candidate suits the prices."""
        if not self.values.any():
            return self.values
        tests = self._is_possible, lambda scale: fits(scale * self.values), self._is_customary
        values = self.unit.resolve(*tests) * self.values
        if self.unit.key == "dividend" and _may_be_cash(self) and not fits(values):
            raise ValueError(
                f"the column {self.unit.heading!r} could hold yields in percent or amounts in "
                "cash: pass units={'dividend': 'percent'}, or cash_dividends"
            )
        return values

    def _is_possible(self, scale: float) -> bool:
        is_capped = self.unit.key == "dividend" and not self.unit.stated
        most = _MOST_YIELD if is_capped else PLAUSIBLE_RATES[1]
        return bool(
            PLAUSIBLE_RATES[0] <= scale * self.values.min() <= scale * self.values.max() <= most
        )

    def _is_customary(self, scale: float) -> bool:
        low, high = _USUAL_FRACTIONS
        return bool(scale == 1 and low <= self.values.min() and self.values.max() <= high)


def stated_rates(options: FilteredQuotes, listing: Listing, field: str) -> StatedRates | None:
    values, maturities = options.medians(field), options.medians("maturity")
    unit = listing.units.get(field)
    if field == "rate" and unit is None and "discount" in options:
        discounts = options.medians("discount")
        values = -np.log(np.where(discounts > 0, discounts, np.nan)) / maturities
        unit = Unit(field, listing.headings["discount"], "fraction", True)
    known = np.isfinite(values)
    if unit is None or not known.any():
        return None
    filled = np.asarray(np.interp(maturities, maturities[known], values[known]))
    stated = StatedRates(filled, unit)
    if not stated.candidates():
        column, largest = f"the column {stated.unit.heading!r}", float(np.abs(filled).max())
        raise ValueError(f"{must_be(column, 'fractions or percentages', largest)}: pass {field}")
    return stated


def check_no_carry_is_stated(listing: Listing) -> None:
    """Refuses a table of volatilities whose unread text mentions dividends or forwards.

    Without such a mention, the table is taken to have no dividends.
    """
    for text in (*listing.unknown, *listing.titles):
        if _OF_CARRY.search(text):
            raise ValueError(
                f"the forwards may depend on {text!r}, which cannot be read: pass dividend (0 for "
                "none), or name the column of the 'dividend' yield or the 'forward' in columns"
            )


def _may_be_cash(stated: StatedRates) -> bool:
    is_bare = stated.unit.heading.casefold() == "dividend" and not stated.unit.stated
    return is_bare and stated.values.max() > _USUAL_FRACTIONS[1]
