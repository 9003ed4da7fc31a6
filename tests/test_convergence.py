from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import heston_rg as hrg
from heston_rg._pricing.convergence_study import Error, fit_slope
from samples import ASIAN, HESTON, PUT, PUT_PRICE

GRIDS = [2, 3, 4]
NV = hrg.Method(scheme="nv")


@pytest.fixture(scope="module")
def study():
    return hrg.convergence(HESTON, PUT, n=GRIDS, method=NV, seed=1)


def test_slopes_match_those_of_the_noise_free_errors(study):
    assert study.reference == pytest.approx(PUT_PRICE, abs=1e-8)
    for nu in (1, 2):
        values = [hrg.scheme_value(HESTON, PUT, replace(NV, nu=nu, n=n)).value for n in GRIDS]
        slope = -np.polyfit(np.log(GRIDS), np.log(np.abs(np.subtract(values, PUT_PRICE))), 1)[0]
        assert all(error.stderr < 0.1 * abs(error.value) for error in study.errors[nu])
        assert study.slopes[nu] == pytest.approx(slope, abs=0.3)
        assert study.slopes[nu] == pytest.approx(2 * nu, abs=0.5)


def test_each_estimate_has_its_own_grid_and_seed(study):
    cells = [(nu, n, each) for nu, row in study.estimates.items() for n, each in row.items()]
    assert all((each.method.nu, each.method.n) == (nu, n) for nu, n, each in cells)
    assert len({each.seed for _, _, each in cells}) == 6


def test_the_plot_shows_the_errors_and_the_slopes(study):
    axes = study.plot()
    assert axes.get_xscale() == axes.get_yscale() == "log"
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert [label.split("slope ")[1] for label in labels] == [
        f"{study.slopes[nu]:.2f}" for nu in (1, 2)
    ]
    grids, errors = axes.containers[0].lines[0].get_data()
    assert list(grids) == GRIDS
    assert list(errors) == [abs(study.estimates[1][n].value - study.reference) for n in GRIDS]
    pyplot.close(axes.figure)


def test_without_a_reference_neighbours_are_compared():
    study = hrg.convergence(HESTON, replace(ASIAN, fixings=None), n=[2, 4, 8], nu=1, seed=1)
    assert study.reference is None
    assert [(error.n, error.next_n) for error in study.errors[1]] == [(2, 4), (4, 8)]
    assert study.slopes[1] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("order", [-1, 2, 3.87, 6])
def test_the_fit_is_exact_on_a_power_law_whatever_the_spacing(order):
    pairs = [(2, 3), (3, 7), (7, 8)]
    against_reference = [Error(n, None, -5 * n**-order, 0, True) for n, _ in pairs]
    against_next = [Error(n, m, 5 * (n**-order - m**-order), 0, True) for n, m in pairs]
    assert fit_slope(against_reference) == fit_slope(against_next) == order


def test_noise_gives_a_warning_in_place_of_a_slope():
    plain = hrg.Method(variance_reduction=False, sampler="mt19937")
    with pytest.warns(RuntimeWarning, match="no slope for nu = 2"):
        study = hrg.convergence(HESTON, PUT, n=[8, 16], nu=2, paths=4096, method=plain, seed=1)
    assert study.slopes == {2: None}
    axes = study.plot()
    assert any("noise" in text.get_text() for text in axes.get_legend().get_texts())
    pyplot.close(axes.figure)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"n": 4}, TypeError, "n must be a list of integers"),
        ({"n": [4, 4]}, ValueError, "n must be a list of 2 or more"),
        ({"contract": ASIAN, "n": [2, 4]}, ValueError, "n must be a list of 3 or more"),
        ({"nu": [1, 4]}, ValueError, "nu must be"),
        ({"reference": np.nan}, ValueError, "reference must be a finite number"),
        ({"contract": replace(PUT, strike=[95, 105])}, ValueError, "single strike"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        hrg.convergence(**{"model": HESTON, "contract": PUT, "n": GRIDS} | arguments)
