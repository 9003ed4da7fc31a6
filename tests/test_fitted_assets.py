"""Assets that were fitted one by one: their own curves, leverages and factors in a joint model."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, assert_same
from surfaces import CALM
from test_several_assets import EXCHANGE, constant_volatility, margrabe

DISCOUNT = hrg.Curve(times=[0.5, 2], zero_rates=[0.01, 0.05])
OWN_RATE = hrg.Curve(times=[0.25, 1], zero_rates=[0.06, 0.02])
CASH = hrg.CashDividends(times=[0.3, 0.8], amounts=[2, 3])
LEVELS = 100 * np.exp(np.linspace(-1.5, 1.5, 31))
SKEW = 1 - 0.4 * np.tanh(2 * np.log(LEVELS / 100))
LEVERAGE = hrg.Leverage(times=[0.5, 1], spots=LEVELS, values=[SKEW, 1.1 * SKEW])
FAST = hrg.Factor(v0=0.02, kappa=5, theta=0.03, sigma=0.9, rho=-0.8)
SLOW = hrg.Factor(v0=0.03, kappa=0.5, theta=0.02, sigma=0.2, rho=-0.1)

FITTED = hrg.MultiAsset(
    assets=[
        hrg.StochasticLocalVol(heston=replace(CALM, cash_dividends=CASH), leverage=LEVERAGE),
        hrg.MultiHeston(spot=50, factors=[FAST, SLOW], rate=OWN_RATE, dividend=0.02),
        hrg.StochasticLocalVol(heston=replace(CALM, rate=OWN_RATE, rho=-0.3), leverage=LEVERAGE),
        replace(CALM, rate=-0.01, cash_dividends=CASH),
    ],
    correlation=0.6,
    variance_correlation=0.5,
    rate=DISCOUNT,
)


def discount(rate, time):
    """By the library's price of a bond, which the tests of curves check."""
    bond = hrg.Script(lambda path: path.pay(1, at=time))
    return hrg.price(replace(CALM, rate=rate), bond, tol=1e-6).value


def puts_on(asset, strikes):
    return hrg.Script(lambda path: path.pay(np.maximum(strikes - path.spot(1, asset), 0), at=1))


@pytest.mark.slow
@pytest.mark.parametrize("asset", range(4))
def test_each_asset_reprices_its_own_vanillas(asset):
    own = FITTED.assets[asset]
    strikes = own.spot * np.array([0.75, 1, 1.2])
    alone = hrg.price(own, hrg.European(strike=strikes, maturity=1, kind="put"), tol=0.001)
    assert alone.engine != "monte_carlo"
    truth = alone.value * discount(DISCOUNT, 1) / discount(own.rate, 1)
    joint = hrg.price(FITTED, puts_on(asset, strikes), tol=0.02, seed=asset)
    assert_agrees(joint, truth, error_below=0.041, slack=0.001)


def lognormals(rate):
    first = replace(constant_volatility(100, 0.3, 0.01), rate=0.07)
    return hrg.MultiAsset(
        assets=[first, constant_volatility(95, 0.2, 0.03)], correlation=0.5, rate=rate
    )


def margrabe_with_own_forwards(model):
    """A yield that takes up the difference of the rates leaves a forward as it is."""
    assets = [
        replace(asset, rate=model.rate, dividend=asset.dividend + model.rate - asset.rate)
        for asset in model.assets
    ]
    return margrabe(replace(model, assets=assets))


@pytest.mark.parametrize("rate", [0.0, 0.1])
def test_assets_keep_their_forwards_under_one_discount_rate(rate):
    model = lognormals(rate)
    estimate = hrg.price(model, EXCHANGE, tol=0.02, seed=1)
    assert_agrees(estimate, margrabe_with_own_forwards(model), error_below=0.041)


