"""Scripts: what they are worth, what they refuse, and where they run."""

import copy
import dataclasses
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

import heston_rg as hrg
from checks import A, B, assert_agrees, assert_same, heston
from samples import ASIAN, BCC, CURVE, KOU_JUMPS, MODELS, MONTHS, NORMAL_JUMPS, PUT, QUARTERS

VOL = 0.25
BLACK = heston(VOL**2, 1, VOL**2, 0, 0, rate=0.05)
DESK = heston(0.04, 1.5, 0.05, 0.9, -0.75, rate=0.03, dividend=0.01)


@hrg.Script
def note(path):
    for k in range(1, 13):
        path.redeem(100 + 2 * k, at=k / 4, when=path.spot(k / 4) >= 100)
    last = path.spot(3)
    path.pay(np.where(last >= 60, 100, last), at=3)


def paying(amount, at=1):
    return hrg.Script(lambda path: path.pay(amount(path), at=at))


def test_the_note_of_the_manual():
    assert_agrees(hrg.price(DESK, note, tol=0.04, seed=1), 98.940147, error_below=0.08, slack=1e-3)


def test_a_script_is_a_value():
    assert pickle.loads(pickle.dumps(note)) == copy.deepcopy(note) == note
    assert (
        len({note, copy.copy(note), paying(lambda p: p.spot(1)), paying(lambda p: p.spot([1]))})
        == 3
    )
    with pytest.raises(dataclasses.FrozenInstanceError):
        note.events = ()


STORED = (
    "800495a9000000000000008c09686573746f6e5f7267948c065363726970749493942981947d94288c0770726f"
    "6772616d9443706872677001000000000000f87f0005000000040000000000000000000000000000f03f000000"
    "0000000000000000000000000001000000000000e03f1100000000010000000000000000000000401402000000"
    "030000000100000000000000000000f03f010000000400000000000000948c086861735f61786973948975622e"
)


def test_a_script_stored_in_the_first_format_loads():
    stored = bytes.fromhex(STORED)
    assert pickle.loads(stored) == paying(lambda p: np.maximum(p.maximum(0, 1) - p.spot(0.5), 2))


def test_damaged_bytes_are_refused_or_make_a_program():
    state = note.__getstate__()
    program, refusals = state["program"], 0
    damaged = [program[:size] for size in range(len(program))]
    damaged += [program[:i] + b"\xff" + program[i + 1 :] for i in range(len(program))]
    for each in damaged:
        script = hrg.Script.__new__(hrg.Script)
        try:
            script.__setstate__(state | {"program": each})
            assert str(script).startswith("at ")
        except ValueError:
            refusals += 1
    assert refusals > len(program)


def test_printing_lists_the_events_by_date():
    @hrg.Script
    def unordered(path):
        path.pay(np.maximum(path.spot(1) - np.array([90, 100, 110]), 0), at=1)
        path.redeem(5, at=0.5, when=(path.minimum(0, 0.5) < 80) | ~(path.spot(0.5) <= 120))

    assert str(unordered).splitlines() == [
        "at 0.5: redeem 5 when (path.minimum(0, 0.5) < 80) | ~(spot(0.5) <= 120)",
        "at 1: pay [maximum(spot(1) - 90, 0), ... 1 more ..., maximum(spot(1) - 110, 0)]",
    ]
    assert repr(unordered) == "<Script of 2 events until 1, on an axis of 3>"
    assert str(note).splitlines()[0] == "at 0.25: redeem 102 when spot(0.25) >= 100"


def test_events_go_by_date_and_then_as_written_and_stop_at_the_end():
    @hrg.Script
    def script(path):
        path.pay(1000, at=2)
        path.pay(1, at=0.1 * 3)  # One date with the next two, though a little larger than 0.3.
        path.redeem(10, at=0.3, when=path.spot(0.3) > 0)
        path.pay(100, at=0.3)
        path.pay(np.log(-path.spot(1)), at=1)

    estimate = hrg.price(BLACK, script, paths=64, seed=1)
    assert estimate.value == pytest.approx(11 * math.exp(-0.015), rel=1e-12)


