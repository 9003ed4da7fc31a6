"""A rough kernel's error counts in the interval, at the shortest time that a contract feels."""

from math import gamma

import pytest

import heston_rg as hrg
from checks import assert_agrees, half_width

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


@pytest.mark.slow
def test_the_first_day_of_a_long_contract():
    def digital(path):
        path.pay(100 * (path.spot(1 / 365) > 100) + 1e-9 * path.spot(1), at=1)

    truth = 100 * hrg.fourier_price(ROUGH, hrg.Digital(strike=100, maturity=1 / 365, kind="call"))
    assert_agrees(hrg.price(ROUGH, hrg.Script(digital), tol=0.5, seed=1), truth, error_below=1.1)
