import json
import pickle
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import heston_rg as hrg

TRUE = hrg.Heston(spot=100, v0=0.05, kappa=2, theta=0.08, sigma=0.7, rho=-0.6, rate=0.03)
START = replace(TRUE, v0=0.1, kappa=1, theta=0.1, sigma=0.5, rho=-0.2)
MATURITIES = np.repeat([0.1, 0.5, 1, 3], 7)
STRIKES = 100 * np.exp(np.tile(np.linspace(-0.45, 0.3, 7), 4) * np.sqrt(MATURITIES))


def quotes_of(model, strikes=STRIKES, maturities=MATURITIES):
    """Through the public pricer, with the forward and the discount from digitals."""

    def vol(strike, maturity):
        terms = dict(strike=strike, maturity=maturity)
        discount, asset = (
            sum(
                hrg.fourier_price(model, hrg.Digital(kind=kind, pays=pays, **terms))
                for kind in ("call", "put")
            )
            for pays in ("cash", "asset")
        )
        price = hrg.fourier_price(model, hrg.European(kind="put", **terms))
        market = dict(forward=asset / discount, discount=discount)
        return hrg.implied_vol(price, kind="put", **market, **terms)

    vols = np.array([vol(*pair) for pair in zip(strikes, maturities, strict=True)])
    return dict(strikes=strikes, maturities=maturities, vols=vols)


@pytest.fixture(scope="module")
def quotes():
    return quotes_of(TRUE)


def numbers(model):
    return [model.v0, model.kappa, model.theta, model.sigma, model.rho]


def test_recovers_heston_from_random_starts_and_from_the_edges(quotes):
    rng = np.random.default_rng(2)
    starts = rng.uniform([0.005, 0.1, 0.005, 0.05, -0.95], [0.5, 10, 0.5, 2, 0.5], (8, 5))
    for v0, kappa, theta, sigma, rho in [*starts, (0.04, 0, 0, 0, 0), (0, 1, 0.04, 0.3, 1)]:
        start = replace(TRUE, v0=v0, kappa=kappa, theta=theta, sigma=sigma, rho=rho)
        fit = hrg.calibrate(start, **quotes)
        assert fit.converged
        assert numbers(fit.model) == pytest.approx(numbers(TRUE), rel=1e-5), start


def piecewise(*values):
    return hrg.Piecewise(breaks=[0.5], values=values)


def double_heston(*rows):
    names = "v0", "kappa", "theta", "sigma", "rho"
    factors = [hrg.Factor(**dict(zip(names, row, strict=True))) for row in rows]
    return hrg.MultiHeston(spot=100, factors=factors, dividend=0.02)


def bates(model, intensity, mean, std):
    return replace(model, jumps=hrg.NormalJumps(intensity=intensity, mean=mean, std=std))


def kou(model, intensity, p_up, eta_up, eta_down):
    sizes = dict(p_up=p_up, eta_up=eta_up, eta_down=eta_down)
    return replace(model, jumps=hrg.DoubleExponentialJumps(intensity=intensity, **sizes))


def drift(a, b):
    return hrg.Heston.from_drift(spot=100, v0=0.04, a=a, b=b, sigma=0.3, rho=-0.5)


CIR = hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.05, sigma=0.2)
CURVE = hrg.Curve(times=[0.5, 2], zero_rates=[0.01, 0.03])
PAIRS = {
    "Bates": (bates(TRUE, 0.4, -0.2, 0.15), bates(START, 1, -0.05, 0.1)),
    "Kou": (kou(TRUE, 1, 0.3, 15, 6), kou(START, 0.5, 0.5, 10, 10)),
    "double": (
        double_heston((0.02, 0.5, 0.05, 0.4, -0.8), (0.03, 6, 0.02, 1, -0.3)),
        double_heston((0.03, 1, 0.03, 0.5, -0.5), (0.03, 4, 0.03, 0.5, -0.5)),
    ),
    "piecewise": (
        replace(TRUE, theta=piecewise(0.04, 0.09), rho=piecewise(-0.8, -0.4)),
        replace(START, theta=piecewise(0.1, 0.1), rho=piecewise(0, 0)),
    ),
    "random rate": (
        replace(TRUE, rate=CIR, dividend=CURVE),
        replace(START, rate=CIR, dividend=CURVE),
    ),
    "drift form": (drift(0.01, -0.2), drift(0.03, 0)),
}


