"""Fits a model to implied volatilities, by least squares over the Fourier pricer."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._market.quotes import Quotes, read_quotes
from .._models import Model
from .._support.arguments import instance
from .._support.arrays import Array
from .._support.plotting import new_axes
from .free_parameters import FreeParameters, M
from .search import MOST_STEPS, search
from .smiles import SmilePricer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND_ENTRIES = 12


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Generic[M]):
    """A fitted model.

    Attributes:
        model: Of the same kind as the starting model.
        residuals: The model's volatility less the quote, in the shape of `vols`. NaN for a missing
            quote, and where the model's time value is too small to give a volatility.
        rmse: The root of the weighted mean of the squared residuals.
        skipped: The number of missing quotes.
        converged: False, with a warning, if the search ran out of steps.
    """

    model: M
    residuals: Array
    rmse: float
    skipped: int
    converged: bool
    _quotes: Quotes

    def __repr__(self) -> str:
        return (
            f"Calibration(model={self.model!r}, rmse={self.rmse:.3g}, skipped={self.skipped}, "
            f"converged={self.converged})"
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws each maturity's quotes as points and its smile as a line, and returns the axes."""
        ax = new_axes() if ax is None else ax
        from matplotlib import colormaps

        quotes = self._quotes
        maturities = np.unique(quotes.maturities)
        colours = colormaps["viridis"](np.linspace(0, 0.9, len(maturities)))
        stride = -(-len(maturities) // _LEGEND_ENTRIES)
        for index, (maturity, colour) in enumerate(zip(maturities, colours, strict=True)):
            rows = quotes.maturities == maturity
            low, high = quotes.strikes[rows].min(), quotes.strikes[rows].max()
            strikes = np.linspace(0.99 * low, 1.01 * high, 101)
            pricer = SmilePricer(self.model, strikes, np.full_like(strikes, maturity))
            label = None if index % stride else f"{maturity:.3g}"
            ax.plot(strikes, 100 * pricer.resolved(pricer.vols(self.model)), c=colour, label=label)
            ax.plot(quotes.strikes[rows], 100 * quotes.vols[rows], "o", c=colour, markersize=4)
        ax.set(xlabel="strike", ylabel="implied volatility (%)")
        ax.set_title(f"Quotes (points) and model (lines): RMSE {100 * self.rmse:.2f} vol points")
        ax.grid(alpha=0.3)
        ax.legend(title="maturity (years)", ncols=2)
        return ax


def calibrate(
    model: M,
    *,
    strikes: ArrayLike,
    maturities: ArrayLike,
    vols: ArrayLike,
    weights: ArrayLike | None = None,
    fixed: str | Sequence[str] = (),
) -> Calibration[M]:
    """Minimises the sum of `weights` times the squared errors in implied volatility.

    The search is local and starts from `model`, whose spot, rate, dividend and breaks stay as they
    are. The arrays hold one entry per quote; `vols` are fractions, and NaN marks a missing quote.
    `fixed` names parameters to hold, such as "rho", "kappa[0]", "jumps" or "factors[1].sigma".
    """
    instance("model", model, Model)
    quotes = read_quotes(strikes, maturities, vols, weights)
    free = FreeParameters(model, fixed)
    pricer = SmilePricer(model, quotes.strikes, quotes.maturities)
    if (count := np.count_nonzero(quotes.weights)) < len(free.names):
        _warn(f"{count} quotes cannot determine {len(free.names)} parameters: name some in fixed")

    fitted, converged = search(free, quotes, pricer) if free.names else (model, True)
    if not converged:
        _warn(f"the search had not settled after {MOST_STEPS} steps: start again from its model")
    model_vols = pricer.vols(fitted)
    residuals = pricer.resolved(model_vols) - quotes.vols
    if lost := np.count_nonzero(np.isnan(residuals) & (quotes.weights > 0)):
        _warn(
            f"{lost} of the quotes lie too far from the money for the model to give a volatility; "
            "their residuals are NaN. Check the unit of strikes, or start from a larger variance"
        )
    errors = model_vols - np.maximum(quotes.vols, pricer.least_vols)
    return Calibration(
        model=fitted,
        residuals=quotes.scatter(residuals),
        rmse=float(np.sqrt(quotes.weights @ errors**2)),
        skipped=int(np.count_nonzero(~quotes.present)),
        converged=converged,
        _quotes=quotes,
    )


def _warn(message: str) -> None:
    _core.report(warnings.warn, message, RuntimeWarning, stacklevel=3)
