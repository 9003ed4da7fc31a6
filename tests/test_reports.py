"""What a result says of itself is true: its interval, its convergence and its method."""

import subprocess
from dataclasses import replace
from pathlib import Path
from shutil import which

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees, half_width, heston, named
from samples import ASIAN, BARRIER, CUSTOM, PUT, QUARTERS, ROUGH, class_name

DESK = heston(0.04, 1.5, 0.05, 0.9, -0.75, rate=0.03, dividend=0.01)
LOOKBACK = hrg.Lookback(strike=None, maturity=1, kind="put", monitoring=None)
LOOKBACK_PRICE = 9.262  # Under DESK, to 0.008: tests/data/desk.json.


@pytest.mark.parametrize("seed", [1, 2])
def test_the_interval_of_a_continuous_lookback_holds(seed):
    estimate = hrg.price(DESK, LOOKBACK, tol=0.02, seed=seed)
    assert estimate.converged
    assert estimate.method.nu == 1
    assert abs(estimate.value - LOOKBACK_PRICE) <= half_width(estimate) <= 0.02


def test_a_higher_order_on_a_continuous_extreme_allows_for_the_bias_of_the_first():
    def allowance(nu):
        """The mean over a few seeds, carried to n = 1 at the order that is allowed for."""
        method = hrg.Method(nu=nu)
        runs = [hrg.price(DESK, LOOKBACK, tol=0.1, seed=seed, method=method) for seed in range(8)]
        assert sum(abs(run.value - LOOKBACK_PRICE) <= half_width(run) <= 0.1 for run in runs) >= 7
        return np.mean([run.bias * run.method.n**0.75 for run in runs])

    assert allowance(2) == pytest.approx(allowance(1), rel=0.2)


@pytest.mark.parametrize(
    ("model", "goal"), [(B, dict(tol=5)), (ROUGH, dict(paths=64))], ids=["tol", "paths"]
)
def test_a_bias_measured_on_one_grid_has_not_converged(model, goal):
    assert hrg.price(model, BARRIER, seed=1, **goal).converged
    with pytest.warns(RuntimeWarning, match="max_seconds.*too few grids"):
        estimate = hrg.price(model, BARRIER, seed=1, max_seconds=1e-9, **goal)
    assert half_width(estimate) < goal.get("tol", 100)
    assert not estimate.converged


MILD = hrg.RoughHeston(spot=100, **named(0.2, 1, 0.2, 0.3, -0.7), hurst=0.2)


@pytest.mark.parametrize("model", [B, ROUGH, MILD], ids=["Heston", "rough", "mild"])
@pytest.mark.parametrize("contract", [PUT, ASIAN, BARRIER, CUSTOM], ids=class_name)
@pytest.mark.parametrize("reduces", [True, False])
def test_a_result_repeats_from_its_method_and_seed(model, contract, reduces):
    first = hrg.price(
        model, contract, paths=2048, method=hrg.Method(variance_reduction=reduces), seed=5
    )
    again = hrg.price(model, contract, paths=2048, method=first.method, seed=first.seed)
    assert (again.value, again.kernel, again.method) == (first.value, first.kernel, first.method)


def test_greeks_repeat_from_their_method_and_seed():
    first = hrg.greeks(MILD, PUT, paths=2048, seed=1).vega
    assert hrg.greeks(MILD, PUT, paths=2048, method=first.method, seed=1).vega.value == first.value


def test_kernel_nodes_are_taken_as_given():
    method = hrg.Method(kernel_nodes=4)
    for given in (method, replace(method, n=8)):
        assert len(hrg.price(ROUGH, PUT, paths=256, method=given, seed=1).kernel.nodes) == 4
    assert hrg.simulate(ROUGH, [1], paths=10, method=method, seed=1).method.kernel_nodes == 4
    kernel = hrg.price(ROUGH, PUT, paths=256, method=method, seed=1).kernel
    fitted = replace(ROUGH, hurst=None, kernel=kernel)
    grid = replace(method, n=8)
    assert hrg.scheme_value(ROUGH, PUT, grid) == hrg.scheme_value(fitted, PUT, hrg.Method(n=8))
    with pytest.raises(ValueError, match="kernel_nodes must be between 0 and 12, got 13"):
        hrg.Method(kernel_nodes=13)


def test_scheme_value_refuses_the_models_control_means():
    method = hrg.Method(n=4, control_means="model")
    with pytest.raises(ValueError, match='control_means must be "scheme".*got "model"'):
        hrg.scheme_value(A, PUT, method)
    without_controls = hrg.scheme_value(A, PUT, hrg.Method(n=4, variance_reduction=False))
    assert without_controls == hrg.scheme_value(A, PUT, hrg.Method(n=4))


