"""A chain's market: its spot, rates, forwards and style of exercise."""

from typing import NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .filtered_quotes import FilteredQuotes
from .implied import Exercise
from .lattice import Americans, Tree
from .vanillas import Vanillas

_STEPS, _ACCURACY = 64, 1e-5  # Out of the money, the tree is then good to 0.03 points.


class Market(NamedTuple):
    """With one entry for each expiry of the options. A forward is NaN where nothing tells it.

    Attributes:
        cash_dividends: Those that a fitted model gets.
        tree_spot, tree_dividends, skews: Those that best explain the premiums for early exercise.
            The spot is None for options on futures.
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
        """Of the European options with the same terms."""
        if self.exercise == "european":
            return options.vols(prices)
        spots = options.forwards if self.tree_spot is None else np.full_like(prices, self.tree_spot)
        skews = self.skews[np.searchsorted(self.maturities, options.maturities)]
        tree = Tree(_STEPS, _ACCURACY, self.tree_dividends)
        return tree.vols(Americans(options, spots, skews), prices)
