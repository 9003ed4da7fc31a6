"""Backward induction on a fine grid of log spots, at a constant volatility with Merton's jumps."""

import numpy as np
from scipy import signal, stats

import heston_rg as hrg

LOGS = np.linspace(-4, 4, 16001)
SPOTS = 100 * np.exp(LOGS)


def constant_volatility(spot=100, vol=0.2, **more):
    return hrg.Heston(spot=spot, v0=vol**2, kappa=0, theta=0, sigma=0, rho=0, **more)


def earlier(values, period, model):
    """The discounted mean, one period before, of values at SPOTS."""
    jumps = model.jumps or hrg.NormalJumps(intensity=0, mean=0, std=0)
    compensator = jumps.intensity * np.expm1(jumps.mean + jumps.std**2 / 2)
    drift = (model.rate - model.dividend - model.v0 / 2 - compensator) * period
    density = sum(
        stats.poisson.pmf(n, jumps.intensity * period)
        * stats.norm.pdf(
            LOGS, drift + n * jumps.mean, np.sqrt(model.v0 * period + n * jumps.std**2)
        )
        for n in range(12 if model.jumps else 1)
    )
    padded = np.pad(values, len(LOGS) // 2, "edge")
    mean = signal.fftconvolve(padded, density[::-1] / density.sum(), "valid")
    return np.exp(-model.rate * period) * mean


def at_spot(values, spot=100):
    return np.interp(spot, SPOTS, values)


def bermudan_put(model, strike, periods, maturity):
    """Today's value of holding on, at SPOTS."""
    values = np.zeros_like(SPOTS)
    for _ in range(periods):
        values = earlier(np.maximum(values, strike - SPOTS), maturity / periods, model)
    return values


def american_put(model, strike, maturity):
    fine, coarse = (bermudan_put(model, strike, periods, maturity) for periods in (256, 128))
    return max(at_spot(2 * fine - coarse, model.spot), strike - model.spot)
