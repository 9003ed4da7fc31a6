"""Solving for a term of a contract."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import heston_rg as hrg
from checks import assert_agrees, heston
from samples import QUARTERS

MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=0.03)
NOTE = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02, coupon_barrier=0.8)


def put(strike):
    return hrg.European(strike=strike, maturity=1, kind="put")


def digital(strike):
    return hrg.Digital(strike=strike, maturity=0.1, kind="call")


def holds(estimate, truth):
    return estimate.ci[0] <= truth <= estimate.ci[1]


@pytest.mark.parametrize(
    "run", [dict(tol=2e-5), dict(tol=2e-4, seed=1), dict(), dict(paths=2**14, seed=1)]
)
def test_a_coupon_takes_few_prices(run):
    low, high = (hrg.price(MODEL, replace(NOTE, coupon=c), tol=1e-4).value for c in (0, 0.1))
    tried = []

    def with_coupon(coupon):
        tried.append(coupon)
        return replace(NOTE, coupon=coupon)

    found = hrg.solve(MODEL, with_coupon, target=101, bracket=(0.1, 0), **run)
    assert_agrees(found, 0.1 * (101 - low) / (high - low), 2 * run.get("tol", 5e-4), 1e-6)
    assert found.converged and len(tried) <= 4  # One of them is not priced.


@pytest.mark.parametrize("engine", ["fourier", "pde", "monte_carlo"])
@pytest.mark.parametrize(
    ("make", "target", "bracket"),
    [
        (put, 5, (10, 300)),
        (put, 0.5, (20, 200)),
        (digital, 0.5, (50, 150)),
        (digital, 0.05, (99, 200)),
    ],
)
def test_a_price_that_bends(make, target, bracket, engine):
    truth = brentq(lambda x: hrg.fourier_price(MODEL, make(x)) - target, *bracket)
    found = hrg.solve(MODEL, make, target=target, bracket=bracket, tol=0.05, engine=engine, seed=1)
    assert_agrees(found, truth, 0.1, 1e-9)
    assert found.converged and found.ci[1] - found.ci[0] <= 0.1


@pytest.mark.slow
def test_the_intervals_hold():
    draw, hits = np.random.default_rng(1), 0
    for seed in range(100):
        make, truth = (put, digital)[seed % 2], draw.uniform(90, 108)
        bracket = truth - draw.uniform(3, 40), truth + draw.uniform(3, 40)
        target = hrg.fourier_price(MODEL, make(truth))
        found = hrg.solve(MODEL, make, target=target, bracket=bracket, tol=0.1, seed=seed)
        assert found.ci[1] - found.ci[0] <= 0.2
        hits += holds(found, truth)
    assert hits >= 93


@pytest.mark.parametrize("tol", [1, 0.1, 0.001, None])
def test_a_curve_that_crosses_its_chord(tol):
    def put_digital(strike):
        return hrg.Digital(strike=strike, maturity=1, kind="put")

    for truth in np.linspace(72, 128, 57):
        target = hrg.fourier_price(MODEL, put_digital(truth))
        found = hrg.solve(MODEL, put_digital, target=target, bracket=(70, 130), tol=tol)
        assert found.ci[0] - 1e-9 <= truth <= found.ci[1] + 1e-9 and found.converged
        assert max(found.ci[1] - found.value, found.value - found.ci[0]) <= (tol or 1e-6) * (
            1 + 1e-9
        )


@pytest.mark.parametrize("run", [dict(), dict(paths=2**15, seed=1)])
def test_a_level_of_a_note(run):
    target = hrg.price(MODEL, replace(NOTE, protection=0.9), tol=1e-5).value
    found = hrg.solve(
        MODEL, lambda x: replace(NOTE, protection=x), target=target, bracket=(0.3, 1), **run
    )
    assert holds(found, 0.9) and found.ci[1] - found.ci[0] < 0.06


def test_a_limit_gives_a_wider_interval():
    truth = brentq(lambda x: hrg.fourier_price(MODEL, put(x)) - 5, 50, 150)
    with pytest.warns(RuntimeWarning):
        found = hrg.solve(
            MODEL, put, target=5, bracket=(90, 110), tol=1e-9, max_seconds=0.3, seed=1
        )
    assert not found.converged and abs(found.value - truth) < 2 * (found.ci[1] - found.ci[0]) < 50


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (put, dict(bracket=(120, 150)), r"both sides of the target, 5, got 1\d.* at 120 and"),
        (lambda _: put(100), dict(), "both sides of the target"),
        (lambda x: replace(put(x), maturity=0), dict(target=0), "both sides of the target"),
        (lambda x: put(80 + x / 100 if x < 101 else 120), dict(tol=0.1), "jumps from"),
        (put, dict(bracket=(1, 1)), "two different finite numbers"),
        (put, dict(bracket=(1, np.inf)), "two different finite numbers"),
        (put, dict(target=np.nan), "target must be a finite number"),
        (put, dict(tol=-1), "tol must be"),
        (lambda x: put([x, x]), dict(), r"make_contract\(50.0\) must be of one strike"),
        (lambda x: put(80 + x / 100 if x < 101 else 120), dict(), "jumps from .* at x = 101"),
    ],
)
def test_refusals(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        hrg.solve(MODEL, make, **dict(target=5, bracket=(50, 150)) | arguments)
