"""`Calibration.greeks`, and `vegas` under a leverage, against whole refits and Black's formulas."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg
from checks import assert_agrees
from surfaces import CALM, RATE, SPOT, YIELD, forward, noisy_chain, ssvi_arrays

CHAIN = noisy_chain(3, [30, 91, 182, 365, 547], 20, noise=0.3)
PUT = hrg.European(strike=95, maturity=1, kind="put")
NOTE = hrg.Autocallable(dates=[0.25, 0.5, 0.75, 1], initial=SPOT, coupon=0.02, protection=0.7)


@cache
def fitted(kind, spot=SPOT, shift=0.0):
    vols = {name: getattr(CHAIN, name) + shift for name in ("vols", "bids", "asks")}
    moved = replace(CHAIN, spot=spot, forwards=CHAIN.forwards * spot / SPOT, **vols)
    return hrg.calibrate(kind, chain=moved)


@pytest.mark.parametrize("kind", [hrg.Heston, hrg.StochasticLocalVol])
def test_greeks_are_those_of_refits(kind):
    def price(**move):
        return hrg.price(fitted(kind, **move).model, NOTE, tol=2e-4).value

    up, down = price(spot=101), price(spot=99)
    delta, gamma = (up - down) / 2, up + down - 2 * price()
    vega = (price(shift=0.005) - price(shift=-0.005)) / 0.01
    greeks = fitted(kind).greeks(NOTE)
    assert greeks.delta.value == pytest.approx(delta, rel=0.01)
    assert greeks.gamma.value == pytest.approx(gamma, rel=0.06)
    assert greeks.vega.value == pytest.approx(vega, rel=0.01)
    assert fitted(kind).vegas(NOTE).value.sum() == pytest.approx(vega, rel=0.01)
    simulated = fitted(kind).greeks(NOTE, paths=2**17, seed=1)
    assert_agrees(simulated.delta, delta, 0.15 * delta)
    assert_agrees(simulated.vega, vega, 0.3 * abs(vega))


def test_under_a_leverage_a_vanilla_has_blacks_greeks():
    fit = fitted(hrg.StochasticLocalVol)
    vol = fit.surface.vol(95, 1)
    d = math.log(forward(1) / 95) / vol + vol / 2
    vega = SPOT * math.exp(-YIELD) * norm.pdf(d)
    greeks = fit.greeks(PUT)
    assert greeks.delta.value == pytest.approx(-math.exp(-YIELD) * norm.cdf(-d), rel=0.005)
    assert greeks.gamma.value == pytest.approx(vega / (SPOT**2 * vol), rel=0.03)
    assert greeks.vega.value == pytest.approx(vega, rel=0.005)
    assert greeks.rho.value == pytest.approx(-95 * math.exp(-RATE) * norm.cdf(vol - d), rel=0.005)

    vegas = fit.vegas(PUT).value
    by_expiry = [vegas[CHAIN.maturities == time].sum() for time in np.unique(CHAIN.maturities)]
    assert by_expiry == pytest.approx([0, 0, 0, vega, 0], abs=0.02 * vega)
    assert abs(CHAIN.strikes[np.argmax(vegas)] - 95) < 8


@pytest.mark.slow
def test_simulated_vegas_add_up_and_stay_on_the_expiry():
    fit = fitted(hrg.StochasticLocalVol)
    vega, vegas = fit.greeks(PUT).vega.value, fit.vegas(PUT, seed=1).value
    assert vegas.sum() == pytest.approx(vega, rel=0.03)
    assert vegas[CHAIN.maturities == 1].sum() == pytest.approx(vega, rel=0.12)


def test_greeks_of_a_model_whose_parameters_move_far():
    quotes = ssvi_arrays([0.1, 0.25, 0.5, 1, 2], np.linspace(-2, 1.5, 7))
    market = {name: quotes.pop(name) for name in ("spot", "rate", "dividend")}
    jumps = hrg.NormalJumps(intensity=0.3, mean=-0.1, std=0.1)
    fit = hrg.calibrate(replace(CALM, **market, jumps=jumps), **quotes)
    down, middle, up = (
        hrg.fourier_price(hrg.calibrate(replace(fit.model, spot=spot), **quotes).model, PUT)
        for spot in (99.5, 100, 100.5)
    )
    greeks = fit.greeks(PUT)
    assert greeks.delta.value == pytest.approx(up - down, rel=0.005)
    assert greeks.gamma.value == pytest.approx(4 * (up - 2 * middle + down), rel=0.1)
    assert greeks.vega.value == pytest.approx(fit.vegas(PUT).value.sum(), rel=2e-3)
