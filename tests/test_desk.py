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


@pytest.mark.parametrize("name", ROWS)
def test_each_row(name):
    row = ROWS[name]
    contract = desk_contract(name)
    tol = 3 * row["tol"]
    estimate = hrg.price(hrg.Heston(**DESK["model"]), contract, tol=tol, seed=1)
    assert estimate.converged
    assert_agrees(estimate, row["value"], error_below=2 * tol, slack=row["error"])
