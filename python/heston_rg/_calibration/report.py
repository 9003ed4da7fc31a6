"""What a calibration's summary says of its model."""

from typing import Any

import numpy as np

from .._models import (
    MultiHeston,
    NormalJumps,
    OneAssetModel,
    Piecewise,
    RoughHeston,
    StochasticLocalVol,
)
from .free_parameters import Box, parameters_of


def model_name(model: OneAssetModel | StochasticLocalVol) -> str:
    if isinstance(model, StochasticLocalVol):
        return "Stochastic-local volatility"
    if isinstance(model, RoughHeston):
        return "Rough Heston" if model.kernel is None else "Multifactor Heston"
    name = "Heston"
    if model.jumps is not None:
        name = "Bates" if isinstance(model.jumps, NormalJumps) else "Heston-Kou"
    count = len(model.factors) if isinstance(model, MultiHeston) else 1
    return {1: name, 2: f"Double {name}"}.get(count, f"{count}-factor {name}")


def parameter_rows(model: Any, box: Box | None, at_bounds: tuple[str, ...]) -> dict[str, str]:
    """`box` holds the parameters that were free."""
    rows = {"spot": f"{model.spot:.8g}"}
    for name, value in parameters_of(_parametric(model)).items():
        note = "  (on a bound)" if name in at_bounds else ""
        if box is not None and name not in box:
            note = "  (fixed)"
        rows[name] = f"{value:.5g}{note}"
    return rows


def summary_text(title: str, rows: dict[str, str]) -> str:
    width = max(map(len, rows))
    return "\n".join([title, *(f"  {name:{width}}  {text}" for name, text in rows.items())])


def _parametric(model: OneAssetModel | StochasticLocalVol) -> Any:
    return model.heston if isinstance(model, StochasticLocalVol) else model


def feller_ratios(fitted: OneAssetModel | StochasticLocalVol) -> list[float]:
    """2 kappa theta / sigma^2 of each factor; the least over time if it has pieces."""

    def ratio(factor: Any) -> float:
        parts = [factor.kappa, factor.theta, factor.sigma]
        ends = [end for part in parts if isinstance(part, Piecewise) for end in part.breaks]
        kappa, theta, sigma = (_values_before([*ends, np.inf], part) for part in parts)
        inflow = kappa * theta if getattr(factor, "a", None) is None else factor.a
        return float(
            np.min(np.divide(2 * inflow, sigma**2, where=sigma**2 > 0, out=sigma + np.inf))
        )

    model = _parametric(fitted)
    return [ratio(each) for each in (model.factors if isinstance(model, MultiHeston) else [model])]


def _values_before(ends: list[float], parameter: float | Piecewise) -> Any:
    if not isinstance(parameter, Piecewise):
        return np.full(len(ends), parameter)
    return np.take(parameter.values, np.searchsorted(parameter.breaks, ends))