@pytest.mark.parametrize("name", PAIRS)
def test_every_model_fits_its_own_quotes(name):
    true, start = PAIRS[name]
    given = quotes_of(true)
    fit = hrg.calibrate(start, **given)
    assert np.abs(fit.residuals).max() < 1e-6
    np.testing.assert_allclose(quotes_of(fit.model)["vols"], given["vols"], atol=1e-6)
    assert replace(fit.model) == fit.model == pickle.loads(pickle.dumps(fit)).model


def test_recovers_the_hurst_index():
    true = hrg.RoughHeston(spot=100, v0=0.04, kappa=0.3, theta=0.04, sigma=0.4, rho=-0.7, hurst=0.1)
    given = quotes_of(true, STRIKES[1:21:3], MATURITIES[1:21:3])
    start = replace(true, hurst=0.3, sigma=0.6)
    fit = hrg.calibrate(start, fixed=["v0", "kappa", "theta", "rho"], **given)
    assert (fit.model.hurst, fit.model.sigma) == pytest.approx((0.1, 0.4), abs=1e-4)


def test_fixed_parameters_stay_and_the_others_move(quotes):
    start = bates(replace(START, kappa=piecewise(1, 1)), 0.2, -0.1, 0.1)
    model = hrg.calibrate(start, fixed=["rho", "kappa[1]", "jumps.std", "mean"], **quotes).model
    held = model.rho, model.kappa.values[1], model.jumps.std, model.jumps.mean
    assert held == (-0.2, 1, 0.1, -0.1)
    assert model.kappa.values[0] != pytest.approx(1, rel=0.01)
    assert model.jumps.intensity != pytest.approx(0.2, rel=0.01)
    assert hrg.calibrate(start, fixed="jumps", **quotes).model.jumps == start.jumps

    start = PAIRS["double"][1]
    model = hrg.calibrate(start, fixed={"factors[0]", "kappa"}, **quotes).model
    assert (model.factors[0], model.factors[1].kappa) == (start.factors[0], 4)
    assert model.factors[1].sigma != pytest.approx(0.5, rel=0.01)


def test_with_everything_fixed_the_residuals_are_model_less_market(quotes):
    fit = hrg.calibrate(START, fixed=["v0", "kappa", "theta", "sigma", "rho", "spot"], **quotes)
    assert fit.model == START
    expected = quotes_of(START)["vols"] - quotes["vols"]
    np.testing.assert_allclose(fit.residuals, expected, atol=1e-9)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean(expected**2)))


def test_weights_multiply_the_squared_errors():
    flat = replace(TRUE, kappa=0, sigma=0)
    given = dict(strikes=[90, 100, 110], maturities=1, vols=[0.2, 0.3, 0.9], weights=[3, 1, 0])
    fit = hrg.calibrate(flat, fixed=["kappa", "theta", "sigma", "rho"], **given)
    np.testing.assert_allclose(fit.residuals, [0.025, -0.075, -0.675], atol=1e-5)


def test_missing_quotes_are_skipped_and_counted_in_any_order_and_shape(quotes):
    order = np.random.default_rng(3).permutation(len(STRIKES)).reshape(4, 7)
    given = {name: values[order] for name, values in quotes.items()}
    given["vols"][0, :3] = given["strikes"][0, 0] = np.nan
    fit = hrg.calibrate(START, **given)
    assert fit.skipped == 3
    np.testing.assert_array_equal(np.isnan(fit.residuals), np.isnan(given["vols"]))
    assert numbers(fit.model) == pytest.approx(numbers(TRUE), rel=1e-5)


def test_far_wings_count_while_their_prices_can_be_resolved():
    flat, fixed = replace(TRUE, kappa=0, sigma=0, rate=0), ["kappa", "theta", "sigma", "rho"]
    given = dict(strikes=[100, 300], maturities=1, vols=[0.21, 0.19], fixed=fixed)
    np.testing.assert_allclose(hrg.calibrate(flat, **given).residuals, [-0.01, 0.01], atol=1e-4)
    with pytest.warns(RuntimeWarning, match="1 of the quotes .* too far from the money"):
        fit = hrg.calibrate(flat, **given | dict(strikes=[100, 3000]))
    np.testing.assert_allclose(fit.residuals, [0, np.nan], atol=1e-8)


