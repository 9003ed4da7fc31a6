"""An option chain, ready for a calibration."""

import datetime as dt
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from .._models import Curve
from .._pricing.results import _Result
from .._support.arrays import Array
from .._support.plotting import expiry_styles, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Chain(_Result):
    """What `read_chain` found. `print` shows a line for each expiry.

    Attributes:
        date: The day of the quotes, from which `maturities` count, actual/365.
        spot: The underlying's price.
        expiries, forwards, discounts: One entry for each expiry that kept a quote.
        rate, dividend: Curves that give those forwards and discounts.
        strikes, maturities, vols, weights: One entry for each quote kept, by expiry and strike.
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
            f"{len(self.vols):,} quotes as of {self.date}, on a spot of {self.spot:.8g}",
            "  expiry      quotes      forward  discount  vol at the money",
        ]
        for index, own in enumerate(self._by_expiry()):
            forward = self.forwards[index]
            vol = np.interp(forward, self.strikes[own], self.vols[own])
            lines.append(
                f"  {self.expiries[index]}  {own.stop - own.start:6,}  {forward:11.7g}"
                f"  {self.discounts[index]:8.5f}  {vol:16.2%}"
            )
        lines.append(f"Skipped: {self._skipped_text()}")
        return "\n".join([*lines, *(f"Note: {note}" for note in self._notes)])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each expiry's volatilities against the strike, and returns the axes."""
        ax = new_axes() if ax is None else ax
        styles = expiry_styles([expiry.isoformat() for expiry in self.expiries])
        for own, (colour, label) in zip(self._by_expiry(), styles, strict=True):
            style = {"c": colour, "markersize": 3, "linewidth": 0.6, "label": label}
            ax.plot(self.strikes[own], 100 * self.vols[own], "o-", **style)
        ax.set(xlabel="strike", ylabel="implied volatility (%)", title=f"Quotes as of {self.date}")
        ax.grid(alpha=0.3)
        ax.legend(title="expiry", ncols=2)
        return ax

    def _by_expiry(self) -> list[slice]:
        return runs(self.maturities)

    def _skipped_text(self) -> str:
        return ", ".join(f"{n:,} {reason}" for reason, n in self.skipped.items()) or "none"


def runs(values: Array) -> list[slice]:
    """Of equal values."""
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in pairwise(starts) if start < stop]
