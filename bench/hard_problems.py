"""Seeded random problems that mislead a plain sample, each with a true value from a formula."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import comb
from scipy.stats import norm, poisson

import heston_rg as hrg
from problems import SPOT, Problem, Random, log_uniform, variance_parameters

Solved = tuple[Problem, float]


def flat(vol: float, **more: Any) -> hrg.Heston:
    return hrg.Heston(spot=SPOT, v0=vol**2, kappa=1, theta=vol**2, sigma=0, rho=0, **more)


def paying(random: Random, amount: Callable[[Any], Any], times: Any) -> Any:
    """A script or a Custom contract, whose amount is a function of the spots along a last axis."""
    if random.random() < 0.5:
        return hrg.Custom(payoff=lambda spot, variance: amount(spot), times=times)
    return hrg.Script(lambda path: path.pay(amount(path.spot(times)), at=times[-1]))


def log_moment(model: hrg.Heston, power: float, maturity: float) -> float:
    def slopes(time: float, state: Any) -> list[float]:
        decay = model.kappa - model.rho * model.sigma * power
        slope = (power**2 - power + (model.sigma * state[0]) ** 2) / 2 - decay * state[0]
        return [slope, model.kappa * model.theta * state[0]]

    solution = solve_ivp(slopes, (0, maturity), [0, 0], rtol=1e-10, atol=1e-12)
    return solution.y[:, -1] @ [model.v0, 1] if solution.success else math.inf


def power_of_the_spot(random: Random) -> Solved:
    """Its third moment is infinite, and its mean would be finite for a tenth longer."""
    while True:
        model = hrg.Heston(spot=SPOT, **variance_parameters(random))
        power, maturity = random.choice([-2, -1, -0.5, 1.5, 2, 3]), log_uniform(random, 0.25, 10)
        heavy = log_moment(model, 3 * power, maturity) == math.inf
        if heavy and log_moment(model, power, 1.1 * maturity) < 2:
            break
    truth = math.exp(log_moment(model, power, maturity))
    contract = paying(random, lambda s: (s[..., -1] / SPOT) ** power, [maturity / 2, maturity])
    return Problem(model, contract, truth * log_uniform(random, 2e-3, 2e-2)), truth


def call_with_a_heavy_tail(random: Random) -> Solved:
    """A barrier out of reach keeps the call from being priced as a put."""
    while True:
        model = hrg.Heston(spot=SPOT, **variance_parameters(random))
        maturity = log_uniform(random, 0.25, 5)
        growth = (model.rho * model.sigma - model.kappa) * maturity
        if log_moment(model, 2.5, maturity) == math.inf and growth < 2:
            break
    terms: Any = dict(strike=SPOT * log_uniform(random, 0.7, 1.5), maturity=maturity, kind="call")
    truth = hrg.fourier_price(model, hrg.European(**terms))
    call = hrg.Barrier(barrier=1e-15, style="down-and-out", monitoring=[maturity], **terms)
    return Problem(model, call, SPOT * log_uniform(random, 1e-3, 5e-3)), truth


def rare_loss(random: Random) -> Solved:
    """A put on each period's return, which one path in 1,000 to 100,000 collects."""
    vol, periods = random.uniform(0.1, 0.4), int(random.choice([1, 4, 12, 52]))
    chance, deviation = log_uniform(random, 1e-5, 1e-3), vol / math.sqrt(periods)
    if random.random() < 0.5:
        jumps = hrg.NormalJumps(intensity=0, mean=0, std=0)
        strike = math.exp(deviation * norm.ppf(chance / periods))
    else:
        jumps = hrg.NormalJumps(intensity=chance, mean=-8 * deviation, std=deviation)
        strike = math.exp(-6 * deviation)
    counts = np.arange(4)
    spread = np.sqrt(deviation**2 + counts * jumps.std**2)
    growth = jumps.mean + jumps.std**2 / 2
    forward = np.exp(counts * growth - jumps.intensity / periods * math.expm1(growth))
    d = np.log(strike / forward) / spread + spread / 2
    puts = strike * norm.cdf(d) - forward * norm.cdf(d - spread)
    mean = periods * puts @ poisson.pmf(counts, jumps.intensity / periods)
    loss = 0.02 / mean

    def amount(s: Any) -> Any:
        shortfall = np.maximum(strike - s[..., 1:] / s[..., :-1], 0).sum(axis=-1)
        return 100 - loss * shortfall

    contract = paying(random, amount, np.arange(periods + 1) / periods)
    model = replace(flat(vol), jumps=jumps)
    return Problem(model, contract, log_uniform(random, 0.01, 0.04)), 99.98


