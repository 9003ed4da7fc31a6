"""Seeded random pricing problems, far apart in every parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import heston_rg as hrg

Random = np.random.Generator
SPOT = 100.0


@dataclass(frozen=True)
class Problem:
    model: Any
    contract: Any
    tol: float


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def with_ends(random: Random, low: float, high: float) -> float:
    """Uniform, but each end itself comes up one time in twenty."""
    return float(random.choice([low, high, random.uniform(low, high)], p=[0.05, 0.05, 0.9]))


def variance_parameters(random: Random) -> dict[str, float]:
    return {
        "v0": log_uniform(random, 0.005, 0.5),
        "kappa": with_ends(random, 0, 1) ** 2 * 15,
        "theta": log_uniform(random, 0.005, 0.5),
        "sigma": with_ends(random, 0, 1) ** 1.5 * 3,
        "rho": with_ends(random, -1, 1),
    }


def heston(random: Random, maturity: float) -> hrg.Heston:
    rate, dividend = random.uniform(-0.01, 0.08), random.uniform(0, 0.04)
    return hrg.Heston(spot=SPOT, rate=rate, dividend=dividend, **variance_parameters(random))


def bates(random: Random, maturity: float) -> hrg.Heston:
    jumps = hrg.NormalJumps(
        intensity=log_uniform(random, 0.05, 3),
        mean=random.uniform(-0.25, 0.05),
        std=random.uniform(0, 0.25),
    )
    return replace(heston(random, maturity), jumps=jumps)


def kou(random: Random, maturity: float) -> hrg.Heston:
    jumps = hrg.DoubleExponentialJumps(
        intensity=log_uniform(random, 0.05, 3),
        p_up=with_ends(random, 0, 1),
        eta_up=log_uniform(random, 5, 50),
        eta_down=log_uniform(random, 3, 50),
    )
    return replace(heston(random, maturity), jumps=jumps)


def bakshi_cao_chen(random: Random, maturity: float) -> hrg.Heston:
    rate = hrg.CIRRate(
        r0=random.uniform(0, 0.08),
        kappa=random.uniform(0, 2),
        theta=random.uniform(0, 0.08),
        sigma=random.uniform(0, 0.3),
    )
    return replace(bates(random, maturity), rate=rate)


def double_heston(random: Random, maturity: float) -> hrg.MultiHeston:
    factors = [hrg.Factor(**variance_parameters(random)) for _ in range(2)]
    return hrg.MultiHeston(spot=SPOT, factors=factors, rate=0.02)


def piecewise(random: Random, maturity: float) -> hrg.Heston:
    pieces = [variance_parameters(random) for _ in range(3)]
    breaks = sorted(random.uniform(0.1, 1.2, 2) * maturity)
    parameters: dict[str, Any] = {
        name: hrg.Piecewise(breaks=breaks, values=[piece[name] for piece in pieces])
        for name in ("kappa", "theta", "sigma", "rho")
    }
    curve = hrg.Curve(times=[maturity / 3, maturity], zero_rates=random.uniform(0, 0.06, 2))
    return hrg.Heston(spot=SPOT, v0=pieces[0]["v0"], rate=curve, **parameters)


def rough(random: Random, maturity: float) -> hrg.RoughHeston:
    return hrg.RoughHeston(
        spot=SPOT,
        v0=log_uniform(random, 0.01, 0.2),
        kappa=random.uniform(0, 2),
        theta=log_uniform(random, 0.01, 0.2),
        sigma=random.uniform(0.05, 0.6),
        rho=random.uniform(-0.95, 0.3),
        hurst=random.uniform(0.02, 0.5),
        rate=0.02,
    )


MODELS: dict[str, Callable[[Random, float], Any]] = {
    model.__name__: model
    for model in (heston, bates, kou, bakshi_cao_chen, double_heston, piecewise, rough)
}


def typical_move(model: Any, maturity: float) -> float:
    """The deviation of the log spot that the price of a put at the money implies."""
    straddle = sum(
        hrg.fourier_price(model, hrg.European(strike=SPOT, maturity=maturity, kind=kind))
        for kind in ("call", "put")
    )
    return float(min(straddle / (0.8 * SPOT), 1.0))


def contract_of(name: str, random: Random, maturity: float, move: float) -> tuple[Any, float]:
    """The contract, and the size of its payoff."""
    kind: Any = str(random.choice(["call", "put"]))
    far = SPOT * math.exp(random.uniform(-3, 3) * move)
    near = SPOT * math.exp(random.uniform(-1, 1) * move)
    count = int(random.choice([2, 4, 12, 30]))
    dates = [maturity * (k + 1) / count for k in range(count)]
    schedule = None if random.random() < 0.25 else dates
    option: dict[str, Any] = {"maturity": maturity, "kind": kind}
    size = SPOT * move
    if name == "european":
        return hrg.European(strike=far, **option), size
    if name == "digital":
        return hrg.Digital(strike=far, **option), 1
    if name in ("geometric", "arithmetic"):
        strike = SPOT * (far / SPOT) ** 0.6
        average: Any = name
        return hrg.Asian(strike=strike, fixings=schedule, average=average, **option), size / 2
    if name == "barrier":
        side = int(random.choice([-1, 1]))
        style: Any = ("up" if side > 0 else "down") + "-and-" + random.choice(["in", "out"])
        level = SPOT * math.exp(side * random.uniform(0.2, 2) * move)
        rebate = random.choice([0, size / 10])
        return hrg.Barrier(
            strike=near, barrier=level, style=style, monitoring=schedule, rebate=rebate, **option
        ), size
    if name == "lookback":
        fixed = near if random.random() < 0.5 else None
        return hrg.Lookback(strike=fixed, monitoring=dates, **option), size
    if name == "forward_start":
        start = maturity * random.uniform(0.1, 0.9)
        return hrg.ForwardStart(moneyness=near / SPOT, start=start, **option), size
    if name == "cliquet":
        cap = move / math.sqrt(count)
        return hrg.Cliquet(
            resets=dates, local_floor=-cap, local_cap=cap, global_floor=0, global_cap=2 * move
        ), move
    if name == "variance_swap":
        variance = move**2 / maturity
        return hrg.VarianceSwap(strike=variance, maturity=maturity, fixings=schedule), 3 * variance
    raise ValueError(name)


def problem(model_name: str, contract_name: str, seed: int, tightest: float) -> Problem:
    """tol lies between `tightest` and 1e-2 of the payoff's size."""
    random = np.random.default_rng([seed, *f"{model_name} {contract_name}".encode()])
    maturity = log_uniform(random, 1 / 365, 15)
    model = MODELS[model_name](random, maturity)
    contract, size = contract_of(contract_name, random, maturity, typical_move(model, maturity))
    return Problem(model, contract, size * log_uniform(random, tightest, 1e-2))
