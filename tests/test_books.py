"""Reports of whole books, in Python and on the command line."""

import csv
import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, half_width, heston
from heston_rg._cli import main
from samples import CUSTOM, QUARTERS

MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=0.03)
NOTE = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02, coupon_barrier=0.8)
PUT = hrg.European(strike=100, maturity=1, kind="put")
ASIAN = hrg.Asian(strike=100, maturity=1, kind="put", fixings=QUARTERS)
LADDER = {spot: replace(MODEL, spot=spot) for spot in (100, 70, 85, 101, 125)}
GREEKS = ["delta", "gamma", "vega", "theta", "rho", "vanna", "volga"]


@hrg.Script
def struck_today(path):
    path.pay(np.where(path.spot(1) >= path.spot(0), 10, 0), at=1, paid=1.1)
    path.redeem(20, at=0.5, when=path.spot(0.5) >= 115)


LADDER_TRADES = {
    "note": NOTE,
    "called today": replace(NOTE, dates=[0, 0.5, 1], trigger=1.1, payment_dates=[0.1, 0.6, 1.1]),
    "barrier": hrg.Barrier(strike=100, maturity=1, kind="put", barrier=80, style="down-and-in"),
    "rebate": hrg.Barrier(
        strike=90, maturity=1, kind="call", barrier=120, style="up-and-out", rebate=2
    ),
    "american": hrg.American(strike=100, maturity=1, kind="put"),
    "bermudan": hrg.Bermudan(strike=100, dates=[0, 0.5, 1], kind="put"),
    "struck today": struck_today,
    "put": PUT,
}


@pytest.mark.parametrize("name", LADDER_TRADES)
def test_a_ladder_agrees_with_single_calls(name):
    trade = LADDER_TRADES[name]
    result = hrg.report(LADDER, {name: trade}, measures=["price", *GREEKS], tol=0.01)
    prices = {spot: hrg.price(model, trade, tol=2e-3) for spot, model in LADDER.items()}
    for spot, model in LADDER.items():
        assert_agrees(result.estimate(name, "price", spot), prices[spot].value, 0.0101, 2e-3)
        assert_agrees(result.change(spot), prices[spot].value - prices[100].value, 0.0201, 4e-3)
        greeks = hrg.greeks(model, trade, second_order=True)
        for greek in GREEKS:
            ours, right = result.estimate(name, greek, spot), getattr(greeks, greek)
            below = 0.1 if greek in ("delta", "gamma") else 500 if greek == "volga" else 10
            assert_agrees(ours, right.value, below, half_width(right) + 1e-9)


def test_a_loose_tolerance_leaves_theta_and_gamma_honest():
    model = replace(MODEL, v0=0.09, rate=0.05)
    barrier = replace(LADDER_TRADES["rebate"], strike=100, rebate=1)
    result = hrg.report(model, {"k": barrier}, measures=["theta", "gamma"], tol=0.02)
    fine = hrg.greeks(model, barrier, tol=2e-3)
    assert_agrees(result.estimate("k", "theta"), fine.theta.value, 0.2)
    assert_agrees(result.estimate("k", "gamma"), fine.gamma.value, 2e-3)


def test_gamma_of_a_barrier_that_moves_with_the_spot():
    @hrg.Script
    def call(path):
        path.pay(
            np.maximum(path.spot(1) - 100, 0) * (path.minimum(0, 1) > 0.85 * path.spot(0)), at=1
        )

    models = [replace(MODEL, spot=spot, rate=0.05) for spot in (80, 81, 82)]
    bend = np.diff([hrg.price(model, call, tol=5e-5).value for model in models], 2)
    assert_agrees(hrg.greeks(models[1], call).gamma, bend, 0.01, 2e-4)


def test_simulated_trades_have_their_own_seeds_and_repeat():
    book = {"a": ASIAN, "b": ASIAN, "custom": CUSTOM}
    result = hrg.report(MODEL, book, {"b": -2}, ["price", "delta"], tol=0.02, seed=1)
    a, b, custom = (result.estimate(name) for name in book)
    assert a.value != b.value and a.engine == "monte_carlo"
    assert a.value == hrg.price(MODEL, ASIAN, tol=0.02, seed=a.seed).value
    assert hrg.report(MODEL, {"b": ASIAN}, tol=0.02, seed=1, threads=1).estimate("b") == b
    total = result.total()
    assert total.value == pytest.approx(a.value - 2 * b.value + custom.value)
    assert total.stderr == pytest.approx(np.linalg.norm([a.stderr, 2 * b.stderr, custom.stderr]))
    assert total.bias == pytest.approx(a.bias + 2 * b.bias + custom.bias)
    assert_agrees(result.total("delta"), 0, 0.02)  # CUSTOM is the same Asian option.


