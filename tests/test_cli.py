import json
import subprocess
import sys
from dataclasses import replace

import pytest

import heston_rg as hrg
from heston_rg._cli import main
from samples import (
    ASIAN,
    ASIAN_PRICE,
    BARRIER,
    BCC,
    DOUBLE,
    HESTON,
    METHOD,
    PUT,
    PUT_PRICE,
    QUARTERS,
    ROUGH,
)

MODEL_FLAGS = "--spot 100 --v0 0.2 --kappa 1 --theta 0.2 --sigma 0.5 --rho -0.7"
PUT_FLAGS = "--kind put --strike 105 --maturity 1"
ASIAN_FLAGS = "--contract asian --kind put --strike 100 --maturity 1 --observations 12"
QUICK_FLAGS = "--paths 4096 --nu 2 --n 3 --seed 1 --json"
QUICK = dict(paths=4096, method=METHOD, seed=1)


@pytest.fixture
def run(capsys):
    def run(flags, command="price", status=0):
        assert main(f"{command} {MODEL_FLAGS} {flags}".split()) == status
        return capsys.readouterr()

    return run


def test_text_shows_the_price_and_its_interval(run):
    out, err = run(f"{ASIAN_FLAGS} --tol 0.005 --seed 1")
    heading, row, _, summary = out.splitlines()
    label, value, low, high = row.translate(str.maketrans("", "", "[],")).split()[:4]
    assert label == "price"
    assert float(value) == pytest.approx(ASIAN_PRICE, abs=0.01)
    assert 0 < float(high) - float(low) <= 0.0101
    assert "95% interval" in heading
    assert "seed 1," in summary
    assert err == ""


def test_text_has_a_row_for_each_strike_and_greek(run):
    out = run("--kind put --strike 95 105 --maturity 1 --paths 4096 --n 3 --greeks sigma").out
    labels = [line.split("  ")[0] for line in out.splitlines()[1:-2]]
    names = ["price", "delta", "gamma", "vega", "theta", "rho", "d/d sigma"]
    assert labels == [name for name in names for _ in range(2)]


def test_json_holds_the_whole_estimate(run):
    result = json.loads(run(f"{PUT_FLAGS} --tol 0.01 --seed 7 --json").out)
    estimate = hrg.price(HESTON, PUT, tol=0.01, seed=7)
    assert result["value"] == estimate.value == pytest.approx(PUT_PRICE, abs=0.02)
    assert (result["bias"], tuple(result["ci"])) == (estimate.bias, estimate.ci)
    assert result["terms"]["base"]["paths"] == estimate.terms["base"].paths
    assert hrg.Method(**result["method"]) == estimate.method
    assert (result["seed"], result["converged"]) == (7, True)


def test_json_holds_the_greeks(run):
    result = json.loads(run(f"{PUT_FLAGS} {QUICK_FLAGS} --greeks kappa").out)["greeks"]
    greeks = hrg.greeks(HESTON, PUT, params=["kappa"], **QUICK)
    assert result["gamma"]["value"] == greeks.gamma.value
    assert result["params"]["kappa"]["value"] == greeks.params["kappa"].value


@pytest.mark.parametrize(
    ("flags", "contract"),
    [
        (
            "asian --kind put --strike 100 --maturity 1 --fixings 0.5 1 --past-fixings 90 95"
            " --average geometric",
            replace(ASIAN, fixings=[0.5, 1], past_fixings=[90, 95], average="geometric"),
        ),
        (
            "digital --kind call --strike 100 --maturity 1 --pays asset",
            hrg.Digital(strike=100, maturity=1, kind="call", pays="asset"),
        ),
        (
            "barrier --kind call --strike 100 --maturity 1 --barrier 150 --style up-and-out"
            " --rebate 2 --observations 4",
            replace(BARRIER, rebate=2, monitoring=QUARTERS),
        ),
        (
            "lookback --kind put --maturity 1 --monitoring 0.5 1 --extreme-so-far 110",
            hrg.Lookback(
                strike=None, maturity=1, kind="put", monitoring=[0.5, 1], extreme_so_far=110
            ),
        ),
        (
            "forward-start --kind call --moneyness 1.1 --start 0.5 --maturity 1",
            hrg.ForwardStart(moneyness=1.1, start=0.5, maturity=1, kind="call"),
        ),
        (
            "cliquet --maturity 1 --observations 4 --local-floor -5e-2 --global-cap 0.2",
            hrg.Cliquet(resets=QUARTERS, local_floor=-0.05, global_cap=0.2),
        ),
        ("variance-swap --strike 0.1 --maturity 1", hrg.VarianceSwap(strike=0.1, maturity=1)),
    ],
)
def test_every_contract(run, flags, contract):
    result = json.loads(run(f"--contract {flags} {QUICK_FLAGS}").out)
    assert result["value"] == hrg.price(HESTON, contract, **QUICK).value


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        ("--rate -1e-2 --dividend 0.02", replace(HESTON, rate=-0.01, dividend=0.02)),
        ("--normal-jumps 0.5 -0.1 0.2 --cir-rate 0.03 0.5 0.05 0.2", BCC),
        ("--factor 0.02 6 0.03 0.4 -0.3 --kou-jumps 1 0.3 20 10", DOUBLE),
        ("--hurst 0.1", ROUGH),
        ("--paper-kernel", replace(ROUGH, hurst=None, kernel=hrg.Kernel.paper())),
    ],
)
def test_every_model(run, flags, model):
    result = json.loads(run(f"{flags} {PUT_FLAGS} {QUICK_FLAGS}").out)
    assert result["value"] == hrg.price(model, PUT, **QUICK).value


