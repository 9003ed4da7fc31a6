"""The choice of an engine, what its results hold, and the Greeks of formulas."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import heston_rg as hrg
from checks import assert_agrees, heston
from grid_problems import even
from lattice import constant_volatility

MODEL = heston(0.04, 1.5, 0.05, 0.6, -0.7, rate=0.03, dividend=0.01)
BATES = replace(MODEL, jumps=hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.1))
PUT = hrg.European(strike=100, maturity=1, kind="put")
BARRIER = hrg.Barrier(strike=100, maturity=1, kind="call", barrier=130, style="up-and-out")
AMERICAN = hrg.American(strike=100, maturity=1, kind="put")
ASIAN = hrg.Asian(strike=100, maturity=1, kind="put", fixings=even(4, 1))
PAYING = replace(MODEL, cash_dividends=hrg.CashDividends(times=[0.5], amounts=[50]))


def paying_if(condition):
    return hrg.Script(lambda path: path.pay(condition(path), at=1))


@pytest.mark.parametrize(
    ("model", "contract", "options", "engine"),
    [
        (MODEL, PUT, {}, "fourier"),
        (BATES, PUT, {}, "fourier"),
        (MODEL, BARRIER, {}, "pde"),
        (MODEL, AMERICAN, {}, "pde"),
        (MODEL, ASIAN, {}, "monte_carlo"),
        (BATES, BARRIER, {}, "monte_carlo"),
        (MODEL, PUT, {"seed": 1}, "monte_carlo"),
        (MODEL, PUT, {"method": hrg.Method()}, "monte_carlo"),
        (MODEL, BARRIER, {"seed": 1, "engine": "auto"}, "pde"),
        (MODEL, PUT, {"engine": "pde"}, "pde"),
        (MODEL, PUT, {"engine": "monte_carlo"}, "monte_carlo"),
    ],
)
def test_the_engine_that_is_chosen(model, contract, options, engine):
    assert hrg.price(model, contract, tol=0.1, **options).engine == engine


def test_paths_ask_for_a_simulation():
    assert hrg.price(MODEL, PUT, paths=1000).engine == "monte_carlo"
    assert hrg.greeks(MODEL, BARRIER, paths=1000).delta.engine == "monte_carlo"


def test_many_strikes_at_a_loose_tolerance_share_paths():
    strip = replace(BARRIER, strike=np.linspace(80, 120, 400), monitoring=even(52, 1))
    assert hrg.price(MODEL, strip, tol=0.3).engine == "monte_carlo"


def test_a_peak_that_no_mesh_shows_is_left_to_simulation():
    def spiked(path):
        path.pay(np.minimum(path.spot(1), 120) + np.exp(-(((path.spot(1) - 103) * 1e6) ** 2)), at=1)

    with pytest.raises(ValueError, match="peak too narrow"):
        hrg.price(MODEL, hrg.Script(spiked), tol=0.1, engine="pde")
    assert hrg.price(MODEL, hrg.Script(spiked), tol=0.1).engine == "monte_carlo"


def test_each_contract_of_a_list_gets_its_own_engine():
    contracts = [ASIAN, PUT, AMERICAN, replace(ASIAN, strike=110), BARRIER]
    together = hrg.price(MODEL, contracts, tol=0.05, seed=1, engine="auto")
    engines = ("monte_carlo", "fourier", "pde", "monte_carlo", "pde")
    assert tuple(each.engine for each in together) == together[0].plan.engines == engines
    for contract, estimate in zip(contracts, together, strict=True):
        alone = hrg.price(MODEL, contract, tol=0.05, seed=2, engine="auto")
        assert estimate.value == pytest.approx(alone.value, abs=0.1 if estimate.stderr else 0)
    assert hrg.price(MODEL, contracts, plan=together[0].plan) == together


@pytest.mark.parametrize(
    ("model", "contract", "engine", "words"),
    [
        (BATES, BARRIER, "pde", 'be "monte_carlo" .* "pde": the model has jumps'),
        (BATES, PUT, "pde", 'be "fourier" or "monte_carlo"'),
        (MODEL, ASIAN, "pde", "remembers a value from time 0.25"),
        (MODEL, replace(ASIAN, fixings=None), "pde", "continuous average"),
        (
            MODEL,
            hrg.Lookback(strike=100, maturity=1, kind="put", monitoring=None),
            "pde",
            "running",
        ),
        (MODEL, hrg.Custom(payoff=lambda spot, _: spot[:, 0], times=[1]), "pde", "Custom"),
        (replace(MODEL, rho=-1), BARRIER, "pde", "rho beyond 0.99"),
        (PAYING, paying_if(lambda path: path.spot(1) <= 0), "pde", "exactly 0"),
        (PAYING, paying_if(lambda path: path.minimum(0, 1) <= 0), "pde", "running minimum"),
        (MODEL, paying_if(lambda path: path.variance(1) > 0), "pde", "exactly 0"),
        (MODEL, paying_if(lambda path: path.variance(1) < 1e-6), "pde", "next to 0"),
        (MODEL, AMERICAN, "fourier", 'be "pde" or "monte_carlo" .* early exercise'),
        (MODEL, replace(BARRIER, exercise="american"), "monte_carlo", 'be "pde"'),
        (BATES, replace(BARRIER, exercise="american"), None, 'only "pde" takes.*jumps'),
        (MODEL, PUT, "grid", "engine must be .*'pde'.* got 'grid'"),
    ],
)
def test_an_engine_that_cannot_is_refused_with_those_that_can(model, contract, engine, words):
    for function in hrg.price, hrg.greeks:
        with pytest.raises(ValueError, match=words):
            function(model, contract, engine=engine)


def test_an_infinite_price_is_refused_by_every_engine():
    cube = hrg.Script(lambda path: path.pay(path.spot(10) ** 3, at=10))
    for engine in "pde", "auto":
        with pytest.raises(ValueError, match="grow too fast|infinite"):
            hrg.price(heston(0.1, 0.5, 0.1, 1.5, 0.5), cube, engine=engine)


@pytest.mark.parametrize("options", [{"paths": 1000}, {"method": hrg.Method(nu=2)}])
def test_an_engine_without_paths_refuses_their_options(options):
    with pytest.raises(ValueError, match='left out with engine "pde"'):
        hrg.price(MODEL, PUT, engine="pde", **options)


def test_what_a_deterministic_estimate_holds():
    estimate = hrg.price(MODEL, replace(AMERICAN, strike=[90, 100]), tol=0.01)
    assert np.all(estimate.stderr == 0) and estimate.terms == {}
    assert estimate.ci[1] - estimate.value == pytest.approx(estimate.bias)
    assert [bound.value.tolist() for bound in estimate.bounds] == [x.tolist() for x in estimate.ci]
    assert "engine='pde'" in repr(estimate) and "engine pde" in estimate._repr_html_()
    assert "Engine pde" in repr(estimate.plan) and "domain" in repr(estimate.plan)
    assert pickle.loads(pickle.dumps(estimate)) == estimate


def test_threads_change_no_bit():
    strip = replace(BARRIER, strike=[90, 95, 100, 105, 110])
    one, three = (hrg.greeks(MODEL, strip, params="all", threads=n) for n in (1, 3))
    assert one == three and one.plan == three.plan and one.plan.work == three.plan.work


def test_a_plan_repeats_its_grids():
    greeks = hrg.greeks(MODEL, AMERICAN, tol=0.05)
    assert hrg.greeks(MODEL, AMERICAN, plan=greeks.plan) == greeks
    first = hrg.price(MODEL, BARRIER, tol=0.003)
    moved = hrg.price(replace(MODEL, v0=0.0401), BARRIER, plan=first.plan)
    vega = hrg.greeks(MODEL, BARRIER, tol=0.02).vega.value
    assert (moved.value - first.value) / (math.sqrt(0.0401) - 0.2) == pytest.approx(vega, abs=0.1)


def test_max_seconds_leaves_an_interval_that_holds():
    with pytest.warns(RuntimeWarning, match="max_seconds"):
        hurried = hrg.price(MODEL, BARRIER, tol=1e-9, max_seconds=0.2, engine="pde")
    calm = hrg.price(MODEL, BARRIER, tol=1e-3)
    assert not hurried.converged and hurried.bias < 0.2
    assert abs(hurried.value - calm.value) < hurried.bias + calm.bias


def test_ctrl_c_stops_the_grids_of_all_threads(run_python):
    done = run_python(
        """
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        model = hrg.Heston(spot=100, v0=0.04, kappa=1, theta=0.04, sigma=1, rho=-0.7, rate=0.05)
        puts = hrg.American(strike=[1e-3, *range(90, 110)], maturity=1, kind="put")
        try:
            hrg.price(model, puts, tol=1e-9, engine="pde", threads=2)
        except KeyboardInterrupt:
            print("stopped")
        """
    )
    assert done.stdout.strip() == "stopped"


def black_put_greeks(strike, vol, rate):
    d1 = (math.log(100 / strike) + rate) / vol + vol / 2
    d2, vega = d1 - vol, 100 * stats.norm.pdf(d1)
    owed = strike * math.exp(-rate) * stats.norm.cdf(-d2)
    return {
        "delta": -stats.norm.cdf(-d1),
        "gamma": vega / (100**2 * vol),
        "vega": vega,
        "theta": rate * owed - vega * vol / 2,
        "rho": -owed,
        "vanna": -vega * d2 / (100 * vol),
        "volga": vega * d1 * d2 / vol,
    }


@pytest.mark.parametrize(
    ("engine", "tol"), [("fourier", 1e-3), ("pde", 0.05), ("monte_carlo", 0.5)]
)
def test_every_engine_gives_blacks_greeks(engine, tol):
    model, put = constant_volatility(vol=0.25, rate=0.04), replace(PUT, strike=120)
    greeks = hrg.greeks(model, put, tol=tol, engine=engine, second_order=True, seed=1)
    for name, truth in black_put_greeks(120, 0.25, 0.04).items():
        assert_agrees(getattr(greeks, name), truth, error_below=2 * tol)
    assert hrg.greeks(model, put, tol=0.5, engine=engine).vanna is None


def test_second_order_greeks_of_a_note_by_simulation():
    note = hrg.Autocallable(dates=[0.5, 1], initial=100, coupon=0.04, protection=0.8)
    solved = hrg.greeks(MODEL, note, tol=0.1, second_order=True)
    simulated = hrg.greeks(MODEL, note, paths=2**19, seed=1, second_order=True)
    assert_agrees(simulated.vanna, solved.vanna.value, error_below=0.15, slack=solved.vanna.bias)
    assert_agrees(simulated.volga, solved.volga.value, error_below=20, slack=solved.volga.bias)


def test_several_assets_have_a_vanna_and_a_volga_each():
    assets = [constant_volatility(vol=0.25, rate=0.04), constant_volatility(vol=0.3, rate=0.04)]
    put = hrg.Basket(strike=120, maturity=1, kind="put", weights=[1, 0])
    model = hrg.MultiAsset(assets=assets, correlation=0.5)
    greeks = hrg.greeks(model, put, paths=2**16, seed=1, second_order=True)
    truth = black_put_greeks(120, 0.25, 0.04)
    assert_agrees(greeks.vanna, [truth["vanna"], 0], error_below=0.2, slack=1e-6)
    assert_agrees(greeks.volga, [truth["volga"], 0], error_below=12, slack=1e-6)


@pytest.mark.parametrize(
    "contract",
    [
        hrg.Digital(strike=[95, 105], maturity=0.1, kind="call"),
        replace(ASIAN, average="geometric"),
    ],
)
def test_fourier_greeks_against_simulation(contract):
    exact = hrg.greeks(BATES, contract, params="all", engine="fourier")
    simulated = hrg.greeks(BATES, contract, params="all", paths=2**15, seed=1)
    for name in "delta", "gamma", "vega", "theta", "rho":
        own = getattr(exact, name)
        assert own.converged and own.derivative == "bump"
        bound = 0.2 * np.max(np.abs(own.value)) + 0.02
        assert_agrees(getattr(simulated, name), own.value, bound, slack=own.bias)
    for name, own in exact.params.items():
        bound = 0.2 * np.max(np.abs(own.value)) + 0.1
        assert_agrees(simulated.params[name], own.value, bound, slack=own.bias)


def test_an_american_barrier_is_saved_with_its_exercise(tmp_path):
    american = replace(BARRIER, exercise="american")
    hrg.save(american, tmp_path / "barrier.json")
    assert hrg.load(tmp_path / "barrier.json") == american != BARRIER
