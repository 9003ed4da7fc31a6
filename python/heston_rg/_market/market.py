"""A chain's market: its spot, rates, forwards and style of exercise."""

from typing import NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes
from .implied import Exercise
from .lattice import Americans, Tree
from .vanillas import Vanillas

# With these, the tree is accurate to 0.03 vol points out of the money.
_STEPS, _ACCURACY = 64, 1e-5


class Market(NamedTuple):
    """The market behind a chain. Each array has one entry per expiry; an unknown forward is NaN.

    Attributes:
        cash_dividends: The cash dividends that a fitted model gets.
        tree_spot, tree_dividends, skews: The inputs of the binomial tree that best explain the
            premiums for early exercise. The spot is None for options on futures.
    """

    spot: float
    maturities: Array
    forwards: Array
    rates: Array
    exercise: Exercise
    cash_dividends: CashDividends | None
    tree_spot: float | None
    tree_dividends: CashDividends | None
    skews: Array

    def vanillas(self, options: FilteredQuotes) -> Vanillas:
        index = np.searchsorted(self.maturities, options["maturity"])
        terms = (options[name] for name in ("side", "strike", "maturity"))
        signs, strikes, maturities = (values.astype(float) for values in terms)
        return Vanillas(signs, strikes, maturities, self.forwards[index], self.rates[index])

    def vols(self, options: Vanillas, prices: Array) -> Array:
        """Returns the implied volatilities of the prices, net of any premium for early exercise."""
        if self.exercise == "european":
            return options.vols(prices)
        spots = options.forwards if self.tree_spot is None else np.full_like(prices, self.tree_spot)
        skews = self.skews[np.searchsorted(self.maturities, options.maturities)]
        tree = Tree(_STEPS, _ACCURACY, self.tree_dividends)
        return tree.vols(Americans(options, spots, skews), prices)
