"""The derivative in every number of every model, its name, and the way that it is found."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees, half_width, heston
from differences import FIVE, by_parameter, five_greeks, later, slope
from samples import BARRIER, BCC, CURVE, CUSTOM, DOUBLE, MODELS, NORMAL_JUMPS, PIECEWISE, PUT, ROUGH

pytestmark = pytest.mark.slow

DIGITAL = hrg.Digital(strike=105, maturity=1, kind="call")
DESK = heston(0.04, 1.5, 0.05, 0.9, -0.75, rate=0.03, dividend=0.01)
CURVED = replace(A, sigma=PIECEWISE, rate=CURVE, dividend=CURVE)
QUICK = dict(paths=1024, seed=1)
EVERY_MODEL = {
    "Heston": A,
    "Feller fails": B,
    "Feller fails by far": DESK,
    "no variance today": replace(DESK, v0=0),
    "rho = -1": replace(DESK, rho=-1),
    "sigma = 0": replace(A, sigma=0),
    "Bates": replace(DESK, jumps=NORMAL_JUMPS),
    "Bakshi-Cao-Chen": BCC,
    "double, with Kou's jumps": DOUBLE,
    "pieces and curves": CURVED,
    "drift form": MODELS[5],
    "kernel": MODELS[6],
    "rough": replace(ROUGH, hurst=0.3),
}


@pytest.mark.parametrize("contract", [PUT, DIGITAL], ids=["put", "digital"])
@pytest.mark.parametrize("case", EVERY_MODEL)
def test_every_parameter_agrees_with_fourier_prices(case, contract):
    model = EVERY_MODEL[case]

    def price(moved_model):
        return hrg.fourier_price(moved_model, contract)

    # Without noise of its own, the spot leaves a digital's jump unsmoothed.
    is_noisy = case == "rho = -1" and contract is DIGITAL
    greeks = hrg.greeks(model, contract, params="all", paths=2 ** (19 if is_noisy else 16), seed=1)
    size = price(model)
    for name, estimate in greeks.params.items():
        truth = by_parameter(price, model, name)
        limit = (6 if is_noisy else 1) * (0.1 * abs(truth) + 0.05 * size)
        assert_agrees(estimate, truth, error_below=limit, slack=1e-5 * size)


def test_the_five_greeks_of_a_rough_model():
    model = EVERY_MODEL["kernel"]
    greeks = hrg.greeks(model, PUT, paths=2**16, seed=1)
    for name, truth in five_greeks(model, PUT).items():
        assert_agrees(getattr(greeks, name), truth, error_below=0.05 * abs(truth))


def test_a_rough_average_gains_no_memory_as_time_passes():
    model = EVERY_MODEL["kernel"]
    asian = hrg.Asian(strike=100, maturity=1, kind="put", fixings=[0.3, 1], average="geometric")
    truth = slope(lambda time: hrg.fourier_price(model, later(asian, time)), 1e-3)
    theta = hrg.greeks(model, asian, paths=2**16, seed=1).theta
    assert_agrees(theta, truth, error_below=0.05 * abs(truth))


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (A, "spot v0 kappa theta sigma rho rate dividend"),
        (MODELS[5], "spot v0 b a sigma rho rate dividend"),
        (ROUGH, "spot v0 kappa theta sigma rho hurst rate dividend"),
        (
            CURVED,
            "spot v0 kappa theta sigma[0] sigma[1] rho rate[0] rate[1] dividend[0] dividend[1]",
        ),
        (
            BCC,
            "spot v0 kappa theta sigma rho jumps.intensity jumps.mean jumps.std "
            "rate.r0 rate.kappa rate.theta rate.sigma dividend",
        ),
    ],
)
def test_all_names_each_number_once(model, names):
    greeks = hrg.greeks(model, PUT, params="all", method=hrg.Method(n=2), **QUICK)
    assert sorted(greeks.params) == sorted(names.split())


def test_a_name_can_be_asked_for_alone_or_beside_all():
    run = dict(method=hrg.Method(nu=1, n=4), **QUICK)
    every = hrg.greeks(CURVED, BARRIER, params=["all", "sigma", "rate"], **run).params
    for name in ("sigma[1]", "rate[0]", "dividend[1]"):
        alone = hrg.greeks(CURVED, BARRIER, params=name, **run).params
        assert list(alone) == [name]
        assert alone[name].value == pytest.approx(every[name].value, rel=1e-9)
    for whole in ("sigma", "rate"):
        parts = every[f"{whole}[0]"].value + every[f"{whole}[1]"].value
        assert every[whole].value == pytest.approx(parts, rel=1e-4)


@pytest.mark.parametrize("name", ["sigma[2]", "sigma[-1]", "sigma[]", "sigma[0", "kappa[0]", "All"])
def test_a_piece_that_does_not_exist_is_refused_with_those_that_do(name):
    with pytest.raises(ValueError, match=r"params .*sigma\[0\] to sigma\[1\]") as refusal:
        hrg.greeks(CURVED, PUT, params=[name], **QUICK)
    assert f"'{name}'" in str(refusal.value)


def test_a_piece_after_the_maturity_has_no_effect():
    model = replace(DESK, sigma=hrg.Piecewise(breaks=[1], values=[0.9, 0.5]))
    params = hrg.greeks(model, BARRIER, params="all", **QUICK).params
    assert params["sigma[1]"].value == 0 != params["sigma[0]"].value


AVERAGE_DIGITAL = hrg.Script(
    lambda path: path.pay(path.spot([0.3, 0.6, 1]).max() > 1.1 * path.spot([0.2, 0.5]).mean(), at=1)
)


@pytest.mark.parametrize(
    ("model", "contract", "bumped"),
    [
        (DESK, BARRIER, ["gamma"]),
        (DOUBLE, DIGITAL, ["gamma"]),
        (ROUGH, PUT, ["gamma", "hurst"]),
        (replace(DESK, rho=-1), PUT, ["gamma", "rho"]),
        (replace(A, jumps=replace(NORMAL_JUMPS, intensity=0)), PUT, ["gamma", "jumps.intensity"]),
        (replace(DESK, rho=-1), DIGITAL, "all"),
        (DESK, CUSTOM, "all"),
        (DESK, AVERAGE_DIGITAL, "all"),
    ],
)
def test_the_result_says_which_greeks_were_bumped(model, contract, bumped):
    greeks = hrg.greeks(model, contract, params="all", method=hrg.Method(n=4), **QUICK)
    greeks = pickle.loads(pickle.dumps(greeks))
    ways = {f"the {name}": getattr(greeks, name).derivative for name in FIVE}
    ways["gamma"] = ways.pop("the gamma")
    ways |= {name: estimate.derivative for name, estimate in greeks.params.items()}
    assert ways == {
        name: "bump" if bumped == "all" or name in bumped else "adjoint" for name in ways
    }


def test_a_price_is_no_derivative():
    assert hrg.price(A, PUT, **QUICK).derivative is None


def test_each_strike_has_its_own_greeks():
    strip = replace(DIGITAL, strike=[80, 100, 115])
    greeks = hrg.greeks(DESK, strip, params="all", paths=2**16, seed=1)
    for name in ("v0", "sigma", "rho"):
        truth = by_parameter(lambda model: hrg.fourier_price(model, strip), DESK, name)
        assert greeks.params[name].derivative == "adjoint"
        assert_agrees(greeks.params[name], truth, error_below=0.1 * np.abs(truth).max())


def test_the_exact_step_has_no_heavy_tail():
    # The slope of the step as it is drawn has no variance here, so its sample's would wander.
    run = dict(params=["v0"], paths=2**14, method=hrg.Method(nu=1, n=16, variance_reduction=False))
    widths = [
        half_width(hrg.greeks(DESK, PUT, seed=seed, **run).params["v0"]) for seed in range(20)
    ]
    assert max(widths) < 2.5 * min(widths)


KOU_UP = hrg.DoubleExponentialJumps(intensity=0.5, p_up=1, eta_up=20, eta_down=5)


@pytest.mark.parametrize(
    ("model", "contract", "name"),
    [
        (replace(DESK, v0=0, theta=0), replace(PUT, strike=100), "theta"),
        (replace(DESK, jumps=KOU_UP), PUT, "jumps.p_up"),
        (replace(DESK, rho=-1), replace(DIGITAL, strike=50), "kappa"),
    ],
)
def test_a_bump_that_few_paths_feel_has_a_wide_interval(model, contract, name):
    truth = by_parameter(lambda moved: hrg.fourier_price(moved, contract), model, name, 1e-3)
    runs = [hrg.greeks(model, contract, params=name, paths=512, seed=seed) for seed in range(20)]
    assert (
        sum(abs(run.params[name].value - truth) <= half_width(run.params[name]) for run in runs)
        >= 18
    )
