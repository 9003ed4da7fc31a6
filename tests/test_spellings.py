"""Every spelling of a contract has its value, and the small error of the best spelling."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg
from checks import assert_agrees, assert_same, heston
from samples import BCC, CURVE, MONTHS, QUARTERS

VOL, RATE = 0.2, 0.03
FLAT = heston(VOL**2, 1, VOL**2, 0, 0, rate=RATE)
DESK = heston(0.04, 1.5, 0.05, 0.9, -0.75, rate=RATE)


def paying(amount):
    return hrg.Script(lambda path: path.pay(amount(path), at=1))


def sampled(contract, model=DESK):
    method = hrg.Method(n=12, sampler="mt19937")
    return hrg.price(model, contract, paths=2**15, method=method, seed=1, threads=1)


def assert_as_good(contract, best, model=DESK):
    """With a standard error 1.2 times as large, a tolerance takes 1.44 times the paths."""
    ours, theirs = sampled(contract, model), sampled(best, model)
    assert ours.stderr < 1.2 * theirs.stderr
    assert_same(ours, theirs, error_below=0.06 * abs(theirs.value))


def chance_above(growth, years):
    return norm.sf((math.log(growth) - (RATE - VOL**2 / 2) * years) / (VOL * years**0.5))


RISES = [
    "b / a > 1.05",
    "b > 1.05 * a",
    "b - a > a / 20",
    "1.05 * a - b < 0",
    "np.log(b) > np.log(a) + np.log(1.05)",
    "np.log(a / b) < -np.log(1.05)",
    "(a - b) / a < -0.05",
    "np.sqrt(b) > np.sqrt(1.05 * a)",
    "~(b <= 1.05 * a)",
    "1 - (b <= 1.05 * a)",
    "np.where(-b < -1.05 * a, 1, 0)",
    "(b > 1.05 * a) * b / a - np.maximum(b / a - 1.05, 0) - 0.05 * (b / a > 1.05)",
]


@pytest.mark.parametrize("start", [0, 0.4])
@pytest.mark.parametrize("formula", RISES)
def test_a_digital_on_a_rise_has_a_transform(formula, start):
    script = paying(
        lambda path: eval(formula, {"np": np, "a": path.spot(start), "b": path.spot(1)})
    )
    value = math.exp(-RATE) * chance_above(1.05, 1 - start)
    assert hrg.fourier_price(FLAT, script) == pytest.approx(value, abs=1e-10)
    assert sampled(script, FLAT).value == pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize(
    "call",
    [
        lambda a, b: np.where(b > a, b - a, 0),
        lambda a, b: a * np.maximum(b / a - 1, 0),
        lambda a, b: np.maximum(a, b) - a,
        lambda a, b: (np.log(b / a) > 0) * b - (b > a) * a,
    ],
)
def test_a_forward_start(call):
    best = hrg.ForwardStart(start=0.4, maturity=1, moneyness=1, kind="call")
    assert_as_good(paying(lambda path: call(path.spot(0.4), path.spot(1))), best)


def digitals_for_a_premium(path):
    path.pay(-0.02 * path.spot(0), at=0)
    for date in QUARTERS:
        path.pay(path.spot(date) > [95, 105], at=date + 0.1)
    path.pay(2 + np.maximum(path.spot(0.5) - 100, 0), at=0.75)


@pytest.mark.parametrize("model", [FLAT, replace(DESK, rate=CURVE), BCC], ids=range(3))
def test_a_sum_of_options_is_worth_its_terms(model):
    def alone(amount, at):
        return hrg.fourier_price(model, hrg.Script(lambda path: path.pay(amount(path), at=at)))

    value = -2 + alone(lambda path: 2 + np.maximum(path.spot(0.5) - 100, 0), 0.75)
    for date in QUARTERS:
        value = value + alone(lambda path, date=date: path.spot(date) > [95, 105], date + 0.1)
    script = hrg.Script(digitals_for_a_premium)
    assert hrg.fourier_price(model, script) == pytest.approx(value, abs=1e-9)
    assert_agrees(hrg.price(model, script, tol=0.002, seed=1), value, error_below=0.004, slack=1e-9)


@pytest.mark.parametrize("model", [replace(DESK, rate=CURVE), BCC], ids=range(2))
def test_a_sum_of_options_on_its_own_dates_is_its_own_control(model):
    @hrg.Script
    def script(path):
        path.pay(-3, at=0.1)
        for start, end in zip((0, *MONTHS), MONTHS, strict=False):
            path.pay(abs(path.spot(end) / path.spot(start) - 1) < 0.03, at=end)

    estimate = hrg.price(model, script, tol=0.002, seed=1)
    assert_agrees(estimate, hrg.fourier_price(model, script), error_below=0.004)
    assert estimate.terms["base"].variance < 1e-4  # Without the control it is about 5.


def test_the_greeks_of_a_sum_of_options():
    script = hrg.Script(digitals_for_a_premium)
    greeks = hrg.greeks(DESK, script, paths=2**14, seed=1)
    for name, field, step in [("delta", "spot", 0.01), ("rho", "rate", 1e-4)]:
        up, down = (replace(DESK, **{field: getattr(DESK, field) + h}) for h in (step, -step))
        slope = (hrg.fourier_price(up, script) - hrg.fourier_price(down, script)) / (2 * step)
        assert_agrees(getattr(greeks, name), slope, error_below=0.02 * abs(slope).min())


def test_digitals_in_one_script_are_as_precise_as_in_a_list():
    each = sampled([hrg.Digital(strike=100, maturity=date, kind="call") for date in QUARTERS])
    summed = sampled(paying(lambda path: (path.spot(QUARTERS) > 100).sum()))
    assert summed.stderr < 1.2 * sum(one.stderr for one in each)


@pytest.mark.parametrize(
    "amount",
    [
        lambda path: 1.0 * (path.spot(1) > 100),
        lambda path: np.maximum(path.spot(MONTHS).mean() - 100, 0),
        lambda path: path.realised_variance(0, 1),
        lambda path: (path.minimum(0, 1) > 80) * np.maximum(path.spot(1) - 100, 0),
    ],
    ids=["digital", "asian", "variance", "barrier"],
)
def test_a_premium_costs_no_precision(amount):
    @hrg.Script
    def with_premium(path):
        path.pay(-0.5, at=0)
        path.pay(amount(path), at=1)
        path.pay(0.5 * math.exp(RATE), at=1)

    assert_as_good(with_premium, paying(amount))


def test_two_asian_options_in_one_script():
    early, late = (
        hrg.Asian(strike=100, maturity=t[-1], kind="call", fixings=t) for t in (MONTHS[:6], MONTHS)
    )

    @hrg.Script
    def both(path):
        for fixings in (MONTHS[:6], MONTHS):
            path.pay(np.maximum(path.spot(fixings).mean() - 100, 0), at=fixings[-1])

    summed, *each = sampled([both, early, late])
    assert summed.stderr < 1.2 * sum(one.stderr for one in each)
    assert_agrees(summed, sum(one.value for one in each), error_below=0.05)


def test_two_touches_in_one_amount_are_each_bridged():
    script = paying(lambda path: 2.0 * (path.minimum(0, 1) <= 80) - (path.maximum(0, 1) >= 125) / 2)
    estimate = hrg.price(
        replace(FLAT, rate=0.02), script, paths=2**14, method=hrg.Method(n=1), seed=1
    )
    # Either level is touched twice as often as the log spot, which has no drift, ends beyond it.
    chance = 2 * norm.sf(math.log(1.25) / VOL)
    assert_agrees(estimate, 1.5 * chance * math.exp(-0.02), error_below=0.002)


@pytest.mark.parametrize(
    "hit",
    [
        lambda first, s: (s <= 80).sum() > 0,
        lambda first, s: 1 - (s > 80).prod(),
        lambda first, s: np.where(s > 80, 0, 1).max(),
        lambda first, s: s.min() <= 0.8 * first,
        lambda first, s: np.log(s / first).min() <= math.log(0.8),
    ],
)
def test_a_knock_in(hit):
    script = paying(lambda p: hit(p.spot(0), p.spot(MONTHS)) * np.maximum(100 - p.spot(1), 0))
    terms = {"style": "down-and-in", "barrier": 80, "monitoring": MONTHS}
    assert_as_good(script, hrg.Barrier(strike=100, maturity=1, kind="put", **terms))


def note(path, delay, coupon, level):
    for date in QUARTERS:
        path.pay(coupon * (path.spot(date) >= 80), at=date + delay)
        path.redeem(100 + 40 * date, at=date + delay, when=path.spot(date) >= level)
    path.pay(np.minimum(path.spot(1), 100), at=1 + delay)


def note_with_a_flag(path, delay, coupon, level):
    alive = 1
    for date in QUARTERS:
        called = path.spot(date) >= level
        path.pay(alive * coupon * (path.spot(date) >= 80), at=date + delay)
        path.pay(alive * called * (100 + 40 * date), at=date + delay)
        alive = alive * (1 - called)
    path.pay(alive * np.minimum(path.spot(1), 100), at=1 + delay)


def note_as_one_amount(path, delay, coupon, level):
    amount = np.minimum(path.spot(1), 100)
    for date in reversed(QUARTERS):
        amount = np.where(path.spot(date) < level, amount, 100 + 40 * date)
    path.pay(amount, at=1 + delay)


@pytest.mark.parametrize("delay", [0, 5 / 365, 0.3])
@pytest.mark.parametrize(
    ("function", "coupon"),
    [(note, 0), (note, 2), (note_with_a_flag, 0), (note_with_a_flag, 2), (note_as_one_amount, 0)],
)
def test_an_autocallable(function, coupon, delay):
    # Without interest, the day of a payment does not matter.
    assert_as_good(
        hrg.Script(lambda path: function(path, delay, coupon, path.spot(0))),
        hrg.Script(lambda path: note(path, 0, coupon, 100)),
        replace(DESK, rate=0),
    )


def test_a_redemption_that_is_paid_later_is_discounted_from_then():
    @hrg.Script
    def script(path):
        path.redeem(1, at=0.9, when=path.spot(0.5) >= 100)
        path.redeem(3, at=1, when=path.spot(0.25) >= 0.001)

    chance = chance_above(1, 0.5)
    value = chance * math.exp(-0.9 * RATE) + 3 * (1 - chance) * math.exp(-RATE)
    assert_agrees(hrg.price(FLAT, script, tol=0.002, seed=1), value, error_below=0.004)


def test_a_comparison_with_what_may_be_nan_is_no_level():
    @hrg.Script
    def script(path):
        spot = path.spot(1)
        path.redeem(1, at=1, when=np.log(np.minimum(spot - 100, 2 * spot - 100)) < math.log(10))

    value = math.exp(-RATE) * (chance_above(1, 1) - chance_above(1.1, 1))
    assert_agrees(hrg.price(FLAT, script, tol=0.005, seed=1), value, error_below=0.01)


def test_two_continuous_asian_options_in_one_amount():
    script = paying(lambda path: sum(np.maximum(path.average(0, t) - 106, 0) for t in (0.5, 1)))
    each = [
        hrg.price(DESK, hrg.Asian(strike=106, maturity=t, kind="call"), tol=0.002, seed=2).value
        for t in (0.5, 1)
    ]
    value = each[0] * math.exp(-RATE / 2) + each[1]
    assert_agrees(hrg.price(DESK, script, tol=0.01, seed=1), value, error_below=0.02, slack=0.004)


def test_the_greeks_of_two_redemptions_on_one_date():
    @hrg.Script
    def script(path):
        path.redeem(1, at=1, when=path.spot(1) > 100)
        path.redeem(2, at=1, when=path.spot(1) > 90)

    def value(spot):
        return math.exp(-RATE) * (2 * chance_above(90 / spot, 1) - chance_above(100 / spot, 1))

    delta = hrg.greeks(FLAT, script, paths=2**14, seed=1).delta
    assert_agrees(delta, (value(100.01) - value(99.99)) / 0.02, error_below=5e-4)
