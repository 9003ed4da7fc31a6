"""The default tolerance, and the work that it takes, follow the contract's size."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import heston_rg as hrg
from checks import half_width, heston
from samples import PUT, QUARTERS

MODEL = heston(0.04, 1.5, 0.04, 0.3, -0.7, rate=0.03)


def autocallable(notional):
    return hrg.Autocallable(dates=[0.5, 1], initial=100, coupon=0.02, notional=notional)


def note(notional):
    @hrg.Script
    def script(path):
        path.redeem(1.02 * notional, at=0.5, when=path.spot(0.5) >= 100)
        path.pay(notional * np.minimum(path.spot(1) / 100, 1), at=1)

    return script


def callback(notional):
    return hrg.Custom(
        payoff=lambda s, v: notional * np.minimum(s.mean(axis=1) / 100, 1), times=QUARTERS
    )


def puts(shares):
    return hrg.Script(lambda path: path.pay(shares * np.maximum(105 - path.spot(1), 0), at=1))


def paths(estimate):
    return estimate.terms["base"].paths


@pytest.mark.parametrize("make", [autocallable, note, callback, puts])
def test_accuracy_and_work_are_the_same_at_every_notional(make):
    # Not 1, by which a program need not multiply: that changes its cost, and so the paths.
    double = hrg.price(MODEL, make(2), seed=1)
    size = 100 if make is puts else 1
    assert half_width(double) / 2 <= 1.2e-4 * size
    for notional in (2**-10, 2**6, 2**20):
        scaled = hrg.price(MODEL, make(notional), seed=1)
        assert scaled.converged
        assert scaled.value / notional == pytest.approx(double.value / 2, abs=1e-7 * size)
        assert half_width(scaled) / notional == pytest.approx(half_width(double) / 2, rel=1e-3)
        assert (paths(scaled), scaled.method) == (paths(double), double.method)


def test_a_cliquet_is_priced_to_a_basis_point_at_every_spot():
    cliquet = hrg.Cliquet(resets=QUARTERS, local_floor=-0.03, local_cap=0.03, global_floor=0)
    usual, large = (hrg.price(replace(MODEL, spot=spot), cliquet, seed=1) for spot in (100, 1e6))
    assert 2e-5 < half_width(usual) <= 1e-4
    assert half_width(large) == pytest.approx(half_width(usual), rel=1e-3)


@pytest.mark.parametrize("contract", [PUT, puts(1)], ids=["built in", "script"])
def test_an_option_keeps_a_basis_point_of_the_spot(contract):
    assert hrg.price(MODEL, contract, seed=1) == hrg.price(MODEL, contract, tol=0.01, seed=1)


def test_each_contract_of_a_list_has_its_own_default():
    small, large = hrg.price(MODEL, [autocallable(1), autocallable(1e6)], seed=1)
    assert small.converged
    assert large.converged
    assert half_width(small) <= 1e-4
    assert 10 < half_width(large) <= 100


def test_a_payoff_that_shows_no_size_is_taken_for_an_option():
    never = hrg.Custom(payoff=lambda s, v: 1.0 * (s[:, 0] > 1e4), times=[1])
    assert hrg.price(MODEL, never, seed=1) == hrg.price(MODEL, never, tol=0.01, seed=1)


def test_a_tight_spread_is_as_small_as_the_digital_that_it_stands_for():
    spread = hrg.Script(lambda path: path.pay(np.clip((path.spot(1) - 100) / 0.01, 0, 1), at=1))
    estimate = hrg.price(MODEL, spread, seed=1)
    digital = hrg.fourier_price(MODEL, hrg.Digital(strike=100.005, maturity=1, kind="call"))
    assert abs(estimate.value - digital) <= half_width(estimate) <= 4e-4


@pytest.mark.parametrize("spot", [0.005, 1e6])
@pytest.mark.parametrize("make", [hrg.European, partial(hrg.Digital, pays="asset")])
def test_greeks_have_the_same_accuracy_and_work_at_every_spot(make, spot):
    usual, scaled = (
        hrg.greeks(replace(MODEL, spot=s), make(strike=s, maturity=1, kind="call"), seed=1)
        for s in (100, spot)
    )
    for name, power in dict(delta=0, gamma=-1, vega=1, theta=1, rho=1).items():
        first, second, unit = getattr(usual, name), getattr(scaled, name), (spot / 100) ** power
        assert second.converged
        assert second.value / unit == pytest.approx(first.value, abs=half_width(first))
        assert half_width(second) / unit == pytest.approx(half_width(first), rel=0.2)
        assert paths(second) == pytest.approx(paths(first), rel=0.2)


@pytest.mark.parametrize("options", [{}, {"paths": 4096}, {"tol": 1.0}], ids=str)
@pytest.mark.parametrize("spot", [1e-4, 100, 1e8])
def test_the_interval_of_gamma_holds_at_every_spot(spot, options):
    model = replace(heston(0.04, 1, 0.04, 0, 0, rate=0.05), spot=spot)
    call = hrg.European(strike=spot, maturity=0.5, kind="call")
    d = (0.05 + 0.02) * 0.5 / np.sqrt(0.02)
    truth = np.exp(-d * d / 2) / (spot * np.sqrt(2 * np.pi * 0.02))
    if "tol" in options:
        options = {"tol": 1e-3 * max(spot, truth)}
    low, high = hrg.greeks(model, call, seed=1, **options).gamma.ci
    assert truth * 0.99 < low <= truth <= high < truth * 1.01
