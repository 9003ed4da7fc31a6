"""A calibration as text, and as a table for notebooks."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._models import MultiHeston, OneAssetModel, Piecewise
from .._support.html_table import html_table
from .free_parameters import parameters_of

if TYPE_CHECKING:
    from .result import Calibration


def feller_ratios(model: OneAssetModel) -> list[float]:
    """2 kappa theta / sigma^2 of each factor; the least over time if it has pieces."""

    def ratio(factor: Any) -> float:
        parts = [factor.kappa, factor.theta, factor.sigma]
        ends = [end for part in parts if isinstance(part, Piecewise) for end in part.breaks]
        kappa, theta, sigma = (_values_before([*ends, np.inf], part) for part in parts)
        inflow = kappa * theta if getattr(factor, "a", None) is None else factor.a
        return float(
            np.min(np.divide(2 * inflow, sigma**2, where=sigma**2 > 0, out=sigma + np.inf))
        )

    return [ratio(each) for each in (model.factors if isinstance(model, MultiHeston) else [model])]


def _values_before(ends: list[float], parameter: float | Piecewise) -> Any:
    if not isinstance(parameter, Piecewise):
        return np.full(len(ends), parameter)
    return np.take(parameter.values, np.searchsorted(parameter.breaks, ends))


def fit_text(fit: "Calibration[Any]") -> str:
    title, rows = _describe(fit)
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:{width}}  {text}" for name, text in rows.items())])


def fit_html(fit: "Calibration[Any]") -> str:
    title, rows = _describe(fit)
    return html_table(title, ["", "value"], rows.items())


def _describe(fit: "Calibration[Any]") -> tuple[str, dict[str, str]]:
    quotes, chain = fit._quotes, fit._chain
    rows = {"spot": f"{fit.model.spot:.8g}"}
    for name, value in parameters_of(fit.model).items():
        note = "  (on a bound)" if name in fit.at_bounds else ""
        if fit._box is not None and name not in fit._box:
            note = "  (fixed)"
        rows[name] = f"{value:.5g}{note}"
    rows["RMSE"] = f"{100 * fit.rmse:.3g} vol points, weighted"
    rows["Feller's ratio"] = ", ".join(f"{ratio:.3g}" for ratio in feller_ratios(fit.model))
    rows["skipped"] = f"{fit.skipped:,} missing" if chain is None else chain._skipped_text()
    if not fit.converged:
        rows["converged"] = "False"
    expiries = len(np.unique(quotes.maturities))
    title = (
        f"{type(fit.model).__name__} fitted to {len(quotes.vols):,} quotes"
        f" of {expiries} {'expiry' if expiries == 1 else 'expiries'}"
        + ("" if chain is None else f", as of {chain.date}")
    )
    return title, rows