@pytest.mark.parametrize("engine", ["pde", "monte_carlo"])
def test_a_change_is_narrower_than_a_total(engine):
    scenarios = {
        "base": MODEL,
        "up": replace(MODEL, spot=100.5),
        "nervous": replace(MODEL, v0=0.042),
    }
    result = hrg.report(scenarios, {"note": NOTE}, tol=0.01, engine=engine, seed=1)
    prices = {name: hrg.price(model, NOTE, tol=1e-4).value for name, model in scenarios.items()}
    for name in scenarios:
        change = result.change(name)
        assert_agrees(change, prices[name] - prices["base"], 0.012, 2e-4)
        assert half_width(change) < 0.65 * (
            half_width(result.total()) + half_width(result.total(scenario=name))
        )


@pytest.mark.slow
def test_the_intervals_of_changes_and_totals_hold():
    scenarios = {"base": MODEL, "moved": replace(MODEL, spot=99, v0=0.043)}
    barrier = hrg.Barrier(
        strike=100, maturity=1, kind="put", barrier=80, style="down-and-in", monitoring=QUARTERS
    )
    book, sizes = {"note": NOTE, "barrier": barrier, "put": PUT}, {"barrier": -1, "put": 2}
    truth = hrg.report(scenarios, book, sizes, tol=2e-4)
    hits = np.zeros(2)
    for seed in range(100):
        result = hrg.report(scenarios, book, sizes, tol=0.05, seed=seed)
        pairs = [(result.total(), truth.total()), (result.change("moved"), truth.change("moved"))]
        hits += [ours.ci[0] <= right.value <= ours.ci[1] for ours, right in pairs]
    assert hits.min() >= 91


def test_several_assets():
    pair = hrg.MultiAsset(assets=[MODEL, replace(MODEL, spot=50)], correlation=0.5)
    forward = hrg.Basket(strike=-1000, maturity=1, kind="call", weights=[1, 3])
    result = hrg.report(pair, {"f": forward}, {"f": 2}, ["delta", "gamma"], tol=0.1, seed=1)
    assert_agrees(result.total("delta"), [2, 6], 0.1, 1e-6)
    assert result.estimate("f", "gamma").value.shape == (2, 2)
    assert list(result.to_frame()["measure"][1:4]) == ["delta[1]", "gamma[0, 0]", "gamma[0, 1]"]


def test_one_bad_trade_fails_alone():
    def broken(spot, variance):
        raise KeyError("no such curve")

    book = {
        "put": PUT,
        "dated": replace(PUT, maturity="2027-01-15"),
        "strip": replace(PUT, strike=[90, 100]),
        "none": None,
        "code": hrg.Custom(payoff=broken, times=[1]),
        "log": hrg.Script(lambda path: path.pay(np.log(path.spot(0) - 90), at=1)),
    }
    result = hrg.report({"base": MODEL, "crash": replace(MODEL, spot=80)}, book, tol=0.1)
    failed = {(name, s) for name in ("dated", "strip", "none", "code") for s in ("base", "crash")}
    assert set(result.failures) == failed | {("log", "crash")}
    assert isinstance(result.failures["code", "base"], KeyError)
    assert result.estimate("put").value == pytest.approx(hrg.fourier_price(MODEL, PUT))
    with pytest.raises(ValueError, match=r"4 failed under 'base'.*'dated'.*pass resolve"):
        result.total()
    with pytest.raises(ValueError, match="trade 'log' failed under 'crash'"):
        result.estimate("log", scenario="crash")
    frame = result.to_frame()
    assert list(frame["value"].isna()) == list(frame["error"] != "") and len(frame) == 12
    assert "5 failed" in repr(result) and "no such curve" not in repr(result)


def test_executors_give_the_same_numbers():
    from dask.distributed import Client

    book = {"note": NOTE, "asian": ASIAN, "put": PUT}
    run = dict(measures=["price", "delta"], tol=0.05, seed=1, engine="auto")
    here = hrg.report(LADDER, book, **run).to_frame()
    assert set(here["engine"]) == {"pde", "monte_carlo", "fourier"}
    with ThreadPoolExecutor(2) as pool, Client(processes=False, dashboard_address=None) as client:
        for executor in (pool, client):
            assert hrg.report(LADDER, book, **run, executor=executor).to_frame().equals(here)