def test_the_method_flags(run):
    flags = (
        "--scheme nv --coupling weighted --composition bernoulli --quadrature trapezoid"
        " --sampler mt19937 --no-variance-reduction"
    )
    method = hrg.Method.paper(nu=2, n=3, scheme="nv", coupling="weighted", composition="bernoulli")
    result = json.loads(run(f"{PUT_FLAGS} {QUICK_FLAGS} {flags}").out)
    assert result["value"] == hrg.price(HESTON, PUT, **QUICK | {"method": method}).value


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (f"{PUT_FLAGS} --rho 3", "rho must be between -1 and 1, got 3"),
        (f"{PUT_FLAGS} --spot abc", "--spot"),
        (f"{PUT_FLAGS} --tol nan", "tol must be"),
        (f"{PUT_FLAGS} --paths 10.5", "paths must be a whole number"),
        (f"{PUT_FLAGS} --sigma 2 --scheme nv", "exact"),
        (f"{PUT_FLAGS} --barrier 120", "--barrier does not apply to --contract european"),
        (f"{PUT_FLAGS} --observations 12", "--observations does not apply"),
        (f"{PUT_FLAGS} --contract barrier", "--contract barrier needs --barrier, --style"),
        (f"{PUT_FLAGS} --hurst 0.1 --normal-jumps 1 0 0.1", "--hurst"),
        (f"{PUT_FLAGS} --greeks volvol", "volvol"),
        (f"{PUT_FLAGS} --colour", "--colour"),
        (f"{ASIAN_FLAGS} --fixings 1", "not both"),
        (f"{ASIAN_FLAGS} --observations 0", "--observations must be"),
        (f"{ASIAN_FLAGS} --observations 9999999999", "--observations must be"),
        ("--strike 100", "needs --maturity, --kind"),
    ],
)
def test_bad_input_prints_one_line_and_exits_with_2(run, flags, message):
    out, err = run(flags, status=2)
    assert out == ""
    assert err.startswith("heston-rg: error: ")
    assert err.count("\n") == 1
    assert message in err


def test_a_run_cut_short_warns_and_still_prints(run):
    out, err = run(f"{ASIAN_FLAGS} --tol 1e-7 --max-seconds 0.1 --json")
    assert json.loads(out)["converged"] is False
    assert err
    assert all(line.startswith("heston-rg: warning: ") for line in err.splitlines())


def test_convergence_prints_slopes_and_saves_its_plot(run, tmp_path):
    flags = f"{PUT_FLAGS} --n 4 6 8 --nu 1 --paths 262144 --seed 1"
    result = json.loads(run(f"{flags} --json", "convergence").out)
    assert result["slopes"]["1"] == pytest.approx(2, abs=0.15)
    text = run(f"{flags} --plot {tmp_path}/plot.png", "convergence").out
    assert f"nu 1: slope {result['slopes']['1']:.2f}" in text
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_module_runs_as_a_program():
    command = [sys.executable, "-m", "heston_rg"]
    done = subprocess.run([*command, "--version"], capture_output=True, text=True, check=True)
    assert done.stdout == f"heston-rg {hrg.__version__}\n"
    assert subprocess.run(command, capture_output=True, check=False).returncode == 2


def test_an_american_barrier_goes_to_finite_differences(run):
    flags = f"--contract barrier {PUT_FLAGS} --barrier 120 --style up-and-out --exercise american"
    printed = json.loads(run(f"{flags} --greeks --second-order --json").out)
    barrier = hrg.Barrier(
        strike=105, maturity=1, kind="put", barrier=120, style="up-and-out", exercise="american"
    )
    assert printed["engine"] == "pde" and printed["value"] == hrg.price(HESTON, barrier).value
    volga = hrg.greeks(HESTON, barrier, second_order=True).volga
    assert printed["greeks"]["volga"]["value"] == volga.value
    assert 'engine must be "pde"' in run(f"{flags} --engine monte_carlo", status=2).err
