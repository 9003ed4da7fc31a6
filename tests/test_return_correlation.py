"""Correlations that mean what was measured."""

import ast
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg

INDEX = hrg.Heston(spot=100, v0=0.0245, kappa=4.41, theta=0.0569, sigma=1.77, rho=-0.72)
STOCKS = [
    hrg.Heston(spot=50, v0=0.06, kappa=2.0, theta=0.07, sigma=0.7, rho=-0.6),
    hrg.Heston(spot=20, v0=0.09, kappa=2.0, theta=0.08, sigma=0.5, rho=-0.5),
    hrg.Heston(spot=80, v0=0.04, kappa=3.0, theta=0.05, sigma=0.8, rho=-0.7),
]
FLAT = hrg.Heston(spot=100, v0=0.04, kappa=1, theta=0.04, sigma=0, rho=0)


def by_euler(model, steps, paths=8192):
    """The correlation of returns over a year and its standard error, without the engine."""
    v0, kappa, theta, sigma = (
        np.array([getattr(asset, name) for asset in model.assets])
        for name in ("v0", "kappa", "theta", "sigma")
    )
    motions = np.linalg.cholesky(model.variance_correlation).T
    random, variance = np.random.default_rng(1), np.tile(v0, (16, paths // 16, 1))
    products = 0
    for _ in range(steps):
        vol = np.sqrt(np.maximum(variance, 0))
        products = products + vol.transpose(0, 2, 1) @ vol
        shocks = random.standard_normal(variance.shape) @ motions / np.sqrt(steps)
        variance = variance + kappa * (theta - vol**2) / steps + sigma * vol * shocks
    own = np.sqrt(products.diagonal(axis1=1, axis2=2))
    each = products / own[:, :, None] / own[:, None, :] * model.correlation
    return each.mean(axis=0), each.std(axis=0, ddof=1).max() / 4


@pytest.mark.parametrize(
    ("assets", "wanted", "steps"),
    [
        (STOCKS, [[1, 0.85, 0.4], [0.85, 1, 0.1], [0.4, 0.1, 1]], 1000),
        (STOCKS[:2], [[1, -0.4], [-0.4, 1]], 1000),
        pytest.param([INDEX, INDEX], [[1, 0.9], [0.9, 1]], 8000, marks=pytest.mark.slow),
        pytest.param([INDEX, STOCKS[0]], [[1, 0.6], [0.6, 1]], 8000, marks=pytest.mark.slow),
    ],
)
def test_the_returns_have_the_wanted_correlation(assets, wanted, steps):
    model = hrg.MultiAsset.from_return_correlation(assets, wanted)
    reached, std_error = by_euler(model, steps)
    assert reached == pytest.approx(np.array(wanted), abs=0.01)
    assert std_error < 0.0025
    assert model.assets == tuple(assets)


@pytest.mark.slow
def test_daily_steps_keep_two_variances_near_zero_apart():
    # The mean of sqrt(V1 V2) / theta under the stationary law, by finite differences on its
    # equation. A step that correlated the trends as the increments would give 0.92.
    stationary = 0.9096
    pair = [replace(INDEX, v0=INDEX.theta, rho=0)] * 2
    model = hrg.MultiAsset(assets=pair, correlation=0, variance_correlation=0.95)
    paths = hrg.simulate(
        model, np.arange(1, 37) / 12, paths=2**16, seed=1, method=hrg.Method(n=756)
    )
    late = paths.variance[:, 12:]
    reached = np.sqrt(late.prod(axis=-1)).mean() / late.mean()
    assert reached == pytest.approx(stationary, abs=0.004)


def test_jumps_dilute_the_correlation_and_dividends_do_not():
    jumping = replace(FLAT, jumps=hrg.NormalJumps(intensity=4, mean=0, std=0.1))
    paying = replace(FLAT, cash_dividends=hrg.CashDividends(times=[0.1], amounts=[20]))
    matrix = hrg.MultiAsset(assets=[FLAT, paying, jumping], correlation=0.6).return_correlation()
    assert matrix[0] == pytest.approx([1, 0.6, 0.6 / np.sqrt(2)], abs=0.006)


def test_the_horizon_sets_which_days_count():
    # The second variance is 0.36 exp(-2 t), and the first is constant.
    fading = replace(FLAT, v0=0.36, kappa=2, theta=0)
    model = hrg.MultiAsset(assets=[FLAT, fading], correlation=0.8)
    for horizon in (0.1, 2):
        exact = 0.8 * -np.expm1(-horizon) / np.sqrt(horizon * -np.expm1(-2 * horizon) / 2)
        assert model.return_correlation(horizon)[0, 1] == pytest.approx(exact, abs=0.006)


def test_a_rho_in_pieces_is_matched():
    skewed = replace(STOCKS[0], rho=hrg.Piecewise(breaks=[0.5], values=[-0.8, -0.3]))
    model = hrg.MultiAsset.from_return_correlation([skewed, STOCKS[1]], 0.8)
    spots = hrg.simulate(model, np.arange(1, 253) / 252, paths=8192, seed=12345).spot
    returns = np.diff(np.log(spots), axis=1).reshape(-1, 2)
    assert np.corrcoef(returns.T)[0, 1] == pytest.approx(0.8, abs=0.01)


def test_a_printed_model_shows_what_its_returns_do():
    model = hrg.MultiAsset(assets=[INDEX, INDEX], correlation=0.8)
    first, second = map(float, str(model).splitlines()[-2].split())
    assert first == 1 and second == pytest.approx(0.43, abs=0.015)
    assert eval(repr(model), vars(hrg)) == model


@pytest.mark.slow
def test_the_matrix_that_a_refusal_offers_is_accepted():
    assets = [INDEX, *STOCKS[:2]]
    with pytest.raises(ValueError, match="That matrix is") as refusal:
        hrg.MultiAsset.from_return_correlation(assets, 0.9, horizon=0.25)
    offered = np.array(ast.literal_eval(str(refusal.value).partition("\n")[2]))
    model = hrg.MultiAsset.from_return_correlation(assets, offered, horizon=0.25)
    assert model.return_correlation(0.25) == pytest.approx(offered, abs=0.01)


@pytest.mark.parametrize(
    ("assets", "options", "message"),
    [
        ([INDEX, FLAT], dict(correlation=0.95), r"correlation\[0,1\].*got 0.95.*reach has 0.[56]"),
        ([FLAT, FLAT], dict(correlation=1.2), "correlation.*1.2"),
        ([FLAT, FLAT], dict(correlation=0.5, horizon=0), "horizon must be from one day.*got 0"),
        ([FLAT, replace(FLAT, v0=0, theta=0)], dict(correlation=0.5), r"assets\[1\] must be"),
    ],
)
def test_what_cannot_be_reached_is_refused(assets, options, message):
    with pytest.raises(ValueError, match=message):
        hrg.MultiAsset.from_return_correlation(assets, **options)