def test_too_few_quotes_and_too_few_steps_are_reported(quotes, monkeypatch):
    with pytest.warns(RuntimeWarning, match="2 quotes cannot determine 5 parameters"):
        hrg.calibrate(START, strikes=[90, 100], maturities=1, vols=[0.25, 0.24])
    monkeypatch.setattr("heston_rg._calibration.search.MOST_STEPS", 2)
    with pytest.warns(RuntimeWarning, match="had not settled"):
        assert not hrg.calibrate(START, **quotes).converged


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (dict(vols=[21, 20, 19]), ValueError, "look like percent: divide them by 100"),
        (dict(vols=[5.1, 4.8, np.nan]), ValueError, "percent"),
        (dict(vols=[0.2, 0, 0.2]), ValueError, r"vols\[1\] must be positive .* got 0"),
        (dict(vols=[0.2, 0.2, np.inf]), ValueError, r"vols\[2\] must be"),
        (dict(vols=[np.nan] * 3), ValueError, "vols must hold a quote"),
        (dict(vols=[]), ValueError, "vols must hold a quote"),
        (dict(vols=["0.2"] * 3), TypeError, "vols must be a number"),
        (dict(vols=np.full((3, 3), 0.2)), ValueError, "strikes must have one entry per quote"),
        (dict(strikes=[90, 100]), ValueError, "strikes must have one entry per quote"),
        (dict(strikes=[90, np.nan, 110]), ValueError, r"strikes\[1\] must be positive"),
        (dict(strikes=[90, 100, 1e9]), ValueError, "strikes must be in the unit of spot"),
        (dict(maturities=365), ValueError, r"maturities\[0\] must be in years"),
        (dict(weights=[1, -1, 1]), ValueError, r"weights\[1\] must be"),
        (dict(weights=0), ValueError, "weights must be positive for at least one"),
        (dict(fixed=["eta"]), ValueError, "fixed must be among v0, kappa, theta, sigma, rho"),
        (dict(fixed=[1]), TypeError, r"fixed\[0\] must be"),
        (dict(model="Heston"), TypeError, "model must be"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    good = dict(model=START, strikes=[90, 100, 110], maturities=1, vols=[0.21, 0.2, 0.19])
    with pytest.raises(error, match=message):
        hrg.calibrate(**good | change)


def test_the_plot_draws_each_smile_through_its_quotes(quotes):
    ax = hrg.calibrate(TRUE, **quotes).plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["0.1", "0.5", "1", "3"]
    marks = np.concatenate([points.get_xydata() for points in ax.lines[1::2]])
    np.testing.assert_allclose(marks, np.column_stack([STRIKES, 100 * quotes["vols"]]))
    for smile, points in zip(ax.lines[::2], ax.lines[1::2], strict=True):
        drawn = np.interp(points.get_xdata(), *smile.get_data())
        np.testing.assert_allclose(drawn, points.get_ydata(), atol=0.02)
    pyplot.close(ax.figure)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    script = Path(__file__).parents[1] / "examples" / "calibrate_and_price.py"
    runpy.run_path(str(script), run_name="__main__")
    pyplot.close("all")
    assert (tmp_path / "smiles.png").stat().st_size > 0
    assert "delta" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["heston", "bates", "heston_piecewise_kappa"])
def test_dax_surface_reaches_the_published_squared_error(reference_dir, name):
    data = json.loads((reference_dir / "dax_surface.json").read_text())
    expected, maturities = data["expected"][name], data["calibration_maturities"]
    start = dict(expected["start"])
    if name == "bates":
        intensity, mean, std = (
            start.pop(f"jump_{x}") for x in ("intensity", "log_mean", "log_std")
        )
        start["jumps"] = hrg.NormalJumps(intensity=intensity, mean=mean, std=std)
    if name == "heston_piecewise_kappa":
        start["kappa"] = hrg.Piecewise(breaks=[expected["kappa_break"]], values=start["kappa"])
    rate = hrg.Curve(times=maturities, zero_rates=data["calibration_zero_rates"])
    fit = hrg.calibrate(
        hrg.Heston(spot=data["spot"], rate=rate, **start),
        strikes=np.array(data["strikes"])[:, None],
        maturities=[maturities],
        vols=data["implied_vols"],
    )
    assert abs(np.sum((100 * fit.residuals) ** 2) - expected["sse"]) <= expected["tolerance"]