def test_rho_moves_the_forwards_with_the_discount_curve():
    # The strike alone feels a rate that moves both, and it is paid a quarter late.
    forward = hrg.Script(lambda path: path.pay(path.spot(1, 0) - 80, at=1, paid=1.25))
    greeks = hrg.greeks(lognormals(0.02), forward, paths=2**14, seed=1)
    level, bond = 100 * math.exp(0.06), math.exp(-0.02 * 1.25)
    assert_agrees(greeks.rho, bond * (level - 1.25 * (level - 80)), error_below=0.5, slack=0.01)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        (dict(rate="3%"), TypeError, "rate must be"),
        (dict(rate=math.nan), ValueError, "rate must be.*nan"),
        (
            dict(rate=hrg.CIRRate(r0=0.02, kappa=1, theta=0.02, sigma=0.1)),
            TypeError,
            "rate must be",
        ),
    ],
)
def test_a_bad_rate_is_refused(changes, error, message):
    with pytest.raises(error, match=message):
        replace(FITTED, **changes)


@pytest.mark.slow
def test_two_like_factors_are_one_heston_with_any_other_asset():
    halves = [
        hrg.Factor(v0=v0, kappa=1.5, theta=0.025, sigma=0.4, rho=-0.75) for v0 in (0.03, 0.01)
    ]
    double = hrg.MultiHeston(spot=100, factors=halves, rate=CALM.rate, dividend=CALM.dividend)
    other = replace(CALM, v0=0.09, sigma=0.6, rho=-0.4)
    prices = [
        hrg.price(
            hrg.MultiAsset(assets=[first, other], correlation=0.8, variance_correlation=0.6),
            EXCHANGE,
            tol=0.015,
            seed=seed,
        )
        for seed, first in enumerate([double, CALM])
    ]
    assert_same(*prices, error_below=0.06)


@pytest.mark.slow
def test_a_constant_leverage_is_a_scaled_variance():
    flat = hrg.Leverage(times=[1], spots=[50, 200], values=[[1.5, 1.5]])
    levered = hrg.StochasticLocalVol(heston=CALM, leverage=flat)
    scaled = replace(CALM, v0=2.25 * CALM.v0, theta=2.25 * CALM.theta, sigma=1.5 * CALM.sigma)
    note = hrg.Autocallable(dates=[0.5, 1], initial=[100, 100], coupon=0.03, protection=0.8)
    prices = [
        hrg.price(hrg.MultiAsset(assets=[first, CALM], correlation=0.7), note, tol=0.03, seed=seed)
        for seed, first in enumerate([levered, scaled])
    ]
    assert_same(*prices, error_below=0.11)


@pytest.mark.parametrize("asset", [0, 1])
def test_twins_of_any_kind_take_the_same_paths(asset):
    twins = hrg.MultiAsset(assets=[FITTED.assets[asset]] * 2, correlation=1, variance_correlation=1)
    spots = hrg.simulate(twins, [0.5, 1], paths=1000, seed=1).spot
    assert spots.std() > 5
    assert np.median(np.ptp(spots, axis=-1)) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("asset", [0, 1])
def test_an_option_on_one_fitted_asset_has_that_assets_greeks(asset):
    pair = replace(FITTED, assets=FITTED.assets[:2], rate=FITTED.assets[asset].rate)
    own = pair.assets[asset]
    alone = hrg.greeks(own, hrg.European(strike=own.spot, maturity=1, kind="put"))
    joint = hrg.greeks(pair, puts_on(asset, own.spot), paths=2**17, seed=1)
    for name, entry in (("delta", asset), ("gamma", (asset, asset)), ("vega", asset), ("rho", ())):
        truth, estimate = getattr(alone, name).value, getattr(joint, name)
        low, high = (np.asarray(end)[entry] for end in estimate.ci)
        assert abs((low + high) / 2 - truth) <= high - low < 0.25 * abs(truth), name
    assert joint.delta.value[1 - asset] == pytest.approx(0, abs=0.01)


def test_a_model_of_fitted_assets_is_stored_whole(tmp_path):
    hrg.save(FITTED, tmp_path / "model.json")
    assert hrg.load(tmp_path / "model.json") == FITTED == pickle.loads(pickle.dumps(FITTED))
