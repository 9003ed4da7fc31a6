"""A rough kernel's error counts in the interval, at the shortest time that a contract feels."""

from dataclasses import replace
from math import gamma

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, half_width

pytestmark = pytest.mark.slow

V0, SIGMA, HURST = 0.04, 0.3, 0.1
ROUGH = hrg.RoughHeston(spot=100, v0=V0, kappa=0, theta=V0, sigma=SIGMA, rho=-0.7, hurst=HURST)


@pytest.mark.parametrize(
    "contract",
    [
        hrg.Script(lambda path: path.pay((100 * (path.variance(0.25) - V0)) ** 2, at=0.25)),
        hrg.Custom(payoff=lambda spot, v: (100 * (v[:, 0] - V0)) ** 2, times=[0.25], maturity=1),
    ],
    ids=["script", "custom"],
)
def test_no_kernel_reaches_the_variance_of_the_variance(contract):
    # By Ito's isometry.
    truth = 1e4 * SIGMA**2 * V0 * 0.25 ** (2 * HURST) / (2 * HURST * gamma(HURST + 0.5) ** 2)
    with pytest.warns(RuntimeWarning, match="not reached"):
        estimate = hrg.price(ROUGH, contract, tol=1, seed=1)
    assert not estimate.converged
    assert abs(estimate.value - truth) < half_width(estimate) < truth / 2


def test_the_mean_of_the_variance_needs_no_fast_node():
    swap = hrg.Script(lambda path: path.pay(100 * path.variance(0.25), at=0.25))
    assert_agrees(hrg.price(ROUGH, swap, tol=0.1, seed=1), 100 * V0, error_below=0.21)


def test_the_first_day_of_a_long_contract():
    def digital(path):
        path.pay(100 * (path.spot(1 / 365) > 100) + 1e-9 * path.spot(1), at=1)

    truth = 100 * hrg.fourier_price(ROUGH, hrg.Digital(strike=100, maturity=1 / 365, kind="call"))
    assert_agrees(hrg.price(ROUGH, hrg.Script(digital), tol=0.5, seed=1), truth, error_below=1.1)


@pytest.mark.parametrize("window", [1 / 252, 0.08])
def test_the_variance_of_an_early_realised_variance(window):
    model, alpha = replace(ROUGH, hurst=0.3), 0.8
    truth = SIGMA**2 * V0 * window ** (2 * alpha - 1) / ((2 * alpha + 1) * gamma(alpha + 1) ** 2)
    swap = hrg.Script(lambda path: path.pay((path.realised_variance(0, window) - V0) ** 2, at=1))
    assert_agrees(hrg.price(model, swap, tol=truth / 20, seed=1), truth, error_below=truth / 9)


def test_a_far_put_on_the_first_day_of_a_long_contract():
    model = replace(ROUGH, hurst=0.3)
    put = hrg.Custom(payoff=lambda s, v: np.maximum(97 - s[:, 0], 0), times=[1 / 252, 1])
    truth = hrg.fourier_price(model, hrg.European(strike=97, maturity=1 / 252, kind="put"))
    assert_agrees(hrg.price(model, put, tol=6e-4, seed=1), truth, error_below=1.3e-3)