@pytest.mark.parametrize("rate", [CURVE, BCC.rate], ids=["curve", "random"])
def test_each_flow_is_discounted_from_its_own_date(rate):
    model = replace(A, rate=rate)
    puts = [replace(PUT, maturity=t) for t in (0.5, 2)]

    @hrg.Script
    def both(path):
        path.pay(np.maximum(105 - path.spot(0.5), 0), at=0.5)
        path.pay(-2 * np.maximum(105 - path.spot(2), 0), at=2)

    truth = hrg.fourier_price(model, puts[0]) - 2 * hrg.fourier_price(model, puts[1])
    assert_agrees(hrg.price(model, both, tol=0.03, seed=1), truth, error_below=0.06)


STRIKES = np.array([90.0, 110.0])
SPELT_OUT = {
    "call": (
        replace(PUT, strike=STRIKES, kind="call"),
        lambda p: np.where(p.spot(1) > STRIKES, p.spot(1) - STRIKES, 0),
    ),
    "digital": (hrg.Digital(strike=100, maturity=1, kind="put"), lambda p: p.spot(1) / 100 < 1),
    "Asian": (ASIAN, lambda p: 100 - np.minimum(p.spot(MONTHS).mean(), 100)),
    "geometric": (
        replace(ASIAN, average="geometric"),
        lambda p: np.maximum(100 - np.prod(p.spot(MONTHS)) ** (1 / 12), 0),
    ),
    "continuous": (replace(ASIAN, fixings=None), lambda p: np.maximum(100 - p.average(0, 1), 0)),
    "forward start": (
        hrg.ForwardStart(moneyness=1, start=0.5, maturity=1, kind="call"),
        lambda p: np.maximum(p.spot(1) - p.spot(0.5), 0),
    ),
    "knock-in": (
        hrg.Barrier(
            strike=100, maturity=1, kind="put", barrier=80, style="down-and-in", monitoring=MONTHS
        ),
        lambda p: np.maximum(100 - p.spot(1), 0) * (p.spot(MONTHS).min() <= 80),
    ),
    "continuous knock-out": (
        hrg.Barrier(strike=100, maturity=1, kind="call", barrier=140, style="up-and-out"),
        lambda p: np.where(p.maximum(0, 1) < 140, np.maximum(p.spot(1) - 100, 0), 0),
    ),
    "variance swap": (
        hrg.VarianceSwap(strike=0.1, maturity=1, fixings=QUARTERS),
        lambda p: np.sum(np.diff(np.log(p.spot([0, *QUARTERS]))) ** 2) - 0.1,
    ),
}


@pytest.mark.parametrize("name", SPELT_OUT)
def test_a_script_that_spells_out_a_built_in_gets_its_variance_reduction(name):
    contract, amount = SPELT_OUT[name]
    options = dict(paths=4096, method=hrg.Method(n=12, control_means="model"), seed=1)
    built_in, script = (hrg.price(B, each, **options) for each in (contract, paying(amount)))
    assert script.value == pytest.approx(built_in.value, rel=1e-7)
    assert script.terms["base"].variance == pytest.approx(built_in.terms["base"].variance, rel=1e-4)


def test_a_spread_of_options_has_a_fourier_price():
    script = paying(lambda p: 3 + np.clip(p.spot(1) - 100, 0, 20) + 5 * (p.spot(1) > 90))
    calls = hrg.fourier_price(DESK, replace(PUT, strike=[100, 120], kind="call"))
    digital = hrg.fourier_price(DESK, hrg.Digital(strike=90, maturity=1, kind="call"))
    truth = 3 * math.exp(-0.03) + calls[0] - calls[1] + 5 * digital
    assert hrg.fourier_price(DESK, script) == pytest.approx(truth, abs=1e-9)
    for reduces in (True, False):
        method = hrg.Method(variance_reduction=reduces)
        assert_agrees(hrg.price(DESK, script, tol=0.02, method=method, seed=1), truth, 0.04)


