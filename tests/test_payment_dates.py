"""Flows that are paid after the date that decides them."""

import math
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, heston
from samples import CIR_RATE, QUARTERS

CURVE = hrg.Curve(times=[0.3, 0.9, 2], zero_rates=[0.01, 0.06, 0.1])
MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=CURVE, dividend=0.01)
LAG = 0.4


def bond(model, maturity):
    return hrg.fourier_price(model, hrg.Script(lambda path: path.pay(1, at=maturity)))


class Prepaid:
    """Pays each flow when it is decided, times its forward discount factor under one model."""

    def __init__(self, path, model, elapsed):
        self.path, self.model, self.elapsed = path, model, elapsed

    def __getattr__(self, name):
        def event(amount, at, paid, **more):
            at, paid = (max(time - self.elapsed, 0) for time in (at, paid))
            factor = bond(self.model, paid) / bond(self.model, at)
            getattr(self.path, name)(amount * factor, at=at, **more)

        return (lambda t: self.path.spot(t - self.elapsed)) if name == "spot" else event


def note(path):
    path.pay(3, at=0, paid=0.5)
    for t in QUARTERS:
        path.pay(2 * (path.spot(t) >= 80), at=t, paid=t + 2 * LAG)
        path.redeem(100, at=t, when=path.spot(t) >= 105, paid=t + LAG)
    path.pay(np.minimum(path.spot(1), 100), at=1, paid=1 + LAG)


def options(path):
    path.pay(3, at=0, paid=0.5)
    path.pay(np.maximum(100 - path.spot(0.5), 0), at=0.5, paid=1.5)
    path.pay(np.maximum(path.spot(1) - 100, 0), at=1, paid=1 + LAG)


def callable_note(path):
    for t in QUARTERS:
        path.pay(4, at=t, paid=t + 0.1)
        path.exercise(100, at=t, by="issuer", paid=t + LAG)
    path.pay(np.minimum(path.spot(1), 110), at=1, paid=1.2)


def prepaid_price(function, model, elapsed=0):
    script = hrg.Script(lambda path: function(Prepaid(path, model, elapsed)))
    return hrg.price(model, script, tol=5e-5).value


def with_rates(shifts):
    return replace(MODEL, rate=replace(CURVE, zero_rates=np.add(CURVE.zero_rates, shifts)))


ENGINES = [
    (note, "pde"),
    (note, "monte_carlo"),
    (options, "fourier"),
    (options, "pde"),
    (options, "monte_carlo"),
    (callable_note, "pde"),
    (callable_note, "monte_carlo"),
]


@pytest.mark.parametrize(("function", "engine"), ENGINES)
def test_the_price_and_the_derivatives_in_rates(function, engine):
    script, run = hrg.Script(function), dict(engine=engine, seed=1)
    assert_agrees(
        hrg.price(MODEL, script, tol=0.02, **run), prepaid_price(function, MODEL), 0.045, 2e-4
    )
    run |= dict(paths=2**16) if engine == "monte_carlo" else dict(tol=0.05)
    greeks = hrg.greeks(MODEL, script, params=["rate[2]"], **run)
    for greek, shifts in ((greeks.rho, [1, 1, 1]), (greeks.params["rate[2]"], [0, 0, 1])):
        up, down = (
            prepaid_price(function, with_rates(h * np.array(shifts))) for h in (2e-3, -2e-3)
        )
        assert_agrees(greek, (up - down) / 4e-3, 5 if greek.derivative == "bump" else 1.5, 0.04)
    if function is not callable_note and engine == "monte_carlo":
        assert greeks.rho.derivative == "adjoint"


@pytest.mark.parametrize(("function", "engine"), ENGINES[:5])
def test_theta(function, engine):
    flat, step = replace(MODEL, rate=0.1), 0.01
    later, sooner = (prepaid_price(function, flat, elapsed) for elapsed in (step, 0))
    last = prepaid_price(function, flat, 2 * step)
    run = dict(paths=2**17, seed=1) if engine == "monte_carlo" else dict(tol=0.01)
    theta = hrg.greeks(flat, hrg.Script(function), engine=engine, **run).theta
    assert_agrees(theta, (4 * later - 3 * sooner - last) / (2 * step), 0.2, 0.03)


def test_a_decided_coupon_survives_the_call():
    @hrg.Script
    def called_at_once(path):
        path.pay(5, at=0.5, paid=0.6)
        path.redeem(100, at=0.5, when=path.spot(0.5) > 0)
        path.pay(100, at=1)

    assert_agrees(hrg.price(replace(MODEL, rate=0), called_at_once, tol=1e-3), 105, 1e-3, 1e-9)


@pytest.mark.parametrize("redeems", [False, True])
def test_under_a_random_rate(redeems):
    """Without a lag, the same flows follow the rate's own path to their payment."""

    def lagged(path):
        if redeems:
            path.redeem(100, at=0.5, when=path.spot(0.5) >= 100, paid=2.5)
        path.pay(np.minimum(path.spot(1), 100), at=1, paid=3)

    def written_out(path):
        called = (path.spot(0.5) >= 100) & redeems
        path.pay(100 * called, at=2.5)
        path.pay(np.where(called, 0, np.minimum(path.spot(1), 100)), at=3)

    model = replace(MODEL, rate=replace(CIR_RATE, sigma=0.3))
    ours, theirs = (
        hrg.price(model, hrg.Script(f), tol=0.02, seed=1) for f in (lagged, written_out)
    )
    assert_agrees(ours, theirs.value, 0.045, 0.03)
    names = ["rate.r0", "rate.theta", "rate.sigma"]
    ours, theirs = (
        hrg.greeks(model, hrg.Script(f), params=names, paths=2**16, seed=1).params
        for f in (lagged, written_out)
    )
    for name in names:
        assert_agrees(
            ours[name], theirs[name].value, 1.5, 2 * (theirs[name].ci[1] - theirs[name].value)
        )


def test_an_owed_amount_under_a_random_rate_is_a_bond():
    owed = hrg.Script(lambda path: (path.exercise(1, at=0, paid=7), path.pay(0, at=1))[0])
    for sigma in (0, 1e-9, 0.4):
        model = replace(MODEL, rate=replace(CIR_RATE, sigma=sigma))
        assert hrg.price(model, owed, tol=1e-3, seed=1).value == pytest.approx(
            bond(model, 7), 1e-10
        )


def test_an_autocallable_with_one_lag_is_one_factor_cheaper():
    plain = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02, coupon_barrier=0.8)
    late = replace(plain, payment_dates=np.add(QUARTERS, LAG))
    flat = replace(MODEL, rate=0.05)
    for run in (dict(tol=0.01), dict(paths=4096, seed=1)):
        ours, theirs = (hrg.price(flat, each, **run) for each in (late, plain))
        assert ours.value == pytest.approx(math.exp(-0.05 * LAG) * theirs.value, abs=2e-3)
        assert ours.method == theirs.method
