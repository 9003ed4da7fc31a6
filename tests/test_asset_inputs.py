"""What MultiAsset and its contracts accept, and how they refuse the rest."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from samples import CIR_RATE, CONTRACTS, CURVE, CUSTOM, HESTON, PUT, ROUGH

THREE = hrg.MultiAsset(assets=[HESTON] * 3, correlation=0.5)
WORST_PUT = hrg.Rainbow(strike=100, maturity=1, kind="put", of="worst")
QUICK = {"paths": 256, "method": hrg.Method(n=2), "seed": 1}


def refused(message, error=ValueError):
    return pytest.raises(error, match=".*".join(map(re.escape, message.split("..."))))


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (np.eye(2), "correlation must be a number, or 3 rows of 3 numbers...got 2 rows"),
        ([[1, 0, 0], [0, 1], [0, 0, 1]], "got 2 in row 1"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "correlation[1,0]...correlation[0,1] (0.5)...0.4"),
        ([[1, 0, 0], [0, 0.9, 0], [0, 0, 1]], "correlation[1,1] must be 1, got 0.9"),
        ([[1, 0, 70], [0, 1, 0], [70, 0, 1]], "correlation[0,2] must be between -1 and 1, got 70"),
        ([[1, np.nan, 0], [0, 1, 0], [0, 0, 1]], "correlation[0,1] must be...got nan"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "semidefinite...eigenvalue -0."),
        (-0.6, "correlation must be at least -0.5 for 3 assets, got -0.6"),
        (1.5, "correlation must be between -1 and 1, got 1.5"),
    ],
)
def test_a_bad_correlation_is_named(correlation, message):
    with refused(message):
        replace(THREE, correlation=correlation)


@pytest.mark.parametrize(
    ("changes", "message", "error"),
    [
        ({"correlation": "high"}, "correlation must be a number or a matrix", TypeError),
        ({"correlation": [0.5, 0.5, 0.5]}, "correlation[0] must be a list of numbers", TypeError),
        ({"assets": [HESTON, ROUGH]}, "assets[1] must be Heston", TypeError),
        ({"assets": []}, "assets must be a list of 1 to 64 entries, got 0", ValueError),
        ({"assets": [HESTON] * 65}, "assets must be a list of 1 to 64 entries", ValueError),
        (
            {"assets": [HESTON, replace(HESTON, rate=0.01)]},
            "assets[1].rate must be that of assets[0] (0), unless...a rate...got 0.01",
            ValueError,
        ),
        ({"assets": [HESTON, replace(HESTON, rate=CURVE)]}, "got a Curve", ValueError),
        ({"assets": [replace(HESTON, rate=CIR_RATE)] * 2}, "got a CIRRate", ValueError),
        ({"variance_correlation": 0.9}, "variance_correlation[0,1] must be between", ValueError),
        ({"variance_correlation": -0.1}, "within reach...eigenvalue -0.35", ValueError),
    ],
)
def test_a_bad_model_is_refused(changes, message, error):
    with refused(message, error):
        replace(THREE, **changes)


@pytest.mark.parametrize("seed", range(5))
def test_singular_matrices_work_and_rounded_ones_warn(seed):
    factors = np.random.default_rng(seed).normal(size=(8, 3))
    singular = np.corrcoef(factors)
    exact = hrg.MultiAsset(assets=[HESTON] * 8, correlation=singular)
    with pytest.warns(RuntimeWarning, match=r"not positive semidefinite \(eigenvalue -"):
        rounded = replace(exact, correlation=singular.round(4))
    for model in (exact, rounded):
        moves = hrg.simulate(model, [1e-4], paths=50_000, seed=seed).spot[:, 0]
        assert np.abs(np.corrcoef(moves, rowvar=False) - singular).max() < 0.02


@pytest.mark.parametrize("contract", [c for c in CONTRACTS if c is not CUSTOM], ids=type)
def test_a_contract_on_one_asset_is_refused_with_the_remedy(contract):
    with refused(f"3 assets, got {type(contract).__name__}...model.assets[i]"):
        hrg.price(THREE, contract, **QUICK)


@pytest.mark.parametrize(
    ("model", "contract", "message"),
    [
        (THREE, hrg.Autocallable(dates=[1], initial=100, coupon=0), "initial...3 assets, got 1"),
        (HESTON, hrg.Autocallable(dates=[1], initial=[1, 1], coupon=0), "one asset...got 2"),
        (THREE, hrg.Basket(strike=1, maturity=1, kind="put", weights=[1, 1]), "weights...got 2"),
        (THREE, replace(WORST_PUT, initial=[1, 1]), "initial must be...(3), got 2 levels"),
        (THREE, hrg.Script(lambda p: p.pay(p.spot(1, 3), at=1)), "asset must be below 3...got 3"),
        (HESTON, hrg.Script(lambda p: p.pay(p.spot(1, 1), at=1)), "one asset...got 1"),
    ],
)
def test_a_contract_must_suit_the_number_of_assets(model, contract, message):
    for run in (hrg.price, hrg.greeks):
        with refused(message):
            run(model, contract, **QUICK)


def test_what_needs_a_formula_refuses_several_assets():
    with refused("model.assets[i]...got a MultiAsset"):
        hrg.fourier_price(THREE, PUT)
    with refused("got a MultiAsset"):
        hrg.scheme_value(THREE, PUT, hrg.Method(n=2))
    with refused("model must be Heston, MultiHeston, RoughHeston or StochasticLocalVol", TypeError):
        hrg.calibrate(THREE, strikes=[100], maturities=[1], vols=[0.2])
    with refused('scheme must be "nv" or "exact" for a model of one asset'):
        hrg.price(HESTON, PUT, method=hrg.Method(scheme="matched"))


def test_a_frame_whose_rows_and_columns_disagree_is_refused():
    class Frame:
        ndim, index, columns = 2, "cab", "abc"

        def __array__(self, dtype=None, copy=None):
            return np.eye(3)

    with refused("the rows of correlation must be in its columns' order"):
        replace(THREE, correlation=Frame())
    Frame.index = Frame.columns
    assert replace(THREE, correlation=Frame()) == replace(THREE, correlation=np.eye(3))


def test_bad_terms_are_refused():
    with refused("weights must be other than 0"):
        hrg.Basket(strike=1, maturity=1, kind="put", weights=[0, 0])
    with refused("initial[1] must be between"):
        replace(WORST_PUT, initial=[100, 0])
    with refused("of must be 'worst' or 'best', got 'min'"):
        replace(WORST_PUT, of="min")
    for asset, error in (
        ([], ValueError),
        (-1, ValueError),
        (64, ValueError),
        (0.5, ValueError),
        ("a", TypeError),
    ):
        with refused("asset must be", error):
            hrg.Script(lambda path, asset=asset: path.pay(path.spot(1, asset), at=1))


def test_times_come_before_assets():
    def shapes(path):
        assert path.spot([1, 2], asset=[0, 1, 2]).shape == (2, 3)
        assert path.variance(1, asset=range(3)).shape == (3,)
        assert path.minimum(0, [1, 2], asset=np.arange(3)).shape == (2, 3)
        assert path.average([0, 1], 2, asset=1).shape == (2,)
        path.pay(path.spot([1, 2], asset=[0, 1, 2])[0, 2] - path.maximum(0, 1), at=1)

    assert str(hrg.Script(shapes)) == "at 1: pay spot(1, asset=2) - path.maximum(0, 1, asset=0)"


def test_values_pickle_and_compare():
    script = hrg.Script(lambda path: path.pay(path.minimum(0, 1, asset=[1, 2]).sum(), at=1))
    basket = hrg.Basket(strike=[-1, 1], maturity=1, kind="put", weights=np.array([1, -1, 0]))
    whole = replace(THREE, correlation=np.eye(3), variance_correlation=0.1)
    for value in (THREE, whole, WORST_PUT, basket, script):
        copy = pickle.loads(pickle.dumps(value))
        assert copy == value
        assert hash(copy) == hash(value)
    assert eval(repr(whole), vars(hrg)) == whole
    assert script != hrg.Script(lambda path: path.pay(path.minimum(0, 1, [0, 2]).sum(), at=1))
