"""A fitted model: its report, its plot and its vegas."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Generic, overload

import numpy as np

from .. import _core
from .._contracts import Contract
from .._market.chain import Chain
from .._market.quotes import Quotes
from .._pricing.executors import AnyExecutor
from .._pricing.functions import contract_list
from .._pricing.method import Method
from .._pricing.options import EngineChoice, Options
from .._support.arrays import Array
from .._support.html_table import html_table
from .._support.smile_plot import Smile, draw_smiles
from .free_parameters import Box, FreeParameters, M
from .refit import Refit, refit_slopes
from .report import feller_ratios, model_name, parameter_rows, summary_text
from .smiles import smile_of
from .vegas import QuoteVegas, quote_vegas

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        return summary_text(*self._summary())

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        return html_table(title, ["", "value"], rows.items())

    @property
    def inside(self) -> float | None:
        """The share of the quotes that the model prices within bid and ask; None without those."""
        if self._chain is None:
            return None
        bids, asks = self._chain.bids, self._chain.asks
        if not (quoted := np.isfinite(bids + asks)).any():
            return None
        vols = self._chain.vols + self.residuals
        return float(np.mean(((bids <= vols) & (vols <= asks))[quoted]))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the quotes, with their bids and asks, and the model's smiles. Returns their axes.

        Those axes show up to eight expiries. If there are more and `ax` is not given, each expiry
        also gets a small panel of its own below them.
        """
        quotes, chain = self._quotes, self._chain
        maturities = np.unique(quotes.maturities)
        missing = np.full(len(quotes.vols), np.nan)
        bids, asks = (missing, missing) if chain is None else (chain.bids, chain.asks)
        labels = [f"{time:.3g}" for time in maturities] if chain is None else chain._labels()
        smiles = []
        for label, maturity in zip(labels, maturities, strict=True):
            own = quotes.maturities == maturity
            model = partial(smile_of, self.model, maturity)
            smiles.append(
                Smile(label, quotes.strikes[own], quotes.vols[own], bids[own], asks[own], model)
            )
        title = (
            f"{model_name(self.model)} (lines) and quotes: RMSE {100 * self.rmse:.2f} vol points"
        )
        if self.inside is not None:
            title += f"\n{self.inside:.0%} of the quotes within bid and ask (bars)"
        return draw_smiles(smiles, ax, title, "maturity (years)" if chain is None else "expiry")

    def _summary(self) -> tuple[str, dict[str, str]]:
        """A title, and a text for each row."""
        quotes, chain = self._quotes, self._chain
        rows = parameter_rows(self.model, self._box, self.at_bounds)
        rows["RMSE"] = f"{100 * self.rmse:.3g} vol points, weighted"
        if self.inside is not None:
            rows["inside"] = f"{self.inside:.0%} of the quotes, within bid and ask"
        rows["Feller's ratio"] = ", ".join(f"{ratio:.3g}" for ratio in feller_ratios(self.model))
        rows["skipped"] = f"{self.skipped:,} missing" if chain is None else chain._skipped_text()
        if not self.converged:
            rows["converged"] = "False"
        expiries = len(np.unique(quotes.maturities))
        title = (
            f"{model_name(self.model)} fitted to {len(quotes.vols):,} quotes"
            f" of {expiries} {'expiry' if expiries == 1 else 'expiries'}"
            + ("" if chain is None else f", as of {chain.date}")
        )
        return title, rows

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
        engine: EngineChoice | None = ...,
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
        engine: EngineChoice | None = ...,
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
        engine: EngineChoice | None = None,
    ) -> QuoteVegas | list[QuoteVegas]:
        """The change of the price per unit of each quoted volatility, with the model refitted.

        It returns `QuoteVegas`. The arguments are those of `price` except `plan`. The default
        accuracy is that of `greeks`, and `tol` applies to each quote. Parameters that were fixed,
        or that ended on a bound, stay where they are.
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
            engine=engine,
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