def test_a_deadline_keeps_what_is_done():
    book = {"put": PUT} | dict.fromkeys(range(2), ASIAN)
    with pytest.warns(
        RuntimeWarning, match="2 of 3 trades gave a warning, such as 0: .*max_seconds"
    ):
        result = hrg.report(MODEL, book, tol=1e-7, max_seconds=0.6)
    assert result.estimate("put").converged and not result.total().converged
    late = hrg.report(MODEL, dict.fromkeys(range(500), NOTE), max_seconds=1e-9)
    assert {type(error) for error in late.failures.values()} == {TimeoutError}


def test_ctrl_c_stops_the_workers(run_python):
    run_python("""
        import signal, threading
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        try:
            hrg.report(HESTON, dict.fromkeys("abcd", ASIAN), tol=1e-6)
        except KeyboardInterrupt:
            assert not [each for each in threading.enumerate() if "heston" in each.name]
        else:
            raise SystemExit(1)
    """)


def test_names_stay_text_and_a_report_pickles(capsys):
    scenarios = {"<b>$a^$": MODEL, "crash": LADDER[70]}
    result = hrg.report(scenarios, {"put": PUT}, progress=True)
    assert "heston-rg" in capsys.readouterr().err
    assert "<b>" not in result._repr_html_()
    axes = result.plot()
    axes.figure.canvas.draw()
    assert [label.get_text() for label in axes.get_xticklabels()] == list(scenarios)
    assert pickle.loads(pickle.dumps(result)).change("crash") == result.change("crash")
    assert hrg.report(MODEL, {}).total().value == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(models={}), "models must be a model, or a dict"),
        (
            dict(models={"a": MODEL, "b": hrg.MultiAsset(assets=[MODEL] * 2, correlation=0)}),
            "as many assets",
        ),
        (dict(quantities={"putt": 1}), "the name of a trade, once, got 'putt'"),
        (dict(quantities={"put": np.nan}), "finite"),
        (dict(measures=["Delta"]), "one or more of price, delta"),
        (dict(tol=-1), "tol must be"),
        (dict(engine="pde", paths=10), "which has no paths"),
    ],
)
def test_bad_arguments_are_refused_at_once(arguments, message):
    with pytest.raises(ValueError, match=message):
        hrg.report(**dict(models=MODEL, trades={"put": PUT}) | arguments)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hrg.save(MODEL, "model.json")
    hrg.save(replace(NOTE, dates=["2026-03-20", "2026-06-18", "2026-09-18"]), "A-17.json")
    for name in ("=1+1", "007", "Mar-26", "Zürich"):
        hrg.save(PUT, f"{name}.json")
    (tmp_path / "fixings.csv").write_text("Datum;Kurs\n20.03.2026;75,5\n")
    return ["report", "--model-file", "model.json", "--trades", ".", "--date", "2026-04-15"]


def test_the_command_writes_a_spreadsheet(folder):
    more = ["--fixings", "fixings.csv", "--spot-shifts", "-10%", "0", "0.05", "--output", "out.csv"]
    assert main([*folder, *more, "--tol", "0.002"]) == 0
    with open("out.csv", encoding="utf-8-sig", newline="") as file:
        rows = {(row["trade"], row["scenario"]): row for row in csv.DictReader(file)}
    names, scenarios = (
        ["'007", "'=1+1", "A-17", "'Mar-26", "Zürich"],
        ["base", "spot -10%", "spot +5%"],
    )
    assert list(rows) == [(name, scenario) for name in names for scenario in scenarios]
    left = hrg.resolve(hrg.load("A-17.json"), date="2026-04-15", fixings={"2026-03-20": 75.5})
    right = hrg.price(replace(MODEL, spot=90), left, tol=1e-3).value
    assert float(rows["A-17", "spot -10%"]["value"]) == pytest.approx(right, abs=3e-3)


def test_the_command_fails_after_writing_the_rest(folder, capsys):
    with open("broken.json", "w") as file:
        file.write("{")
    assert main(folder) == 1
    out, err = capsys.readouterr()
    assert out.count(f"{hrg.fourier_price(MODEL, PUT):.4f}"[:-1]) == 12 and out.count("failed") == 2
    assert "A-17: fixings must have each past spot that matters, got none for 2026-03-20" in err
    assert "broken: " in err


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--spot-shifts", "10"], "such as -10%"),
        (["--fixings", "fixings.csv", "--output", "fixings.csv"], "another file than --fixings"),
        (["--output", "A-17.json"], "another file than the trade A-17"),
        (["--trades", "nowhere"], "nowhere"),
    ],
)
def test_the_command_refuses(folder, more, message, capsys):
    assert main([*folder, *more]) == 2
    assert message in capsys.readouterr().err
