"""A baseline for the desk: the quadratic-exponential scheme (Andersen, 2008), in numpy.

Paths come in antithetic pairs, in blocks that fit the cache. There are no control variates.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

import heston_rg as hrg
from peer_timing import Target, Timing, cpu_timed, scaled_to_tolerance

Array = NDArray[np.float64]
Steps = Iterator[tuple[Array, Array]]  # the log spot after each step, and the step's variance
Payoff = Callable[[Any, Any, int, np.random.Generator], Array]

PAIRS = 4096
CRITICAL_PSI = 1.5
PATH_STEPS_TIMED = 10**8


def antithetic_normals(rng: np.random.Generator) -> Array:
    normals = rng.standard_normal(PAIRS)
    return np.concatenate((normals, -normals))


def next_variance(model: Any, variance: Array, dt: float, normals: Array) -> Array:
    decay = math.exp(-model.kappa * dt)
    spread = model.sigma**2 * (1 - decay) / model.kappa
    mean = decay * variance + model.theta * (1 - decay)
    psi = (spread * mean - spread * model.theta * (1 - decay) / 2) / (mean * mean)

    ratio = 2 / np.minimum(psi, CRITICAL_PSI)
    shift_squared = ratio - 1 + np.sqrt(ratio * (ratio - 1))
    result: Array = mean / (1 + shift_squared) * (np.sqrt(shift_squared) + normals) ** 2

    low = np.flatnonzero(psi > CRITICAL_PSI)
    chance_positive = 2 / (psi[low] + 1)
    exponential = np.log(chance_positive / ndtr(-normals[low]))
    result[low] = mean[low] / chance_positive * np.maximum(exponential, 0)
    return result


def walk(model: Any, maturity: float, steps: int, rng: np.random.Generator) -> Steps:
    dt = maturity / steps
    leverage = model.rho / model.sigma
    drift = (model.rate - model.dividend - leverage * model.kappa * model.theta) * dt
    log_spot = np.full(2 * PAIRS, math.log(model.spot))
    variance = np.full(2 * PAIRS, model.v0)
    for _ in range(steps):
        following = next_variance(model, variance, dt, antithetic_normals(rng))
        integral = (variance + following) * (dt / 2)
        log_spot = (
            log_spot
            + drift
            + leverage * (following - variance)
            + (leverage * model.kappa - 0.5) * integral
            + np.sqrt((1 - model.rho**2) * integral) * antithetic_normals(rng)
        )
        variance = following
        yield log_spot, integral


def on_even_dates(model: Any, dates: Any, steps: int, rng: np.random.Generator) -> Iterator[Array]:
    for step, (log_spot, _) in enumerate(walk(model, dates[-1], steps, rng), start=1):
        if step % (steps // len(dates)) == 0:
            yield log_spot


def barrier(model: Any, option: Any, steps: int, rng: np.random.Generator) -> Array:
    beyond = np.greater_equal if option.style.startswith("up") else np.less_equal
    hit = np.zeros(2 * PAIRS, dtype=bool)
    for log_spot in on_even_dates(model, option.monitoring, steps, rng):
        hit |= beyond(log_spot, math.log(option.barrier))
    gain = (np.exp(log_spot) - option.strike) * (1 if option.kind == "call" else -1)
    return np.where(hit == option.style.endswith("in"), np.maximum(gain, 0), 0)


def lookback_put(model: Any, option: Any, steps: int, rng: np.random.Generator) -> Array:
    highest = np.full(2 * PAIRS, -np.inf)
    for log_spot in on_even_dates(model, option.monitoring, steps, rng):
        np.maximum(highest, log_spot, out=highest)
    drawdown: Array = np.exp(highest) - np.exp(log_spot)
    return drawdown


def continuous_lookback_put(model: Any, option: Any, steps: int, rng: np.random.Generator) -> Array:
    """Draws the maximum of a Brownian bridge over each step."""
    start = np.full(2 * PAIRS, math.log(model.spot))
    highest = start.copy()
    for end, integral in walk(model, option.maturity, steps, rng):
        reach = np.sqrt((end - start) ** 2 + 2 * integral * rng.standard_exponential(2 * PAIRS))
        np.maximum(highest, (start + end + reach) / 2, out=highest)
        start = end
    drawdown: Array = np.exp(highest) - np.exp(start)
    return drawdown


def cliquet(model: Any, option: Any, steps: int, rng: np.random.Generator) -> Array:
    start = np.full(2 * PAIRS, math.log(model.spot))
    total = np.zeros(2 * PAIRS)
    for end in on_even_dates(model, option.resets, steps, rng):
        total += np.clip(np.exp(end - start) - 1, option.local_floor, option.local_cap)
        start = end
    floored: Array = np.maximum(total, option.global_floor)
    return floored


def recipe(contract: Any) -> tuple[Payoff, float, int] | None:
    """The payoff, its date, and steps enough for a bias within the tolerance of the desk's row."""
    if isinstance(contract, hrg.Cliquet):
        # The bias is 7 tol at 72 steps, and about tol at 144.
        return cliquet, contract.resets[-1], 144
    if isinstance(contract, hrg.Lookback) and contract.monitoring is None:
        # From 32 to 256 steps, the bias is about 700 tol / steps.
        return continuous_lookback_put, contract.maturity, 768
    if isinstance(contract, hrg.Lookback) and contract.monitoring is not None:
        return lookback_put, contract.maturity, len(contract.monitoring)
    if isinstance(contract, hrg.Barrier) and contract.monitoring is not None:
        return barrier, contract.maturity, len(contract.monitoring)
    return None


def timings(model: Any, contract: Any, target: Target) -> Iterator[Timing]:
    if not (found := recipe(contract)):
        return
    payoff, maturity, steps = found
    rng = np.random.Generator(np.random.SFC64(1))
    blocks = range(PATH_STEPS_TIMED // (2 * PAIRS * steps))
    seconds, flows = cpu_timed(lambda: [payoff(model, contract, steps, rng) for _ in blocks])
    pairs = np.reshape(flows, (-1, 2, PAIRS)).mean(axis=1) * math.exp(-model.rate * maturity)
    setting = f"{steps} steps, antithetic"
    yield scaled_to_tolerance("numpy QE baseline", setting, seconds, pairs.ravel().tolist(), target)
