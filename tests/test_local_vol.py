"""Prices, Greeks and paths under a given leverage, in both engines."""

import json
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, assert_agrees, assert_same, half_width
from samples import CONTRACTS
from surfaces import CALM, NOTE, SPOT, WILD, smooth_leverage

MODEL = hrg.StochasticLocalVol(CALM, smooth_leverage(201))
PUT = hrg.European(strike=100, maturity=1, kind="put")
UP_AND_OUT = hrg.Barrier(strike=100, maturity=1, kind="call", barrier=120, style="up-and-out")
DIVIDENDS = hrg.CashDividends(times=[0.3, 0.8], amounts=[4, 5])


def constant(value):
    return hrg.Leverage([0], [SPOT], [[value]])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "heston"), [("A", WILD), ("B", CALM)])
def test_reference_values(name, heston, reference_dir):
    values = json.loads((reference_dir / "leverage.json").read_text())["models"][name]["values"]
    model = hrg.StochasticLocalVol(heston, smooth_leverage())
    contracts = {
        "put_80": replace(PUT, strike=80),
        "put_100": PUT,
        "call_120": replace(PUT, strike=120, kind="call"),
        "uoc_continuous": UP_AND_OUT,
        "uoc_monthly": replace(UP_AND_OUT, monitoring=np.arange(1, 13) / 12),
        "autocallable": NOTE,
    }
    for key, contract in contracts.items():
        truth, error = values[key]["value"], values[key]["error"]
        assert_agrees(hrg.price(model, contract, tol=2e-3, engine="pde"), truth, 2.1e-3, error)
        assert_agrees(hrg.price(model, contract, tol=0.03, seed=1), truth, 0.07, error)


@pytest.mark.parametrize("contract", CONTRACTS, ids=lambda each: type(each).__name__)
def test_a_constant_leverage_scales_the_variance(contract):
    scaled = replace(CALM, v0=CALM.v0 * 4, theta=CALM.theta * 4, sigma=CALM.sigma * 2)
    own = hrg.price(hrg.StochasticLocalVol(CALM, constant(2)), contract, paths=2**15, seed=1)
    truth = hrg.price(scaled, contract, paths=2**15, seed=2)
    assert_agrees(own, truth.value, 0.15 * np.abs(truth.value), 2 * half_width(truth))


@pytest.mark.parametrize("options", [dict(engine="pde", tol=1e-3), dict(seed=1, tol=0.01)])
def test_a_displaced_diffusion_has_blacks_price(options):
    # S + 50 is lognormal, with a volatility that doubles in the course of the year.
    spots = SPOT * np.exp(np.linspace(-3, 2, 800))
    leverage = hrg.Leverage([0, 1], spots, np.outer([1, 2], (spots + 50) / spots))
    steady = hrg.Heston(spot=SPOT, v0=0.01, kappa=1, theta=0.01, sigma=0, rho=0)
    puts = replace(PUT, strike=[70, 100, 130])
    black = replace(steady, spot=SPOT + 50, v0=0.07 / 3, theta=0.07 / 3)
    truth = hrg.fourier_price(black, replace(puts, strike=[120, 150, 180]))
    estimate = hrg.price(hrg.StochasticLocalVol(steady, leverage), puts, **options)
    assert_agrees(estimate, truth, 2.1 * options["tol"])


@pytest.mark.parametrize(
    "contract",
    [PUT, UP_AND_OUT, hrg.Bermudan(strike=100, dates=[0.25, 0.5, 0.75, 1], kind="put")],
    ids=lambda each: type(each).__name__,
)
def test_the_engines_agree_under_cash_dividends(contract):
    model = replace(MODEL, heston=replace(CALM, cash_dividends=DIVIDENDS))
    on_grid = hrg.price(model, contract, tol=2e-3, engine="pde")
    assert_same(hrg.price(model, contract, tol=0.03, seed=1), on_grid, 0.08)


def test_a_rule_of_exercise_leaves_a_small_gap():
    put = hrg.Bermudan(strike=100, dates=np.arange(1, 13) / 12, kind="put")
    estimate = hrg.price(MODEL, put, tol=0.02, seed=1)
    assert estimate.bounds[1].value - estimate.bounds[0].value < 0.015
    assert_agrees(estimate, hrg.price(MODEL, put, tol=1e-3).value, 0.04)


def test_greeks_hold_the_leverage():
    def price(**changes):
        return hrg.price(replace(MODEL, heston=replace(CALM, **changes)), PUT, tol=2e-5).value

    up, middle, down = price(spot=101), price(), price(spot=99)
    truths = {
        "delta": (up - down) / 2,
        "gamma": up - 2 * middle + down,
        "vega": (price(v0=0.205**2) - price(v0=0.195**2)) / 0.01,
        "rho": (price(rate=0.035) - price(rate=0.025)) / 0.01,
    }
    for greeks in hrg.greeks(MODEL, PUT), hrg.greeks(MODEL, PUT, seed=1):
        for name, truth in truths.items():
            assert_agrees(getattr(greeks, name), truth, 0.15 * abs(truth), 3e-3 * abs(truth))


def test_a_steep_leverage_gets_short_steps_or_a_refusal():
    def steep(width):
        return hrg.StochasticLocalVol(CALM, hrg.Leverage([0], [95 - width, 95 + width], [[2, 0.7]]))

    truth = hrg.price(steep(1), PUT, tol=5e-3).value
    assert_agrees(hrg.price(steep(1), PUT, tol=0.05, seed=1), truth, 0.11)
    with pytest.raises(ValueError, match="leverage must be smooth enough"):
        hrg.price(steep(0.1), PUT, seed=1)
    assert hrg.price(steep(0.1), PUT).engine == hrg.greeks(steep(0.1), PUT).delta.engine == "pde"


