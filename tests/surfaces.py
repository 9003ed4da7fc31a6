"""Made-up markets for the tests of surfaces and of stochastic-local volatility."""

import datetime as dt
import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

import heston_rg as hrg
from grid_problems import KINDS, log_uniform, problem_on

SPOT, RATE, YIELD = 100.0, 0.03, 0.01
MATURITIES = np.array([1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 3])

# Feller's condition fails by far for the first variance, and nearly holds for the second.
WILD = hrg.Heston(
    spot=SPOT, v0=0.04, kappa=1.5, theta=0.05, sigma=0.9, rho=-0.75, rate=RATE, dividend=YIELD
)
CALM = replace(WILD, sigma=0.4)
NOTE = hrg.Autocallable(dates=np.arange(1, 13) / 4, initial=100, coupon=0.02, protection=0.6)


def forward(time):
    return SPOT * np.exp((RATE - YIELD) * time)


def ssvi(strike, time, vol=0.2, rho=-0.7, eta=1.1):
    """Gatheral and Jacquier's surface, with a power-law skew."""
    k, w = np.log(strike / forward(time)), vol**2 * time
    phi = eta / (w**0.45 * (1 + w) ** 0.55)
    return np.sqrt(w / 2 * (1 + rho * phi * k + np.sqrt((phi * k + rho) ** 2 + 1 - rho**2)) / time)


def ssvi_arrays(maturities=MATURITIES, deviations=None):
    deviations = np.linspace(-5, 2.5, 31) if deviations is None else deviations
    times = np.asarray(maturities)[:, None]
    strikes = forward(times) * np.exp(0.2 * np.sqrt(times) * deviations)
    market = {"spot": SPOT, "rate": RATE, "dividend": YIELD}
    return {"strikes": strikes, "maturities": times, "vols": ssvi(strikes, times)} | market


def strikes_by_delta(time, deltas=(0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)):
    strikes = np.full(len(deltas), forward(time))
    for _ in range(30):
        deviation = ssvi(strikes, time) * math.sqrt(time)
        strikes = forward(time) * np.exp(deviation * (deviation / 2 + ndtri(deltas)))
    return strikes


def black_call(forward, strike, deviation):
    d = np.log(forward / strike) / deviation + deviation / 2
    return forward * ndtr(d) - strike * ndtr(d - deviation)


def noisy_chain(seed, days, strikes_per_expiry, half_spread=1e-3, noise=0.5, vol=ssvi):
    """Quotes whose middles miss the truth by up to `noise` of their half-spreads."""
    random = np.random.default_rng(seed)
    times = np.repeat(np.asarray(days) / 365, strikes_per_expiry)
    deviations = np.tile(np.linspace(-5, 2.2, strikes_per_expiry), len(days))
    strikes = forward(times) * np.exp(0.2 * np.sqrt(times) * deviations)
    halves = half_spread * (1 + (deviations / 2) ** 2) * random.uniform(0.7, 1.4, len(times))
    vols = vol(strikes, times) + noise * halves * random.uniform(-1, 1, len(times))
    expiries, today = np.unique(times), dt.date(2026, 3, 13)
    return hrg.Chain(
        date=today,
        spot=SPOT,
        expiries=tuple(today + dt.timedelta(int(day)) for day in days),
        forwards=forward(expiries),
        discounts=np.exp(-RATE * expiries),
        rate=hrg.Curve(times=[1], zero_rates=[RATE]),
        dividend=hrg.Curve(times=[1], zero_rates=[YIELD]),
        strikes=strikes,
        maturities=times,
        vols=vols,
        weights=np.ones(len(vols)),
        skipped={},
        bids=vols - halves,
        asks=vols + halves,
    )


def random_levered_problem(seed):
    """A random contract, under a leverage that was fitted to a random noisy chain."""
    rng = np.random.default_rng([26, seed])
    vol, last = log_uniform(rng, 0.12, 0.4), log_uniform(rng, 180, 1800)
    days = np.unique(np.geomspace(log_uniform(rng, 2, 40), last, rng.integers(4, 14)).round())
    smile = partial(ssvi, vol=vol, rho=rng.uniform(-0.8, 0), eta=rng.uniform(0.6, 1.2))
    surface = hrg.fit_surface(noisy_chain(seed, days, 25, vol=smile))
    maturity = log_uniform(rng, 0.04, 1.2 * last / 365)
    paid = np.sort(rng.uniform(0.05, 0.95, 2)) * maturity
    heston = hrg.Heston(
        spot=SPOT,
        v0=vol**2 * log_uniform(rng, 0.6, 1.5),
        kappa=log_uniform(rng, 0.5, 5),
        theta=vol**2 * log_uniform(rng, 0.8, 1.8),
        sigma=vol * rng.uniform(1.5, 7),
        rho=rng.uniform(-0.9, -0.2),
        cash_dividends=hrg.CashDividends(times=paid, amounts=[0.8, 1.0]) if seed % 7 == 0 else None,
    )
    model = hrg.fit_leverage(heston, surface, min(rng.uniform(0, 1.6), 1) if seed % 13 else 0)
    move, carry = vol * math.sqrt(maturity), (RATE - YIELD) * maturity
    return problem_on(rng, KINDS[seed % len(KINDS)], maturity, model, move, carry)


def smooth_leverage(nodes=1001):
    logs = np.linspace(-2.5, 2.5, nodes)
    return hrg.Leverage([0], SPOT * np.exp(logs), [1 - 0.4 * np.tanh(2 * logs)])


def worst_repricing(model, maturities=(1 / 12, 0.25, 0.5, 1, 2)):
    """The largest distance from `ssvi` between the deltas 10 and 90, by the pricing engine."""
    worst = 0
    for time in maturities:
        puts = {"strike": strikes_by_delta(time), "maturity": time, "kind": "put"}
        prices = hrg.price(model, hrg.European(**puts), engine="pde", tol=4e-4 * time**0.5).value
        vols = hrg.implied_vol(prices, **puts, spot=SPOT, rate=RATE, dividend=YIELD)
        worst = max(worst, np.abs(vols - ssvi(puts["strike"], time)).max())
    return worst
