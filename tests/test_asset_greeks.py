"""Greeks under MultiAsset."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import heston_rg as hrg
from checks import assert_agrees
from differences import by_parameter, five_greeks, moved, slope
from test_several_assets import (
    ASSETS,
    EXCHANGE,
    QUARTERS,
    RATE,
    THREE,
    UNLIKE,
    constant_volatility,
    lognormal_terms,
    margrabe,
    stulz,
    two_lognormals,
)

pytestmark = pytest.mark.slow

WORST_CALL = hrg.Rainbow(strike=95, maturity=1, kind="call", of="worst")


@pytest.mark.parametrize(
    ("contract", "formula"), [(EXCHANGE, margrabe), (WORST_CALL, lambda model: stulz(model, 95))]
)
def test_against_margrabe_and_stulz(contract, formula):
    model = two_lognormals(0.4)
    greeks = hrg.greeks(model, contract, params=["correlation[0,1]"], paths=2**18, seed=1)

    def at(shift):
        return formula(two_lognormals(0.4, np.array([100, 95]) + shift))

    units = np.eye(2) / 2
    deltas = [at(u) - at(-u) for u in units]
    gammas = [[at(u + w) - at(u - w) - at(w - u) + at(-u - w) for w in units] for u in units]
    by_correlation = slope(lambda h: formula(two_lognormals(0.4 + h)), 0.01)
    assert_agrees(greeks.delta, deltas, error_below=0.003, slack=1e-4)
    assert_agrees(greeks.gamma, gammas, error_below=0.002)
    assert_agrees(greeks.params["correlation[0,1]"], by_correlation, error_below=0.2)
    assert greeks.delta.derivative == greeks.params["correlation[0,1]"].derivative == "adjoint"


def test_an_option_on_one_asset_has_that_assets_greeks():
    own = ASSETS[1]
    put = hrg.European(strike=100, maturity=1, kind="put")
    script = hrg.Script(lambda path: path.pay(np.maximum(100 - path.spot(1, asset=1), 0), at=1))
    greeks = hrg.greeks(THREE, script, params="all", paths=2**16, seed=2)
    truth = five_greeks(own, put)
    only = np.array([0, 1, 0])
    assert_agrees(greeks.delta, only * truth["delta"], error_below=0.005, slack=1e-9)
    assert_agrees(greeks.gamma, np.outer(only, only) * truth["gamma"], 0.004, slack=1e-9)
    assert_agrees(greeks.vega, only * truth["vega"], error_below=1, slack=1e-9)
    assert_agrees(greeks.theta, truth["theta"], error_below=0.2)
    assert_agrees(greeks.rho, truth["rho"], error_below=0.5)
    for name in ("kappa", "theta", "sigma", "rho", "dividend"):
        expected = by_parameter(lambda model: hrg.fourier_price(model, put), own, name)
        assert_agrees(greeks.params[f"assets[1].{name}"], expected, error_below=1.0)
    assert_agrees(greeks.params["correlation[0,1]"], 0, error_below=0.1, slack=1e-9)


def with_correlation(model, field, i, j, shift):
    matrix = np.where(np.eye(3), 1.0, getattr(model, field))
    matrix[i, j] = matrix[j, i] = matrix[i, j] + shift
    return replace(model, **{field: matrix})


@pytest.mark.parametrize(
    ("name", "step", "error"),
    [
        ("assets[1].spot", 0.5, 0.03),
        ("assets[0].v0", 0.005, 2),
        ("assets[0].jumps.intensity", 0.2, 0.3),
        ("assets[2].jumps.eta_down", 1, 0.02),
        ("assets[0].rho", 0.05, 0.2),
        ("assets[1].sigma[0]", 0.05, 0.2),
        ("correlation[1,2]", 0.05, 0.25),
        ("variance_correlation[0,1]", 0.05, 0.25),
    ],
)
def test_a_notes_sweep_agrees_with_differences_of_its_price(name, step, error):
    note = hrg.Autocallable(
        dates=QUARTERS, initial=[100, 50, 100], coupon=0.02, protection=0.8, coupon_barrier=0.9
    )
    options = {"method": hrg.Method(n=4), "paths": 2**18}

    def price(shift):
        field, _, entry = name.partition("[")
        if "correlation" in field:
            model = with_correlation(UNLIKE, field, int(entry[0]), int(entry[2]), shift)
        else:
            model = moved(UNLIKE, name, shift)
        return hrg.price(model, note, seed=3, **options).value

    greek = hrg.greeks(UNLIKE, note, params=[name], seed=4, **options).params[name]
    assert greek.derivative == "adjoint"
    assert abs(greek.value - slope(price, step)) < error < abs(greek.value) / 2


def test_the_gammas_of_many_assets_against_a_formula():
    """Their geometric mean is lognormal. So many assets take differences of adjoint deltas."""
    count, strikes = 10, np.array([95, 110])
    spots, vols = np.linspace(60, 150, count), np.linspace(0.2, 0.4, count)
    assets = [constant_volatility(spot, vol, 0) for spot, vol in zip(spots, vols, strict=True)]
    variance = (0.6 * vols.sum() ** 2 + 0.4 * vols @ vols) / count**2

    @hrg.Script
    def put(path):
        mean = np.exp(np.log(path.spot(1, asset=range(count))).mean())
        path.pay(np.maximum(strikes - mean, 0), at=1)

    model = hrg.MultiAsset(assets=assets, correlation=0.6)
    gamma = hrg.greeks(model, put, paths=2**17, seed=1).gamma
    level = np.exp(np.log(spots).mean())
    alike = constant_volatility(level, variance**0.5, (np.mean(vols**2) - variance) / 2)
    own = hrg.greeks(alike, hrg.European(strike=strikes, maturity=1, kind="put"))
    shares = level / count / spots
    bend = np.outer(shares, shares) / level - np.diag(shares / spots)
    truth = np.multiply.outer(own.gamma.value, np.outer(shares, shares))
    truth += np.multiply.outer(own.delta.value, bend)
    assert_agrees(gamma, truth, error_below=0.75 * truth)
    assert np.mean(gamma.value / truth) == pytest.approx(1, abs=0.06)


def test_a_notes_gammas_do_not_depend_on_how_they_are_taken():
    """Three assets take second differences. Assets that the note ignores change that."""

    @hrg.Script
    def note(path):
        worst = path.spot([0.5, 1], asset=[0, 1, 2]).min(axis=-1)
        path.redeem(104, at=0.5, when=worst[0] >= 100)
        path.pay(np.where(worst[1] >= 80, 100, worst[1]), at=1)

    options = {"method": hrg.Method(n=4), "paths": 2**18}
    few = hrg.greeks(replace(THREE, correlation=0.5), note, seed=1, **options).gamma
    model = hrg.MultiAsset(assets=ASSETS * 3, correlation=0.5)
    many = hrg.greeks(model, note, seed=2, **options).gamma
    allowed = 4 * np.hypot(few.stderr, many.stderr[:3, :3])
    assert np.all(np.abs(few.value - many.value[:3, :3]) < allowed)
    assert np.all(allowed < np.abs(few.value).max() / 4)
    assert np.abs(many.value[3:]).max() < 1e-9


def test_cross_gammas_cover_when_few_paths_tie():
    count = 12
    model = hrg.MultiAsset(assets=ASSETS[2:] * count, correlation=0.6)
    note = hrg.Autocallable(dates=[0.5, 1], initial=[100] * count, coupon=0.04, protection=0.7)
    runs = [hrg.greeks(model, note, paths=2048, method=hrg.Method(n=2), seed=s) for s in range(8)]
    pairs = (..., *np.triu_indices(count, 1))
    values = np.array([run.gamma.value for run in runs])[pairs]
    widths = np.array([run.gamma.ci[1] for run in runs])[pairs] - values
    # The assets are alike, so the mean over all pairs and seeds is near every entry's truth.
    assert np.mean(np.abs(values - values.mean()) < widths) > 0.93
    assert np.median(widths) < 4 * values.std()


def test_twins_share_the_greeks_of_one():
    twins = hrg.MultiAsset(assets=[ASSETS[2]] * 2, correlation=1, variance_correlation=1)
    basket = hrg.Basket(strike=100, maturity=1, kind="put", weights=[0.25, 0.75])
    greeks = hrg.greeks(twins, basket, paths=2**17, seed=5)
    truth = five_greeks(ASSETS[2], hrg.European(strike=100, maturity=1, kind="put"))
    weights = np.array(basket.weights)
    assert_agrees(greeks.delta, weights * truth["delta"], error_below=0.005)
    assert_agrees(greeks.gamma, np.outer(weights, weights) * truth["gamma"], error_below=0.002)


@pytest.mark.parametrize(("correlation", "error"), [(0.995, 2), (0.9995, 2)])
def test_a_digitals_slope_near_a_correlation_of_one(correlation, error):
    """It rises, and falls back to 0, within 0.01 of the edge."""
    levels = np.array([88.2, 86.5])

    def price(shift):
        c = correlation + shift
        forwards, vols, _, _ = lognormal_terms(two_lognormals(c))
        d = (np.log(forwards / levels) + RATE) / vols - np.array(vols) / 2
        return 100 * np.exp(-RATE) * multivariate_normal(cov=[[1, c], [c, 1]]).cdf(d)

    digital = hrg.Script(lambda p: p.pay(100 * (p.spot(1, asset=[0, 1]) > levels).all(), at=1))
    model = two_lognormals(correlation)
    greeks = hrg.greeks(model, digital, params=["correlation"], paths=2**17, seed=6)
    assert_agrees(greeks.params["correlation"], slope(price, 1e-6), error_below=error)


def test_at_a_correlation_of_one_only_a_continuous_payoff_has_a_slope():
    model = two_lognormals(1)
    greeks = hrg.greeks(model, EXCHANGE, params=["correlation"], paths=2**18, seed=6)
    truth = (margrabe(model) - margrabe(two_lognormals(1 - 1e-6))) / 1e-6
    assert_agrees(greeks.params["correlation"], truth, error_below=abs(truth))
    note = hrg.Autocallable(dates=[1], initial=[100, 95], coupon=0.05)
    with pytest.raises(ValueError, match="a singular correlation pins"):
        hrg.greeks(model, note, params=["correlation"], paths=256)


def test_what_a_singular_matrix_pins_is_left_out_of_all():
    model = replace(THREE, correlation=1)
    options = {"paths": 256, "method": hrg.Method(n=2), "seed": 1}
    with pytest.warns(RuntimeWarning, match="leaves out 3"):
        names = hrg.greeks(model, WORST_CALL, params="all", **options).params
    assert "assets[2].rho" in names
    assert "correlation[0,1]" not in names
    with pytest.raises(
        ValueError, match=r"'correlation\[0,1\]', which a singular correlation pins"
    ):
        hrg.greeks(model, WORST_CALL, params=["correlation[0,1]"], **options)


def test_shapes_and_names():
    put = hrg.Rainbow(strike=[90, 100], maturity=1, kind="put", of="worst")
    options = {"paths": 512, "method": hrg.Method(n=2), "seed": 1}
    greeks = hrg.greeks(THREE, put, params="all", **options)
    assert greeks.delta.value.shape == greeks.vega.ci[0].shape == (2, 3)
    assert greeks.gamma.value.shape == greeks.gamma.terms["base"].mean.shape == (2, 3, 3)
    assert greeks.theta.value.shape == greeks.params["rate"].value.shape == (2,)
    assert np.array_equal(greeks.gamma.value, greeks.gamma.value.transpose(0, 2, 1))
    assert np.array_equal(greeks.params["assets[2].spot"].value, greeks.delta.value[:, 2])
    own = ("spot", "v0", "kappa", "theta", "sigma", "rho", "dividend")
    assert list(greeks.params) == [
        *(f"assets[{i}].{name}" for i in range(3) for name in own),
        "rate",
        *(f"correlation[{i},{j}]" for i, j in ((0, 1), (0, 2), (1, 2))),
    ]
    spelt = hrg.greeks(THREE, put, params=["correlation[0,2]", "correlation[2, 0]"], **options)
    assert spelt.params["correlation[0,2]"] == spelt.params["correlation[2, 0]"]


@pytest.mark.parametrize("name", ["sigma", "assets[3].rho", "correlation[1,1]", "correlation[0,3]"])
def test_an_unknown_name_is_refused_with_the_known_ones(name):
    with pytest.raises(ValueError, match=r"assets\[0\]\.sigma.*correlation\[0,1\] to correlation"):
        hrg.greeks(THREE, WORST_CALL, params=[name], paths=64)
