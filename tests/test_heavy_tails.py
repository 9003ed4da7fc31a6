"""Finite prices with heavy tails are right, and infinite ones are refused."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, assert_same, half_width, heston
from moments import moment

DESK = (0.04, 1.5, 0.05, 0.9, -0.75)  # The mean of 1 / S is infinite after 4.7 years.
SYMMETRIC = (0.04, 1.5, 0.04, 0.6, 0)
RISING = (0.04, 0.3, 0.04, 1.5, 0.5)  # The spot's variance is infinite within a year.
INVERSE = 100 * moment(DESK, [(3, -1)])
CALL = hrg.European(strike=100, maturity=2, kind="call")
CUSTOM_CALL = hrg.Custom(payoff=lambda s, v: np.maximum(s[:, -1] - 100, 0), times=[0.5, 2])


def paying(amount, at):
    return hrg.Script(lambda path: path.pay(amount(path), at=at))


def price(model, contract, tol, **more):
    estimate = hrg.price(model, contract, tol=tol, seed=1, **more)
    assert estimate.converged
    return estimate


@pytest.mark.parametrize(
    "contract",
    [
        paying(lambda path: 1e4 / path.spot(3), 3),
        paying(lambda path: 100 * np.exp(-np.diff(np.log(path.spot([0, 1, 2, 3]))).sum()), 3),
        paying(lambda path: np.minimum(1e4 / path.spot(3), 1e12), 3),
        hrg.Custom(payoff=lambda spot, variance: 1e4 / spot[:, -1], times=[1, 3]),
        hrg.Custom(payoff=lambda spot, variance: 1e4 / spot.squeeze(), times=[3]),
    ],
    ids=["quotient", "logs", "far cap", "custom", "squeezed"],
)
def test_a_tail_downwards_however_it_is_spelt(contract):
    assert_agrees(price(heston(*DESK), contract, 0.5), INVERSE, error_below=1.1)


@pytest.mark.slow
def test_its_intervals_cover():
    contract = paying(lambda path: 1e4 / path.spot(3), 3)
    runs = [hrg.price(heston(*DESK), contract, tol=2, seed=seed, threads=1) for seed in range(100)]
    assert sum(run.ci[0] <= INVERSE <= run.ci[1] for run in runs) >= 93
    assert max(half_width(run) for run in runs) <= 2


@pytest.mark.parametrize(
    ("parameters", "amount", "truth"),
    [
        (SYMMETRIC, lambda p: (p.spot(3) / 100) ** 2, moment(SYMMETRIC, [(3, 2)])),
        (DESK, lambda p: p.spot(0.5) / p.spot(3), moment(DESK, [(0.5, 0), (2.5, -1)])),
        (DESK, lambda p: p.spot(3) / p.spot(2.5) ** 2 * 100, moment(DESK, [(2.5, -1), (0.5, 1)])),
        (RISING, lambda p: sum(p.spot(t + 1) / p.spot(t) for t in range(3)) / 3, 1),
        (DESK, lambda p: np.exp(3 * p.variance(1)), moment(DESK, [(1, 0)], variance_weight=3)),
        (
            DESK,
            lambda p: np.exp(3 * p.realised_variance(0, 2)),
            moment(DESK, [(2, 0)], integral_weight=1.5),
        ),
    ],
    ids=["square", "late return", "two powers", "sum of returns", "variance", "its integral"],
)
def test_powers_of_returns_and_exponentials_of_the_variance(parameters, amount, truth):
    assert_agrees(price(heston(*parameters), paying(amount, 3), 0.006), truth, error_below=0.013)


def test_a_leveraged_index_is_finite_though_its_power_of_the_spot_is_not():
    index = paying(lambda p: (p.spot(2) / 100) ** -2 * np.exp(-6 * p.realised_variance(0, 2)), 2)
    assert_agrees(price(heston(*DESK), index, 0.01), 1, error_below=0.021)


CALM = (0.04, 1, 0.04, 0.3, -0.5)
MODELS = {
    "rising": heston(*RISING, rate=0.03),
    "wide": heston(1, 1, 1, 0, 0),
    "kou": heston(
        *CALM, jumps=hrg.DoubleExponentialJumps(intensity=1, p_up=0.4, eta_up=2.2, eta_down=5)
    ),
    "bates": heston(*CALM, jumps=hrg.NormalJumps(intensity=0.5, mean=0.3, std=0.6)),
    "random rate": heston(*RISING, rate=hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.04, sigma=0.2)),
    "two factors": hrg.MultiHeston(
        spot=100,
        factors=[
            hrg.Factor(v0=0.02, kappa=0.3, theta=0.04, sigma=1.5, rho=0.5),
            hrg.Factor(v0=0.02, kappa=2, theta=0.02, sigma=0.3, rho=-0.8),
        ],
    ),
    "kernel": hrg.RoughHeston(
        spot=100,
        v0=0.04,
        kappa=0.3,
        theta=0.04,
        sigma=0.6,
        rho=0.5,
        kernel=hrg.Kernel(nodes=[0.1, 3], weights=[1, 1]),
    ),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("monitoring", [[1, 2], None], ids=["dates", "continuous"])
def test_a_call_whose_barrier_is_out_of_reach(name, monitoring):
    truth = hrg.fourier_price(MODELS[name], CALL)
    call = hrg.Barrier(
        strike=100,
        maturity=2,
        kind="call",
        barrier=1e-15,
        style="down-and-out",
        monitoring=monitoring,
    )
    assert_agrees(price(MODELS[name], call, truth / 50), truth, error_below=truth / 23)


def test_a_forward_start_call_is_worth_its_put_at_the_money():
    terms = dict(moneyness=1, start=2, maturity=3)
    call, put = (
        price(heston(*RISING), hrg.ForwardStart(kind=kind, **terms), 0.05)
        for kind in ("call", "put")
    )
    assert_same(call, put, error_below=0.2)


def test_the_highest_of_two_spots_is_the_first_and_a_forward_start():
    model = heston(*RISING)
    lookback = hrg.Lookback(strike=1e-6, maturity=2, kind="call", monitoring=[1, 2])
    gain = price(model, hrg.ForwardStart(moneyness=1, start=1, maturity=2, kind="call"), 0.03)
    assert_agrees(price(model, lookback, 0.1), 100 + gain.value, error_below=0.21, slack=0.06)


@pytest.mark.parametrize("coupling", ["standard", "weighted", "one_step"])
def test_a_random_grid_keeps_the_mean_of_each_term(coupling):
    model, grid = heston(0.04, 1, 0.3, 1, 0.3), hrg.Method(nu=2, n=8, coupling=coupling)
    terms = hrg.price(model, CUSTOM_CALL, paths=2**15, method=grid, seed=1)
    assert_agrees(terms, hrg.fourier_price(model, CALL), error_below=0.5, slack=0.02)


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_several_assets(correlation):
    model = hrg.MultiAsset(assets=[heston(*SYMMETRIC), heston(*DESK)], correlation=correlation)
    both = paying(lambda p: (p.spot(2, asset=0) / 100) ** 2 + 100 / p.spot(2, asset=1), 2)
    truth = moment(SYMMETRIC, [(2, 2)]) + moment(DESK, [(2, -1)])
    assert_agrees(price(model, both, 0.01), truth, error_below=0.021)


def test_a_product_of_correlated_assets():
    model = hrg.MultiAsset(assets=[heston(1, 1, 1, 0, 0)] * 2, correlation=0.5)
    product = paying(lambda p: p.spot(2, asset=0) * p.spot(2, asset=1) / 1e4, 2)
    assert_agrees(price(model, product, 0.01), np.exp(1), error_below=0.021)


@pytest.mark.parametrize(
    "contract",
    [
        paying(lambda path: 1e4 / path.spot(3), 3),
        hrg.Custom(payoff=lambda spot, variance: 1e4 / spot[:, -1], times=[3]),
    ],
    ids=["sweep", "bumps"],
)
def test_greeks(contract):
    greeks = hrg.greeks(heston(*DESK), contract, params=["sigma"], paths=2**16, seed=1)
    step = 1e-4
    wilder = (*DESK[:3], DESK[3] + step, DESK[4])
    assert_agrees(greeks.delta, -INVERSE / 100, error_below=0.03)
    assert_agrees(greeks.gamma, 2 * INVERSE / 1e4, error_below=3e-3)
    assert_agrees(greeks.theta, (INVERSE - 100 * moment(DESK, [(3 + step, -1)])) / step, 5)
    assert_agrees(greeks.params["sigma"], (100 * moment(wilder, [(3, -1)]) - INVERSE) / step, 25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameter"), [("kou", "intensity"), ("kou", "eta_up"), ("bates", "std")]
)
def test_bumped_jumps(name, parameter):
    model, step = MODELS[name], 1e-4
    moved = replace(model.jumps, **{parameter: getattr(model.jumps, parameter) + step})
    truth = hrg.fourier_price(replace(model, jumps=moved), CALL) - hrg.fourier_price(model, CALL)
    greeks = hrg.greeks(model, CUSTOM_CALL, params=[f"jumps.{parameter}"], paths=2**17, seed=1)
    assert_agrees(greeks.params[f"jumps.{parameter}"], truth / step, abs(truth / step) / 2)


def test_workers_draw_the_same_paths():
    contract = paying(lambda path: 1e4 / path.spot(3), 3)
    with ThreadPoolExecutor(2) as pool:
        remote = price(heston(*DESK), contract, 2, executor=pool)
    assert remote.value == price(heston(*DESK), contract, 2).value


@pytest.mark.parametrize(
    ("parameters", "amount", "reason"),
    [
        ((0.0245, 4.41, 0.0569, 3, -0.95), lambda p: 1e4 / p.spot(1), "power -1 until 1"),
        (DESK, lambda p: np.maximum(50 - 1 / p.spot(5), 0) - 1e-3 / p.spot(5), "power -1"),
        (RISING, lambda p: np.where(p.spot(1) < 90, p.spot(5) ** 2, 0), "power 2"),
        (DESK, lambda p: 1 / p.minimum(0, 5), "power -1"),
        (DESK, lambda p: np.exp(p.spot(1) / 100), "faster than any power"),
        (DESK, lambda p: np.exp(6 * p.variance(1)), "exponential of the variance"),
        (DESK, lambda p: p.variance(1) ** -0.5, "variance to the power -0.5"),
    ],
)
@pytest.mark.parametrize("function", [hrg.price, hrg.greeks])
def test_an_infinite_price_is_refused(function, parameters, amount, reason):
    with pytest.raises(ValueError, match=f"contract must be .* finite.*{reason}"):
        function(heston(*parameters), paying(amount, 5), paths=1024)


def test_so_is_one_that_jumps_make_infinite():
    with pytest.raises(ValueError, match="power 3"):
        hrg.price(MODELS["kou"], hrg.Custom(payoff=lambda s, v: s[:, 0] ** 3, times=[0.1]))


@pytest.mark.parametrize(
    "amount",
    [
        lambda p: np.log(p.spot(6)) ** 4,
        lambda p: np.minimum(100 / p.spot(6), 2),
        lambda p: np.where(p.minimum(0, 6) > 50, 100 / p.spot(6), 0),
        lambda p: sum(p.spot(t) / p.spot(t + 1) for t in range(6)),
        lambda p: (
            np.maximum(30 / p.spot(6) - 0.1, 0) * 0.1 * 3 - np.maximum(9 / p.spot(6) - 0.2, 0)
        ),
        lambda p: 1 / (1 + np.exp((100 - p.spot(6)) / 5)),
    ],
    ids=["log", "cap", "barrier", "short returns", "spread", "logistic"],
)
def test_a_finite_price_is_not_refused_where_the_inverse_spot_has_no_mean(amount):
    estimate = hrg.price(heston(*DESK), paying(amount, 6), paths=4096, seed=1)
    assert 0 < half_width(estimate) < 0.2 * abs(estimate.value)


def test_a_payoff_may_be_undefined_far_beyond_any_sample():
    def from_a_table(spot, variance):
        if spot.min() < 1 or spot.max() > 1e4:
            raise LookupError("outside the table")
        return np.log(spot[:, 0] / 100)

    estimate = price(heston(0.04, 1, 0.04, 0, 0), hrg.Custom(payoff=from_a_table, times=[1]), 1e-3)
    assert_agrees(estimate, -0.02, error_below=2.1e-3)


def test_without_variance_reduction_a_heavy_tail_spoils_its_own_contract_alone():
    contracts = [replace(CALL, maturity=0.1), CALL, replace(CALL, kind="put")]
    plain = hrg.Method(variance_reduction=False)
    with pytest.warns(RuntimeWarning, match="too heavy"):
        estimates = hrg.price(heston(*RISING), contracts, paths=1024, method=plain, seed=1)
    assert [estimate.converged for estimate in estimates] == [True, False, True]


POLES = {
    "a level": lambda s: 1 / (s[..., 1] - 90),
    "a far level": lambda s: 1 / (s[..., 1] - 55) ** 2,
    "one side": lambda s: np.where(s[..., 1] > 110, 1 / (s[..., 1] - 110), 0),
    "a move": lambda s: s[..., 1] / abs(s[..., 1] - s[..., 0]) ** 0.75,
    "beside a jump": lambda s: 1e3 * (s[..., 1] > 120) + 1 / np.log(s[..., 0] / 95),
}


def both_forms(amount):
    script = paying(lambda path: amount(path.spot([0.5, 1])), 1)
    return script, hrg.Custom(payoff=lambda spot, variance: amount(spot), times=[0.5, 1])


@pytest.mark.parametrize("name", POLES)
def test_a_pole_is_refused(name):
    for contract in both_forms(POLES[name]):
        with np.errstate(all="ignore"), pytest.raises(ValueError, match="a pole of order"):
            hrg.price(heston(*DESK), contract, tol=1, seed=1)


@pytest.mark.parametrize(
    "amount",
    [
        lambda s: np.minimum(1 / (s - 90) ** 2, 1),
        lambda s: np.log(s / 90) / (s - 90),
        lambda s: (s - 90) / abs(s - 90),
        lambda s: np.log(abs(s - 90)),
    ],
    ids=["capped", "removable", "sign", "logarithm"],
)
def test_a_quotient_without_a_pole_is_priced(amount):
    normal = np.linspace(-8, 8, 400_000)
    weights = np.exp(-(normal**2) / 2)
    value = np.average(amount(100 * np.exp(0.2 * normal - 0.02)), weights=weights)
    for contract in both_forms(lambda s: amount(s[..., 1])):
        estimate = price(heston(0.04, 1, 0.04, 0, 0), contract, abs(value) / 100)
        assert_agrees(estimate, value, error_below=abs(value) / 40)


def squared_returns(spots):
    return (np.diff(np.log(spots)) ** 2).sum(axis=-1)


@pytest.mark.parametrize("returns", [2, 3, 4])
def test_one_over_a_few_squared_returns_is_refused(returns):
    times = np.arange(returns + 1) / returns
    for contract in (
        paying(lambda path: 100 + 1 / squared_returns(path.spot(times)), 1),
        hrg.Custom(payoff=lambda spot, variance: 1 / squared_returns(spot), times=times),
    ):
        with pytest.raises(ValueError, match="a pole of order 2"):
            hrg.price(heston(*DESK), contract, seed=1)


def test_functions_of_normal_squared_returns():
    # The returns have no drift, so 300 times the sum is chi-squared with 12 degrees.
    model, times = heston(0.04, 1, 0.04, 0, 0, rate=0.02), np.arange(13) / 12
    inverse = paying(lambda path: 1 / squared_returns(path.spot(times)), 1)
    assert_agrees(price(model, inverse, 0.1), 30 * np.exp(-0.02), error_below=0.21)
    growing = paying(lambda path: np.exp(squared_returns(path.spot(times))), 1)
    value = (1 - 2 / 300) ** -6 * np.exp(-0.02)
    assert_agrees(price(model, growing, 1e-4), value, error_below=2.1e-4)
    with pytest.raises(ValueError, match="faster than any power"):
        hrg.price(heston(*DESK), growing, seed=1)


@pytest.mark.parametrize(("low", "high"), [(70, 75), (101, 104)])
def test_an_infinite_price_behind_a_narrow_condition(low, high):
    def amount(s):
        return np.where((s[..., 0] > low) & (s[..., 0] < high), 100 / s[..., 1], 0)

    script = paying(lambda path: amount(path.spot([1, 6])), 6)
    for contract in (script, hrg.Custom(payoff=lambda s, v: amount(s), times=[1, 6])):
        with pytest.raises(ValueError, match="that moment is infinite"):
            hrg.price(heston(*DESK), contract, tol=0.05, seed=1)


@pytest.mark.parametrize("seed", range(4))
def test_a_dividend_that_can_take_the_spot_to_zero_is_refused_on_every_seed(seed):
    model = heston(*DESK, cash_dividends=hrg.CashDividends(times=[1], amounts=[2]))
    with pytest.raises(ValueError, match="a cash dividend can take the spot to 0"):
        hrg.price(model, hrg.VarianceSwap(strike=0, maturity=2), tol=1e-3, seed=seed)