def mean_maximum(years):
    """Of the spot over its start, under BLACK, by the reflection principle."""
    drift, deviation = 0.05 - VOL**2 / 2, VOL * math.sqrt(years)

    def reaches(x):
        mirrored = math.exp(2 * drift * x / VOL**2) * norm.cdf((-x - drift * years) / deviation)
        return norm.cdf((drift * years - x) / deviation) + mirrored

    return 1 + integrate.quad(lambda x: math.exp(x) * reaches(x), 0, 5)[0]


def test_windows_that_overlap_and_start_later():
    starts, ends = np.array([0, 0, 0.25, 0.5]), np.array([0.5, 1, 0.75, 0.5])
    highest = hrg.price(BLACK, paying(lambda p: p.maximum(starts, ends)), tol=0.1, seed=1)
    truth = 100 * np.exp(0.05 * (starts - 1)) * [mean_maximum(t) if t else 1 for t in ends - starts]
    assert_agrees(highest, truth, error_below=0.2)
    average = hrg.price(BLACK, paying(lambda p: p.average(starts[:3], ends[:3])), tol=0.02, seed=1)
    growth = (np.exp(0.05 * ends) - np.exp(0.05 * starts))[:3] / (0.05 * (ends - starts)[:3])
    assert_agrees(average, 100 * math.exp(-0.05) * growth, error_below=0.04)


def test_a_level_for_each_entry_of_an_axis():
    levels = np.array([70.0, 90.0])
    touches = hrg.price(BLACK, paying(lambda p: p.minimum(0, 1) <= levels), tol=1e-3, seed=1)
    x, drift = np.log(levels / 100), 0.05 - VOL**2 / 2
    chance = norm.cdf((x - drift) / VOL) + np.exp(2 * drift * x / VOL**2) * norm.cdf(
        (x + drift) / VOL
    )
    assert_agrees(touches, math.exp(-0.05) * chance, error_below=2e-3)


@pytest.mark.parametrize(
    ("jumps", "second", "fourth"),
    [
        (NORMAL_JUMPS, 0.1**2 + 0.2**2, 0.1**4 + 6 * 0.1**2 * 0.2**2 + 3 * 0.2**4),
        (KOU_JUMPS, 2 * (0.3 / 20**2 + 0.7 / 10**2), 24 * (0.3 / 20**4 + 0.7 / 10**4)),
    ],
)
def test_the_realised_variance_holds_each_jumps_own_square(jumps, second, fourth):
    model = replace(BLACK, rate=0, jumps=replace(jumps, intensity=4))
    mean, variance = VOL**2 + 4 * second, 4 * fourth / 0.5
    script = paying(lambda p: (p.realised_variance(0.5, 1) - mean) ** 2 / variance)
    assert_agrees(hrg.price(model, script, tol=0.02, seed=1), 1, error_below=0.04)


@pytest.mark.parametrize("nu", [1, 2, 3])
@pytest.mark.parametrize("model", MODELS, ids=range(len(MODELS)))
def test_every_model_and_order(model, nu):
    @hrg.Script
    def two_puts(path):
        path.pay(np.maximum(STRIKES - path.spot(1), 0), at=1)
        path.redeem(0, at=1, when=path.spot(1) >= 100)
        path.pay(100 - path.spot(1), at=1)

    method = hrg.Method(nu=nu, n=2)
    script, puts = hrg.price(
        model, [two_puts, replace(PUT, strike=[*STRIKES, 100])], paths=2**15, method=method, seed=1
    )
    for name, term in script.terms.items():
        truth, error = puts.terms[name].mean, puts.terms[name].stderr
        assert_agrees(
            term, truth[:2] + truth[2], error_below=0.25, slack=4 * (error[:2] + error[2])
        )


def test_the_greeks_of_the_note():
    greeks = hrg.greeks(DESK, note, paths=2**16, method=hrg.Method(n=48), seed=1)
    assert_agrees(greeks.delta, 0.1467, error_below=0.03, slack=0.003)
    assert_agrees(greeks.vega, -14.36, error_below=4, slack=0.3)


def test_convergence_of_a_script():
    study = hrg.convergence(
        A, paying(lambda p: np.maximum(105 - p.spot(1), 0)), n=[2, 4], nu=1, seed=1, paths=2**14
    )
    assert study.reference == pytest.approx(19.4301080174)
    assert study.slopes[1] == pytest.approx(2, abs=0.2)


