"""An option chain, ready for a calibration."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._models import CashDividends, Curve
from .._pricing.results import _Result
from .._support.arguments import must_be
from .._support.arrays import Array
from .._support.html_table import html_table
from .._support.smile_plot import Smile, draw_smiles
from .._support.times import DAYS_PER_YEAR
from .implied import Exercise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADING = ("expiry", "quotes", "forward", "discount", "vol at the money")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Chain(_Result):
    """What `read_chain` found. `print` shows a line for each expiry.

    `chain[mask]` is the chain of the quotes where a boolean array holds, with the same curves:
    `chain[chain.maturities > 0.1]`.

    Attributes:
        date: The day of the quotes, from which `maturities` count, actual/365.
        spot: The underlying's price.
        expiries: The date of each expiry that kept a quote.
        forwards: One for each expiry.
        discounts: One for each expiry.
        rate: The `Curve` that gives those discounts.
        dividend: The `Curve` of yields that then gives those forwards, beside `cash_dividends`.
        cash_dividends: The `CashDividends` that were given, or None.
        exercise: "american" or "european": how the prices were read.
        strikes: One for each quote kept, by expiry and strike.
        maturities: Of those quotes, in days over 365; a tenor of one month is 1/12.
        vols: Their implied volatilities, which are always those of European options.
        bids: Their bids, in volatility. NaN where the file has none, and 0 for a bid that is
            below the price at any volatility.
        asks: Their asks, in volatility, or NaN.
        weights: Their weights in a calibration, with a mean of 1.
        skipped: The number of options that were left out, by reason.
    """

    date: dt.date
    spot: float
    expiries: tuple[dt.date, ...]
    forwards: Array
    discounts: Array
    rate: Curve
    dividend: Curve
    strikes: Array
    maturities: Array
    vols: Array
    weights: Array
    skipped: dict[str, int]
    bids: Array = field(default_factory=lambda: np.empty(0))
    asks: Array = field(default_factory=lambda: np.empty(0))
    exercise: Exercise = "european"
    cash_dividends: CashDividends | None = None
    _notes: tuple[str, ...] = field(default=(), compare=False)

    __iter__ = None  # Python would otherwise try chain[0], chain[1] and so on.

    def __post_init__(self) -> None:
        for name in ("bids", "asks"):
            if not len(vars(self).get(name, ())):
                vars(self)[name] = np.full(len(self.vols), np.nan)
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle may be older than the bids and asks."""
        vars(self).update(state)
        self.__post_init__()

    def __getitem__(self, mask: ArrayLike) -> "Chain":
        kept = np.asarray(mask)
        allowed = f"{len(self.vols):,} booleans, one for each quote, such as chain.maturities > 0.1"
        if kept.dtype != bool:
            raise TypeError(must_be("mask", allowed, mask))
        if kept.shape != self.vols.shape:
            raise ValueError(f"mask must be {allowed}, got the shape {kept.shape}")
        if not self.weights[kept].any():
            raise ValueError("mask must keep a quote that has a weight, got none")
        has_quotes = np.isin(np.unique(self.maturities), self.maturities[kept])
        skipped = Counter(self.skipped) + Counter({"not selected": int(np.count_nonzero(~kept))})
        return replace(
            self,
            expiries=tuple(compress(self.expiries, has_quotes)),
            forwards=self.forwards[has_quotes],
            discounts=self.discounts[has_quotes],
            strikes=self.strikes[kept],
            maturities=self.maturities[kept],
            vols=self.vols[kept],
            bids=self.bids[kept],
            asks=self.asks[kept],
            weights=self.weights[kept] / (1 if kept.all() else self.weights[kept].mean()),
            skipped=dict(skipped),
        )

    def __repr__(self) -> str:
        return (
            f"Chain(date={self.date}, spot={self.spot:.8g}, expiries={len(self.expiries)}, "
            f"quotes={len(self.vols)}, skipped={self.skipped})"
        )

    def __str__(self) -> str:
        lines = [
            f"  {expiry:10}  {quotes:>6}  {forward:>11}  {discount:>8}  {vol:>16}"
            for expiry, quotes, forward, discount, vol in [_HEADING, *self._rows()]
        ]
        return "\n".join([self._title(), *lines, *self._footnotes()])

    def _repr_html_(self) -> str:
        return html_table(self._title(), _HEADING, self._rows(), self._footnotes())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the smiles, with a bar from each bid to its ask, and returns their axes.

        Those axes show up to eight expiries. If there are more and `ax` is not given, each expiry
        also gets a small panel of its own below them.
        """
        smiles = [
            Smile(label, self.strikes[own], self.vols[own], self.bids[own], self.asks[own])
            for label, own in zip(self._labels(), self._by_expiry(), strict=True)
        ]
        return draw_smiles(smiles, ax, f"Quotes as of {self.date}", "expiry")

    def _share_inside(self, vols: Array) -> float | None:
        """Of the quotes that have a bid and an ask. None if there are none."""
        if not (quoted := np.isfinite(self.bids + self.asks)).any():
            return None
        return float(np.mean(((self.bids <= vols) & (vols <= self.asks))[quoted]))

    def _labels(self) -> list[str]:
        """Of the expiries. Two on one day are told apart by their hours from the quotes."""
        counts = Counter(self.expiries)
        return [
            f"{expiry} ({24 * DAYS_PER_YEAR * time:.0f} h)" if counts[expiry] > 1 else str(expiry)
            for expiry, time in zip(self.expiries, np.unique(self.maturities), strict=True)
        ]

    def _title(self) -> str:
        style = " American" if self.exercise == "american" else ""
        return f"{len(self.vols):,}{style} quotes as of {self.date}, on a spot of {self.spot:.8g}"

    def _rows(self) -> list[tuple[str, ...]]:
        columns = zip(self._by_expiry(), self.expiries, self.forwards, self.discounts, strict=True)
        return [
            (
                str(expiry),
                f"{own.stop - own.start:,}",
                f"{forward:.7g}",
                f"{discount:.5f}",
                f"{np.interp(forward, self.strikes[own], self.vols[own]):.2%}",
            )
            for own, expiry, forward, discount in columns
        ]

    def _footnotes(self) -> list[str]:
        return [f"Skipped: {self._skipped_text()}", *(f"Note: {note}" for note in self._notes)]

    def _by_expiry(self) -> list[slice]:
        return runs(self.maturities)

    def _skipped_text(self) -> str:
        return ", ".join(f"{n:,} {reason}" for reason, n in self.skipped.items()) or "none"


def runs(values: Array) -> list[slice]:
    """Of equal values."""
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in pairwise(starts) if start < stop]
