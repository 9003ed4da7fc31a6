"""The contracts without a formula, against values from backward induction (data/desk.json)."""

import json
from pathlib import Path

import pytest

import heston_rg as hrg
from checks import assert_agrees

DESK = json.loads((Path(__file__).parent / "data" / "desk.json").read_text())
ROWS = {name: row for name, row in DESK["rows"].items() if "assets" not in row}


def even(count, maturity):
    return [maturity * k / count for k in range(1, count + 1)]


def desk_contract(name):
    return eval(ROWS[name]["contract"], vars(hrg) | {"even": even})


# Milliseconds of modelled work that each row may take. It is about twice what the row does take.
MOST_WORK = {
    "up-and-out, few dates": 12,
    "up-and-out, many dates": 120,
    "up-and-out, continuous": 110,
    "down-and-in, many dates": 80,
    "down-and-in, continuous": 25,
    "lookback, many dates": 60,
    "lookback, continuous": 25,
    "cliquet": 40,
    "variance swap": 300,
    "autocallable": 25,
    "bermudan put": 35,
}


@pytest.mark.parametrize("name", ROWS)
def test_each_row(name):
    row = ROWS[name]
    contract = desk_contract(name)
    tol = 3 * row["tol"]
    estimate = hrg.price(hrg.Heston(**DESK["model"]), contract, tol=tol, seed=1)
    assert estimate.converged
    assert estimate.plan.work < 1e6 * MOST_WORK[name]
    assert_agrees(estimate, row["value"], error_below=2 * tol, slack=row["error"])