def test_threads_and_workers_leave_the_bits():
    options = dict(paths=2**15, method=hrg.Method(nu=2, n=4), seed=1)
    alone = hrg.price(BCC, note, threads=1, **options)
    assert hrg.price(BCC, note, threads=3, **options) == alone
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert hrg.price(BCC, note, executor=pool, **options) == alone


def test_five_thousand_dates():
    dates = np.arange(1, 5001) / 5000

    @hrg.Script
    def looped(path):
        total = 0
        for t in dates:
            total = total + (path.spot(t) > 100)
        path.pay(total / 5000, at=1)

    d = (0.05 - VOL**2 / 2) * np.sqrt(dates) / VOL
    truth = math.exp(-0.05) * norm.cdf(d).mean()
    pair = [looped, paying(lambda p: (p.spot(dates[::-1]) > 100).mean())]
    first, second = hrg.price(BLACK, pair, paths=2048, method=hrg.Method(n=1), seed=1)
    assert_agrees(first, truth, error_below=0.02)
    assert first.value == pytest.approx(second.value)


def test_a_list_of_symbols_works_as_an_array():
    stacked = paying(lambda p: np.stack([p.spot(t) for t in QUARTERS]).mean())
    assert paying(lambda p: np.mean([p.spot(t) for t in QUARTERS])) == stacked
    assert paying(lambda p: sum(p.spot(QUARTERS)) / 4) == stacked
    assert paying(lambda p: [p.spot(1), 2 * p.spot(1)]) == paying(
        lambda p: np.array([1, 2]) * p.spot(1)
    )


def test_a_call_on_the_variance_at_a_date():
    script = paying(lambda p: np.maximum(p.variance(1) - 0.1, 0))
    twin = hrg.Custom(payoff=lambda s, v: np.maximum(v[:, 0] - 0.1, 0), times=[1])
    assert_same(*(hrg.price(B, c, tol=5e-4, seed=i) for i, c in enumerate([script, twin])), 2e-3)


LEAKED = []
hrg.Script(lambda p: LEAKED.append(p.spot(1)) or p.pay(1, at=1))


