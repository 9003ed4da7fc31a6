"""A fitted model: its report, its plot and its vegas."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np

from .. import _core
from .._contracts import Contract
from .._market.chain import Chain
from .._market.quote_plot import draw_quotes
from .._market.quotes import Quotes
from .._models import Heston, MultiHeston, RoughHeston, StochasticLocalVol
from .._pricing.executors import AnyExecutor
from .._pricing.functions import contract_list, with_engine_chosen
from .._pricing.method import Method
from .._pricing.options import EngineChoice, Options
from .._pricing.results import Greeks
from .._support.arguments import instance
from .._support.arrays import Array
from .._support.html_table import html_table
from .._support.messages import warn, whole_percent
from .._surface import Surface
from .free_parameters import Box, FreeParameters
from .levered_vegas import levered_vegas
from .local_vol import LeveredParts, LeveredResponse
from .market_greeks import market_greeks
from .refit import ParameterResponse
from .report import feller_ratios, model_name, parameter_rows, summary_text
from .smiles import smile_of
from .vegas import QuoteVegas, quote_vegas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Fitted = TypeVar("Fitted", Heston, MultiHeston, RoughHeston, StochasticLocalVol)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Generic[Fitted]):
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
        surface: For a `StochasticLocalVol`, the `Surface` that it reprices. Else None.
    """

    model: Fitted
    residuals: Array
    rmse: float
    skipped: int
    converged: bool
    _quotes: Quotes
    _box: Box | None = None  # Older pickles have none.
    at_bounds: tuple[str, ...] = ()
    _chain: Chain | None = None
    surface: Surface | None = None
    _heston: Heston | None = None  # Under a leverage: the fit to the quotes, before the mixing.
    _mixing: float = 1.0
    _step_factor: int = 1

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
        chain = self._chain
        return None if chain is None else chain._share_inside(chain.vols + self.residuals)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the quotes, with their bids and asks, and the model's smiles. Returns their axes.

        Those axes show up to eight expiries. If there are more and `ax` is not given, each expiry
        also gets a small panel of its own below them.
        """
        name = model_name(self.model)
        return draw_quotes(self._quotes, self._chain, self._smile, name, self.rmse, self.inside, ax)

    def _smile(self, maturity: float, strikes: Array) -> Array:
        model: Any = self.model
        if self.surface is None:
            return smile_of(model, maturity, strikes)
        # The model's small distance from its surface is known at the quotes, and is interpolated.
        quotes = self._quotes
        gaps = (self.residuals - self.surface.residuals)[quotes.present]
        own = np.flatnonzero((quotes.maturities == maturity) & np.isfinite(gaps))
        own = own[np.argsort(quotes.strikes[own])]
        gap = np.interp(strikes, quotes.strikes[own], gaps[own]) if len(own) else np.nan
        return np.asarray(self.surface.vol(strikes, maturity) + gap)

    def _summary(self) -> tuple[str, dict[str, str]]:
        """A title, and a text for each row."""
        quotes, chain = self._quotes, self._chain
        model: Any = self.model
        rows = parameter_rows(model, self._box, self.at_bounds)
        if self.surface is not None:
            rows["mixing"] = f"{self._mixing:g}"
            rows["repricing error"] = f"{1e4 * model.repricing_error:.2g} bp, from the surface"
        rows["RMSE"] = f"{100 * self.rmse:.3g} vol points, weighted"
        if self.inside is not None:
            rows["inside"] = f"{whole_percent(self.inside)} of the quotes, within bid and ask"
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

        Under a `StochasticLocalVol`, quotes that are close together move as one bucket, and share
        its vega.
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
        parameters = self._parameter_response("vegas")
        results = []
        for each in contracts:
            model: Any = self.model
            if self.surface is None:
                run = options, executor, progress
                results.append(quote_vegas(model, self._quotes, parameters.refit, each, *run))
                continue
            run = with_engine_chosen(model, each, options, executor), executor, progress
            response = self._levered_response(parameters, each)
            results.append(levered_vegas(response, self._quotes, each, *run))
        return results[0] if isinstance(contract, Contract) else results

    def greeks(
        self,
        contract: Contract,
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
    ) -> Greeks:
        """`Greeks` against the market, with the model refitted.

        The arguments are those of `price` except `plan`, with the default accuracy of `greeks`.

        `delta`, `gamma` and `rho` hold the volatility of each strike and expiry. `vega` is per unit
        of a parallel shift of the quoted volatilities. `theta` holds the model, as that of `greeks`
        does.
        """
        instance("contract", contract, Contract)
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
        parameters, levered = self._parameter_response("greeks"), None
        model: Any = self.model
        options = with_engine_chosen(model, contract, options, executor)
        if self.surface is not None:
            levered = self._levered_response(parameters, contract)
            model = levered.model
        run = options, executor, progress
        return market_greeks(model, parameters, levered, self._quotes, contract, *run)

    def _parameter_response(self, caller: str) -> ParameterResponse[Any]:
        if self._box is None:
            raise ValueError(
                f"{caller} needs to know which parameters were free, and the release that saved "
                "this Calibration did not record that: calibrate again, starting from its model"
            )
        model: Any = self._heston or self.model
        response = ParameterResponse(FreeParameters(model, (), self._box), self._quotes)
        if not response.refit.names and self.surface is None:
            raise ValueError(
                f"{caller} needs a parameter that follows the quotes, got a fit in which each is "
                "fixed, on a bound or without effect"
            )
        if not response.refit.is_minimum:
            warn(
                f"the quotes do not pin down all of {', '.join(response.refit.names)}, so a refit "
                "could move the price by other amounts: name some in fixed, and calibrate again",
                stacklevel=4,
            )
        return response

    def _levered_response(
        self, parameters: ParameterResponse[Heston], contract: Contract
    ) -> LeveredResponse:
        fit: Any = self
        parts = LeveredParts(fit.surface, fit._heston, self._mixing, self._step_factor)
        return LeveredResponse(fit.model, parts, parameters, _core.last_date(contract, 1))
