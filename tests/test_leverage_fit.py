"""`fit_leverage` and `calibrate(StochasticLocalVol)`, checked by the pricing engines."""

import json
import pickle
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from matplotlib import pyplot

import heston_rg as hrg
from checks import assert_agrees
from heston_rg._cli import main
from surfaces import (
    CALM,
    RATE,
    WILD,
    black_call,
    forward,
    noisy_chain,
    random_levered_problem,
    ssvi,
    ssvi_arrays,
    worst_repricing,
)

EXAMPLE = files("heston_rg") / "example_chain.csv"


@pytest.fixture(scope="module")
def surface():
    return hrg.fit_surface(**ssvi_arrays())


@pytest.mark.parametrize(("heston", "mixing"), [(WILD, 1), (CALM, 1), (WILD, 0.3), (WILD, 0)])
def test_it_reprices_the_surface_within_3_bp(heston, mixing, surface):
    model = hrg.fit_leverage(heston, surface, mixing)
    assert model.heston.sigma == mixing * heston.sigma
    worst = worst_repricing(model)
    assert worst < 3e-4
    assert model.repricing_error == pytest.approx(worst, abs=1e-4)


def test_simulation_reprices_it_too(surface):
    strikes = np.array([80, 100, 115])
    truth = np.exp(-RATE) * black_call(forward(1), strikes, ssvi(strikes, 1))
    calls = hrg.European(strike=strikes, maturity=1, kind="call")
    estimate = hrg.price(hrg.fit_leverage(WILD, surface), calls, tol=0.015, seed=1)
    assert_agrees(estimate, truth, 0.035, 0.008)


def test_simulated_greeks_are_those_of_the_grid(surface):
    model, put = hrg.fit_leverage(CALM, surface), hrg.European(strike=100, maturity=1, kind="put")
    on_grid, simulated = hrg.greeks(model, put), hrg.greeks(model, put, paths=2**17, seed=1)
    for name in ("delta", "gamma", "vega", "theta", "rho"):
        truth = getattr(on_grid, name)
        assert_agrees(getattr(simulated, name), truth.value, 0.25 * abs(truth.value), truth.bias)


def test_a_heston_surface_gives_a_leverage_of_one():
    arrays = ssvi_arrays(np.geomspace(0.02, 2, 16), np.linspace(-3, 2, 21))
    for row, (strikes, time) in enumerate(
        zip(arrays["strikes"], arrays["maturities"], strict=True)
    ):
        puts = dict(strike=strikes, maturity=time[0], kind="put")
        prices = hrg.fourier_price(CALM, hrg.European(**puts))
        arrays["vols"][row] = hrg.implied_vol(prices, **puts, spot=100, rate=RATE, dividend=0.01)
    leverage = hrg.fit_leverage(CALM, hrg.fit_surface(**arrays)).leverage
    assert leverage([[0.3], [1]], [80, 95, 100, 110]) == pytest.approx(1, abs=0.025)


def test_it_takes_shorter_steps_where_the_usual_ones_miss(surface):
    extreme = replace(WILD, kappa=0.7, sigma=1.2, rho=-0.8)
    model = hrg.fit_leverage(extreme, surface)
    assert len(model.leverage.times) > 2 * len(hrg.fit_leverage(WILD, surface).leverage.times)
    assert worst_repricing(model, [0.5, 1]) < 4e-4


def test_cash_dividends_keep_the_quotes(surface):
    dividends = hrg.CashDividends(times=[0.4, 0.9, 1.4], amounts=[2, 2, 2])
    model = hrg.fit_leverage(replace(CALM, cash_dividends=dividends), surface)
    assert model.cash_dividends == dividends
    assert worst_repricing(model, [0.25, 0.5, 1, 2]) < 3e-4


def test_it_says_where_it_cannot_reach_the_surface(surface):
    absorbed = replace(WILD, theta=0, kappa=0, sigma=2)
    with pytest.warns(RuntimeWarning, match="does not reach the surface .* Lower mixing"):
        assert hrg.fit_leverage(absorbed, surface).repricing_error > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30, 40))
def test_the_engines_agree_on_random_fitted_leverages(seed):
    problem = random_levered_problem(seed)
    truth = hrg.price(problem.model, problem.contract, tol=problem.tol, engine="pde")
    estimate = hrg.price(problem.model, problem.contract, tol=5 * problem.tol, seed=seed)
    assert_agrees(estimate, truth.value, 11 * problem.tol, truth.bias)


@pytest.mark.parametrize("name", ["cboe_spx.csv", "yahoo_spy.csv"])
def test_real_chains_are_within_bid_and_ask(name, reference_dir):
    chain = hrg.read_chain(reference_dir / "chains" / name)
    assert hrg.calibrate(hrg.StochasticLocalVol, chain=chain).inside > 0.97


def test_the_residuals_are_those_of_the_final_model():
    chain = noisy_chain(1, [30, 91, 365], 15)
    fit = hrg.calibrate(hrg.StochasticLocalVol, chain=chain, mixing=0.7)
    own = (chain.maturities == 1) & (chain.strikes < 140)
    puts = dict(strike=chain.strikes[own], maturity=1, kind="put")
    prices = hrg.price(fit.model, hrg.European(**puts), tol=2e-4).value
    vols = hrg.implied_vol(prices, **puts, spot=100, rate=RATE, dividend=0.01)
    assert fit.residuals[own] == pytest.approx(vols - chain.vols[own], abs=2e-4)
    assert fit.inside == 1
    assert "mixing           0.7" in str(pickle.loads(pickle.dumps(fit)))
    assert "100%" in fit.plot().get_title()
    spots, values = fit.model.plot(maturity=1).get_lines()[-1].get_data()
    assert values == pytest.approx(fit.model.leverage(1, spots))
    pyplot.close("all")


def test_the_command_line_fits_and_prices(tmp_path, capsys):
    saved = str(tmp_path / "model.json")
    flags = ["--model", "slv", "--mixing", "0.5", "--output", saved, "--json"]
    assert main(["calibrate", str(EXAMPLE), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["inside"] == 1
    fit = hrg.calibrate(hrg.StochasticLocalVol, chain=hrg.read_chain(EXAMPLE), mixing=0.5)
    assert hrg.load(saved) == fit.model
    put = ["--kind", "put", "--strike", "100", "--maturity", "1", "--json"]
    assert main(["price", "--model-file", saved, *put]) == 0
    price = hrg.price(fit.model, hrg.European(strike=100, maturity=1, kind="put")).value
    assert json.loads(capsys.readouterr().out)["value"] == price


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: hrg.fit_leverage(CALM, s, 1.5), ValueError, "mixing must be between 0 and 1"),
        (lambda s: hrg.fit_leverage(s, CALM), TypeError, "heston must be"),
        (lambda s: hrg.fit_leverage(replace(CALM, v0=0, theta=0), s), ValueError, "positive"),
        (
            lambda _: hrg.calibrate(hrg.Heston, chain=noisy_chain(1, [9], 9), mixing=1),
            ValueError,
            "mixing must be left out",
        ),
    ],
)
def test_refusals(surface, call, error, message):
    with pytest.raises(error, match=message):
        call(surface)
