"""A spot that falls by fixed amounts, under every kind of contract."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, heston
from heston_rg._cli import main
from lattice import SPOTS, at_spot, constant_volatility, earlier

QUARTERLY = hrg.CashDividends(times=[0.125, 0.375, 0.625, 0.875], amounts=[1.5] * 4)
STOCK = heston(0.04, 2, 0.05, 0.4, -0.6, rate=0.04, cash_dividends=QUARTERLY)
TERMS = {"strike": 100, "maturity": 1}


def barrier(kind, style, level, rebate=0):
    return hrg.Barrier(**TERMS, kind=kind, style=style, barrier=level, rebate=rebate)


# QuantLib 1.44's FdHestonVanillaEngine and FdHestonBarrierEngine, on 400 x 100 points, 360 steps.
# A grid of half that size differs by at most the slack.
@pytest.mark.parametrize(
    ("contract", "value"),
    [
        (hrg.European(**TERMS, kind="call"), 6.81147),
        (hrg.European(**TERMS, kind="put"), 8.77182),
        (hrg.American(**TERMS, kind="call"), 7.13678),
        (hrg.American(**TERMS, kind="put"), 8.95186),
        (barrier("call", "down-and-out", 85), 6.18860),
        (barrier("call", "down-and-out", 85, rebate=3), 7.61029),
        (barrier("call", "up-and-out", 125), 2.99159),
        (barrier("put", "down-and-in", 80), 7.48501),
    ],
    ids=range(8),
)
def test_against_finite_differences(contract, value):
    estimate = hrg.price(STOCK, contract, tol=0.02, seed=1)
    assert estimate.converged
    assert_agrees(estimate, value, error_below=0.04, slack=0.004)


def test_a_dividend_just_before_expiry():
    dividend = hrg.CashDividends(times=[27 / 365], amounts=[40])
    call = hrg.American(strike=2800, maturity=28 / 365, kind="call")
    estimate = hrg.price(constant_volatility(2900, cash_dividends=dividend), call, tol=0.1, seed=1)
    assert estimate.converged
    assert_agrees(estimate, 124.303, error_below=0.2)


def test_an_american_call_is_exercised_before_a_dividend_at_its_maturity():
    model = replace(STOCK, cash_dividends=hrg.CashDividends(times=[1], amounts=[5]))
    plain = replace(model, cash_dividends=None)
    calls = hrg.fourier_price(plain, hrg.European(strike=[100, 105], maturity=1, kind="call"))
    for contract, value in zip((hrg.American, hrg.European), calls, strict=True):
        estimate = hrg.price(model, contract(**TERMS, kind="call"), tol=0.01, seed=1)
        assert_agrees(estimate, value, error_below=0.02)


# Without any noise the spot is 100, then 90 from 0.3 on, and 60 from 0.5 on.
STILL = constant_volatility(
    vol=0, cash_dividends=hrg.CashDividends(times=[0.3, 0.5], amounts=[10, 30])
)


@pytest.mark.parametrize(
    ("amount", "value"),
    [
        (lambda path: path.spot(0.2999), 100),
        (lambda path: path.spot(3 * 0.1), 90),
        (lambda path: path.spot(0.7 - 0.4), 90),
        (lambda path: path.spot(1) / path.spot(0.4), 2 / 3),
        (lambda path: path.minimum(0, 0.5), 60),
        (lambda path: path.minimum(0, 0.4), 90),
        (lambda path: path.maximum(0.3, 1), 90),
        (lambda path: path.maximum(0, 0.3), 100),
        (lambda path: path.average(0.1, 0.6), (20 + 18 + 6) / 0.5),
        (lambda path: path.realised_variance(0.3, 0.8), 2 * np.log(2 / 3) ** 2),
    ],
    ids=range(10),
)
def test_each_observation(amount, value):
    script = hrg.Script(lambda path: path.pay(amount(path), at=1))
    assert hrg.price(STILL, script, seed=1).value == pytest.approx(value, rel=1e-5)


def test_geometric_average_and_a_fall_through_a_barrier():
    asian = hrg.Asian(strike=0, maturity=1, kind="call", average="geometric")
    assert hrg.price(STILL, asian, seed=1).value == pytest.approx(
        100**0.3 * 90**0.2 * 60**0.5, rel=1e-5
    )
    rebate = hrg.price(
        replace(STILL, rate=0.1, dividend=0.1), barrier("put", "down-and-out", 70, 5), seed=1
    )
    assert rebate.value == pytest.approx(5 * np.exp(-0.05), rel=1e-5)


def test_simulate_takes_each_dividend_off_the_same_returns():
    times = [0, 0.125, 0.25, 0.375, 0.5]
    huge = replace(STOCK, cash_dividends=hrg.CashDividends(times=times[1::2], amounts=[20, 75]))
    options = {"paths": 1000, "seed": 1, "method": hrg.Method(n=8)}
    free = hrg.simulate(replace(STOCK, cash_dividends=None), times, **options).spot
    expected = free.copy()
    for k, amount in enumerate([20, 0, 75, 0], start=1):
        expected[:, k] = np.maximum(expected[:, k - 1] * free[:, k] / free[:, k - 1] - amount, 0)
    spot = hrg.simulate(huge, times, **options).spot
    np.testing.assert_allclose(spot, expected, atol=1e-10)
    assert 100 < np.count_nonzero(spot[:, -1] == 0) < 900


VARIANCE = {"v0": 0.04, "kappa": 2, "theta": 0.05, "sigma": 0.3, "rho": -0.6}
MARKET = {"spot": 100, "rate": 0.04, "dividend": 0.01, "cash_dividends": QUARTERLY}
FORWARD = 100 * np.exp(-0.01) - 1.5 * np.exp(-0.04 + 0.03 * (1 - np.array(QUARTERLY.times))).sum()


@pytest.mark.parametrize(
    "model",
    [
        hrg.Heston(**MARKET, **VARIANCE, jumps=hrg.NormalJumps(intensity=1, mean=-0.1, std=0.1)),
        hrg.MultiHeston(**MARKET, factors=[hrg.Factor(**VARIANCE)] * 2),
        hrg.RoughHeston(**MARKET, **VARIANCE, hurst=0.2),
        hrg.MultiAsset(
            assets=[hrg.Heston(**MARKET, **VARIANCE), heston(*VARIANCE.values(), rate=0.04)],
            correlation=0.5,
        ),
    ],
    ids=["jumps", "factors", "rough", "assets"],
)
def test_the_forward_under_every_model(model):
    script = hrg.Script(lambda path: path.pay(path.spot(1), at=1))
    custom = hrg.Custom(payoff=lambda spot, _: spot.reshape(len(spot), -1)[:, 0], times=[1])
    for contract in (script, custom):
        assert_agrees(hrg.price(model, contract, tol=0.05, seed=1), FORWARD, error_below=0.1)


def test_greeks():
    model = constant_volatility(rate=0.03)

    def price(spot=100, amount=4, vol=0.2, first=0.4):
        own = replace(model, v0=vol**2)
        after = earlier(np.maximum(100 - SPOTS, 0), 0.6, own)
        return at_spot(earlier(at_spot(after, SPOTS - amount), first, own), spot)

    stock = replace(model, cash_dividends=hrg.CashDividends(times=[0.4], amounts=[4]))
    greeks = hrg.greeks(stock, hrg.European(**TERMS, kind="put"), params="all", seed=1)
    assert_agrees(greeks.delta, (price(100.5) - price(99.5)), error_below=2e-3, slack=1e-4)
    assert_agrees(greeks.gamma, price(101) - 2 * price() + price(99), error_below=1e-3, slack=1e-5)
    assert_agrees(greeks.vega, (price(vol=0.201) - price(vol=0.199)) / 0.002, error_below=0.2)
    assert_agrees(greeks.theta, (price(first=0.39) - price(first=0.41)) / 0.02, error_below=0.1)
    by_amount = greeks.params["cash_dividends.amounts[0]"]
    assert_agrees(by_amount, price(amount=4.5) - price(amount=3.5), error_below=5e-3, slack=1e-4)


def test_formulas_take_only_later_dividends():
    early = hrg.European(strike=100, maturity=0.1, kind="put")
    assert hrg.fourier_price(STOCK, early) == hrg.fourier_price(
        replace(STOCK, cash_dividends=None), early
    )
    late = replace(early, maturity=0.125)
    for call in (
        lambda: hrg.fourier_price(STOCK, late),
        lambda: hrg.scheme_value(STOCK, late, hrg.Method(n=4)),
    ):
        with pytest.raises(ValueError, match=r"cash_dividends.*transform.*0\.125"):
            call()


@pytest.mark.parametrize(
    ("times", "amounts", "message"),
    [
        ([0], [1], r"times\[0\]"),
        ([2, 1], [1, 1], "times"),
        ([1], [1, 2], "amounts"),
        ([1], [-1], "amounts"),
        ([1], [np.nan], "amounts"),
    ],
)
def test_refusals(times, amounts, message):
    with pytest.raises(ValueError, match=message):
        hrg.CashDividends(times=times, amounts=amounts)


def test_it_is_a_value_like_the_other_parts():
    assert pickle.loads(pickle.dumps(STOCK)) == STOCK == eval(repr(STOCK), vars(hrg))
    with pytest.raises(TypeError, match="cash_dividends"):
        replace(STOCK, cash_dividends=[(0.5, 1)])


def test_command_line(capsys):
    model = "--spot 100 --v0 0 --kappa 0 --theta 0 --sigma 0 --rho 0"
    terms = "--cash-dividend 0.5 30 --cash-dividend 0.3 10 --kind put --strike 100 --maturity 1"
    assert main(["price", *model.split(), *terms.split()]) == 0
    assert float(capsys.readouterr().out.splitlines()[1].split()[1]) == pytest.approx(40, abs=1e-3)
