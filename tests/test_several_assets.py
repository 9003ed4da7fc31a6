"""Prices under MultiAsset, against formulas, one-asset prices and data/desk.json."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import heston_rg as hrg
from checks import assert_agrees, assert_same, heston
from test_desk import DESK, even

pytestmark = pytest.mark.slow

ASSETS = [hrg.Heston(**asset) for asset in DESK["multi_asset"]["assets"]]
CORRELATION = np.array(DESK["multi_asset"]["correlation"])
THREE = hrg.MultiAsset(assets=ASSETS, correlation=CORRELATION)
ROWS = {name: row for name, row in DESK["rows"].items() if "assets" in row}
QUARTERS = even(4, 1)
RATE = 0.04


def constant_volatility(spot, volatility, dividend):
    variance = volatility**2
    return hrg.Heston(
        spot=spot,
        v0=variance,
        kappa=1,
        theta=variance,
        sigma=0,
        rho=-0.5,
        rate=RATE,
        dividend=dividend,
    )


def two_lognormals(correlation, spots=(100, 95)):
    assets = [constant_volatility(spots[0], 0.3, 0.01), constant_volatility(spots[1], 0.2, 0.03)]
    return hrg.MultiAsset(assets=assets, correlation=correlation)


def lognormal_terms(model):
    """Over one year: the prepaid forwards, the volatilities, and that of the spots' ratio."""
    forwards = [asset.spot * math.exp(-asset.dividend) for asset in model.assets]
    first, second = (math.sqrt(asset.v0) for asset in model.assets)
    correlation = np.asarray(model.correlation).flat[1 % np.size(model.correlation)]
    gap = math.sqrt(first**2 + second**2 - 2 * correlation * first * second)
    return forwards, (first, second), gap, correlation


def margrabe(model):
    (first, second), _, gap, _ = lognormal_terms(model)
    d = math.log(first / second) / gap + gap / 2
    return first * norm.cdf(d) - second * norm.cdf(d - gap)


def stulz(model, strike):
    """A call on the lesser of two spots."""
    forwards, vols, gap, correlation = lognormal_terms(model)
    cash = strike * math.exp(-RATE)

    def both_below(x, y, c):
        return multivariate_normal(cov=[[1, c], [c, 1]]).cdf([x, y])

    d = [math.log(f / cash) / vol + vol / 2 for f, vol in zip(forwards, vols, strict=True)]
    value = -cash * both_below(d[0] - vols[0], d[1] - vols[1], correlation)
    for i, j in ((0, 1), (1, 0)):
        lesser = math.log(forwards[j] / forwards[i]) / gap - gap / 2
        value += forwards[i] * both_below(d[i], lesser, (correlation * vols[j] - vols[i]) / gap)
    return value


EXCHANGE = hrg.Basket(strike=0, maturity=1, kind="call", weights=[1, -1])


@pytest.mark.parametrize("name", ROWS)
def test_each_row_of_the_desk(name):
    row = ROWS[name]
    tol = 2.5 * row["tol"]
    estimate = hrg.price(THREE, eval(row["contract"], vars(hrg) | {"even": even}), tol=tol, seed=1)
    assert estimate.converged
    assert_agrees(estimate, row["value"], error_below=2 * tol, slack=row["error"])


@pytest.mark.parametrize("correlation", [-1, -0.4, 0, 0.7, 1])
def test_margrabes_formula(correlation):
    model = two_lognormals(correlation)
    assert_agrees(hrg.price(model, EXCHANGE, tol=0.01, seed=2), margrabe(model), error_below=0.021)


@pytest.mark.parametrize("correlation", [-0.6, 0.5])
def test_stulzs_formula(correlation):
    model = two_lognormals(correlation)
    strikes = [85, 100]
    call = hrg.Rainbow(strike=strikes, maturity=1, kind="call", of="worst")
    truth = [stulz(model, strike) for strike in strikes]
    assert_agrees(hrg.price(model, call, tol=0.01, seed=3), truth, error_below=0.021)


def test_a_digital_on_two_spots_is_smoothed_without_bias():
    model = two_lognormals(0.4)
    forwards, vols, _, correlation = lognormal_terms(model)
    d = [math.log(f * math.exp(RATE) / 98) / v - v / 2 for f, v in zip(forwards, vols, strict=True)]
    above = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf(d)
    either = norm.cdf(d).sum() - above
    for join, chance in ((np.all, above), (np.any, either)):
        for holds in (True, False):

            def digital(path, join=join, holds=holds):
                condition = join(path.spot(1, asset=[0, 1]) >= 98)
                path.redeem(1, at=1, when=condition if holds else ~condition)

            estimate = hrg.price(model, hrg.Script(digital), tol=5e-4, seed=1)
            truth = math.exp(-RATE) * (chance if holds else 1 - chance)
            assert_agrees(estimate, truth, error_below=1.1e-3)


