"""The tables that a notebook shows."""

import pickle
import re
from ast import literal_eval
from dataclasses import replace
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pytest

import heston_rg as hrg
from samples import HESTON, METHOD, PUT

MARKUP = "</td><script>alert('x')</script> & <img src=\"y\">"
RUN = dict(paths=4096, method=METHOD, seed=1)


def shown(result):
    """The rows of the table, its heading first, and the text around it."""
    page = ElementTree.fromstring(result._repr_html_())
    tags = {"div", "p", "strong", "table", "thead", "tbody", "tr", "th", "td"}
    assert {element.tag for element in page.iter()} <= tags
    rows = [[cell.text or "" for cell in row] for row in page.iter("tr")]
    assert len({len(row) for row in rows}) == 1
    return rows, "\n".join("".join(paragraph.itertext()) for paragraph in page.iter("p"))


@pytest.fixture(scope="module")
def chain():
    return hrg.read_chain(files("heston_rg") / "example_chain.csv")


@pytest.fixture(scope="module")
def fit(chain):
    return hrg.calibrate(hrg.Heston, chain=chain)


def test_an_estimate_shows_its_value_and_interval():
    estimate = hrg.price(HESTON, PUT, tol=0.01, seed=7)
    (heading, row), text = shown(estimate)
    assert heading == ["", "value", "interval", "stderr", "bias"]
    assert float(row[1]) == pytest.approx(estimate.value, abs=1e-3)
    assert [float(end) for end in row[2][1:-1].split(",")] == pytest.approx(estimate.ci, abs=1e-3)
    assert "seed 7" in text
    assert "Not converged" not in text
    assert "Not converged" in shown(replace(estimate, converged=False))[1]


def test_a_long_strip_shows_its_ends():
    estimate = hrg.price(HESTON, replace(PUT, strike=np.arange(51, 151)), **RUN)
    rows, text = shown(estimate)
    assert [row[0] for row in rows[10:13]] == ["value, strike 60", "…", "value, strike 141"]
    assert float(rows[-1][1]) == pytest.approx(estimate.value[-1], abs=0.01)
    assert "leaves out its bias" in text
    assert shown(pickle.loads(pickle.dumps(estimate))) == (rows, text)
    assert shown(replace(estimate))[0][1][0] == "value[0]"  # As in a pickle that has no strikes.


def test_long_strikes_are_told_apart():
    model, strikes = replace(HESTON, spot=1234567), [1234566, 1234567.5]
    put = replace(PUT, strike=strikes)
    for result in hrg.price(model, put, **RUN), hrg.scheme_value(model, put, hrg.Method(n=2)):
        labels = [row[0] for row in shown(result)[0][1:3]]
        assert labels == ["value, strike 1234566", "value, strike 1234567.5"]


def test_no_entry_loses_its_digits():
    sizes = np.array([1e6, 1e-2, 1e-14])
    script = hrg.Script(lambda path: path.pay(np.maximum(path.spot(1) - 100, 0) * sizes, at=1))
    estimate = hrg.price(HESTON, script, **RUN)
    tabled = [float(row[1]) for row in shown(estimate)[0][1:]]
    printed = literal_eval(re.search(r"value=(\[.*?\])", repr(estimate))[1])
    for values in tabled, printed:
        assert np.all(np.abs(values - estimate.value) < (estimate.ci[1] - estimate.value) / 10)


def test_early_exercise_shows_both_bounds():
    put = hrg.Bermudan(strike=100, dates=[0.5, 1], kind="put")
    rows, _ = shown(hrg.price(HESTON, put, tol=0.2, seed=1))
    assert [row[0] for row in rows[1:]] == ["value", "lower bound", "upper bound"]


def test_greeks_of_several_assets_are_labelled_by_asset():
    model = hrg.MultiAsset(assets=[HESTON, HESTON], correlation=0.3)
    basket = hrg.Basket(weights=[0.8, 0.2], strike=100, maturity=1, kind="call")
    greeks = hrg.greeks(model, basket, paths=4096, seed=1)
    values = {row[0]: float(row[1]) for row in shown(greeks)[0][1:]}
    assert len(values) == 2 + 4 + 2 + 1 + 1
    assert values["delta[1]"] == pytest.approx(greeks.delta.value[1], abs=1e-3)
    assert values["gamma[0, 1]"] == pytest.approx(greeks.gamma.value[0, 1], abs=1e-4)


def test_paths_scheme_values_and_studies():
    paths = hrg.simulate(HESTON, [0.5, 1], paths=1000, seed=1)
    last = [float(cell) for cell in shown(paths)[0][-1]]
    spot = paths.spot[:, 1]
    assert last == pytest.approx(
        [1, spot.mean(), spot.std(), paths.variance[:, 1].mean()], rel=1e-5
    )

    exact = hrg.scheme_value(HESTON, PUT, hrg.Method(nu=2, n=3))
    values = {name: float(mean) for name, mean in shown(exact)[0][1:]}
    assert values == pytest.approx({"value": exact.value, **exact.terms})

    study = hrg.convergence(HESTON, PUT, n=[2, 4], nu=1, paths=4096, seed=1)
    rows, text = shown(study)
    assert [row[:2] for row in rows] == [["nu", "n"], ["1", "2"], ["1", "4"]]
    assert "reference" in text
    assert "Not converged" not in text
    stopped = {n: replace(each, converged=False) for n, each in study.estimates[1].items()}
    assert "Not converged" in shown(replace(study, estimates={1: stopped}))[1]


def test_a_chain_and_its_fit(chain, fit):
    rows, _ = shown(chain)
    assert [row[0] for row in rows[1:]] == [expiry.isoformat() for expiry in chain.expiries]
    assert [float(row[2]) for row in rows[1:]] == pytest.approx(chain.forwards)
    assert float(dict(shown(fit)[0])["rho"]) == pytest.approx(fit.model.rho, abs=1e-4)


@pytest.mark.parametrize("strikes", [1, [1, 1.1]])
def test_vegas_are_labelled_by_quote(chain, fit, strikes):
    put = replace(PUT, strike=(chain.spot * np.array(strikes)).tolist())
    vegas = fit.vegas(put, paths=4096, seed=1)
    (heading, *rows), text = shown(vegas)
    assert len(rows) == vegas.value.size
    assert f"{vegas.value.sum(axis=0).flat[-1]:.4g} in all" in text
    last = dict(zip(heading, rows[-1], strict=True))
    assert float(last["strike"]) == pytest.approx(chain.strikes[-1])
    assert last.get("contract's strike") == ("110" if np.ndim(strikes) else None)
    assert float(last["maturity"]) == pytest.approx(chain.maturities[-1], rel=1e-5)
    assert float(last["value"]) == pytest.approx(vegas.value.flat[-1], rel=0.1)


def test_users_text_stays_text(chain, fit):
    noted = replace(chain, _notes=(MARKUP,), skipped={MARKUP: 1})
    assert shown(noted)[1].count(MARKUP) == 2
    assert MARKUP in dict(shown(replace(fit, _chain=noted))[0])["skipped"]
    greeks = hrg.greeks(HESTON, PUT, **RUN)
    assert shown(replace(greeks, params={MARKUP: greeks.vega}))[0][-1][0] == f"d/d {MARKUP}"
