"""Calibration.vegas against bumping a quote and fitting again."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.optimize import least_squares

import heston_rg as hrg
from checks import NAMES, half_width, heston

STRIKES = np.array([[80, 90, 100, 110, 120]])
MATURITIES = np.array([[0.5], [1], [2]])
MARKET = heston(0.04, 1.5, 0.06, 0.6, -0.6)
PUT = hrg.European(strike=95, maturity=1.5, kind="put")


def vols_of(model):
    puts = [
        hrg.fourier_price(model, hrg.European(strike=STRIKES[0], maturity=maturity, kind="put"))
        for (maturity,) in MATURITIES
    ]
    return hrg.implied_vol(puts, forward=100, strike=STRIKES, maturity=MATURITIES, kind="put")


EXACT = vols_of(MARKET)
NOISY = EXACT + np.random.default_rng(1).normal(scale=0.004, size=EXACT.shape)


def calibrated(vols, start=MARKET, **more):
    return hrg.calibrate(start, strikes=STRIKES, maturities=MATURITIES, vols=vols, **more)


def refitted_slope(model, names, vols, weights, place, contract):
    """By a search of its own, which goes on to the last digit."""

    def model_at(point):
        return replace(model, **dict(zip(names, point, strict=True)))

    def price(shift):
        moved = vols.copy()
        moved[place] += shift
        best = least_squares(
            lambda point: (np.sqrt(weights) * (vols_of(model_at(point)) - moved)).ravel(),
            [getattr(model, name) for name in names],
            jac="3-point",
            ftol=1e-15,
            xtol=1e-12,
            gtol=1e-15,
        )
        return hrg.fourier_price(model_at(best.x), contract)

    return (price(2e-4) - price(-2e-4)) / 4e-4


@pytest.mark.parametrize("fixed", [(), ("kappa", "rho")])
def test_vegas_are_what_a_refit_gives(fixed):
    weights = np.array([[1, 2, 4, 2, 1]]) * np.array([[3], [2], [1]])
    fit = calibrated(NOISY, weights=weights, fixed=fixed)
    digital = hrg.Digital(strike=120, maturity=3, kind="call")
    free = [name for name in NAMES if name not in fixed]
    for contract, tol in ((PUT, 0.05), (digital, 0.01)):
        vegas = fit.vegas(contract, tol=tol, seed=1)
        assert vegas.converged
        assert vegas.derivative == "adjoint"
        assert np.all(half_width(vegas) <= tol)
        for place in ((0, 0), (1, 2), (2, 4)):
            truth = refitted_slope(fit.model, free, NOISY, weights, place, contract)
            assert abs(vegas.value[place] - truth) <= half_width(vegas)[place] + 0.005 * abs(truth)
        assert np.abs(vegas.value).max() > 10 * tol


def test_an_exact_fit_gives_a_quoted_option_its_own_vega():
    weights = np.zeros_like(EXACT)
    weights[[0, 0, 1, 2, 2], [1, 3, 2, 0, 4]] = 1
    quoted = hrg.European(strike=100, maturity=1, kind="call")
    vegas = calibrated(EXACT, weights=weights).vegas(quoted, tol=0.2, seed=1)
    truth = np.zeros_like(EXACT)
    truth[1, 2] = 100 * np.exp(-(EXACT[1, 2] ** 2) / 8) / np.sqrt(2 * np.pi)
    assert np.all(np.abs(vegas.value - truth) <= half_width(vegas) + 1e-3)
    assert np.all(half_width(vegas) <= 0.2)


def test_a_parameter_on_its_bound_stays_there():
    steep = vols_of(replace(MARKET, rho=-0.95, sigma=0.3)) - 0.1 * np.log(STRIKES / 100) ** 3
    steep -= 0.25 * np.log(STRIKES / 100) ** 2
    with pytest.warns(RuntimeWarning, match="bound of rho"):
        fit = calibrated(steep)
    assert fit.model.rho < -0.995
    free, held = (
        each.vegas(PUT, paths=2**12, seed=1)
        for each in (fit, calibrated(steep, fit.model, fixed="rho"))
    )
    assert free.value == pytest.approx(held.value, abs=0.02 * np.abs(held.value).max())


def test_the_shape_follows_the_quotes_and_the_strikes():
    vols = NOISY.copy()
    vols[0, 4] = np.nan
    fit = calibrated(vols)
    one, strip = fit.vegas([PUT, replace(PUT, strike=[95, 105])], paths=2**15, seed=1)
    assert isinstance(one, hrg.Estimate)
    assert np.array_equal(np.isnan(one.value), np.isnan(vols))
    assert strip.value.shape == strip.ci[0].shape == strip.terms["base"].mean.shape == (3, 5, 2)
    allowed = (half_width(one) + half_width(strip)[..., 0])[~np.isnan(vols)]
    assert np.all(np.abs(strip.value[..., 0] - one.value)[~np.isnan(vols)] <= allowed)
    assert np.all(allowed < 0.2 * np.nanmax(one.value))
    assert pickle.loads(pickle.dumps(strip)) == strip != one
    assert pickle.loads(pickle.dumps(fit)).vegas(PUT, paths=2**15, seed=1) == one

    ax = strip.plot(index=1)
    cells = np.concatenate([mesh.get_array().ravel() for mesh in ax.collections])
    assert np.array_equal(cells, strip.value[..., 1][~np.isnan(vols)])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0.5", "1", "2"]
    pyplot.close(ax.figure)
    with pytest.raises(ValueError, match="index must be .* 0 to 1, got None"):
        strip.plot()
    with pytest.raises(ValueError, match="index must be None"):
        one.plot(index=0)


def test_the_drift_form_has_the_same_vegas():
    start = hrg.Heston.from_drift(spot=100, v0=0.04, a=0.02, b=-0.1, sigma=0.6, rho=-0.6)
    usual, drift = (calibrated(EXACT, x).vegas(PUT, tol=0.1, seed=1) for x in (MARKET, start))
    assert drift.value == pytest.approx(usual.value, abs=0.2)


def test_quotes_that_leave_the_fit_open_are_reported():
    weights = np.zeros_like(EXACT)
    weights[1, 1:4] = 1
    with pytest.warns(RuntimeWarning, match="3 quotes cannot determine"):
        fit = calibrated(EXACT, weights=weights)
    with pytest.warns(RuntimeWarning, match="do not pin down"):
        assert not fit.vegas(PUT, paths=1024, seed=1).converged


def test_a_fit_that_cannot_move_is_refused():
    with pytest.raises(ValueError, match="needs a parameter that follows the quotes"):
        calibrated(EXACT, fixed=NAMES).vegas(PUT)
    with pytest.raises(ValueError, match="calibrate again"):
        replace(calibrated(EXACT), _box=None).vegas(PUT)
