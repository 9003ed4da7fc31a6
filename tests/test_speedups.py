"""What makes the desk's contracts fast changes no price."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import heston_rg as hrg
from checks import A, assert_agrees, assert_same, half_width, heston, named
from samples import PUT, QUARTERS

pytestmark = pytest.mark.slow

DESK = heston(0.04, 1.5, 0.05, 0.9, -0.75, rate=0.03, dividend=0.01)
BLACK = heston(0.04, 1, 0.04, 0, 0, rate=0.02)
WEEKS = tuple(np.arange(1, 53) / 52)
KNOCK_IN = hrg.Barrier(
    strike=100, maturity=1, kind="put", barrier=80, style="down-and-in", monitoring=WEEKS
)
ROUGH = hrg.RoughHeston(spot=100, **named(0.04, 1.5, 0.05, 0.4, -0.75), hurst=0.1)


@pytest.mark.parametrize(
    "values", [(0.04, 1.5, 0.05, 0.9), (0.09, 0.05, 0.04, 0.3), (0.02, 8, 0.06, 0.7)], ids=str
)
def test_one_drawn_step_has_the_variance_of_the_true_integral(values):
    v0, kappa, theta, sigma = values

    def mean(t):
        return theta + (v0 - theta) * math.exp(-kappa * t)

    first = integrate.quad(mean, 0, 0.25)[0]
    spread = integrate.quad(
        lambda t: mean(t) * (sigma * math.expm1(-kappa * (0.25 - t)) / kappa) ** 2, 0, 0.25
    )[0]
    square = hrg.Script(
        lambda path: path.pay((path.realised_variance(0, 0.25) / 4 - first) ** 2, at=0.25)
    )

    def run(quadrature):
        method = hrg.Method(n=1, quadrature=quadrature, scheme="exact")
        return hrg.price(heston(*values, -0.5), square, paths=2**19, method=method, seed=1)

    assert_agrees(run("drawn"), spread, error_below=0.03 * spread)
    assert run("tanh").value < 0.85 * spread


def test_a_drawn_integral_removes_most_of_the_bias_of_long_steps():
    truth = hrg.fourier_price(DESK, PUT)
    method = hrg.Method(n=3, quadrature="drawn", variance_reduction=False)
    assert_agrees(hrg.price(DESK, PUT, tol=0.004, method=method, seed=1), truth, 0.01, slack=0.004)
    assert (
        abs(hrg.scheme_value(DESK, PUT, replace(method, quadrature="tanh")).value - truth) > 0.025
    )


def test_one_step_draws_the_extreme_of_a_constant_volatility_exactly():
    def above(x):  # The chance that the log spot ever gains x, at a drift of 0.
        return 2 * stats.norm.sf(x / 0.2)

    highest = 100 * (1 + integrate.quad(lambda x: math.exp(x) * above(x), 0, 3)[0])
    put = hrg.Lookback(strike=None, maturity=1, kind="put", monitoring=None)
    estimate = hrg.price(BLACK, put, tol=0.01, method=hrg.Method(n=1), seed=1)
    assert_agrees(estimate, math.exp(-0.02) * highest - 100, error_below=0.025)


def test_an_extreme_over_a_short_window_against_a_moving_level():
    start = 51 / 52
    falls = hrg.Script(
        lambda path: path.pay(path.minimum(start, 1) <= 0.97 * path.spot(start), at=1)
    )
    truth = math.exp(-0.02) * 2 * stats.norm.cdf(math.log(0.97) / 0.2 * math.sqrt(52))
    assert_agrees(hrg.price(BLACK, falls, tol=0.002, seed=1), truth, error_below=0.005)


def test_levels_have_the_mean_of_an_extrapolation():
    put = replace(PUT, maturity=3)
    one, two, four = (hrg.scheme_value(DESK, put, hrg.Method(n=n)).value for n in (1, 2, 4))
    estimate = hrg.price(DESK, put, tol=0.005, method=hrg.Method(n=1, levels=2), seed=1)
    assert list(estimate.terms) == ["base", "halved", "halved@2"]
    assert_agrees(estimate.terms["halved"], two - one, error_below=0.01)
    assert_agrees(estimate, (4 * four - two) / 3, error_below=0.012)
    assert abs(four - two) / 3 > 0.03


@pytest.mark.parametrize("method", [dict(n=4), dict(nu=2, n=3)], ids=str)
def test_latin_tiles_have_the_schemes_mean_and_an_honest_error(method):
    latin = hrg.Method(**method, sampler="latin", variance_reduction=False)
    truth = hrg.scheme_value(DESK, PUT, latin).value
    runs = [hrg.price(DESK, PUT, paths=20_000, method=latin, seed=seed) for seed in range(200)]
    errors = np.array([(run.value - truth) / run.stderr for run in runs])
    assert abs(errors.mean()) < 0.25
    assert 0.3 < errors.std() < 1.1


MODELS = {
    "Ninomiya-Victoir": A,
    "Bates": replace(DESK, jumps=hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.1)),
    "Kou": replace(
        DESK, jumps=hrg.DoubleExponentialJumps(intensity=1, p_up=0.3, eta_up=25, eta_down=10)
    ),
    "random rate": replace(DESK, rate=hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.04, sigma=0.2)),
    "two factors": hrg.MultiHeston(
        spot=100,
        factors=[
            hrg.Factor(**named(0.02, 1.5, 0.03, 0.9, -0.75)),
            hrg.Factor(**named(0.02, 0.3, 0.02, 0.1, 0.3)),
        ],
    ),
    "kernel": replace(ROUGH, hurst=None, kernel=hrg.Kernel(nodes=[0.5, 12], weights=[1, 2])),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("monitoring", [WEEKS, None], ids=["weekly", "continuous"])
def test_a_knock_in_and_a_knock_out_make_a_put(name, monitoring):
    model, knock_in = MODELS[name], replace(KNOCK_IN, monitoring=monitoring)
    inside, outside = (
        hrg.price(model, replace(knock_in, style=style), tol=0.01, seed=seed)
        for seed, style in enumerate(["down-and-in", "down-and-out"])
    )
    put = hrg.fourier_price(model, replace(PUT, strike=100))
    assert "latin" in (inside.method.sampler, outside.method.sampler)
    assert (
        abs(inside.value + outside.value - put) < half_width(inside) + half_width(outside) <= 0.02
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_default_price_is_that_of_plain_paths_on_a_fine_grid(name):
    note = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02, protection=0.8)
    plain = hrg.Method(n=128, sampler="mt19937")
    assert_same(
        hrg.price(MODELS[name], note, tol=0.01, seed=1),
        hrg.price(MODELS[name], note, paths=2**19, method=plain, seed=2),
        error_below=0.1,
    )


def test_a_hedged_run_has_the_same_bits_on_threads_and_workers():
    strip = replace(KNOCK_IN, strike=[95, 105])
    alone = hrg.price(DESK, strip, tol=0.01, seed=1, threads=1)
    assert alone.method.sampler == "latin"
    assert hrg.price(DESK, strip, tol=0.01, seed=1, threads=3) == alone
    with ThreadPoolExecutor(2) as pool:
        assert hrg.price(DESK, strip, tol=0.01, seed=1, executor=pool) == alone


def test_contracts_that_end_at_different_times_are_hedged_together():
    short = replace(KNOCK_IN, maturity=0.5, monitoring=WEEKS[:26], barrier=90)
    both = hrg.price(DESK, [short, KNOCK_IN], tol=0.01, seed=1)
    for contract, together in zip([short, KNOCK_IN], both, strict=True):
        alone = hrg.price(DESK, contract, tol=0.01, seed=2)
        assert_same(together, alone, error_below=0.04)
        assert together.terms["base"].variance < 1.5 * alone.terms["base"].variance


def test_a_script_gains_as_much_as_the_contract_that_it_spells_out():
    @hrg.Script
    def knock_in(path):
        lowest = path.spot(WEEKS).min()
        path.pay(1000 * (lowest <= 80) * np.maximum(100 - path.spot(1), 0), at=1)

    built_in = hrg.price(DESK, KNOCK_IN, tol=0.01, seed=1)
    script = hrg.price(DESK, knock_in, tol=10, seed=2)
    assert abs(script.value / 1000 - built_in.value) < 0.025
    assert script.terms["base"].variance / 1e6 < 1.3 * built_in.terms["base"].variance < 3


def test_a_sum_of_capped_returns_is_a_control_with_a_known_mean():
    # Without a global floor the control is the payoff, and Black's formula gives its mean.
    cliquet = hrg.Cliquet(resets=QUARTERS, local_floor=-0.03, local_cap=0.05)
    spreads = [
        hrg.fourier_price(BLACK, hrg.European(strike=strike, maturity=0.25, kind="call"))
        for strike in (97, 105)
    ]
    each = -0.03 + math.exp(0.02 / 4) * (spreads[0] - spreads[1]) / 100
    estimate = hrg.price(BLACK, cliquet, tol=1e-5, seed=1)
    assert_agrees(estimate, 4 * each * math.exp(-0.02), error_below=2e-5)
    assert estimate.terms["base"].variance < 1e-8


@pytest.mark.parametrize(
    "amount",
    [
        lambda a, b: np.where(0.1 * (a > 100) + 0.2 * (b > a) > 0.3, 1, 0),
        lambda a, b: ((a > 100) * (b > a) + 1e9) - 1e9,
        lambda a, b: (a > 100) * (b > a) * np.log(np.exp(b / 2)) / b * 2,
        lambda a, b: (a > 100) * (b > a) * (b * 1e-50) / b * 1e50,
    ],
    ids=["a tie", "cancellation", "overflow", "underflow"],
)
def test_what_a_float_would_get_wrong_is_priced_as_in_doubles(amount):
    script = hrg.Script(lambda path: path.pay(amount(path.spot(0.5), path.spot(1)), at=1))
    estimate = hrg.price(BLACK, script, tol=0.002, seed=1)
    assert_agrees(estimate, math.exp(-0.02) / 4, error_below=0.005)


@pytest.mark.parametrize("nodes", [1, 2])
def test_the_measured_error_of_a_poor_kernel_covers_it(nodes):
    cliquet = hrg.Cliquet(
        resets=np.arange(1, 7) / 12, local_floor=-0.03, local_cap=0.03, global_floor=0
    )
    good = hrg.price(ROUGH, cliquet, tol=3e-4, seed=1)
    with pytest.warns(RuntimeWarning, match="not reached"):
        poor = hrg.price(ROUGH, cliquet, tol=3e-4, method=hrg.Method(kernel_nodes=nodes), seed=2)
    error = abs(poor.value - good.value)
    assert error < half_width(poor) < 40 * error


def test_a_return_is_known_however_it_is_spelt():
    def cliquet(returns):
        def script(path):
            spots = np.stack([path.spot(t) for t in np.arange(7) / 12])
            path.pay(np.maximum(np.clip(returns(spots), -0.03, 0.03).sum(), 0), at=0.5)

        return hrg.price(
            heston(0.04, 1.5, 0.05, 0.9, -0.75), hrg.Script(script), paths=4096, seed=1
        )

    ratio, difference = (
        cliquet(lambda s: s[1:] / s[:-1] - 1),
        cliquet(lambda s: np.diff(s) / s[:-1]),
    )
    assert difference.value == pytest.approx(ratio.value, rel=1e-9)
    assert difference.stderr == pytest.approx(ratio.stderr, rel=1e-6)


@pytest.mark.parametrize(("sigma", "kappa"), [(2.7, 4), (2, 0.3)])
def test_a_narrow_cap_far_from_fellers_condition(sigma, kappa):
    # Such a payoff feels the shape of the integral's law near 0.
    model = heston(0.03, kappa, 0.025, sigma, 0.3)

    def capped(path):
        path.pay(np.minimum(abs(path.spot(3) / path.spot(2.5) - 1) / 0.02, 1), at=3)

    def without_a_transform(path):
        capped(path)
        path.pay(1e-12 * np.minimum(path.spot(0.5), 1), at=0.5)

    estimate = hrg.price(model, hrg.Script(without_a_transform), tol=1e-3, seed=1)
    assert estimate.method.quadrature == "drawn"
    assert_agrees(estimate, hrg.fourier_price(model, hrg.Script(capped)), error_below=2.2e-3)
