"""Fits from a chain and from a class, their bounds and limits, and the command's whole route."""

import json
import shutil
import signal
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

import heston_rg as hrg
from checks import heston
from heston_rg._cli import main
from test_calibration import START, TRUE, numbers, quotes_of

EXAMPLE = files(hrg) / "example_chain.csv"
QUOTES = quotes_of(TRUE)


def chain_of(model):
    quotes = quotes_of(model)
    table = {"strike": quotes["strikes"], "years": quotes["maturities"], "vol": quotes["vols"]}
    return hrg.read_chain(table, date="2026-01-02", spot=model.spot, rate=model.rate)


@pytest.mark.parametrize("seed", range(6))
def test_the_class_alone_recovers_a_random_model(seed):
    low, high = [0.02, 0.3, 0.02, 0.2, -0.9], [0.3, 12, 0.3, 2, 0.6]
    true = heston(*np.random.default_rng(seed).uniform(low, high), rate=0.02)
    fit = hrg.calibrate(hrg.Heston, chain=chain_of(true))
    assert fit.converged and not fit.at_bounds
    assert numbers(fit.model) == pytest.approx(numbers(true), rel=1e-4)


def test_the_class_alone_recovers_a_rough_model():
    true = hrg.RoughHeston(
        spot=100, v0=0.05, kappa=0.5, theta=0.08, sigma=0.3, rho=-0.6, hurst=0.12, rate=0.02
    )
    fitted = hrg.calibrate(hrg.RoughHeston, chain=chain_of(true)).model
    assert [*numbers(fitted), fitted.hurst] == pytest.approx([*numbers(true), 0.12], rel=5e-3)


def test_a_chain_sets_the_spot_and_the_curves():
    chain = chain_of(TRUE)
    fit = hrg.calibrate(replace(START, spot=7, rate=0.5), chain=chain, fixed="kappa")
    assert (fit.model.spot, fit.model.rate, fit.model.kappa) == (100, chain.rate, START.kappa)


def test_a_bound_holds_and_is_told():
    with pytest.warns(RuntimeWarning, match="bound of sigma") as caught:
        fit = hrg.calibrate(
            START, **QUOTES, bounds={"sigma": (0.1, 0.4), "rho": (-0.9, np.inf), "v0": (None, 1)}
        )
    assert caught[0].filename == __file__
    held = hrg.calibrate(replace(START, sigma=0.4), **QUOTES, fixed="sigma")
    assert list(fit.at_bounds) == ["sigma"] and fit.converged
    assert numbers(fit.model) == pytest.approx(numbers(held.model), rel=2e-3)
    assert "0.4  (on a bound)" in str(fit)


