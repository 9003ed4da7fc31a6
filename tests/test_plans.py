"""A result's plan says what the call did, and takes the same steps again."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, half_width
from samples import ASIAN, ASIAN_PRICE, BARRIER, CUSTOM, HESTON, PUT, QUARTERS, ROUGH

BERMUDAN = hrg.Bermudan(strike=100, dates=QUARTERS, kind="put")
NOTE = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02)
JOBS = {
    "a computed bias": (HESTON, PUT, dict(tol=2e-3)),
    "a higher order": (HESTON, PUT, dict(tol=5e-3, method=hrg.Method(variance_reduction=False))),
    "a fixed grid": (HESTON, PUT, dict(paths=4096, method=hrg.Method(nu=2, n=3))),
    "a sampled integral": (HESTON, NOTE, dict(tol=0.02)),
    "halved steps": (HESTON, BARRIER, dict(tol=0.02)),
    "a given order": (HESTON, ASIAN, dict(tol=0.02, method=hrg.Method(nu=2))),
    "given paths": (HESTON, ASIAN, dict(paths=20_000)),
    "a Custom payoff": (HESTON, CUSTOM, dict(tol=0.05)),
    "a rough model": (ROUGH, ASIAN, dict(tol=0.1)),
    "several contracts": (HESTON, [PUT, ASIAN], dict(tol=0.02)),
    "early exercise": (HESTON, replace(BERMUDAN, strike=[90, 100, 110]), dict(tol=0.1)),
    "an American": (HESTON, hrg.American(strike=100, maturity=1, kind="put"), dict(tol=0.2)),
}


def listed(result):
    return result if isinstance(result, list) else [result]


@pytest.mark.parametrize("name", JOBS)
def test_a_replay_gives_the_same_digits_and_steps(name):
    model, contract, options = JOBS[name]
    first = listed(hrg.price(model, contract, seed=3, **options))
    plan = pickle.loads(pickle.dumps(first[0].plan))
    again = listed(hrg.price(model, contract, plan=plan, threads=1))
    assert again == first
    assert again[0].plan == plan
    assert 0 < again[0].plan.work <= plan.work


@pytest.mark.parametrize("contract", [PUT, NOTE, BERMUDAN], ids=["put", "note", "Bermudan"])
def test_greeks_replay(contract):
    first = hrg.greeks(HESTON, contract, paths=4096, seed=3)
    again = hrg.greeks(HESTON, contract, plan=first.plan)
    assert (again.delta, again.gamma, again.vega) == (first.delta, first.gamma, first.vega)


def test_a_replay_under_a_bumped_model_shares_the_random_numbers():
    first = hrg.price(HESTON, ASIAN, tol=0.02, seed=3)
    bumped = hrg.price(replace(HESTON, v0=HESTON.v0 + 1e-4), ASIAN, plan=first.plan)
    slope = hrg.greeks(HESTON, ASIAN, params=["v0"], tol=0.1, seed=4).params["v0"]
    # Independent runs would miss the slope by 100.
    assert (bumped.value - first.value) / 1e-4 == pytest.approx(slope.value, abs=0.5)


def test_a_replay_with_another_seed_is_another_sample():
    first = hrg.price(HESTON, ASIAN, tol=0.02, seed=3)
    other = hrg.price(HESTON, ASIAN, plan=first.plan, seed=4)
    assert other.value != first.value and other.seed == 4
    assert_agrees(other, ASIAN_PRICE, error_below=0.05, slack=2e-4)


def test_a_plan_that_misses_the_tolerance_under_another_model_says_so():
    calm = replace(HESTON, v0=0.01, theta=0.01, sigma=0.1)
    plan = hrg.price(calm, ASIAN, tol=2e-3, seed=3).plan
    with pytest.warns(RuntimeWarning, match="within the steps of the plan"):
        wild = hrg.price(HESTON, ASIAN, plan=plan)
    assert not wild.converged and half_width(wild) > 2e-3
    assert_agrees(wild, ASIAN_PRICE, error_below=0.2, slack=2e-4)


def test_a_plan_replays_unless_the_clock_cut_its_run_short():
    whole = hrg.price(HESTON, ASIAN, tol=0.02, max_seconds=100, seed=3)
    assert hrg.price(HESTON, ASIAN, plan=whole.plan) == whole
    with pytest.warns(RuntimeWarning, match="max_seconds"):
        short = hrg.price(HESTON, ASIAN, tol=1e-6, max_seconds=0.05, seed=3)
    with pytest.raises(ValueError, match="that max_seconds cut short"):
        hrg.price(HESTON, ASIAN, plan=short.plan)


def test_a_replay_needs_the_confidence_of_its_plan():
    first = hrg.price(HESTON, ASIAN, tol=0.02, confidence=0.999, seed=3)
    assert hrg.price(HESTON, ASIAN, plan=first.plan, confidence=0.999) == first
    with pytest.raises(ValueError, match=r"confidence must be that of the plan, 0\.999"):
        hrg.price(HESTON, ASIAN, plan=first.plan)


def test_a_plan_prints_a_line_for_each_step():
    estimate = hrg.price(HESTON, PUT, tol=2e-3, seed=3)
    heading, *lines = str(estimate.plan).splitlines()
    assert heading.startswith("Seed 3, tol 0.002: ")
    assert lines[0].startswith(f"  computed time step: nu = 1, n = {estimate.method.n} (")
    assert len(lines) == len(estimate.plan.steps)
    added = [dict(step.choices).get("paths of base", 0) for step in estimate.plan.steps]
    assert np.sum(added) == estimate.terms["base"].paths


@pytest.mark.parametrize(
    "option", [dict(tol=0.1), dict(paths=100), dict(max_seconds=1), dict(method=hrg.Method(n=2))]
)
def test_a_plan_refuses_what_it_fixes(option):
    plan = hrg.price(HESTON, PUT, tol=0.05, seed=3).plan
    with pytest.raises(ValueError, match="left out when a plan is given"):
        hrg.price(HESTON, PUT, plan=plan, **option)


def test_a_plan_that_does_not_fit_is_refused():
    plan = hrg.price(HESTON, PUT, tol=0.05, seed=3).plan
    grid, *rest = plan.steps
    damaged = [
        (),
        (grid,),
        (replace(grid, source="mesh"), *rest),
        (replace(grid, choices=(("nu", 1.0), ("n", 1e12))), *rest),
        (replace(grid, choices=(("nu", 1.0),)), *rest),
    ]
    for steps in damaged:
        with pytest.raises(ValueError, match="plan must be"):
            hrg.price(HESTON, PUT, plan=replace(plan, steps=steps))
    with pytest.raises(ValueError, match="plan must be"):
        hrg.price(HESTON, BARRIER, plan=plan)
    with pytest.raises(TypeError, match="plan"):
        hrg.price(HESTON, PUT, plan="fast")
