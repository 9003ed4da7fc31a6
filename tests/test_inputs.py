"""The public classes as values, and the forms in which arguments and results come."""

import dataclasses
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import heston_rg as hrg
from samples import (
    ASIAN,
    BCC,
    CONTRACTS,
    DOUBLE,
    HESTON,
    METHOD,
    MODELS,
    PARTS,
    PUT,
    PUT_PRICE,
    ROUGH,
    class_name,
)

VALUES = [*PARTS, *MODELS, *CONTRACTS, METHOD, hrg.Method(scheme=["nv", "exact"])]
QUICK = dict(paths=4096, method=METHOD, seed=1)


@pytest.mark.parametrize("value", VALUES, ids=class_name)
class TestValueClasses:
    def test_pickles_to_an_equal_value(self, value):
        copy = pickle.loads(pickle.dumps(value))
        assert copy == value
        assert hash(copy) == hash(value)

    def test_is_immutable(self, value):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(value, dataclasses.fields(value)[0].name, 1)

    def test_is_keyword_only(self, value):
        with pytest.raises(TypeError, match="positional"):
            type(value)(*(getattr(value, each.name) for each in dataclasses.fields(value)))

    def test_replace_keeps_it(self, value):
        assert dataclasses.replace(value) == value


@pytest.mark.parametrize("value", [v for v in VALUES if class_name(v) != "Custom"], ids=class_name)
def test_repr_reads_back(value):
    assert eval(repr(value), vars(hrg).copy()) == value


def test_repr_leaves_out_defaults_and_shortens_long_lists():
    assert repr(HESTON) == "Heston(spot=100.0, v0=0.2, kappa=1.0, theta=0.2, sigma=0.5, rho=-0.7)"
    strip = dataclasses.replace(PUT, strike=range(1, 101))
    assert "strike=(1.0, 2.0, ... 97 more ..., 100.0)" in repr(strip)


@pytest.mark.parametrize(
    "strike",
    [
        105,
        np.int32(105),
        np.float32(105),
        np.float64(105),
        np.array(105),
        Fraction(105),
        Decimal(105),
    ],
    ids=class_name,
)
def test_any_kind_of_number_is_a_scalar_strike(strike):
    put = dataclasses.replace(PUT, strike=strike)
    assert type(put.strike) is float
    value = hrg.fourier_price(HESTON, put)
    assert type(value) is float
    assert value == pytest.approx(PUT_PRICE, abs=1e-8)


@pytest.mark.parametrize(
    "strikes",
    [
        [95, 105],
        (95.0, np.int64(105)),
        range(95, 106, 10),
        np.array([95, 105]),
        np.array([105, 100, 95], dtype=np.float32)[::-2],
    ],
)
def test_any_kind_of_list_is_a_strip(strikes):
    strip = dataclasses.replace(PUT, strike=strikes)
    assert strip.strike == (95.0, 105.0)
    assert hrg.fourier_price(HESTON, strip)[1] == pytest.approx(PUT_PRICE, abs=1e-8)


def test_a_contract_does_not_follow_the_array_it_was_made_from():
    strikes = np.array([95.0, 105.0])
    strip = dataclasses.replace(PUT, strike=strikes)
    strikes[0] = 1
    assert strip.strike == (95.0, 105.0)


def test_counts_may_be_numpy_integers_or_whole_floats():
    method = hrg.Method(nu=np.int8(2), n=3.0, variance_reduction=np.True_)
    loose = hrg.price(HESTON, PUT, paths=4.096e3, method=method, seed=np.uint64(1), threads=1.0)
    assert loose == hrg.price(HESTON, PUT, **QUICK)


def numbers_of(estimate):
    term = estimate.terms["base"]
    return [estimate.value, estimate.stderr, estimate.bias, *estimate.ci, term.mean, term.variance]


def test_results_have_the_shape_of_the_strike():
    scalar = hrg.price(HESTON, PUT, tol=0.05, seed=1)
    assert all(type(number) is float for number in numbers_of(scalar))
    for strikes in ([105], [95, 100, 105]):
        strip = hrg.price(HESTON, dataclasses.replace(PUT, strike=strikes), tol=0.05, seed=1)
        assert all(number.shape == (len(strikes),) for number in numbers_of(strip))
        assert strip.value[-1] == pytest.approx(PUT_PRICE, abs=0.1)


def test_a_list_of_contracts_gives_a_list_of_estimates():
    strip = hrg.ForwardStart(moneyness=[0.9, 1.1], start=0.5, maturity=1, kind="call")
    estimates = hrg.price(HESTON, (PUT, strip, ASIAN), **QUICK)
    assert [np.shape(each.value) for each in estimates] == [(), (2,), ()]
    assert hrg.price(HESTON, [PUT], **QUICK) == [hrg.price(HESTON, PUT, **QUICK)]


