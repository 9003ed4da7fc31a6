"""Greeks against the market: derivatives of a price along the model's refits."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._contracts import Contract
from .._market.quotes import Quotes
from .._models import CIRRate, Curve
from .._pricing.directions import Course, course_derivatives
from .._pricing.executors import AnyExecutor
from .._pricing.options import Options
from .._pricing.results import Estimate, Greeks, labelled
from .local_vol import LeveredResponse
from .refit import MarketMove, ParameterResponse

# A refit moves the strikes by this share of the typical move until the first expiry. Within that
# it is close to a parabola.
_SMALL_MOVE = 0.15
_VOL_STEP = 1e-3
_LEVERED_REACH = 5  # In steps. A simulation needs long bumps, and measures their error itself.
_SAFETY = 4  # The error of a response is taken as so many times its last correction.
_DEFAULT_PATHS = (
    2**17
)  # A bump may have to be short, and a default tolerance could then take hours.


def market_greeks(
    model: Any,
    parameters: ParameterResponse[Any],
    levered: LeveredResponse | None,
    quotes: Quotes,
    contract: Contract,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> Greeks:
    vol = float(np.quantile(quotes.vols, 0.25))
    first, last = float(quotes.maturities.min()), float(quotes.maturities.max())
    spot_move = min(_SMALL_MOVE * vol * first**0.5, 0.01)

    doubts: dict[str, tuple[float, float]] = {}

    def course(like: str, move: MarketMove, step: float, far: float) -> Course:
        parabola = parameters.bend(move, step)
        # A leverage makes up for an error in the parameters.
        doubts[like] = parabola.doubts if levered is None else (0, 0)
        if levered is None:
            ends = parabola.at(-parabola.step), parabola.at(parabola.step)
            return Course(*ends, parabola.step, like, min(far, parabola.reach))
        step = min(step, parabola.reach)
        down, up = (levered.refitted(parabola, size) for size in (-step, step))
        return Course(
            down, up, step, like, step * _LEVERED_REACH if options.engine == "monte_carlo" else step
        )

    if options.engine == "monte_carlo" and options.tol is None and options.paths is None:
        options = replace(options, paths=_DEFAULT_PATHS)
    spot = model.spot
    vol_step = min(_VOL_STEP, vol / 10)
    rate_step = _SMALL_MOVE * vol / last**0.5 / 10
    courses = [
        course("spot", lambda size: ({"spot": spot + size}, 0), spot_move * spot, spot / 2),
        course("volatility", lambda size: ({}, size), vol_step, vol),
        course("rate", lambda size: (_shifted_rate(model, size), 0), rate_step, vol),
    ]
    delta, gamma, vega, rho, theta = course_derivatives(
        model, contract, courses, options, executor, progress, with_theta=True
    )

    def widened(greek: Estimate, like: str, order: int = 1) -> Estimate:
        more = _SAFETY * doubts[like][order - 1] * np.abs(vega.value)
        more = more if np.ndim(more) else float(more)
        bias = None if greek.bias is None else greek.bias + more
        return labelled(
            replace(greek, bias=bias, ci=(greek.ci[0] - more, greek.ci[1] + more)), contract
        )

    return Greeks(
        delta=widened(delta, "spot"),
        gamma=widened(gamma, "spot", 2),
        vega=widened(vega, "volatility"),
        theta=theta,
        rho=widened(rho, "rate"),
        params={},
    )


def _shifted_rate(model: Any, shift: float) -> dict[str, Any]:
    rate = model.rate
    if isinstance(rate, CIRRate):
        raise ValueError("greeks of a fit need a rate that is a number or a Curve, got a CIRRate")
    if isinstance(rate, Curve):
        return {"rate": replace(rate, zero_rates=np.add(rate.zero_rates, shift))}
    return {"rate": rate + shift}
