"""Greeks against the market: derivatives of a price along the model's refits."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._contracts import Contract
from .._market.quotes import Quotes
from .._models import CIRRate, Curve, Model, StochasticLocalVol
from .._pricing.directions import Course, course_derivatives
from .._pricing.executors import AnyExecutor
from .._pricing.options import Options
from .._pricing.results import Greeks
from .refit import MarketMove

# A refit moves the strikes by this share of the typical move until the first expiry. Within that
# it is close to a parabola.
_SMALL_MOVE = 0.15
_VOL_STEP = 1e-3


def market_greeks(
    model: Any,
    along: Callable[[MarketMove, float], tuple[Model, Model]],
    quotes: Quotes,
    contract: Contract,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> Greeks:
    """`along` refits the model a step to each side."""
    is_levered = isinstance(model, StochasticLocalVol)
    vol = float(np.quantile(quotes.vols, 0.25))
    first, last = float(quotes.maturities.min()), float(quotes.maturities.max())
    # Parameters follow their parabola far beyond the step, but a leverage only up to it. So for a
    # simulation, whose bumps must be long, it is refitted that far away.
    lengthening = 1 / _SMALL_MOVE if is_levered and options.engine == "monte_carlo" else 1
    spot_move = min(_SMALL_MOVE * vol * first**0.5, 0.01) * lengthening

    def course(like: str, move: MarketMove, step: float, far: float) -> Course:
        return Course(*along(move, step), step, like, step if is_levered else far)

    spot = model.spot
    vol_step = min(_VOL_STEP * lengthening, vol / 10)
    rate_step = _SMALL_MOVE * lengthening * vol / last**0.5 / 10
    courses = [
        course("spot", lambda size: ({"spot": spot + size}, 0), spot_move * spot, spot / 2),
        course("volatility", lambda size: ({}, size), vol_step, vol),
        course("rate", lambda size: (_shifted_rate(model, size), 0), rate_step, vol),
    ]
    delta, gamma, vega, rho, theta = course_derivatives(
        model, contract, courses, options, executor, progress, with_theta=True
    )
    return Greeks(delta=delta, gamma=gamma, vega=vega, theta=theta, rho=rho, params={})


def _shifted_rate(model: Any, shift: float) -> dict[str, Any]:
    rate = model.rate
    if isinstance(rate, CIRRate):
        raise ValueError("greeks of a fit need a rate that is a number or a Curve, got a CIRRate")
    if isinstance(rate, Curve):
        return {"rate": replace(rate, zero_rates=np.add(rate.zero_rates, shift))}
    return {"rate": rate + shift}
