"""Greeks against differences of Fourier prices, and of prices known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees, half_width, heston, named
from differences import FIVE, five_greeks, moved, slope
from samples import ASIAN, BCC, CURVE, PIECEWISE, PUT

pytestmark = pytest.mark.slow

DIGITAL = hrg.Digital(strike=105, maturity=1, kind="call")


@pytest.mark.parametrize(
    ("contract", "tol"), [(PUT, 0.02), (DIGITAL, 2e-3)], ids=["put", "digital"]
)
@pytest.mark.parametrize("model", [A, B], ids="AB")
def test_the_five_greeks_meet_tol(model, contract, tol):
    greeks = hrg.greeks(model, contract, tol=tol, seed=1)
    for name, truth in five_greeks(model, contract).items():
        estimate = getattr(greeks, name)
        assert half_width(estimate) <= tol
        assert_agrees(estimate, truth, error_below=2 * tol if name == "vega" else abs(truth) / 4)


@pytest.mark.parametrize("model", [A, B], ids="AB")
def test_the_intervals_of_greeks_cover(model):
    covered = []
    for contract in (PUT, DIGITAL):
        truths, price = five_greeks(model, contract), hrg.fourier_price(model, contract)
        for seed in range(25):
            greeks = hrg.greeks(model, contract, paths=4096, seed=seed)
            covered += [
                getattr(greeks, x).ci[0] <= truths[x] <= getattr(greeks, x).ci[1] for x in FIVE
            ]
            for name in ("delta", "gamma", "rho"):
                assert half_width(getattr(greeks, name)) < 0.03 * abs(truths[name])
            # A digital's vega and theta are near 0.
            assert max(half_width(greeks.vega), half_width(greeks.theta)) < 0.2 * price
    assert np.mean(covered) >= 0.94


def test_greeks_go_through_the_corrections():
    method = hrg.Method(nu=3, n=2)
    greeks = hrg.greeks(B, PUT, method=method, paths=2**20, seed=1)
    for term in ("base", "refine", "nested", "pair"):
        truths = five_greeks(B, PUT, lambda m, c, t=term: hrg.scheme_value(m, c, method).terms[t])
        for name, size in [("delta", 2e-3), ("vega", 0.1), ("theta", 0.05)]:
            estimate = getattr(greeks, name).terms[term]
            truth = truths[name]
            # The slack is for the error of the differences.
            limit, slack = min(size, 0.8 * abs(truth)), min(size / 10, 0.05 * abs(truth))
            assert_agrees(estimate, truth, error_below=limit, slack=slack)


def test_greeks_of_a_geometric_asian_strip():
    asian = replace(ASIAN, average="geometric", strike=[90, 110], kind="call")
    model = replace(A, rate=0.03, dividend=0.01)
    greeks = hrg.greeks(model, asian, tol=0.03, seed=1)
    for name, truth in five_greeks(model, asian).items():
        assert_agrees(getattr(greeks, name), truth, error_below=np.minimum(0.06, abs(truth) / 4))


def test_greeks_of_an_arithmetic_asian_are_differences_of_its_prices():
    method = hrg.Method(n=12, control_means="model")
    greeks = hrg.greeks(A, ASIAN, method=method, paths=2**17, seed=1)
    up, middle, down = (
        hrg.price(replace(A, spot=spot), ASIAN, method=method, paths=2**19, seed=2).value
        for spot in (102, 100, 98)
    )
    assert_agrees(greeks.delta, (up - down) / 4, error_below=1e-3, slack=4e-4)
    assert_agrees(greeks.gamma, (up - 2 * middle + down) / 4, error_below=5e-4, slack=1e-4)


ROUGH = hrg.RoughHeston(spot=100, **named(0.04, 0.3, 0.04, 0.3, -0.7), hurst=0.3)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (B, ["v0", "kappa", "theta", "sigma", "rho", "dividend"]),
        (BCC, ["jumps.intensity", "jumps.mean", "jumps.std", "rate.r0", "rate.sigma"]),
        (ROUGH, ["hurst"]),
    ],
)
def test_derivatives_in_model_parameters(model, names):
    greeks = hrg.greeks(model, PUT, params=names, paths=2**17 if model is ROUGH else 2**15, seed=1)
    for name in names:
        truth = slope(lambda h, x=name: hrg.fourier_price(moved(model, x, h), PUT), 1e-3)
        assert_agrees(greeks.params[name], truth, error_below=0.1 + 0.03 * abs(truth))


@pytest.mark.parametrize(
    ("name", "model"), [("rho", replace(A, rho=-1)), ("sigma", replace(A, sigma=0))]
)
def test_a_parameter_at_the_edge_of_its_range(name, model):
    truth = slope(lambda h: hrg.fourier_price(moved(model, name, 1e-4 + h), PUT), 5e-5)
    greeks = hrg.greeks(model, PUT, params=[name], tol=0.05, seed=1)
    assert_agrees(greeks.params[name], truth, error_below=0.1, slack=1e-3)


def test_theta_leaves_breaks_and_curves_in_the_calendar():
    def later(time):
        sigma = replace(PIECEWISE, breaks=[0.5 - time])
        integrals = np.array([0.005, 0.06]) - 0.01 * time
        times = np.array(CURVE.times) - time
        model = replace(A, sigma=sigma, rate=hrg.Curve(times=times, zero_rates=integrals / times))
        return hrg.fourier_price(model, replace(PUT, maturity=1 - time))

    greeks = hrg.greeks(replace(A, sigma=PIECEWISE, rate=CURVE), PUT, tol=0.02, seed=1)
    assert_agrees(greeks.theta, slope(later), error_below=0.04)


def test_the_delta_of_a_barrier():
    # QuantLib, test-suite/fdheston.cpp, testFdmHestonBarrier: one finite-difference grid.
    model = heston(0.04, 2.5, 0.04, 0.66, -0.8, rate=0.05)
    barrier = hrg.Barrier(strike=100, maturity=1, kind="call", barrier=135, style="up-and-out")
    greeks = hrg.greeks(model, barrier, paths=2**17, method=hrg.Method(n=48), seed=1)
    assert_agrees(greeks.delta, 0.5218, error_below=0.025, slack=0.005)