def test_an_estimate_reports_what_was_run():
    estimate = hrg.price(HESTON, PUT, paths=4096, method=hrg.Method(nu=3, n=2))
    assert list(estimate.terms) == ["base", "refine", "nested", "pair"]
    assert estimate.bias is None
    assert estimate.kernel is None
    assert None not in dataclasses.astuple(estimate.method)
    again = hrg.price(HESTON, PUT, paths=4096, method=estimate.method, seed=estimate.seed)
    assert again == estimate
    assert pickle.loads(pickle.dumps(estimate)) == estimate


def test_seeds_span_64_bits_and_differ():
    estimates = [hrg.price(HESTON, PUT, **QUICK | {"seed": s}) for s in (0, 2**32, 2**64 - 1)]
    assert [each.seed for each in estimates] == [0, 2**32, 2**64 - 1]
    assert len({each.value for each in estimates}) == 3
    assert estimates[0] != estimates[1]


def test_results_that_differ_in_one_number_are_unequal():
    # The tests of threads and executors rest on this.
    greeks = hrg.greeks(HESTON, dataclasses.replace(PUT, strike=[95, 105]), **QUICK)
    delta, paths = greeks.delta, hrg.simulate(HESTON, [1], paths=2, seed=1)
    base = delta.terms["base"]

    def nudged(array):
        array = array.copy()
        array[-1] = np.nextafter(array[-1], np.inf)
        return array

    for result, change in [
        (delta, {"value": nudged(delta.value)}),
        (delta, {"stderr": nudged(delta.stderr)}),
        (delta, {"ci": (delta.ci[0], nudged(delta.ci[1]))}),
        (delta, {"terms": delta.terms | {"refine": base}}),
        (base, {"mean": nudged(base.mean)}),
        (greeks, {"vega": delta}),
        (paths, {"spot": nudged(paths.spot)}),
    ]:
        assert dataclasses.replace(result, **change) != result, change
    assert dataclasses.replace(delta, seconds=-1.0) == delta


def test_each_factor_may_have_its_own_scheme():
    method = hrg.Method(nu=1, n=4, scheme=["exact", "nv"])
    assert hrg.price(DOUBLE, PUT, paths=4096, method=method).method.scheme == ("exact", "nv")


def test_a_rough_estimate_reports_its_kernel():
    assert isinstance(hrg.price(ROUGH, PUT, **QUICK).kernel, hrg.Kernel)


def test_from_drift_is_the_same_model():
    drift = dict(spot=100, v0=0.2, sigma=0.5, rho=-0.7)
    assert hrg.Heston.from_drift(a=0.2, b=1, **drift) == HESTON
    around_zero = [hrg.Heston.from_drift(a=0.2, b=b, **drift) for b in (-1e-7, 0, 1e-7)]
    prices = [hrg.fourier_price(model, PUT) for model in around_zero]
    assert prices[0] > prices[1] > prices[2] > prices[0] - 1e-5


def test_the_papers_method():
    assert hrg.Method.paper(nu=2, n=5, scheme="nv") == hrg.Method(
        nu=2, n=5, scheme="nv", quadrature="trapezoid", sampler="mt19937", variance_reduction=False
    )


def test_a_cliquet_bound_of_none_does_not_apply():
    cliquet = hrg.Cliquet(resets=[1], local_floor=None, local_cap=None)
    assert (cliquet.local_floor, cliquet.local_cap) == (-math.inf, math.inf)


def test_greeks_keep_the_order_of_their_parameters():
    assert list(hrg.greeks(HESTON, PUT, params=["sigma", "kappa"], **QUICK).params) == [
        "sigma",
        "kappa",
    ]
    assert list(hrg.greeks(HESTON, PUT, params="sigma", **QUICK).params) == ["sigma"]


def test_simulated_arrays_are_laid_out_by_path_and_outlive_their_result():
    paths = hrg.simulate(BCC, np.array([0, 0.5, 1]), paths=1001, seed=1)
    spot, variance = paths.spot, paths.variance
    del paths
    assert spot.shape == variance.shape == (1001, 3)
    assert spot.flags.c_contiguous
    assert spot.flags.writeable
    np.testing.assert_allclose(spot[:, 0], 100, rtol=1e-14)
    np.testing.assert_allclose(variance[:, 0], 0.2, rtol=1e-14)
    assert len(np.unique(spot[:, 2])) == 1001


def test_importing_loads_no_heavy_package(run_python):
    script = """
        hrg.price(HESTON, PUT, tol=0.1)
        print(sorted({"scipy", "matplotlib", "tqdm", "dask"} & set(sys.modules)))
    """
    assert run_python(script).stdout == "[]\n"


def test_the_environment_may_force_the_instruction_set(run_python, monkeypatch):
    monkeypatch.setenv("HESTON_RG_ISA", "baseline")
    assert run_python("print(hrg.instruction_set())").stdout == "baseline\n"