UNLIKE = hrg.MultiAsset(
    assets=[
        replace(ASSETS[0], jumps=hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.15)),
        replace(
            ASSETS[1],
            spot=50,
            rho=hrg.Piecewise(breaks=[0.4], values=[-0.6, 0.2]),
            sigma=hrg.Piecewise(breaks=[0.7], values=[0.7, 0.4]),
            dividend=hrg.Curve(times=[0.5, 1], zero_rates=[0.0, 0.04]),
        ),
        replace(
            ASSETS[2],
            jumps=hrg.DoubleExponentialJumps(intensity=1, p_up=0.3, eta_up=20, eta_down=10),
        ),
    ],
    correlation=CORRELATION,
    variance_correlation=0.4,
)


@pytest.mark.parametrize("asset", range(3))
@pytest.mark.parametrize("reduces", [True, False])
def test_each_asset_keeps_its_own_law(asset, reduces):
    own = UNLIKE.assets[asset]
    strikes = own.spot * np.array([0.8, 1, 1.15])
    script = hrg.Script(lambda path: path.pay(np.maximum(strikes - path.spot(1, asset), 0), at=1))
    truth = hrg.fourier_price(own, hrg.European(strike=strikes, maturity=1, kind="put"))
    tol = 0.002 if reduces else 0.04
    estimate = hrg.price(
        UNLIKE, script, tol=tol, method=hrg.Method(variance_reduction=reduces), seed=4
    )
    assert_agrees(estimate, truth, error_below=2 * tol)


@pytest.mark.parametrize(
    "observe",
    [
        lambda path, asset: np.maximum(path.average(0, 1, asset) - 50, 0),
        lambda path, asset: path.maximum(0.2, 1, asset) - path.spot(1, asset),
        lambda path, asset: (path.minimum(0, 1, asset) > 40) * 20,
        lambda path, asset: 100 * path.realised_variance(0.5, 1, asset) + path.variance(1, asset),
    ],
    ids=["average", "extreme", "barrier", "variance"],
)
def test_continuous_observations_are_of_the_asset_named(observe):
    def priced(model, asset):
        script = hrg.Script(lambda path: path.pay(observe(path, asset), at=1))
        return hrg.price(model, script, tol=0.03, seed=5)

    assert_same(priced(UNLIKE, 1), priced(UNLIKE.assets[1], 0), error_below=0.13)


@pytest.mark.parametrize("monitoring", [(), even(12, 1), None], ids=["last", "monthly", "always"])
def test_twins_give_the_price_of_one(monitoring):
    twins = hrg.MultiAsset(assets=[ASSETS[0]] * 2, correlation=1, variance_correlation=1)
    note = hrg.Autocallable(
        dates=QUARTERS,
        initial=100,
        coupon=0.02,
        protection=0.8,
        coupon_barrier=0.9,
        monitoring=monitoring,
    )
    both = hrg.price(twins, replace(note, initial=[100, 100]), tol=0.04, seed=6)
    assert_same(both, hrg.price(ASSETS[0], note, tol=0.01, seed=7), error_below=0.11)


def test_twins_take_the_same_paths():
    twins = hrg.MultiAsset(assets=[ASSETS[0]] * 3, correlation=1, variance_correlation=1)
    paths = hrg.simulate(twins, QUARTERS, paths=1000, seed=1)
    assert paths.spot.std() > 5
    assert np.median(np.ptp(paths.spot, axis=-1)) < 1e-9


def test_the_order_of_the_assets_does_not_matter():
    weights = np.array([1, -0.5, 0.3])
    estimates = []
    for order in ([0, 1, 2], [2, 0, 1], [1, 2, 0]):
        model = replace(
            UNLIKE,
            assets=[UNLIKE.assets[i] for i in order],
            correlation=CORRELATION[np.ix_(order, order)],
        )
        basket = hrg.Basket(strike=100, maturity=1, kind="put", weights=weights[order])
        estimates.append(hrg.price(model, basket, tol=0.03, seed=8))
    for first, second in itertools.combinations(estimates, 2):
        assert_same(first, second, error_below=0.11)


