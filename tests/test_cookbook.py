"""Each script of the cookbook, taken from the page, against a value that is found another way."""

import ast
import dataclasses
import math

import numpy as np
import pytest
from scipy.signal import fftconvolve

import heston_rg as hrg
from checks import STANDARD_ERRORS, assert_agrees, assert_same
from test_docs import ROOT, blocks


def simulates(statement):
    return isinstance(statement, ast.Expr) or "from_return_correlation" in ast.unparse(statement)


def read_page():
    """The page's names. What simulates is left out: test_docs runs that."""
    code = ast.parse("".join(text for _, text in blocks(ROOT / "docs" / "cookbook.md", "python")))
    code.body = [statement for statement in code.body if not simulates(statement)]
    names = {}
    exec(compile(code, "cookbook.md", "exec"), names)
    return names


PAGE = read_page()
MODEL, LAG = PAGE["model"], PAGE["lag"]
# At a flat rate, one lag on every flow is one factor on the price.
DEFERRAL = math.exp(-MODEL.rate * LAG)


def discount(time):
    return np.exp(-MODEL.rate * time)


def price(contract, tol, model=MODEL, seed=1):
    return hrg.price(model, contract, tol=tol, seed=seed)


def unlagged(script, tol, model=MODEL):
    found = price(script, tol, model)
    return dataclasses.replace(found, value=found.value / DEFERRAL)


def fourier(option, strike, maturity, kind):
    return hrg.fourier_price(MODEL, option(strike=strike, maturity=maturity, kind=kind))


def assert_pays(script, payoff, times, tol, error_below):
    """`payoff` gives the discounted flows of each row of spots at `times`."""
    flows = payoff(hrg.simulate(MODEL, times, paths=2**18, seed=2).spot)
    noise = STANDARD_ERRORS * flows.std() / math.sqrt(len(flows))
    assert_agrees(unlagged(script, tol), flows.mean(), error_below - noise, slack=noise)

    # On shared paths, and with nothing smoothed, only rounding is left.
    twin = hrg.Custom(payoff=lambda spot, _: payoff(spot) / discount(times[-1]), times=times)
    plain = hrg.Method(n=1, variance_reduction=False)
    ours, theirs = hrg.price(MODEL, [script, twin], paths=4096, method=plain, seed=1)
    assert ours.value == pytest.approx(DEFERRAL * theirs.value, abs=1e-9)


def test_phoenix():
    built_in = hrg.Autocallable(
        dates=np.arange(1, 13) / 4,
        initial=100,
        coupon=0.02,
        coupon_barrier=0.7,
        trigger=[math.inf] * 3 + [1] * 9,
        protection=0.6,
    )
    assert_same(unlagged(PAGE["phoenix"], 0.02), price(built_in, 0.02, seed=2), 0.08)


def test_worst_of():
    built_in = hrg.Autocallable(
        dates=[0.5, 1, 1.5, 2], initial=[100, 40], coupon=0.04, trigger=[1, 0.95, 0.9, 0.85]
    )
    pair = hrg.MultiAsset(assets=[MODEL, PAGE["second"]], correlation=0.6)
    assert_same(unlagged(PAGE["worst_of"], 0.04, pair), price(built_in, 0.04, pair, seed=2), 0.16)


def test_callable_note():
    # At a constant volatility, by backward induction on a grid of log returns.
    volatility = 0.25
    flat = dataclasses.replace(MODEL, v0=volatility**2, theta=volatility**2, sigma=0)
    logs = np.linspace(-3, 3, 6001)
    drift = (flat.rate - flat.dividend - volatility**2 / 2) / 4
    quarter = np.exp(-((logs - drift) ** 2) / (2 * volatility**2 / 4))
    values = np.minimum(100, 125 * np.exp(logs))
    for k in range(7, -1, -1):
        values = discount(0.25) * fftconvolve(values + 2, quarter[::-1] / quarter.sum(), "same")
        if k >= 2:
            values = np.minimum(values, 100)
    assert_agrees(unlagged(PAGE["callable_note"], 0.02, flat), values[len(logs) // 2], 0.05)


def test_range_accrual():
    value = 100 * discount(1)
    for week in range(1, 53):
        low, high = fourier(hrg.Digital, [85, 115], week / 52, "call")
        value += 2 / 13 * (low - high) * discount(math.ceil(week / 13) / 4 - week / 52)
    assert_agrees(unlagged(PAGE["range_accrual"], 0.005), value, 0.011)


def test_tarf():
    months = np.arange(1, 13) / 12

    def payoff(spots):
        gained = np.minimum(np.cumsum(np.maximum(spots - 90, 0), axis=1), 50)
        before = np.pad(gained[:, :-1], ((0, 0), (1, 0)))
        losses = 2 * np.maximum(90 - spots, 0) * (before < 50)
        return (gained - before - losses) @ discount(months)

    assert_pays(PAGE["tarf"], payoff, months, 0.25, 1.5)


def test_napoleon():
    def payoff(spots):
        returns = np.expm1(np.diff(np.log(spots), prepend=math.log(100)))
        coupons = np.maximum(12 + 100 * returns.reshape(-1, 2, 12).min(axis=2), 0)
        return coupons @ discount(np.array([1, 2])) + 100 * discount(2)

    assert_pays(PAGE["napoleon"], payoff, np.arange(1, 25) / 12, 0.02, 0.1)


def test_shark_fin():
    terms = dict(maturity=1, kind="call", barrier=130)
    call = price(hrg.Barrier(strike=100, style="up-and-out", **terms), 0.01, seed=2)
    # A knock-in that is never in the money pays just its rebate, if the barrier is not touched.
    no_touch = price(hrg.Barrier(strike=1e4, style="up-and-in", rebate=3, **terms), 0.01, seed=3)
    replica = dataclasses.replace(
        call,
        value=103 * discount(1) + call.value - no_touch.value,
        stderr=math.hypot(call.stderr, no_touch.stderr),
        bias=call.bias + no_touch.bias,
    )
    assert_same(unlagged(PAGE["shark_fin"], 0.02), replica, 0.07)


def test_corridor():
    def payoff(spots):
        starts = np.pad(spots[:, :-1], ((0, 0), (1, 0)), constant_values=100)
        counts = np.abs(starts - 100) <= 20
        realised = (counts * np.log(spots / starts) ** 2).sum(axis=1) / 0.5
        return 1e4 * (realised - 0.04 * counts.sum(axis=1) / 26) * discount(0.5)

    assert_pays(PAGE["corridor"], payoff, np.arange(1, 27) / 52, 1, 4)


def test_twin_win():
    puts = fourier(hrg.European, [70, 100], 2, "put")
    calls = fourier(hrg.European, [100, 140], 2, "call")
    digital = fourier(hrg.Digital, 70, 2, "put")
    value = 100 * discount(2) + puts @ [-2, 1] + calls @ [1, -1] - 60 * digital
    assert_agrees(unlagged(PAGE["twin_win"], 0.02), value, 0.05)


def test_every_script_has_a_test():
    scripts = [name for name, value in PAGE.items() if isinstance(value, hrg.Script)]
    assert len(scripts) == 9
    assert [name for name in scripts if f"test_{name}" not in globals()] == []
