"""An option chain, ready for a calibration."""

import datetime as dt
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .._models import Curve
from .._pricing.results import _Result
from .._support.arrays import Array
from .._support.html_table import html_table
from .._support.plotting import expiry_styles, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HEADING = ("expiry", "quotes", "forward", "discount", "vol at the money")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Chain(_Result):
    """What `read_chain` found. `print` shows a line for each expiry.

    Attributes:
        date: The day of the quotes, from which `maturities` count, actual/365.
        spot: The underlying's price.
        expiries: The date of each expiry that kept a quote.
        forwards: One for each expiry.
        discounts: One for each expiry.
        rate: The `Curve` that gives those discounts.
        dividend: The `Curve` that then gives those forwards.
        strikes: One for each quote kept, by expiry and strike.
        maturities: Of those quotes, in whole days over 365; a tenor of one month is 1/12.
        vols: Their implied volatilities.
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
    _notes: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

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
        """Draws each expiry's smile, on `ax` or new axes, and returns the axes."""
        ax = new_axes() if ax is None else ax
        styles = expiry_styles([expiry.isoformat() for expiry in self.expiries])
        for own, (colour, label) in zip(self._by_expiry(), styles, strict=True):
            style = {"c": colour, "markersize": 3, "linewidth": 0.6, "label": label}
            ax.plot(self.strikes[own], 100 * self.vols[own], "o-", **style)
        ax.set(xlabel="strike", ylabel="implied volatility (%)", title=f"Quotes as of {self.date}")
        ax.grid(alpha=0.3)
        ax.legend(title="expiry", ncols=2)
        return ax

    def _title(self) -> str:
        return f"{len(self.vols):,} quotes as of {self.date}, on a spot of {self.spot:.8g}"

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
