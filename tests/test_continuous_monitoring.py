"""What a step's bridge approximates, each where it hurts, against Brownian motion's own laws."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special
from scipy.stats import norm

import heston_rg as hrg
from checks import assert_agrees, heston


def flat(vol=0.2, **more):
    return heston(vol**2, 1, vol**2, 0, 0, **more)


DRIFTLESS = flat(rate=0.02)  # In the log spot.


def rebate(level, maturity):
    """An option that is worth nothing but its rebate of 100."""
    terms = {"strike": 0.001, "kind": "put", "style": "down-and-out", "rebate": 100}
    return hrg.Barrier(**terms, maturity=maturity, barrier=level)


def touch_value(level, years, vol, rate, dividend=0, spot=100):
    """Of 100 that is paid at a touch from above (Reiner and Rubinstein, 1991)."""
    distance, drift = math.log(level / spot), rate - dividend - vol**2 / 2
    speed = math.sqrt(drift**2 + 2 * rate * vol**2)
    return 100 * sum(
        math.exp(
            distance * (drift + v) / vol**2
            + norm.logcdf((distance + v * years) / (vol * years**0.5))
        )
        for v in (speed, -speed)
    )


@pytest.mark.parametrize("times", [None, [9.99], [1e-4, 0.5]], ids=["none", "late", "early"])
def test_a_rebate_that_comes_almost_at_once(times):
    paid = times and hrg.CashDividends(times=times, amounts=[1e-6] * len(times))
    estimate = hrg.price(flat(rate=0.05, cash_dividends=paid), rebate(99.9, 10), seed=1)
    assert estimate.converged
    assert_agrees(estimate, touch_value(99.9, 10, 0.2, 0.05), error_below=0.02)


def test_a_rebate_after_a_large_dividend():
    # The spot falls to 90 at once.
    model = flat(rate=0.2, cash_dividends=hrg.CashDividends(times=[1e-8], amounts=[10]))
    estimate = hrg.price(model, rebate(88, 5), tol=0.1, seed=1)
    assert_agrees(estimate, touch_value(88, 5, 0.2, 0.2, spot=90), error_below=0.2)


@pytest.mark.parametrize("level", [70, 82, 90, 95])
def test_a_rebate_whose_time_is_almost_certain(level):
    estimate = hrg.price(flat(0.002, rate=0.1, dividend=0.2), rebate(level, 5), tol=0.05, seed=1)
    assert estimate.ci[0] < touch_value(level, 5, 0.002, 0.1, 0.2) < estimate.ci[1]
    assert estimate.converged


def test_the_greeks_of_a_rebate_at_a_high_rate():
    terms = {"level": 90, "years": 2, "vol": 0.2, "rate": 0.5, "dividend": 0.8, "spot": 100}
    greeks = hrg.greeks(flat(rate=0.5, dividend=0.8), rebate(90, 2), paths=2**14, seed=1)
    for greek, term in [(greeks.delta, "spot"), (greeks.rho, "rate"), (greeks.theta, "years")]:
        up, down = (touch_value(**terms | {term: terms[term] + h}) for h in (1e-5, -1e-5))
        slope = (up - down) / (-2e-5 if term == "years" else 2e-5)
        assert greek.derivative == "adjoint"
        assert_agrees(greek, slope, error_below=max(0.1 * abs(slope), 0.3))


def test_a_rebate_at_a_jump():
    # Only a jump moves the spot, and the first one touches.
    jumps = hrg.NormalJumps(intensity=2, mean=-0.5, std=0)
    model = flat(0, rate=0.3, dividend=0.3 - 2 * math.expm1(-0.5), jumps=jumps)
    estimate = hrg.price(model, rebate(70, 3), tol=0.3, seed=1)
    assert_agrees(estimate, -200 / 2.3 * math.expm1(-2.3 * 3), error_below=0.6)


def assert_mean(amount, mean, tol, model=DRIFTLESS):
    script = hrg.Script(lambda path: path.pay(amount(path), at=1))
    estimate = hrg.price(model, script, tol=tol, seed=1)
    assert_agrees(estimate, math.exp(-0.02) * mean, error_below=2 * tol)


@pytest.mark.parametrize("paid", [None, hrg.CashDividends(times=[0.01], amounts=[1e-6])])
def test_a_narrow_corridor(paid):
    low, width, k = math.log(0.88), math.log(112 / 88), np.arange(1, 99, 2) * np.pi
    chance = np.sum(4 / k * np.sin(-k * low / width) * np.exp(-((k * 0.2 / width) ** 2) / 2))
    assert_mean(
        lambda path: (path.minimum(0, 1) > 88) & (path.maximum(0, 1) < 112),
        chance,
        0.002,
        replace(DRIFTLESS, cash_dividends=paid),
    )


def test_the_range_takes_both_extremes_of_a_step():
    k = np.arange(1, 99)
    chance = 1 + 8 * np.sum((-1.0) ** k * k * norm.sf(k))  # Feller, 1951.
    assert_mean(lambda path: np.log(path.maximum(0, 1) / path.minimum(0, 1)) < 0.2, chance, 0.004)


def test_a_knock_out_on_the_maximum_that_is_paid():
    mean, _ = integrate.quad(
        lambda m: 200 * math.expm1(m) * norm.pdf(m, scale=0.2), 0, math.log(1.15)
    )
    assert_mean(lambda p: np.where(p.maximum(0, 1) < 115, p.maximum(0, 1) - 100, 0), mean, 0.04)


def test_the_high_is_reached_early():
    chance = 2 / math.pi * math.asin(0.3**0.5)
    assert_mean(lambda path: path.maximum(0, 0.3) / 7 >= path.maximum(0, 1) / 7, chance, 0.005)


def test_an_average_differs_from_the_mean_of_its_ends():
    def gap(path):
        return abs(path.average(0.9, 1) - path.spot([0.9, 1]).mean()) / path.spot(0.9)

    assert_mean(gap, 0.2 * math.sqrt(0.1 / 12 * 2 / math.pi) * math.exp(0.001), 3e-4)


def test_neither_of_two_correlated_assets_touches():
    # The chance that a plane Brownian motion stays in a wedge (Iyengar, 1985).
    wedge, k = math.acos(-0.9), np.arange(1, 99, 2)
    radius = -math.log(0.85) / 0.2 / math.sin(wedge / 2)
    bessels = sum(special.ive((k * np.pi / wedge + s) / 2, radius**2 / 4) for s in (1, -1))
    chance = radius * math.sqrt(2 / math.pi) * np.sum(np.sin(k * np.pi / 2) / k * bessels)
    pair = hrg.MultiAsset(assets=[DRIFTLESS] * 2, correlation=0.9)
    assert_mean(lambda path: path.minimum(0, 1, asset=[0, 1]).min() > 85, chance, 0.006, pair)
