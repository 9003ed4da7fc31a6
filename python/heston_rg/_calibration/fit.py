"""Fits a model to implied volatilities, by least squares over the Fourier pricer."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._contracts import Contract
from .._market.quotes import Quotes, read_quotes
from .._models import OneAssetModel
from .._pricing.executors import AnyExecutor
from .._pricing.functions import contract_list
from .._pricing.method import Method
from .._pricing.options import Options
from .._support.arguments import instance
from .._support.arrays import Array
from .._support.plotting import new_axes
from .free_parameters import Box, FreeParameters, M
from .refit import Refit, refit_slopes
from .search import MOST_STEPS, search
from .smiles import SmilePricer
from .vegas import QuoteVegas, quote_vegas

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
    _box: Box | None = None  # Older pickles have none.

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

    @overload
    def vegas(
        self,
        contract: Contract,
        *,
        tol: float | None = ...,
        paths: int | None = ...,
        method: Method | None = ...,
        seed: int | None = ...,
        confidence: float = ...,
        threads: int | None = ...,
        max_seconds: float | None = ...,
        executor: AnyExecutor | None = ...,
        progress: bool | None = ...,
    ) -> QuoteVegas: ...
    @overload
    def vegas(
        self,
        contract: Sequence[Contract],
        *,
        tol: float | None = ...,
        paths: int | None = ...,
        method: Method | None = ...,
        seed: int | None = ...,
        confidence: float = ...,
        threads: int | None = ...,
        max_seconds: float | None = ...,
        executor: AnyExecutor | None = ...,
        progress: bool | None = ...,
    ) -> list[QuoteVegas]: ...
    def vegas(
        self,
        contract: Contract | Sequence[Contract],
        *,
        tol: float | None = None,
        paths: int | None = None,
        method: Method | None = None,
        seed: int | None = None,
        confidence: float = 0.95,
        threads: int | None = None,
        max_seconds: float | None = None,
        executor: AnyExecutor | None = None,
        progress: bool | None = None,
    ) -> QuoteVegas | list[QuoteVegas]:
        """The change of the price per unit of each quoted volatility, with the model refitted.

        The arguments are those of `price`, and `tol` applies to each quote. Parameters that were
        fixed, or that ended on a bound, stay where they are.
        """
        contracts = contract_list(contract)
        options = Options(
            tol=tol,
            paths=paths,
            method=method,
            seed=seed,
            confidence=confidence,
            threads=threads,
            max_seconds=max_seconds,
        )
        if options.max_seconds is not None and options.max_seconds > 0:
            options = replace(options, max_seconds=options.max_seconds / max(len(contracts), 1))
        refit = self._refit()
        if not refit.is_minimum:
            _warn(
                f"the quotes do not pin down all of {', '.join(refit.names)}, so a refit could "
                "move the price by other amounts: name some in fixed, and calibrate again"
            )
        results = [
            quote_vegas(self.model, self._quotes, refit, each, options, executor, progress)
            for each in contracts
        ]
        return results[0] if isinstance(contract, Contract) else results

    def _refit(self) -> Refit:
        if self._box is None:
            raise ValueError(
                "vegas needs to know which parameters were free, and the release that saved this "
                "Calibration did not record that: calibrate again, starting from its model"
            )
        refit = refit_slopes(FreeParameters(self.model, (), self._box), self._quotes)
        if not refit.names:
            raise ValueError(
                "vegas needs a parameter that follows the quotes, got a fit in which each is "
                "fixed, on a bound or without effect"
            )
        return refit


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
    instance("model", model, OneAssetModel)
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
        _box=free.box(),
    )


def _warn(message: str) -> None:
    _core.report(warnings.warn, message, RuntimeWarning, stacklevel=3)
