"""Every model, in its limits and in its forward; and simulate."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import heston_rg as hrg
from checks import A, B, assert_agrees, assert_same, half_width, heston, named
from samples import ASIAN, CURVE, MODELS, PUT, QUARTERS, VARIANCE
from test_fourier import published_model

PLAIN = replace(A, rate=0.03, dividend=0.01)
MARKET = dict(spot=100, rate=0.03, dividend=0.01)
NULL_FACTOR = hrg.Factor(**named(0, 1, 0, 0.3, 0.5))
LIMITS = {
    "no normal jumps": replace(PLAIN, jumps=hrg.NormalJumps(intensity=0, mean=-0.1, std=0.2)),
    "jumps of no size": replace(PLAIN, jumps=hrg.NormalJumps(intensity=3, mean=0, std=0)),
    "a null factor": hrg.MultiHeston(factors=[hrg.Factor(**VARIANCE), NULL_FACTOR], **MARKET),
    "a constant rate": replace(PLAIN, rate=hrg.CIRRate(r0=0.03, kappa=1, theta=0.03, sigma=0)),
    "flat curves": replace(
        PLAIN,
        rate=hrg.Curve(times=[0.4, 3], zero_rates=[0.03, 0.03]),
        dividend=hrg.Curve(times=[0.7], zero_rates=[0.01]),
    ),
    "equal pieces": replace(PLAIN, sigma=hrg.Piecewise(breaks=[0.37], values=[0.5, 0.5])),
    "H = 1/2": hrg.RoughHeston(hurst=0.5, **VARIANCE, **MARKET),
    "a flat kernel": hrg.RoughHeston(
        kernel=hrg.Kernel(nodes=[0], weights=[1]), **VARIANCE, **MARKET
    ),
    "the paper's form": hrg.Heston.from_drift(v0=0.2, a=0.2, b=1, sigma=0.5, rho=-0.7, **MARKET),
}


@pytest.mark.parametrize("name", LIMITS)
def test_limits_are_plain_heston(name):
    truth = hrg.fourier_price(PLAIN, PUT)
    assert hrg.fourier_price(LIMITS[name], PUT) == pytest.approx(truth, abs=2e-6)
    assert_agrees(hrg.price(LIMITS[name], PUT, tol=0.005, seed=1), truth, error_below=0.01)
    asians = (hrg.price(model, ASIAN, tol=0.005, seed=2) for model in (LIMITS[name], PLAIN))
    assert_same(*asians, error_below=0.015)


@pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))
def test_the_discounted_spot_is_a_martingale(model):
    # A call struck at 0, with no control or parity to supply its mean.
    spot = hrg.European(strike=0, maturity=1, kind="call")
    dividend = 0.01 * 0.5 + (0.06 - 0.005) / 3 if model.dividend == CURVE else 0
    estimate = hrg.price(model, spot, tol=0.05, method=hrg.Method(variance_reduction=False), seed=1)
    assert_agrees(estimate, 100 * np.exp(-dividend), error_below=0.1)


@pytest.mark.parametrize("b", [0, -0.5])
def test_a_drift_that_does_not_revert(b):
    model = hrg.Heston.from_drift(spot=100, v0=0.04, a=0.02, b=b, sigma=0.4, rho=-0.5)
    estimate = hrg.price(model, PUT, tol=0.005, seed=1)
    assert_agrees(estimate, hrg.fourier_price(model, PUT), error_below=0.01)


def test_a_drift_gets_a_long_run_variance_exactly_where_the_engine_allows_one():
    others = dict(spot=100, v0=0.04, sigma=0.4, rho=-0.5)
    beyond = 100 + 1e-12
    assert hrg.Heston.from_drift(a=100, b=1, **others) == hrg.Heston(kappa=1, theta=100, **others)
    assert hrg.Heston.from_drift(a=beyond, b=1, **others).a == beyond
    assert hrg.Heston.from_drift(a=1, b=5e-324, **others).a == 1
    with pytest.raises(ValueError, match="theta"):
        hrg.Heston(kappa=1, theta=beyond, **others)


def test_each_factor_gets_its_own_scheme():
    factors = [hrg.Factor(**VARIANCE), hrg.Factor(**named(0.1, 1, 0.1, 1, -0.9))]
    model = hrg.MultiHeston(spot=100, factors=factors)
    estimate = hrg.price(model, PUT, tol=0.005, seed=1)
    assert estimate.method.scheme == ("nv", "exact")
    assert_agrees(estimate, hrg.fourier_price(model, PUT), error_below=0.01)


@pytest.mark.parametrize("name", ["piecewise_heston", "double_heston", "rough_heston"])
def test_every_published_price_by_simulation(reference_dir, name):
    cases = json.loads((reference_dir / "published_prices.json").read_text())
    cases = [case for case in cases if (case["model"], case["payoff"]) == (name, "european")]
    tol = 0.02 if name == "rough_heston" else 0.01
    assert cases
    for case in cases:
        option = hrg.European(strike=case["strike"], maturity=case["maturity"], kind=case["kind"])
        estimate = hrg.price(published_model(case), option, tol=tol, confidence=0.9999, seed=1)
        assert abs(estimate.value - case["value"]) <= half_width(estimate) + case["tolerance"]
        assert half_width(estimate) <= tol


def test_simulated_variance_has_the_law_of_the_square_root_process():
    paths = hrg.simulate(B, [0, 0.3, 1], paths=50_000, seed=1)
    assert paths.spot.shape == paths.variance.shape == (50_000, 3)
    assert np.all(paths.spot[:, 0] == 100) and np.all(paths.variance[:, 0] == 0.1)
    scale = (1 - np.exp(-1)) / 4
    law = stats.ncx2(df=0.4, nc=0.1 * np.exp(-1) / scale, scale=scale)
    assert stats.kstest(paths.variance[:, 2], law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("model", MODELS[:3] + MODELS[4:], ids=range(len(MODELS) - 1))
def test_simulated_spots_price_a_put(model):
    paths = hrg.simulate(model, QUARTERS, paths=100_000, seed=1)
    discount = hrg.fourier_price(model, hrg.Digital(strike=0, maturity=1, kind="call"))
    payoffs = discount * np.maximum(105 - paths.spot[:, -1], 0)
    error = payoffs.std() / np.sqrt(len(payoffs))
    assert abs(payoffs.mean() - hrg.fourier_price(model, PUT)) < 4 * error < 0.4


def test_simulated_paths_stay_in_range_in_harsh_models():
    rng = np.random.default_rng(1)
    choices = [0, 0.04, 4], [0, 1, 50], [0, 0.04, 4], [0, 1e-7, 1, 10], [-1, 0, 1]
    for seed in range(60):
        model = heston(*(rng.choice(row) for row in choices))
        paths = hrg.simulate(model, [0.01, 1, 30], paths=500, method=hrg.Method(n=16), seed=seed)
        assert np.all((paths.spot > 0) & np.isfinite(paths.spot))
        assert np.all((paths.variance >= 0) & np.isfinite(paths.variance))
