"""The example that goes from three chains to a live worst-of note, against plain numpy."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import heston_rg as hrg
from checks import STANDARD_ERRORS, assert_agrees

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def example():
    script = Path(__file__).parents[1] / "examples" / "worst_of_note.py"
    return runpy.run_path(str(script), run_name="__main__")


def test_the_price_is_that_of_the_term_sheet(example):
    note, model = example["NOTE"], example["model"]
    times = hrg.years(example["TODAY"], note.dates[1:])
    paid = hrg.years(example["TODAY"], note.payment_dates[1:])
    discounts = np.exp(-np.interp(paid, [0, 0.25, 1], [0, 0.25 * 0.036, 0.04]))
    spots = hrg.simulate(model, times, paths=2**18, seed=2).spot
    alive, owed, flows = True, 2.5, 0  # April's coupon was missed.
    for worst, discount in zip((spots / note.initial).min(axis=-1).T, discounts, strict=True):
        owed = owed + 2.5
        flows = flows + discount * alive * (owed * (worst >= 0.8) + 100 * (worst >= 1))
        alive, owed = alive & (worst < 1), owed * (worst < 0.8)
    flows = flows + discount * alive * 100 * np.where(worst >= 0.65, 1, worst)
    noise = STANDARD_ERRORS * flows.std() / np.sqrt(len(flows))
    assert_agrees(example["report"].total(), flows.mean(), error_below=0.06, slack=noise)


def test_each_scenario_moves_one_measured_correlation(example):
    base = example["model"].return_correlation()
    assert base == pytest.approx(example["HISTORICAL"], abs=0.01)
    pairs = np.triu_indices(3, 1)
    moves = [(each.return_correlation() - base)[pairs] for each in example["scenarios"].values()]
    assert np.array(moves) == pytest.approx(0.05 * np.eye(3), abs=0.002)


def test_the_holder_is_long_the_spots_and_the_correlations_and_short_volatility(example):
    for pair in example["scenarios"]:
        low, high = example["report"].change(pair).ci
        assert 0 < low < high < 0.2, pair
    assert (example["greeks"].delta.ci[0] > 0).all()
    assert (example["greeks"].vega.ci[1] < 0).all()
