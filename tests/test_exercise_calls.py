"""Early exercise through the rest of the interface: Greeks, lists, workers, limits and errors."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from heston_rg._cli import main
from lattice import american_put, at_spot, bermudan_put
from test_exercise import FLAT, MODEL, MONTHS, PUT, ROW, best_of, convertible

pytestmark = pytest.mark.slow


def assert_within(estimate, truth, widest, slack=0):
    low, high = estimate.ci
    assert np.all((low - slack <= truth) & (truth <= high + slack)), (estimate, truth)
    assert np.all(high - low < 2 * widest)


def test_greeks_of_the_desks_put():
    greeks = hrg.greeks(MODEL, PUT, seed=1, confidence=0.99)
    for name, widest in (("delta", 0.005), ("gamma", 0.002), ("vega", 0.4)):
        assert_within(getattr(greeks, name), ROW[name], widest)
    assert greeks.delta.derivative == "bump" and greeks.delta.bounds is None


def slope(price, name, step):
    up, down = (price(replace(FLAT, **{name: getattr(FLAT, name) + s})) for s in (step, -step))
    return (up - down) / (2 * step)


def test_greeks_that_move_the_boundary():
    def price(model):
        return at_spot(bermudan_put(model, 100, 12, 1))

    greeks = hrg.greeks(FLAT, PUT, params="dividend", paths=2**18, seed=1, confidence=0.99)
    assert_within(greeks.rho, slope(price, "rate", 1e-3), 1.5)
    assert_within(greeks.params["dividend"], slope(price, "dividend", 1e-3), 1.5)
    assert_within(greeks.vega, 0.5 * slope(price, "v0", 1e-3), 0.7)


def test_greeks_of_a_strip_of_americans():
    strip = hrg.American(strike=[100, 180], maturity=1, kind="put")
    greeks = hrg.greeks(FLAT, strip, paths=2**16, seed=1, confidence=0.99)
    delta = slope(lambda model: american_put(model, 100, 1), "spot", 1)
    theta = (american_put(FLAT, 100, 0.98) - american_put(FLAT, 100, 1.02)) / 0.04
    assert_within(greeks.delta, [delta, -1], 0.01, slack=1e-9)
    assert_within(greeks.theta, [theta, 0], 0.6, slack=1e-6)


def test_greeks_on_several_assets_are_symmetric():
    greeks = hrg.greeks(*best_of(2), paths=2**14, seed=1)
    assert greeks.gamma.value.shape == (2, 2)
    assert_within(greeks.delta, greeks.delta.value[::-1], 0.02, slack=0.01)


def test_threads_and_workers_give_the_same_bits():
    model, note, _ = convertible(["holder", "issuer"])
    book = [hrg.European(strike=100, maturity=1, kind="put"), note, replace(PUT, strike=[95, 105])]
    alone = hrg.price(model, book, tol=0.1, seed=3, threads=1)
    assert hrg.price(model, book, tol=0.1, seed=3, threads=3) == alone
    assert hrg.price(model, book, tol=0.1, seed=3, threads=2, max_seconds=1e4) == alone
    assert hrg.price(model, note, tol=0.1, seed=3) == alone[1]
    options = {"paths": 4096, "seed": 3}
    with ThreadPoolExecutor(2) as pool:
        assert hrg.price(model, book, tol=0.1, seed=3, executor=pool) == alone
        on_workers = hrg.greeks(MODEL, PUT, executor=pool, **options)
    assert on_workers == hrg.greeks(MODEL, PUT, threads=1, **options)
    assert alone[2].bounds[1].value.shape == (2,)
    assert pickle.loads(pickle.dumps((book, alone))) == (book, alone)


@pytest.mark.parametrize("unit", [1e-6, 1e12])
def test_the_unit_of_money_does_not_matter(unit):
    model, put = replace(MODEL, spot=100 * unit), replace(PUT, strike=100 * unit)
    estimate = hrg.price(model, put, tol=0.05 * unit, confidence=0.999, seed=1)
    assert estimate.converged
    assert_within(estimate, ROW["value"] * unit, 0.051 * unit)


@pytest.mark.parametrize(
    "options",
    [
        {"paths": 20_000},
        {"tol": 0.1, "method": hrg.Method(n=48)},
        {"tol": 0.1, "method": hrg.Method(nu=2)},
        {"tol": 0.1, "method": hrg.Method(sampler="sobol")},
        {"tol": 0.1, "method": hrg.Method.paper(nu=1, n=48, scheme="exact")},
    ],
    ids=range(5),
)
def test_any_method(options):
    assert_within(hrg.price(MODEL, PUT, seed=1, confidence=0.99, **options), ROW["value"], 0.15)


def test_a_time_limit_leaves_a_wider_interval():
    with pytest.warns(RuntimeWarning, match="max_seconds = 0.2"):
        estimate = hrg.price(MODEL, PUT, tol=1e-4, max_seconds=0.2, seed=1, confidence=0.9999)
    assert not estimate.converged
    assert 0 < estimate.ci[0] < ROW["value"] < estimate.ci[1] < 2 * ROW["value"]


def test_a_script_prints_its_rights():
    assert str(convertible(["holder", "issuer"])[1]).splitlines()[2:4] == [
        "at 0.25: the holder may end it for spot(0.25)",
        "at 0.25: the issuer may end it for maximum(108, spot(0.25))",
    ]


def script(*args, **options):
    return hrg.Script(lambda path: path.exercise(args[0](path), *args[1:], **options))


def undefined(path):
    path.exercise(np.log(path.spot(0.5) - 100), at=0.5)
    path.pay(1, at=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hrg.Bermudan(strike=100, dates=[], kind="put"), "dates"),
        (lambda: hrg.Bermudan(strike=100, dates=[1, 0.5], kind="put"), "dates"),
        (lambda: hrg.Bermudan(strike=100, dates=np.arange(1001) / 99, kind="put"), "dates.*1000"),
        (lambda: hrg.American(strike=-1, maturity=1, kind="put"), "strike"),
        (lambda: script(lambda path: 1, at=1, by="bank"), "by.*holder.*issuer.*bank"),
        (lambda: script(lambda path: path.spot(2), at=1), "known by at = 1"),
        (lambda: hrg.price(MODEL, hrg.Script(undefined), seed=1), "exercise at 0.5"),
        (lambda: hrg.fourier_price(MODEL, PUT), "early exercise"),
        (lambda: hrg.scheme_value(MODEL, PUT, hrg.Method(n=4)), "early exercise"),
        (lambda: hrg.price(best_of(2)[0], PUT), "Bermudan, which is on one"),
    ],
    ids=range(10),
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_command_line(capsys):
    flags = [f"--{name}={getattr(MODEL, name)}" for name in vars(MODEL) if getattr(MODEL, name)]
    terms = "--contract bermudan --kind put --strike 100 --tol 0.05 --seed 1 --dates"
    assert main(["price", *flags, *terms.split(), *map(str, MONTHS)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert float(lines[1].split()[1]) == pytest.approx(ROW["value"], abs=0.05)
    assert [line[:11] for line in lines[2:4]] == ["lower bound", "upper bound"]