def test_smoothing_and_hedges_leave_a_notes_price_alone():
    @hrg.Script
    def note(path):
        levels = path.spot(QUARTERS, asset=[0, 1, 2]) / path.spot(0, asset=[0, 1, 2])
        for date, level in zip(QUARTERS, levels, strict=True):
            path.pay(2 * (level.min() > 0.9), at=date)
            path.redeem(100, at=date, when=np.all(level >= 1) | (level[2] < 0.7))
        path.pay(100 * np.minimum(levels[-1].min(), 1), at=1)

    plain = hrg.Method(n=8, variance_reduction=False)
    first = hrg.price(THREE, note, paths=2**19, method=plain, seed=9)
    smoothed = replace(plain, variance_reduction=True, control_means="scheme")
    second = hrg.price(THREE, note, paths=2**19, method=smoothed, seed=10)
    assert_same(first, second, error_below=0.12)


def test_a_hedge_takes_most_of_the_variance():
    put = hrg.Rainbow(strike=100, maturity=1, kind="put", of="worst")
    hedged = hrg.price(THREE, put, tol=0.02, seed=1)
    plain = hrg.price(
        THREE, put, paths=4096, method=hrg.Method(n=8, variance_reduction=False), seed=1
    )
    assert hedged.terms["base"].variance < plain.terms["base"].variance / 30


def halved_term(model, contract, n, paths):
    method = hrg.Method(n=n, levels=1, control_means="scheme")
    return hrg.price(model, contract, paths=paths, method=method, seed=n).terms["halved"]


SMOOTH = hrg.MultiAsset(
    assets=[heston(0.3, 2, 0.2, 0.6, -0.7), heston(0.1, 3, 0.2, 0.7, 0.3)], correlation=0.8
)


def test_the_joint_law_has_order_two_far_from_a_variance_of_zero():
    coarse, fine = (halved_term(SMOOTH, EXCHANGE, n, 2**21) for n in (2, 8))
    assert fine.stderr < abs(coarse.mean) / 100
    assert abs(fine.mean) < abs(coarse.mean) / 10 + 2 * fine.stderr


def test_a_random_grid_removes_most_of_the_joint_bias():
    truth = hrg.price(SMOOTH, EXCHANGE, tol=0.01, seed=1).value
    errors = [
        hrg.price(SMOOTH, EXCHANGE, paths=2**20, method=hrg.Method(nu=nu, n=2), seed=2).value
        - truth
        for nu in (1, 2)
    ]
    assert abs(errors[1]) < abs(errors[0]) / 2


def test_the_interval_covers_the_joint_bias():
    """On the grid that the variance's time scales suggest, this option is off by 0.05."""
    row = ROWS["best-of call"]
    call = eval(row["contract"], vars(hrg))
    runs = [hrg.price(THREE, call, tol=0.05, seed=seed) for seed in range(20)]
    assert sum(abs(run.value - row["value"]) > 0.05 + row["error"] for run in runs) <= 2
    assert abs(np.mean([run.value for run in runs]) - row["value"]) < 0.025


def test_the_interval_covers_where_two_variances_go_to_zero_together():
    """This bias hardly falls on coarse grids. Grids of 896 and 3,584 steps give 1.911 and 1.902."""
    assets = [heston(0.04, 1.5, 0.04, sigma, -0.7) for sigma in (1, 0.9)]
    model = hrg.MultiAsset(assets=assets, correlation=0.98, variance_correlation=0.985)
    runs = [hrg.price(model, EXCHANGE, tol=0.05, seed=seed) for seed in range(10)]
    assert sum(not run.ci[0] < 1.9 < run.ci[1] for run in runs) <= 1
    assert abs(np.mean([run.value for run in runs]) - 1.9) < 0.025


def test_simulate_has_a_last_axis_of_assets():
    paths = hrg.simulate(UNLIKE, [0, 0.5, 1], paths=200_000, seed=1)
    assert paths.spot.shape == paths.variance.shape == (200_000, 3, 3)
    assert np.array_equal(paths.spot[0, 0], [100, 50, 100])
    assert np.array_equal(paths.variance[0, 0], [asset.v0 for asset in UNLIKE.assets])
    assert paths.variance.min() >= 0
    for i, asset in enumerate(UNLIKE.assets):
        put = hrg.European(strike=asset.spot, maturity=1, kind="put")
        payoffs = math.exp(-asset.rate) * np.maximum(asset.spot - paths.spot[:, -1, i], 0)
        error = payoffs.std() / math.sqrt(len(payoffs))
        assert abs(payoffs.mean() - hrg.fourier_price(asset, put)) < 4 * error < 0.15