def test_a_brief_ripple_at_todays_spot_leaves_no_bias():
    ripple = hrg.Leverage([0, 0.002], [99.9, 100.1, 100.3], [[1, 1.1, 1], [1, 1, 1]])
    put = replace(PUT, maturity=0.1)
    estimate = hrg.price(hrg.StochasticLocalVol(CALM, ripple), put, tol=0.005, seed=1)
    assert_agrees(estimate, hrg.fourier_price(CALM, put), 0.011, 0.002)


def test_a_burst_of_variance_is_not_stepped_over():
    burst = hrg.Leverage([0.4, 0.4001, 0.404, 0.4041], [SPOT], [[1], [15], [15], [1]])
    steady = replace(CALM, theta=CALM.v0, sigma=0)
    variance = CALM.v0 * (1 - 0.0041 + 225 * 0.0039 + 0.0002 * 241 / 3)
    truth = hrg.fourier_price(replace(steady, v0=variance, theta=variance), PUT)
    assert_agrees(hrg.price(hrg.StochasticLocalVol(steady, burst), PUT), truth, 0.011)


def test_theta_moves_along_the_leverage():
    rising = hrg.StochasticLocalVol(CALM, hrg.Leverage([0, 1], [SPOT], [[0.5], [1.5]]))

    def later(days):
        leverage = hrg.Leverage([0, 1 - days], [SPOT], [[0.5 + days], [1.5]])
        put = replace(PUT, maturity=1 - days)
        return hrg.price(replace(rising, leverage=leverage), put, tol=2e-5).value

    truth = (later(0.02) - later(-0.02)) / 0.04
    for greeks in hrg.greeks(rising, PUT), hrg.greeks(rising, PUT, seed=1):
        assert_agrees(greeks.theta, truth, 0.4 * abs(truth), 0.003)


def test_the_step_has_order_two_and_random_grids_four():
    model, put = hrg.StochasticLocalVol(A, smooth_leverage(101)), replace(PUT, maturity=2)
    truth = hrg.price(model, put, tol=2e-4).value
    study = hrg.convergence(model, put, nu=[1, 2], n=[2, 3, 4], reference=truth, seed=1)
    for nu in (1, 2):
        assert all(error.stderr < 0.25 * abs(error.value) for error in study.errors[nu])
        assert study.slopes[nu] == pytest.approx(2 * nu, abs=0.4)
    third = hrg.price(model, put, method=hrg.Method(nu=3, n=2), paths=2**19, seed=1)
    assert abs(third.value - truth) + 4 * third.stderr < abs(study.errors[2][0].value) / 2


def test_simulated_paths_reprice_a_put():
    model = replace(MODEL, heston=replace(CALM, cash_dividends=DIVIDENDS))
    paths = hrg.simulate(model, times=[0.5, 1], paths=100_000, seed=1)
    payoffs = math.exp(-CALM.rate) * np.maximum(100 - paths.spot[:, -1], 0)
    error = payoffs.std() / math.sqrt(len(payoffs))
    assert abs(payoffs.mean() - hrg.price(model, PUT, tol=1e-3).value) < 4 * error < 0.25
    mean = CALM.theta + (CALM.v0 - CALM.theta) * math.exp(-CALM.kappa)
    assert paths.variance[:, -1].mean() == pytest.approx(mean, abs=6e-4)


def test_threads_and_workers_change_no_digit():
    options = dict(paths=2**15, method=hrg.Method(nu=2, n=4), seed=1)
    alone = hrg.price(MODEL, PUT, threads=1, **options).value
    assert hrg.price(pickle.loads(pickle.dumps(MODEL)), PUT, threads=2, **options).value == alone
    with ProcessPoolExecutor(2) as pool:
        assert hrg.price(MODEL, PUT, executor=pool, **options).value == alone
        hedged = hrg.price(MODEL, NOTE, tol=0.05, seed=1)
        assert hrg.price(MODEL, NOTE, tol=0.05, seed=1, executor=pool).value == hedged.value


def test_a_leverage_is_linear_in_time_and_log_spot_and_constant_outside():
    leverage = hrg.Leverage([1, 3], [50, 200], [[1, 2], [3, 6]])
    assert leverage(2, 100) == pytest.approx(3)
    assert leverage([0, 9], [1, 1e6]).tolist() == [1, 6]


JUMPS = hrg.NormalJumps(intensity=1, mean=0, std=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hrg.Leverage([0, 1], [100], [[1]]), r"the shape \(2, 1\)"),
        (lambda: hrg.Leverage([0], [100, 90], [[1, 1]]), r"spots\[1\] must be above"),
        (lambda: hrg.Leverage([1, 0], [100], [[1], [1]]), "times"),
        (lambda: constant(math.nan), r"values\[0\]\[0\] must be between"),
        (lambda: constant(0), r"values\[0\]\[0\] must be between"),
        (lambda: replace(MODEL, heston=replace(CALM, jumps=JUMPS)), "without jumps"),
        (lambda: hrg.fourier_price(MODEL, PUT), "model must be one with a transform"),
        (lambda: hrg.price(MODEL, PUT, method=hrg.Method(coupling="one_step")), "coupling must"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
