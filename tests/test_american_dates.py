"""An American's interval holds where exercise is best between the dates that stand for it."""

import numpy as np
import pytest

import heston_rg as hrg
from lattice import american_put, constant_volatility
from test_exercise import assert_holds


def option(strike, maturity=1, kind="put"):
    return hrg.American(strike=strike, maturity=maturity, kind=kind)


def test_a_dividend_just_worth_waiting_for():
    """The value is from QuantLib's finite differences, and from a quadrature."""
    dividends = hrg.CashDividends(times=np.array([30, 120, 210]) / 360, amounts=[0.9] * 3)
    model = constant_volatility(vol=0.25, rate=0.1, cash_dividends=dividends)
    assert_holds(model, option(130), 30.0035, 0.1)


@pytest.mark.parametrize("seed", [2, 4, 5])
@pytest.mark.parametrize(
    ("market", "kind"),
    [({"vol": 0.01, "rate": 0.05}, "put"), ({"vol": 0.02, "dividend": 0.1}, "call")],
)
def test_a_carry_far_above_the_variance(market, kind, seed):
    """The option is exercised within days or never, so it is worth the perpetual one."""
    power = 2 * market.get("rate", market.get("dividend")) / market["vol"] ** 2
    truth = 100 / (1 + power) * (1 + 1 / power) ** -power
    model = constant_volatility(**market)
    estimate = hrg.price(model, option(100, kind=kind), tol=0.03, seed=seed, confidence=0.999)
    low, high = estimate.ci
    assert estimate.converged and low < truth < high < low + truth / 2


def test_many_tiny_dividends_change_nothing():
    """Every date of exercise is then that of a dividend. The lattice leaves them out."""
    dividends = hrg.CashDividends(times=np.arange(1, 25) / 24, amounts=[1e-6] * 24)
    model = constant_volatility(spot=90, rate=0.06, cash_dividends=dividends)
    assert_holds(model, option(100), american_put(model, 100, 1), 0.04, slack=1e-4)


def test_a_rate_that_turns_positive_by_small_steps():
    """So deep in the money the put is exercised when the rate turns, though its mean is below 0."""
    times = np.arange(1, 21) / 20
    integrals = np.cumsum(0.0015 * (np.arange(20) - 11.5)) / 20
    model = constant_volatility(vol=0.05, rate=hrg.Curve(times=times, zero_rates=integrals / times))
    assert_holds(model, option(300), 300 * np.exp(-integrals.min()) - 100, 0.02)


@pytest.mark.parametrize("maturity", [29, 31])
def test_a_certain_spot_is_best_sold_between_two_dates(maturity):
    """100 (x - x^2), with x = exp(-0.05 t), peaks at 25."""
    model = constant_volatility(vol=0, rate=0.05, dividend=0.1)
    assert_holds(model, option(100, maturity), 25, 0.3)
