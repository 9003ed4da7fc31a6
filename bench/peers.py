"""The time to a root-mean-square error of 1e-3, against QuantLib and PyFENG, on one thread.

Ours is the whole call of price with tol = 2e-3. A peer's time marked * is extrapolated from its
cost and its variance per path; its bias, shown where the sample can see it, is not held against it.
"""

import math
import os
import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pyfeng
import QuantLib as ql

import heston_rg as hrg
from cases import ASIAN, CASES, PUT, A, median_seconds, print_machine, print_table, timed

ERROR = 1e-3
TODAY = ql.Date(1, 1, 2025)
ql.Settings.instance().evaluationDate = TODAY
EXPIRY = ql.EuropeanExercise(TODAY + 360)
BATES = hrg.Heston(
    spot=100,
    v0=0.04,
    kappa=1.5,
    theta=0.04,
    sigma=0.6,
    rho=-0.7,
    jumps=hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.2),
)
ROUGH = hrg.RoughHeston(
    spot=100, v0=0.02, kappa=0.3, theta=0.02 / 0.3, sigma=0.3, rho=-0.7, hurst=0.1
)
Timing = tuple[float, str]


def process(model: Any) -> Any:
    flat = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, ql.Actual360()))
    market = flat, flat, ql.QuoteHandle(ql.SimpleQuote(100)), model.v0, model.kappa, model.theta
    if jumps := model.jumps:
        return ql.BatesProcess(
            *market, model.sigma, model.rho, jumps.intensity, jumps.mean, jumps.std
        )
    scheme = ql.HestonProcess.QuadraticExponentialMartingale
    return ql.HestonProcess(*market, model.sigma, model.rho, scheme)


def extrapolated(seconds: float, value: float, error: float, truth: float) -> Timing:
    needed = seconds * (error / ERROR) ** 2
    bias = f", bias {value - truth:+.2g}" if abs(value - truth) > 3 * error else ""
    return needed, f"{needed:.3g} s*{bias}"


def from_batches(batch: Callable[[int], float], count: int, truth: float) -> Timing:
    seconds, values = timed(lambda: [batch(seed + 1) for seed in range(count)])
    error = statistics.stdev(values) / math.sqrt(count)
    return extrapolated(seconds, statistics.mean(values), error, truth)


def quantlib_asian(model: Any, traits: str, **options: Any) -> Any:
    dates = [TODAY + 30 * k for k in range(1, 13)]
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, ASIAN.strike)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, EXPIRY)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPHestonEngine(
            process(model), traits, seed=1, timeSteps=12, controlVariate=True, **options
        )
    )
    return option


def from_quantlib(option: Any, truth: float) -> Timing:
    seconds, value = timed(option.NPV)
    return extrapolated(seconds, value, option.errorEstimate(), truth)


def quantlib_sobol(model: Any) -> Timing:
    seconds = median_seconds(lambda _: quantlib_asian(model, "ld", requiredSamples=2**16).NPV())
    return seconds, f"{seconds:.3g} s"


def quantlib_bates(truth: float) -> Timing:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 100), EXPIRY)
    option.setPricingEngine(
        ql.MCEuropeanHestonEngine(
            process(BATES),
            "pr",
            timeSteps=12,
            antitheticVariate=True,
            requiredSamples=10**5,
            seed=1,
        )
    )
    return from_quantlib(option, truth)


def pyfeng_put(model: Any, terms: int) -> Timing:
    def batch(seed: int) -> float:
        engine = pyfeng.HestonMcChoiKwok2023PoisGe(
            model.v0, vov=model.sigma, mr=model.kappa, rho=model.rho, theta=model.theta, kk=terms
        )
        engine.configure(n_path=20_000, rn_seed=seed)
        engine.dt, engine.correct_fwd = None, True
        return float(engine.price(PUT.strike, 100, 1, cp=-1))

    return from_batches(batch, 400, hrg.fourier_price(model, PUT))


class RoughEngine(pyfeng.RoughHestonMcMaWu2022):
    """PyFENG's returns NaN here unless its variance is kept from going negative."""

    def g(self, variance: Any) -> Any:
        return super().g(np.maximum(variance, 0))


def pyfeng_rough(truth: float) -> Timing:
    def batch(seed: int) -> float:
        engine = RoughEngine(
            ROUGH.v0, ROUGH.sigma, ROUGH.rho, ROUGH.kappa, ROUGH.theta, 0.5 - ROUGH.hurst
        )
        engine.configure(1, n_ts=64, n_path=2000, rn_seed=seed)
        normals = engine.random_normals()[0]
        variances = np.maximum(engine.ModifiedEM(normals), 0)
        return float(engine.priceCMC(100, variances, normals, np.array([100.0]), True, cp=-1)[0])

    return from_batches(batch, 200, truth)


def row(label: str, peer: Timing, model: Any, contract: Any, truth: float) -> list[str]:
    runs = [
        timed(lambda s=seed: hrg.price(model, contract, tol=2 * ERROR, seed=s, threads=1))
        for seed in range(40)
    ]
    seconds = statistics.mean(taken for taken, _ in runs)
    error = math.sqrt(statistics.mean((estimate.value - truth) ** 2 for _, estimate in runs))
    return [label, peer[1], f"{seconds * 1e3:.1f} ms", f"{error:.1e}", f"{peer[0] / seconds:.0f}x"]


def rows() -> Iterator[list[str]]:
    for (name, model), truth in zip(CASES.items(), (10.5178, 6.4004), strict=True):
        option = quantlib_asian(model, "pr", antitheticVariate=True, requiredSamples=200_000)
        yield row(f"Asian {name}, QuantLib", from_quantlib(option, truth), model, ASIAN, truth)
        yield row(f"Asian {name}, QuantLib with Sobol'", quantlib_sobol(model), model, ASIAN, truth)
    for terms, (name, model) in enumerate(CASES.items(), start=1):
        truth = hrg.fourier_price(model, PUT)
        yield row(f"Put {name}, PyFENG", pyfeng_put(model, terms), model, PUT, truth)
    put = replace(PUT, strike=100)
    truth = hrg.fourier_price(BATES, put)
    yield row("Bates put, QuantLib", quantlib_bates(truth), BATES, put, truth)
    truth = hrg.fourier_price(ROUGH, put)
    yield row("Rough put, PyFENG", pyfeng_rough(truth), ROUGH, put, truth)


def paths() -> Iterator[list[str]]:
    steps, count = 252, 20_000
    for name, model in (("A", A), ("B", CASES["B"])):
        uniforms = ql.UniformRandomSequenceGenerator(2 * steps, ql.UniformRandomGenerator(1))
        normals = ql.GaussianRandomSequenceGenerator(uniforms)
        generator = ql.GaussianMultiPathGenerator(process(model), ql.TimeGrid(1, steps), normals)
        theirs = timed(lambda g=generator: [g.next() and None for _ in range(count)])[0]
        times = np.arange(1, steps + 1) / steps
        ours = median_seconds(
            lambda seed, m=model, t=times: hrg.simulate(m, t, paths=count, seed=seed, threads=1)
        )
        yield [name, f"{theirs:.2f} s", f"{ours * 1e3:.0f} ms", f"{theirs / ours:.1f}x"]


if __name__ == "__main__":
    print_machine()
    print(f"QuantLib {ql.__version__}\n")
    print_table(["Job and peer", "Peer", "heston-rg", "Our error", "Speed-up"], rows())
    print_table(["20,000 paths of 252 dates", "QuantLib", "simulate", "Speed-up"], paths())