def test_equal_bounds_hold_a_parameter_of_a_class():
    fit = hrg.calibrate(hrg.Heston, chain=chain_of(TRUE), bounds={"kappa": (2, 2)})
    assert numbers(fit.model) == pytest.approx(numbers(TRUE), rel=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": {"sgima": (0, 1)}}, "sgima"),
        ({"bounds": {"rho": (0.5, -0.5)}}, "rho"),
        ({"bounds": {"rho": 1}}, "rho"),
        ({"max_seconds": 0}, "max_seconds must be positive"),
        ({"fixed": "rho"}, "fixed must be empty for a class"),
        ({"vols": [0.2]}, "not both"),
        ({"chain": "quotes.csv"}, "chain must be"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hrg.calibrate(hrg.Heston, **{"chain": chain_of(TRUE)} | options)


def test_a_time_limit_is_not_convergence():
    with pytest.warns(RuntimeWarning, match="not settled after max_seconds"):
        fit = hrg.calibrate(START, **QUOTES, max_seconds=1e-9)
    assert not fit.converged and fit.rmse > 0.01


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer of CPU time")
def test_ctrl_c_stops_the_search():
    chain = chain_of(TRUE)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
            hrg.calibrate(hrg.RoughHeston, chain=chain)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def test_progress_is_shown(capsys):
    hrg.calibrate(START, **QUOTES, progress=True)
    assert "%" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:the fit ended on a bound")
def test_a_steep_short_smile_does_not_stall():
    """Differential evolution over the allowed ranges ends at 0.007872."""
    moneyness = np.array([0.6, 0.7, 0.8, 0.9, 0.95, 0.975, 1, 1.025, 1.05, 1.1, 1.2, 1.3])
    points = [3669, 3082, 2218, 1799, 1393, 1156, 1019, 923, 915, 1086, 1237, 1360]
    start = replace(heston(0.01, 1, 0.04, 0.5, -0.5), spot=8700.53, rate=0.04, dividend=0.06)
    vols = np.array(points) / 1e4
    fit = hrg.calibrate(start, strikes=8700.53 * moneyness, maturities=0.083, vols=vols)
    assert fit.converged and fit.rmse < 0.00788
    assert np.sqrt(np.mean(fit.residuals**2)) == pytest.approx(fit.rmse)


def test_no_quote_can_be_priced():
    with pytest.raises(ValueError, match="no quote can be priced"):
        hrg.calibrate(START, strikes=np.arange(5000, 5006), maturities=0.01, vols=[0.2] * 6)


def test_far_wings_have_volatilities():
    model = replace(heston(0.1, 1, 0.1, 1, -0.5), spot=1)
    for strike, kind, vol in (
        (0.6, "put", 0.492935),
        (1.35, "call", 0.298152),
        (1.5, "call", 0.31588),
    ):
        terms = dict(strike=strike, maturity=1 / 52, kind=kind)
        price = hrg.fourier_price(model, hrg.European(**terms))
        assert hrg.implied_vol(price, forward=1, **terms) == pytest.approx(vol, abs=1e-6)


def test_the_printed_fit():
    text = " ".join(str(hrg.calibrate(START, chain=chain_of(TRUE))).split())
    for part in ("kappa 2 ", "rho -0.6 ", "vol points", "Feller's ratio 0.653", "skipped none"):
        assert part in text


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, "quotes.csv")
    return tmp_path


def run(capsys, command, status=0):
    assert main(command.split()) == status
    return capsys.readouterr()


def test_from_quotes_to_a_price_on_the_command_line(folder, capsys):
    printed = run(capsys, "calibrate quotes.csv --output model.json --plot fit.png --json").out
    fit = hrg.calibrate(hrg.Heston, chain=hrg.read_chain(EXAMPLE))
    assert hrg.load("model.json") == fit.model and json.loads(printed)["rmse"] == fit.rmse < 0.002
    assert (folder / "fit.png").read_bytes().startswith(b"\x89PNG")
    put = hrg.European(strike=100, maturity=1, kind="put")
    hrg.save(put, "put.json")
    for contract in ("--contract-file put.json", "--kind put --strike 100 --maturity 1"):
        command = f"price --model-file model.json {contract} --tol 0.002 --seed 1 --json"
        value = json.loads(run(capsys, command).out)["value"]
        assert value == pytest.approx(hrg.fourier_price(fit.model, put), abs=0.004)


def test_bates_finds_the_model_behind_the_example(folder, capsys):
    record = json.loads(run(capsys, "calibrate quotes.csv --model bates --json").out)
    assert record["rmse"] < 2e-4
    found = [record["model"][name] for name in ("v0", "kappa", "theta", "sigma", "rho")]
    assert found == pytest.approx([0.035, 1.8, 0.045, 0.6, -0.7], rel=0.05)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("calibrate none.csv", "none.csv"),
        ("calibrate quotes.csv --output quotes.csv", "--output must be another file"),
        ("calibrate quotes.csv --output none/model.json", "folder that exists"),
        ("calibrate quotes.csv --rate 4", "rate must be a fraction"),
        ("price --model-file quotes.csv --contract-file put.json", "must be JSON"),
        ("price --model-file put.json --contract-file put.json", "--model-file"),
        ("price --model-file model.json --spot 5 --contract-file put.json", "--spot"),
        ("price --model-file model.json --contract-file put.json --strike 5", "--strike"),
    ],
)
def test_bad_commands(command, message, folder, capsys):
    hrg.save(TRUE, "model.json")
    hrg.save(hrg.European(strike=100, maturity=1, kind="put"), "put.json")
    assert message in run(capsys, command, status=2).err
    assert (folder / "quotes.csv").read_bytes() == EXAMPLE.read_bytes()


@pytest.mark.parametrize(
    ("name", "flags", "rmse"),
    [
        ("cboe_spx", "", 0.0065),
        ("yahoo_spy", "", 0.0079),
        ("nse_nifty", "--date 2025-06-27 --rate 0.06", 0.0055),
    ],
)
def test_real_files(reference_dir, name, flags, rmse, folder, capsys):
    """`rmse` is about 1% above the best of 20 random starts."""
    shutil.copy(reference_dir / "chains" / f"{name}.csv", "real.csv")
    record = json.loads(run(capsys, f"calibrate real.csv {flags} --output model.json --json").out)
    assert record["converged"] and record["rmse"] < rmse
    spot = hrg.load("model.json").spot
    hrg.save(hrg.Autocallable(dates=[0.5, 1], initial=spot, coupon=0.04), "note.json")
    command = "price --model-file model.json --contract-file note.json --tol 0.05 --seed 1 --json"
    assert 95 < json.loads(run(capsys, command).out)["value"] < 105