@pytest.mark.parametrize("scheme", ["nv", None])
def test_theta_keeps_the_scheme_when_a_break_lies_on_the_maturity(scheme):
    model = replace(A, sigma=hrg.Piecewise(breaks=[1], values=[0.5, 3]))
    theta = hrg.greeks(model, PUT, tol=0.02, method=hrg.Method(scheme=scheme), seed=1).theta
    shorter, longer = (hrg.fourier_price(A, replace(PUT, maturity=t)) for t in (0.9999, 1.0001))
    assert theta.method.scheme == "nv"
    assert_agrees(theta, (shorter - longer) / 2e-4, error_below=0.05)


@pytest.mark.parametrize(("kind", "side"), [("put", -1), ("call", 1)])
@pytest.mark.parametrize("gap", [0, 1e-3])
def test_delta_on_a_kink_is_the_slope_where_the_past_extreme_counts(kind, side, gap):
    # With one date after today, the lookback there is a European option struck at that extreme.
    model = replace(A, spot=100 + side * gap)
    lookback = hrg.Lookback(
        strike=None, maturity=1, kind=kind, monitoring=[0, 1], extreme_so_far=100
    )
    european = hrg.European(strike=100, maturity=1, kind=kind)
    low, middle, high = (
        hrg.fourier_price(replace(model, spot=model.spot + h), european) for h in (-0.1, 0, 0.1)
    )
    greeks = hrg.greeks(model, lookback, paths=2**17, seed=1)
    assert_agrees(greeks.delta, (high - low) / 0.2, error_below=0.01)
    assert_agrees(greeks.gamma, (high - 2 * middle + low) / 0.01, error_below=0.003)


def test_delta_beyond_a_kink_is_the_other_slope():
    # Above its past maximum, a floating put is proportional to the spot.
    model = replace(A, spot=100.001)
    monitoring = (0, *QUARTERS)
    put = hrg.Lookback(
        strike=None, maturity=1, kind="put", monitoring=monitoring, extreme_so_far=100
    )
    price = hrg.price(model, put, tol=0.02, seed=2).value
    delta = hrg.greeks(model, put, paths=2**16, seed=1).delta
    assert_agrees(delta, price / model.spot, error_below=0.005, slack=2e-4)


@pytest.mark.skipif(not which("cmake"), reason="needs cmake")
def test_the_fingerprint_of_tasks_follows_every_source(tmp_path):
    script = Path(__file__).parents[1] / "cmake" / "HashSources.cmake"
    source, output = tmp_path / "cpp" / "simd" / "step.hpp", tmp_path / "fingerprint.cpp"
    source.parent.mkdir(parents=True)

    def fingerprint(text):
        source.write_bytes(text)
        defines = [f"-DSOURCES={tmp_path / 'cpp'}", f"-DOUTPUT={output}"]
        subprocess.run(["cmake", *defines, "-P", script], check=True)
        return output.read_text()

    assert fingerprint(b"x = 1;\n") == fingerprint(b"x = 1;\r\n") != fingerprint(b"x = 2;\n")


@pytest.mark.parametrize(("spot", "side"), [(100, 1), (100.2, 1), (99.999, -1)])
def test_delta_near_the_kink_of_abs_is_that_of_one_side(spot, side):
    @hrg.Script
    def straddles(path):
        for date in (0, 1):
            path.pay(abs(path.spot(date) - 100), at=date)

    def later(shift):
        model = replace(A, spot=spot + shift)
        return 2 * hrg.fourier_price(model, replace(PUT, strike=100)) + model.spot - 100

    greeks = hrg.greeks(replace(A, spot=spot), straddles, paths=2**16, seed=1)
    assert_agrees(greeks.delta, side + (later(0.1) - later(-0.1)) / 0.2, error_below=0.02)
    assert_agrees(greeks.gamma, (later(0.1) - 2 * later(0) + later(-0.1)) / 0.01, error_below=0.01)


def test_greeks_of_a_certain_payoff_need_no_fine_grid():
    expiring = hrg.European(strike=[90, 100, 110], maturity=0, kind="call")
    delta = hrg.greeks(DESK, expiring, paths=8192, seed=1).delta
    assert delta.value == pytest.approx([1, 0, 0], abs=1e-9)
    assert delta.converged
    assert delta.method.n < 10