def ends_at_its_high(random: Random) -> Solved:
    """By Sparre Andersen, for a log spot without drift, at any unit of the spot."""
    vol, steps = random.uniform(0.1, 0.5), int(random.integers(2, 13))
    unit, rate = log_uniform(random, 0.01, 1e4), vol**2 / 2
    spelling = random.choice([lambda x, s: x / s[0], lambda x, s: np.log(x / unit), lambda x, s: x])

    def script(path: Any) -> None:
        s = path.spot(np.arange(steps + 1) / steps)
        path.pay(100 * (spelling(s[-1], s) >= spelling(s.max(), s)), at=1)

    truth = 100 * math.exp(-rate) * comb(2 * steps, steps) / 4**steps
    model = replace(flat(vol, rate=rate), spot=unit)
    return Problem(model, hrg.Script(script), log_uniform(random, 0.1, 1)), truth


def variance_of_a_rough_variance(random: Random) -> Solved:
    """By Ito's isometry."""
    hurst, sigma = random.uniform(0.05, 0.45), random.uniform(0.1, 0.4)
    v0, time = log_uniform(random, 0.02, 0.2), log_uniform(random, 0.1, 2)
    model = hrg.RoughHeston(spot=SPOT, v0=v0, kappa=0, theta=v0, sigma=sigma, rho=-0.7, hurst=hurst)
    truth = sigma**2 * v0 * time ** (2 * hurst) / (2 * hurst * math.gamma(hurst + 0.5) ** 2)
    contract = hrg.Script(lambda path: path.pay((path.variance(time) - v0) ** 2, at=time))
    return Problem(model, contract, truth * log_uniform(random, 0.02, 0.1)), truth


def rebate_under_a_dividend(random: Random) -> Solved:
    """By Reiner and Rubinstein: the dividend is too small to matter, and the put is worthless."""
    vol, rate = random.uniform(0.1, 0.4), random.uniform(0.02, 0.1)
    maturity, depth = log_uniform(random, 1, 10), log_uniform(random, 1e-3, 0.2)
    dividends = hrg.CashDividends(times=[maturity * random.uniform(0.1, 0.99)], amounts=[1e-6])
    drift, deviation = rate / vol**2 - 0.5, vol * math.sqrt(maturity)
    root = math.sqrt(drift**2 + 2 * rate / vol**2)
    truth = 100 * sum(
        math.exp(-depth * (drift + side)) * norm.cdf(side * deviation - depth / deviation)
        for side in (root, -root)
    )
    terms: Any = dict(strike=1e-3, maturity=maturity, kind="put", style="down-and-out", rebate=100)
    put = hrg.Barrier(barrier=SPOT * math.exp(-depth), **terms)
    model = flat(vol, rate=rate, cash_dividends=dividends)
    return Problem(model, put, log_uniform(random, 0.02, 0.2)), truth


KINDS: dict[str, Callable[[Random], Solved]] = {
    kind.__name__.replace("_", " "): kind
    for kind in (
        power_of_the_spot,
        call_with_a_heavy_tail,
        rare_loss,
        ends_at_its_high,
        variance_of_a_rough_variance,
        rebate_under_a_dividend,
    )
}


def solved_problem(kind: str, seed: int) -> Solved:
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))
