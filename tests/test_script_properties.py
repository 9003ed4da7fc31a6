"""Random scripts against numpy on the same paths."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from random_scripts import (
    as_custom,
    random_function,
    random_knocked_function,
    random_spelt_function,
    random_term_sheet,
    random_tied_function,
)
from samples import BCC, CURVE, DOUBLE, HESTON, KERNEL, NORMAL_JUMPS, PIECEWISE, VARIANCE

pytestmark = pytest.mark.slow

RATE = 0.04
MODELS = [
    replace(HESTON, rate=RATE, dividend=0.01),
    replace(HESTON, rate=RATE, sigma=1.2, jumps=NORMAL_JUMPS),
    replace(DOUBLE, rate=RATE),
    hrg.RoughHeston(spot=100, **VARIANCE, kernel=KERNEL, rate=RATE),
]


@pytest.mark.parametrize("seed", range(200))
def test_every_term_of_a_random_script_is_numpys(seed):
    outputs = 3 if seed % 3 == 0 else None
    function = random_function(seed, outputs)
    script = hrg.Script(function)
    assert pickle.loads(pickle.dumps(script)) == script == hrg.Script(function)
    twins = [as_custom(function, RATE, i) for i in (range(outputs) if outputs else [None])]
    method = hrg.Method(nu=3, n=2, variance_reduction=False)
    ours, *numpys = hrg.price(
        MODELS[seed % 4], [script, *twins], paths=256, method=method, seed=seed, threads=1
    )
    assert np.shape(ours.value) == ((outputs,) if outputs else ())
    for name, term in ours.terms.items():
        for moment in ("mean", "variance"):
            expected = [getattr(each.terms[name], moment) for each in numpys]
            assert np.ravel(getattr(term, moment)) == pytest.approx(expected, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("seed", range(60))
def test_smoothing_leaves_the_mean_of_a_random_script(seed):
    function = random_knocked_function(seed)
    pair = [hrg.Script(function), as_custom(function, RATE)]
    ours, numpys = hrg.price(
        MODELS[seed // 2 % 4], pair, tol=0.005, method=hrg.Method(n=4), seed=seed, threads=1
    )
    allowed = 4.5 * np.hypot(ours.stderr, numpys.stderr)
    assert abs(ours.value - numpys.value) <= allowed < 0.02


@pytest.mark.parametrize("seed", range(32))
def test_respelling_leaves_the_mean_of_a_random_script(seed):
    function = random_spelt_function(seed)
    pair = [hrg.Script(function), as_custom(function, RATE)]
    method = hrg.Method(n=4, control_means="scheme")
    ours, numpys = hrg.price(
        MODELS[seed // 2 % 4], pair, paths=2**15, method=method, seed=seed, threads=1
    )
    allowed = 4.5 * np.hypot(ours.stderr, numpys.stderr)
    assert abs(ours.value - numpys.value) <= allowed < 0.05


def tied_model(seed):
    """Goes through the units of the spot, one asset or three, and cash dividends or none."""
    unit, assets = (1, 100, 5800, 0.37)[seed % 4], (1, 1, 3)[seed % 3]
    paid = hrg.CashDividends(times=[0.1, 0.5], amounts=[unit / 50] * 2) if seed % 5 == 0 else None
    one = replace(MODELS[0], spot=unit, cash_dividends=paid)
    return hrg.MultiAsset(assets=[one] * 3, correlation=0.5) if assets > 1 else one, unit, assets


@pytest.mark.parametrize("seed", range(60))
def test_values_that_numpy_finds_equal_are_equal(seed):
    model, unit, assets = tied_model(seed)
    function = random_tied_function(seed, unit, assets)
    contracts = [hrg.Script(function), *(as_custom(function, RATE, i) for i in range(6))]
    method = hrg.Method(nu=1, n=4, variance_reduction=False)
    ours, *numpys = hrg.price(model, contracts, paths=256, method=method, seed=seed, threads=1)
    assert ours.value == pytest.approx([each.value for each in numpys], abs=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_smoothing_leaves_the_mean_of_a_tie(seed):
    model, unit, assets = tied_model(seed)
    function = random_tied_function(seed, unit, assets, count=None)
    pair = [hrg.Script(function), as_custom(function, RATE)]
    ours, numpys = hrg.price(model, pair, paths=4096, method=hrg.Method(n=4), seed=seed, threads=1)
    largest_stderr = 0.5 / 4096**0.5  # Of a chance.
    assert abs(ours.value - numpys.value) < 4.5 * 2**0.5 * largest_stderr


DIVIDENDS = hrg.CashDividends(times=[0.1, 0.5], amounts=[3, 3])
TERM_SHEET_MODELS = [
    *MODELS[:3],
    BCC,
    replace(MODELS[0], rate=CURVE, sigma=PIECEWISE),
    replace(MODELS[0], cash_dividends=DIVIDENDS),
    hrg.MultiAsset(assets=[MODELS[0], replace(MODELS[0], v0=0.1)], correlation=0.5),
]


def term_sheet(seed):
    model = TERM_SHEET_MODELS[seed % len(TERM_SHEET_MODELS)]
    assets = len(model.assets) if isinstance(model, hrg.MultiAsset) else 1
    return model, hrg.Script(random_term_sheet(seed, assets, 3 if seed % 5 == 0 else None))


def assert_same_mean(reduced, plain, within):
    allowed = 4.5 * np.hypot(reduced.stderr, plain.stderr) + 1e-6
    for estimate in (reduced, plain):
        allowed += 0 if estimate.bias is None else estimate.bias
    assert np.all(np.abs(reduced.value - plain.value) <= allowed)
    assert np.all(allowed < within)


@pytest.mark.parametrize("seed", range(140))
def test_variance_reduction_leaves_the_price_of_a_random_term_sheet(seed):
    model, script = term_sheet(seed)
    as_written = hrg.Method(n=32, variance_reduction=False)
    plain = hrg.price(model, script, paths=2**15, method=as_written, seed=seed + 1, threads=1)
    assert_same_mean(hrg.price(model, script, tol=0.005, seed=seed, threads=1), plain, within=0.07)


@pytest.mark.parametrize("seed", range(140, 280))
def test_variance_reduction_leaves_the_greeks_of_a_random_term_sheet(seed):
    model, script = term_sheet(seed)
    reduced, plain = (
        hrg.greeks(model, script, paths=2**16, method=method, seed=seed, threads=1)
        for method in (hrg.Method(n=8), hrg.Method(n=8, variance_reduction=False))
    )
    for name, within in dict(delta=0.02, vega=1, theta=1, rho=1).items():
        assert_same_mean(getattr(reduced, name), getattr(plain, name), within)
