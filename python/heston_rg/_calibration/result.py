"""A fitted model: its report, its plot and its vegas."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, overload

import numpy as np

from .. import _core
from .._contracts import Contract
from .._market.chain import Chain
from .._market.quotes import Quotes
from .._pricing.executors import AnyExecutor
from .._pricing.functions import contract_list
from .._pricing.method import Method
from .._pricing.options import Options
from .._support.arrays import Array
from .._support.plotting import expiry_styles, new_axes
from .free_parameters import Box, FreeParameters, M
from .refit import Refit, refit_slopes
from .report import fit_html, fit_text
from .smiles import SmilePricer
from .vegas import QuoteVegas, quote_vegas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MANY_QUOTES = 300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Generic[M]):
    """A fitted model. `print` shows its parameters, its error and Feller's ratio.

    Attributes:
        model: Of the same kind as the starting model.
        residuals: The model's volatility less the quote, in the shape of `vols`. NaN for a missing
            quote, and where the model's time value is too small to give a volatility.
        rmse: The root of the weighted mean of the squared residuals.
        skipped: The number of missing quotes, or of those that the chain left out.
        converged: False, with a warning, if the search had not settled after 300 steps or
            `max_seconds`.
        at_bounds: The names of the parameters that ended on a bound, with a warning.
    """

    model: M
    residuals: Array
    rmse: float
    skipped: int
    converged: bool
    _quotes: Quotes
    _box: Box | None = None  # Older pickles have none.
    at_bounds: tuple[str, ...] = ()
    _chain: Chain | None = None

    def __repr__(self) -> str:
        return (
            f"Calibration(model={self.model!r}, rmse={self.rmse:.3g}, skipped={self.skipped}, "
            f"converged={self.converged})"
        )

    def __str__(self) -> str:
        return fit_text(self)

    def _repr_html_(self) -> str:
        return fit_html(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the quotes and the model's smiles, on `ax` or new axes, and returns the axes."""
        ax = new_axes() if ax is None else ax
        quotes = self._quotes
        maturities = np.unique(quotes.maturities)
        size = 4 if len(quotes.vols) < _MANY_QUOTES else 1.5
        labels = [f"{maturity:.3g}" for maturity in maturities]
        if self._chain is not None:
            labels = [expiry.isoformat() for expiry in self._chain.expiries]
        for maturity, (colour, label) in zip(maturities, expiry_styles(labels), strict=True):
            rows = quotes.maturities == maturity
            low, high = quotes.strikes[rows].min(), quotes.strikes[rows].max()
            strikes = np.linspace(0.99 * low, 1.01 * high, 101)
            pricer = SmilePricer(self.model, strikes, np.full_like(strikes, maturity))
            ax.plot(strikes, 100 * pricer.resolved(pricer.vols(self.model)), c=colour, label=label)
            ax.plot(quotes.strikes[rows], 100 * quotes.vols[rows], "o", c=colour, markersize=size)
        ax.set(xlabel="strike", ylabel="implied volatility (%)")
        ax.set_title(f"Quotes (points) and model (lines): RMSE {100 * self.rmse:.2f} vol points")
        ax.grid(alpha=0.3)
        ax.legend(title="maturity (years)" if self._chain is None else "expiry", ncols=2)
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

        It returns `QuoteVegas`. The arguments are those of `price`, with the default accuracy of
        `greeks`, and `tol` applies to each quote. Parameters that were fixed, or that ended on a
        bound, stay where they are.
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
            warn(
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


def warn(message: str, stacklevel: int = 3) -> None:
    _core.report(warnings.warn, message, RuntimeWarning, stacklevel=stacklevel)