@pytest.mark.parametrize(
    ("function", "error", "message"),
    [
        (lambda p: p.pay(1 if p.spot(1) > 1 else 0, at=1), TypeError, "np.where"),
        (lambda p: p.pay(p.spot(1) > 1 and p.spot(1) < 2, at=1), TypeError, "use &, | and ~"),
        (lambda p: p.pay(max(p.spot(1) - 100, 0), at=1), TypeError, "np.maximum"),
        (lambda p: p.pay(math.exp(p.spot(1)), at=1), TypeError, "np.exp, not math.exp"),
        (lambda p: p.pay(np.sin(p.spot(1)), at=1), TypeError, "cannot use np.sin.*Custom"),
        (lambda p: p.pay(np.median(p.spot(MONTHS)), at=1), TypeError, "cannot use np.median"),
        (lambda p: p.pay(p.spot(MONTHS).argmax(), at=1), AttributeError, "cannot use .argmax"),
        (lambda p: p.pay(p.spot(1) // 2, at=1), TypeError, "cannot use np.floor_divide"),
        (lambda p: p.pay(p.spot(MONTHS)[p.spot(MONTHS) > 1], at=1), TypeError, "index.*np.where"),
        (lambda p: p.pay(p.spot(1) > 90 & p.spot(1), at=1), TypeError, "take conditions"),
        (lambda p: p.pay((p.spot(1) > 1) + (p.spot(1) > 2), at=1), TypeError, "two conditions"),
        (lambda p: p.pay(p.spot(2), at=1), ValueError, "amount must be known by at = 1.*time 2"),
        (lambda p: p.redeem(1, at=1, when=p.maximum(0, 2) > 1), ValueError, "when must be known"),
        (lambda p: p.redeem(1, at=1, when=p.spot(1)), TypeError, "when must be a condition"),
        (lambda p: None, ValueError, "pays something"),
        (lambda p: p.spot(1), ValueError, r"returns must be None: pay with path\.pay"),
        (lambda p: p.pay("1", at=1), TypeError, "amount must be a symbol, a number"),
        (lambda p: p.pay(None, at=1), TypeError, "amount must be"),
        (lambda p: p.pay([], at=1), ValueError, "amount must be a list of 1 to 2000"),
        (lambda p: p.pay(np.ones(2001), at=1), ValueError, "amount must be a list of 1 to 2000"),
        (lambda p: p.pay(np.ones((2, 2)), at=1), ValueError, r"shape of amount.*\(2, 2\)"),
        (lambda p: p.pay([1, 2], at=1) or p.pay([1, 2, 3], at=1), ValueError, "or 2 like.*got 3"),
        (lambda p: p.pay(1, at=[1, 2]), TypeError, "at must be one time"),
        (lambda p: p.pay(1, at=-1), ValueError, "at must be between 0 and 200, got -1"),
        (lambda p: p.pay(p.spot(math.nan), at=1), ValueError, "t must be .*, got nan"),
        (
            lambda p: p.pay(p.spot("1"), at=1),
            TypeError,
            "t must be a number of years, a date or a list",
        ),
        (lambda p: p.pay(p.spot(1, asset=-1), at=1), ValueError, "asset must be between 0"),
        (lambda p: p.pay(p.minimum(1, 0.5), at=1), ValueError, r"end must be at least start \(1\)"),
        (lambda p: p.pay(p.spot([]).max(), at=1), ValueError, "non-empty"),
        (lambda p: p.pay(p.spot(1) + LEAKED[0], at=1), ValueError, "symbol of another"),
        (lambda p: p.spot(np.arange(30_000) / 1000), ValueError, "dates.* at most 20000"),
        (lambda p: p.spot(1) * np.broadcast_to(1.0, 10**12), ValueError, "at most 1000000"),
        (lambda p: p.spot(MONTHS)[:, None] * np.arange(80_000.0), ValueError, "at most 1000000"),
        (lambda p: round(p.spot(1), 2), TypeError, "no Python number"),
        (lambda p: p.spot(MONTHS).max(initial=0), TypeError, "cannot use np.max with initial="),
        (None, TypeError, "function must be a function"),
    ],
)
def test_refusals_name_the_remedy(function, error, message):
    with pytest.raises(error, match=message):
        hrg.Script(function)


@pytest.mark.parametrize("reduces", [True, False])
@pytest.mark.parametrize(
    ("amount", "shown"),
    [
        (lambda s: np.log(s - 80), "nan"),
        (lambda s: np.maximum(np.sqrt(s - 80), 0), "nan"),
        (lambda s: np.minimum(0, np.sqrt(s - 80)), "nan"),
        (lambda s: 1 / (s > 80), "inf"),
        (lambda s: np.exp(10 * s), "inf"),
        (lambda s: np.where(s > 80, 1, math.nan), "nan"),
        (lambda s: -math.inf, "-inf"),
    ],
)
def test_a_payoff_that_is_not_finite_names_its_event(amount, shown, reduces):
    @hrg.Script
    def script(path):
        path.pay(1, at=0.25)
        path.pay(amount(path.spot(0.5)), at=0.5)

    with pytest.raises(ValueError, match=f"amount of pay at 0.5 must be finite.*got {shown}"):
        hrg.price(A, script, paths=1000, method=hrg.Method(variance_reduction=reduces), seed=1)


def test_a_branch_that_is_not_taken_may_be_undefined():
    def root(spot):
        return np.where(spot > 100, np.sqrt(spot - 100), 0)

    @hrg.Script
    def guarded(path):
        path.redeem(0, at=1, when=path.spot(1) <= 100)
        path.pay(np.sqrt(path.spot(1) - 100), at=1)

    drift = 0.05 - VOL**2 / 2
    mean = integrate.quad(lambda x: 10 * math.expm1(x) ** 0.5 * norm.pdf(x, drift, VOL), 0, 3)[0]
    for script in (paying(lambda p: root(p.spot(1))), guarded):
        assert_agrees(hrg.price(BLACK, script, tol=2e-3, seed=1), math.exp(-0.05) * mean, 4e-3)
