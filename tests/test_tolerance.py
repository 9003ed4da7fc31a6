"""price(tol=...): the interval holds, on ordinary problems and on hard ones."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees, half_width, heston, named
from samples import ASIAN, CIR_RATE, FACTOR, KOU_JUMPS, NORMAL_JUMPS, PUT, QUARTERS

sys.path.append(str(Path(__file__).parents[1] / "bench"))
from problems import MODELS, problem

pytestmark = pytest.mark.slow

BASE = (0.04, 1.5, 0.04, 0.6, -0.7)
TWO = hrg.MultiHeston(spot=100, rate=0.03, factors=[hrg.Factor(**named(*BASE)), FACTOR])
PIECES = [1, 0.3, 4], [0.16, 0.06, 0.36], [0.01, 0.2, 0.6], [0.5, -0.75, -0.25]
PIECEWISE = heston(0.1, *(hrg.Piecewise(breaks=[0.01, 0.5], values=row) for row in PIECES))


# From a separate Fourier integral; the last from QuantLib's test suite.
@pytest.mark.parametrize(
    ("model", "kind", "strike", "maturity", "value"),
    [
        (heston(0.04, 1.5, 0.04, 0.3, -0.7, rate=0.05), "call", 100, 0.02, 1.1775156),
        (heston(0.09, 3, 0.04, 0, -0.7), "put", 100, 1, 9.4050516),
        (heston(0.09, 3, 0.04, 1e-7, -0.7), "put", 100, 1, 9.4050516),
        (heston(0.04, 1.5, 0.04, 0.3, -1), "put", 100, 1, 7.4468),
        (heston(0.04, 1.5, 0.04, 0.3, 1), "put", 100, 1, 7.8156),
        (heston(0, 1.5, 0.04, 0.3, -0.7), "put", 100, 1, 5.1833314),
        (heston(0.04, 1.5, 0, 0.3, -0.7), "put", 100, 1, 5.1135577),
        (heston(0.04, 0, 0.04, 0.3, -0.7), "put", 100, 1, 7.0521588),
        (heston(0.19566, 15.662, 0.07459, 3.3619, -0.5115), "put", 100, 1, 10.4608446),
        (heston(0.04, 0.5, 0.04, 1, -0.9), "put", 100, 30, 25.4424350),
        (heston(0.04, 0.5, 0.04, 1, 0.9), "put", 100, 10, 19.6558123),
        (heston(0.04, 0.5, 0.04, 1, 0.9), "call", 100, 10, 19.6558123),
        (heston(*BASE, rate=0.03, jumps=NORMAL_JUMPS), "put", 100, 1, 7.7234495),
        (heston(*BASE, rate=0.03, jumps=KOU_JUMPS), "put", 100, 1, 7.0641781),
        (TWO, "put", 100, 1, 8.2650955),
        (heston(*BASE, rate=CIR_RATE, jumps=NORMAL_JUMPS), "put", 100, 1, 7.5885482),
        (PIECEWISE, "call", 100, 396 / 365, 17.4385116),
    ],
)
def test_edge_cases_converge_with_no_method_given(model, kind, strike, maturity, value):
    option = hrg.European(strike=strike, maturity=maturity, kind=kind)
    estimate = hrg.price(model, option, tol=0.01, confidence=0.9999, seed=1)
    assert estimate.converged
    assert half_width(estimate) <= 0.01
    assert 0 <= estimate.ci[0] <= estimate.value
    rounding = 1e-4 if getattr(model, "rho", 0) in (-1, 1) else 1e-7
    assert_agrees(estimate, value, error_below=0.01, slack=rounding)


def test_an_option_that_no_path_reaches_is_worth_nothing():
    call = hrg.European(strike=200, maturity=1 / 365, kind="call")
    estimate = hrg.price(heston(0.007, 0.8, 0.007, 0.1, -0.2), call, tol=0.01, seed=1)
    assert estimate.converged
    assert estimate.ci[0] == 0 <= estimate.value < 1e-5
    assert 0 < estimate.ci[1] <= 0.01


def test_rough_heston_at_market_parameters():
    # QuantLib, test-suite/roughhestonmodel.cpp, testKnownReferenceValues.
    model = hrg.RoughHeston(spot=100, rate=0.03, hurst=0.1, **named(0.04, 0.3, 0.04, 0.4, -0.7))
    call = hrg.European(strike=100, maturity=1, kind="call")
    loose, tight = (hrg.price(model, call, tol=tol, seed=1) for tol in (0.1, 0.002))
    assert_agrees(loose, 8.336634, error_below=0.2)
    assert_agrees(tight, 8.336634, error_below=0.004, slack=1e-4)
    assert len(loose.kernel.nodes) < len(tight.kernel.nodes)


# Each to 2e-4, from a separate simulation.
@pytest.mark.parametrize(("model", "value"), [(A, 10.5178), (B, 6.4004)])
@pytest.mark.parametrize("nu", [None, 2, 3])
def test_the_monthly_asian_put(model, value, nu):
    tol = 2e-3 if nu is None else 0.02
    estimate = hrg.price(model, ASIAN, tol=tol, method=hrg.Method(nu=nu), seed=1)
    assert half_width(estimate) <= tol
    assert_agrees(estimate, value, error_below=2 * tol, slack=2e-4)


# The coverage tests also bound the modelled work, at about 1.4 times what the runs take. Otherwise
# a run could pass them by overrating its error and drawing far more paths than it needs.
def test_coverage_where_there_is_a_formula():
    errors, covered, work = [], [], []
    for seed in range(210):
        model = "heston" if seed % 2 else list(MODELS)[seed % 7]
        case = problem(model, ("european", "geometric", "digital")[seed % 3], seed, tightest=2e-3)
        estimate = hrg.price(case.model, case.contract, tol=case.tol, seed=seed)
        truth = hrg.fourier_price(case.model, case.contract)
        assert half_width(estimate) <= case.tol
        covered.append(estimate.ci[0] <= truth <= estimate.ci[1])
        errors.append(abs(estimate.value - truth) / case.tol)
        work.append(estimate.plan.work)
    assert np.mean(covered) >= 0.94
    assert np.sum(work) < 4.8e8
    assert max(errors) < 3


YEAR = dict(maturity=1)
# From separate_simulation.py, each with a standard error below 0.1% of it.
EXOTICS = [
    (hrg.Asian(strike=100, kind="call", fixings=QUARTERS, **YEAR), 6.005),
    (
        hrg.Barrier(
            strike=95, kind="call", barrier=125, style="up-and-out", monitoring=QUARTERS, **YEAR
        ),
        9.106,
    ),
    (hrg.Lookback(strike=100, kind="put", monitoring=QUARTERS, **YEAR), 9.114),
    (hrg.ForwardStart(moneyness=1, start=0.5, kind="call", **YEAR), 4.627),
    (
        hrg.Cliquet(
            resets=QUARTERS, local_floor=-0.05, local_cap=0.05, global_floor=0, global_cap=0.15
        ),
        0.05004,
    ),
    (hrg.VarianceSwap(strike=0, fixings=QUARTERS, **YEAR), 0.05234),
]


def test_coverage_against_a_separate_simulation():
    model = heston(0.06, 1.5, 0.04, 0.8, -0.7, rate=0.03, dividend=0.01)
    covered, work = [], []
    for contract, truth in EXOTICS:
        runs = [hrg.price(model, contract, tol=0.01 * truth, seed=seed) for seed in range(20)]
        assert max(map(half_width, runs)) <= 0.01 * truth
        assert np.mean([run.value for run in runs]) == pytest.approx(truth, rel=0.008), contract
        work += [run.plan.work for run in runs]
        covered += [abs(run.value - truth) <= half_width(run) + 1e-3 * truth for run in runs]
    assert np.mean(covered) >= 0.94
    assert np.mean(work) < 3.6e6


@pytest.mark.filterwarnings("ignore:this payoff grows")
def test_coverage_against_tighter_runs():
    names = ("arithmetic", "barrier", "lookback", "forward_start", "cliquet", "variance_swap")
    # The other seeds give options worth less than their tol, which any small answer would meet.
    seeds = [seed for seed in range(39) if seed not in (1, 7, 24)]
    covered, work = [], []
    for seed in seeds:
        case = problem("heston", names[seed % 6], seed, tightest=1e-2)
        model, contract = case.model, case.contract
        if isinstance(contract, hrg.VarianceSwap):
            contract = replace(contract, strike=0)
        size = hrg.price(model, contract, tol=8 * case.tol, seed=seed + 200).value
        tol = min(case.tol, size / 100)
        loose = hrg.price(model, contract, tol=8 * tol, seed=seed)
        tight = hrg.price(model, contract, tol=2 * tol, seed=seed + 100)
        assert half_width(loose) <= 8 * tol and half_width(tight) <= 2 * tol
        gap, allowed = abs(loose.value - tight.value), np.hypot(*map(half_width, (loose, tight)))
        assert gap < 2.5 * allowed, seed
        covered.append(gap <= allowed)
        work.append(tight.plan.work)
    assert sum(covered) >= 33
    assert np.sum(work) < 3.7e8


@pytest.mark.parametrize("reduces", [True, False])
@pytest.mark.parametrize(("kind", "strike"), [("call", 190), ("put", 42)])
def test_a_strike_that_few_paths_reach(kind, strike, reduces):
    model = heston(0.04, 1.5, 0.04, 0.3, -0.3)
    option = hrg.European(strike=strike, maturity=0.5, kind=kind)
    truth = hrg.fourier_price(model, option)
    assert 1e-5 < truth < 1e-3
    method = hrg.Method(variance_reduction=reduces)
    runs = [hrg.price(model, option, paths=2000, method=method, seed=seed) for seed in range(40)]
    assert sum(run.ci[0] <= truth <= run.ci[1] for run in runs) >= 38
    assert max(run.ci[1] for run in runs) < 0.1
    estimate = hrg.price(model, option, tol=truth / 3, method=method, seed=1)
    assert_agrees(estimate, truth, error_below=0.7 * truth)


def test_a_correction_that_comes_from_the_first_step_alone():
    # Nearly every path's variance is absorbed within that step.
    model = heston(0.0066, 0, 0, 2.24, -0.36, rate=0.017)
    put = hrg.European(strike=81.5, maturity=4.33, kind="put")
    truth = hrg.fourier_price(model, put)
    for seed in range(8):
        estimate = hrg.price(model, put, tol=0.01, method=hrg.Method(nu=2), seed=seed)
        assert_agrees(estimate, truth, error_below=0.02)


def test_a_run_that_measures_its_bias_never_stops_just_short_of_tol():
    cliquet = EXOTICS[4][0]
    runs = [hrg.price(B, cliquet, tol=1e-4, seed=seed) for seed in range(100)]
    assert all(run.converged and half_width(run) <= 1e-4 for run in runs)


def test_controls_fitted_on_a_pilot_leave_no_bias():
    method = hrg.Method(nu=1, n=2, sampler="mt19937")
    values = [hrg.price(B, PUT, paths=512, method=method, seed=seed).value for seed in range(2000)]
    error = np.std(values) / np.sqrt(len(values))
    assert abs(np.mean(values) - 11.262171557) < 4 * error < 0.005


def test_a_strip_shares_its_paths_and_every_strike_meets_tol():
    strip = replace(PUT, strike=np.linspace(60, 160, 50), kind="call")
    estimate = hrg.price(B, strip, tol=0.01, seed=1)
    assert np.all(half_width(estimate) <= 0.01)
    assert_agrees(estimate, hrg.fourier_price(B, strip), error_below=0.02)


def test_a_stubborn_bias_brings_a_higher_order():
    model = heston(0.09, 3, 0.04, 0.01, -0.7)
    method = hrg.Method(quadrature="trapezoid", variance_reduction=False)
    estimate = hrg.price(model, PUT, tol=2e-3, method=method, seed=1)
    assert estimate.method.nu > 1
    assert_agrees(estimate, hrg.fourier_price(model, PUT), error_below=4e-3)


def test_the_reported_method_is_complete_and_can_be_given_back():
    estimate = hrg.price(B, ASIAN, tol=0.01, seed=1)
    assert None not in vars(estimate.method).values()
    assert (estimate.method.scheme, estimate.method.sampler) == ("exact", "sobol")
    again = hrg.price(B, ASIAN, tol=0.01, seed=2, method=estimate.method)
    assert again.bias is None
    assert_agrees(again, 6.4004, error_below=0.021, slack=estimate.bias)


def test_a_higher_confidence_widens_the_interval():
    low, high = (hrg.price(A, PUT, paths=10**4, seed=1, confidence=c) for c in (0.9, 0.999))
    ratio = (half_width(high) - high.bias) / (half_width(low) - low.bias)
    assert ratio == pytest.approx(3.6335 / 1.6955, rel=1e-3)  # Student's, with 31 degrees.


def test_a_heavy_tail_without_variance_reduction_is_warned_of():
    lookback = hrg.Lookback(strike=100, maturity=10, kind="call", monitoring=[5, 10])
    with pytest.warns(RuntimeWarning, match="may be too narrow"):
        model, plain = heston(0.04, 0.5, 0.04, 1, 0.9), hrg.Method(variance_reduction=False)
        assert not hrg.price(model, lookback, paths=1000, method=plain, seed=1).converged
