"""The present values by date, and the chances of ending."""

from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import STANDARD_ERRORS, assert_agrees, half_width, heston
from samples import CIR_RATE, CUSTOM, QUARTERS

RATE = 0.05
MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=RATE)
TIMES = np.array(QUARTERS)
NOTE = hrg.Autocallable(
    dates=TIMES,
    payment_dates=TIMES + 0.1,
    initial=100,
    coupon=0.02,
    coupon_barrier=0.8,
    memory=False,
)


def assert_near_mean(estimate, samples, error_below):
    noise = STANDARD_ERRORS * samples.std(axis=0) / np.sqrt(len(samples))
    assert_agrees(estimate, samples.mean(axis=0), error_below, noise)


@pytest.mark.parametrize("engine", ["pde", "monte_carlo"])
def test_a_note_against_simulated_paths(engine):
    spots = hrg.simulate(MODEL, TIMES, paths=2**19, seed=2, method=hrg.Method(n=16)).spot
    called = spots >= 100
    alive = np.cumsum(called, axis=1) - called == 0
    ends = alive & (called | (TIMES == 1))
    paid = alive * 2.0 * (spots >= 80) + ends * np.where(spots >= 60, 100, spots)

    flows = hrg.cash_flows(MODEL, NOTE, tol=0.04, engine=engine, seed=1)
    assert list(flows.times) == list(TIMES) and flows.present_values.engine == engine
    assert_near_mean(flows.present_values, paid * np.exp(-RATE * (TIMES + 0.1)), 0.08)
    assert_near_mean(flows.end_probabilities, 1.0 * ends, 8e-4)
    assert_near_mean(flows.expected_life, ends @ TIMES, 8e-4)
    assert flows.end_probabilities.value.sum() == pytest.approx(1, abs=1e-12)
    assert flows.present_values.value.sum() == pytest.approx(
        hrg.price(MODEL, NOTE, tol=1e-3).value, abs=0.04
    )


@pytest.mark.parametrize("model", [MODEL, replace(MODEL, rate=CIR_RATE)])
def test_the_first_chance_is_not_discounted(model):
    note = replace(NOTE, dates=[2, 3], payment_dates=None)
    chance = (
        hrg.simulate(model, [2], paths=2**19, seed=2, method=hrg.Method(n=16)).spot >= 100
    ) * 1.0
    flows = hrg.cash_flows(model, note, tol=0.1)
    assert_near_mean(flows.end_probabilities, np.hstack([chance, 1 - chance]), 2e-3)


def test_exercise_against_a_lattice():
    """At a constant volatility: backwards for the rule, and forwards for the chances."""
    flat = heston(0.09, 1, 0.09, 0, 0, rate=RATE)
    logs = np.linspace(-2, 2, 4001)
    move = np.exp(-((logs - logs[:, None] - (RATE - 0.045) / 4) ** 2) / (2 * 0.09 / 4))
    move /= move.sum(axis=1, keepdims=True)
    put, value, taken = np.maximum(105 - 100 * np.exp(logs), 0), 0 * logs, []
    for _ in TIMES:
        taken.insert(0, put > value)
        value = np.exp(-RATE / 4) * move @ np.maximum(put, value)
    mass, chances, values = 1.0 * (logs == 0), [], []
    for time, ends in zip(TIMES, taken, strict=True):
        mass = mass @ move
        chances.append(mass @ ends if time < 1 else mass.sum())
        values.append(np.exp(-RATE * time) * mass @ (ends * put))
        mass = mass * ~ends

    flows = hrg.cash_flows(flat, hrg.Bermudan(strike=105, dates=TIMES, kind="put"), tol=0.02)
    assert_agrees(flows.present_values, values, 0.021, 0.03)
    assert_agrees(flows.end_probabilities, chances, 3e-4, 1.5e-3)


@pytest.mark.parametrize("run", [dict(), dict(seed=1)])
def test_a_continuous_barrier_counts_on_the_last_date(run):
    barrier = hrg.Barrier(
        strike=[90, 100], maturity=1, kind="call", barrier=130, style="up-and-out", rebate=5
    )
    flows = hrg.cash_flows(MODEL, barrier, tol=0.05, **run)
    assert list(flows.times) == [0, 1] and len(flows.to_frame()) == 4
    prices = hrg.price(MODEL, barrier, tol=2e-3).value
    assert_agrees(flows.present_values, np.c_[[0, 0], prices], 0.1, 2e-3)
    assert_agrees(flows.end_probabilities, [[0, 1], [0, 1]], 1e-3, 1e-9)


def test_what_today_decides():
    called = hrg.cash_flows(MODEL, replace(NOTE, dates=[0, 1], payment_dates=[0.1, 1]))
    assert_agrees(called.present_values, [102 * np.exp(-0.1 * RATE), 0], 1e-6, 1e-9)
    assert_agrees(called.expected_life, 0, 1e-6, 1e-9)
    taken = hrg.cash_flows(MODEL, hrg.Bermudan(strike=200, dates=[0, 0.5, 1], kind="put"))
    assert_agrees(taken.present_values, [100, 0, 0], 1e-6, 1e-9)
    assert_agrees(taken.end_probabilities, [1, 0, 0], 1e-6, 1e-9)


def test_a_contract_that_only_pays():
    @hrg.Script
    def strip(path):
        for time in TIMES:
            path.pay(np.maximum(path.spot(time) - 100, 0), at=time)

    flows = hrg.cash_flows(MODEL, strip)
    calls = [
        hrg.fourier_price(MODEL, hrg.European(strike=100, maturity=t, kind="call")) for t in TIMES
    ]
    assert_agrees(flows.present_values, calls, 1e-6, 1e-9)
    assert list(flows.end_probabilities.value) == [0, 0, 0, 1] and flows.expected_life.value == 1
    custom = hrg.cash_flows(MODEL, CUSTOM, paths=4096, seed=1).present_values
    assert custom.value == [hrg.price(MODEL, CUSTOM, paths=4096, seed=1).value]


@pytest.mark.parametrize("run", [dict(tol=0.05), dict(tol=0.3, seed=1)])
def test_a_plan_repeats_it(run):
    flows = hrg.cash_flows(MODEL, NOTE, **run)
    assert hrg.cash_flows(MODEL, NOTE, plan=flows.present_values.plan) == flows


def test_tables_and_the_plot():
    flows = hrg.cash_flows(MODEL, NOTE, tol=0.05)
    frame = flows.to_frame()
    assert list(frame["present_value"]) == list(flows.present_values.value)
    assert np.allclose(
        frame["end_probability_high"] - frame["end_probability"],
        half_width(flows.end_probabilities),
    )
    assert [bar.get_height() for bar in flows.plot().patches] == list(frame["present_value"])
    assert flows._repr_html_().count("<tr>") == 5


@pytest.mark.parametrize(
    ("model", "contract", "run", "message"),
    [
        (MODEL, hrg.American(strike=100, maturity=1, kind="put"), {}, "exercised at any time"),
        (MODEL, hrg.Bermudan(strike=100, dates=TIMES, kind="put"), dict(seed=1), 'must be "pde"'),
        (
            replace(MODEL, rate=CIR_RATE),
            hrg.Bermudan(strike=100, dates=TIMES, kind="put"),
            {},
            "random rate",
        ),
        (
            MODEL,
            replace(NOTE, dates=np.arange(1, 402) / 401, payment_dates=None),
            dict(seed=1),
            "400",
        ),
    ],
)
def test_refusals(model, contract, run, message):
    with pytest.raises(ValueError, match=message):
        hrg.cash_flows(model, contract, **run)