@pytest.mark.parametrize("variance_correlation", [None, 0.45])
def test_short_moves_have_the_correlations_given(variance_correlation):
    model = replace(THREE, variance_correlation=variance_correlation)
    paths = hrg.simulate(model, [1e-4], paths=100_000, seed=2)
    seen = np.corrcoef(paths.spot[:, 0], paths.variance[:, 0], rowvar=False)
    rho = np.array([asset.rho for asset in ASSETS])
    variances = variance_correlation or np.outer(rho, rho) * CORRELATION
    variances = np.where(np.eye(3), 1, variances)
    truth = np.block([[CORRELATION, CORRELATION * rho], [(CORRELATION * rho).T, variances]])
    assert np.abs(seen - truth).max() < 0.012


def test_a_custom_payoff_sees_the_assets_on_a_last_axis():
    def worst_put(spot, variance):
        assert spot.shape[1:] == variance.shape[1:] == (2, 3)
        return np.maximum(100 - spot[:, -1].min(axis=-1), 0)

    estimate = hrg.price(THREE, hrg.Custom(payoff=worst_put, times=[0.5, 1]), tol=0.1, seed=1)
    assert_agrees(estimate, ROWS["worst-of put"]["value"], error_below=0.21)


def test_a_spot_rests_once_its_variance_is_absorbed():
    absorbed = hrg.MultiAsset(
        assets=[heston(0.04, 0, 0, 1, -0.5), heston(0, 1, 0, 1, 0)], correlation=0.5
    )
    paths = hrg.simulate(absorbed, QUARTERS, paths=1000, seed=1, method=hrg.Method(n=4))
    rests = paths.variance[:, :-1] == 0
    assert 0.5 < rests[..., 0].mean() < 1 and rests[..., 1].all()
    assert np.abs(np.diff(paths.spot, axis=1))[rests].max() < 1e-9


def test_the_most_assets():
    count = 64
    model = hrg.MultiAsset(assets=[constant_volatility(100, 0.3, 0)] * count, correlation=0.5)

    @hrg.Script
    def geometric_put(path):
        mean = np.exp(np.log(path.spot(1, asset=range(count))).mean())
        path.pay(np.maximum(100 - mean, 0), at=1)

    variance = 0.09 * (0.5 + 0.5 / count)
    alike = constant_volatility(100, math.sqrt(variance), (0.09 - variance) / 2)
    truth = hrg.fourier_price(alike, hrg.European(strike=100, maturity=1, kind="put"))
    assert_agrees(hrg.price(model, geometric_put, tol=0.03, seed=1), truth, error_below=0.061)


def test_one_asset_alone_takes_any_contract():
    put = hrg.European(strike=100, maturity=1, kind="put")
    estimate = hrg.price(hrg.MultiAsset(assets=ASSETS[:1], correlation=1), put, tol=0.01, seed=1)
    assert_agrees(estimate, hrg.fourier_price(ASSETS[0], put), error_below=0.021)


def test_options_that_expire_today():
    model = two_lognormals(0.3)
    spread = hrg.Basket(strike=[-2, 7], maturity=0, kind="call", weights=[1, -1])
    best = hrg.Rainbow(strike=1, maturity=0, kind="call", of="best", initial=[100, 76])
    assert hrg.price(model, spread, seed=1).value == pytest.approx([7, 0])
    assert hrg.price(model, best, seed=1).value == pytest.approx(0.25)


def test_threads_and_executors_give_the_same_bits():
    note = hrg.Autocallable(dates=QUARTERS, initial=[100, 50, 100], coupon=0.02)
    for run, size in ((hrg.price, {"tol": 0.05}), (hrg.greeks, {"paths": 4096})):
        alone = run(UNLIKE, note, seed=1, threads=1, **size)
        assert run(UNLIKE, note, seed=1, threads=3, **size) == alone
        with ThreadPoolExecutor(2) as pool:
            assert run(UNLIKE, note, seed=1, executor=pool, **size) == alone


def test_the_reported_method_can_be_given_back():
    first = hrg.price(SMOOTH, EXCHANGE, paths=4096, seed=1)
    assert first.method.scheme == "matched"
    again = hrg.price(SMOOTH, EXCHANGE, paths=4096, method=first.method, seed=1)
    assert again.value == first.value
