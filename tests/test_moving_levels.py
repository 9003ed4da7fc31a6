"""Levels that the path sets, by an averaged strike or by cash dividends, are still smoothed."""

from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, assert_same, half_width, heston
from samples import QUARTERS

MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=0.03)
WEEKS = np.arange(1, 5) / 52
STRIKES = {
    "average": lambda path: path.spot(WEEKS).mean(),
    "continuous average": lambda path: path.average(0, WEEKS[-1]),
    "lowest": lambda path: path.spot([0, *WEEKS]).min(),
    "forward start": lambda path: path.spot(0.1),
    "floored": lambda path: np.maximum(path.spot(WEEKS).mean(), 98),
}


def phoenix(strike_of, divides):
    @hrg.Script
    def script(path):
        strike = strike_of(path)

        def reaches(t, share):
            return path.spot(t) / strike >= share if divides else path.spot(t) >= share * strike

        for t in QUARTERS:
            path.pay(3 * reaches(t, 0.85), at=t)
            path.redeem(100, at=t, when=reaches(t, 1.02))
        path.pay(100 * np.where(reaches(1, 0.75), 1, path.spot(1) / strike), at=1)

    return script


@pytest.mark.parametrize("name", STRIKES)
def test_a_strike_that_the_path_sets(name):
    script = phoenix(STRIKES[name], divides=len(name) % 2)
    plain = dict(method=hrg.Method(n=12, variance_reduction=False), seed=2)
    smooth = hrg.price(MODEL, script, paths=2**16, seed=1)
    assert_same(smooth, hrg.price(MODEL, script, paths=2**19, **plain), 0.15)
    assert smooth.stderr < 0.5 * hrg.price(MODEL, script, paths=2**16, **plain).stderr

    greeks = hrg.greeks(MODEL, script, paths=2**16, seed=1)
    bumped = hrg.greeks(MODEL, script, paths=2**18, **plain)
    assert greeks.vega.derivative == greeks.delta.derivative == "adjoint"
    for name, below in (("delta", 0.03), ("vega", 3), ("rho", 4)):
        assert_same(getattr(greeks, name), getattr(bumped, name), below)


@pytest.mark.parametrize("times", [[0.15, 0.4, 0.65], [0.25, 0.5, 1], [0.1, 0.2, 0.25]])
@pytest.mark.parametrize(
    "contract",
    [
        phoenix(lambda _: 100.0, divides=True),
        hrg.DoubleBarrier(
            strike=90, maturity=1, kind="call", lower=75, upper=120, monitoring=QUARTERS
        ),
    ],
)
def test_cash_dividends_against_finite_differences(times, contract):
    model = replace(MODEL, cash_dividends=hrg.CashDividends(times=times, amounts=[2, 3, 4]))
    truth = hrg.price(model, contract, tol=2e-3, engine="pde")
    assert_agrees(hrg.price(model, contract, tol=0.015, seed=1), truth.value, 0.03, 2e-3)
    names = ["sigma", "cash_dividends.amounts[1]"]
    grid = hrg.greeks(model, contract, params=names, engine="pde")
    greeks = hrg.greeks(model, contract, params=names, paths=2**16, seed=1)
    assert greeks.vega.derivative == "adjoint"
    for name, below in (("delta", 0.01), ("vega", 0.7), ("theta", 0.4), ("rho", 0.8)):
        right = getattr(grid, name)
        assert_agrees(getattr(greeks, name), right.value, below, half_width(right))
    for name in names:
        assert_agrees(
            greeks.params[name], grid.params[name].value, 0.4, half_width(grid.params[name])
        )


def test_a_dividend_that_can_take_all_of_the_spot():
    model = replace(MODEL, cash_dividends=hrg.CashDividends(times=[0.4], amounts=[85]))
    note = hrg.Autocallable(dates=[0.5, 1], initial=20, coupon=0.05, coupon_barrier=0.5)
    truth = hrg.price(model, note, tol=0.01, engine="pde")
    assert_agrees(hrg.price(model, note, tol=0.1, seed=1), truth.value, 0.2, 0.01)
