"""Double barriers, autocallables, and contracts that end today."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

import heston_rg as hrg
from checks import assert_agrees, assert_same, heston
from samples import BCC, MODELS, MONTHS, PUT, QUARTERS

VOL, RATE = 0.2, 0.02
BLACK = heston(VOL**2, 1, VOL**2, 0, 0, rate=RATE)
MARKET = heston(0.04, 2, 0.05, 0.4, -0.6, rate=0.03, dividend=0.01)


def killed_density(x, time, lower, upper):
    """Of the log return under BLACK on paths that stayed inside, as a series of sines."""
    low, width = math.log(lower / 100), math.log(upper / lower)
    drift, waves = RATE - VOL**2 / 2, np.arange(1, 400) * math.pi / width
    series = (
        np.exp(-(waves**2) * VOL**2 * time / 2) * np.sin(-waves * low) * np.sin(waves * (x - low))
    )
    return 2 / width * series.sum() * math.exp(drift * x / VOL**2 - drift**2 * time / 2 / VOL**2)


def stays(time, lower, upper, payoff=lambda spot: 1):
    bounds = math.log(lower / 100), math.log(upper / 100)

    def integrand(x):
        return payoff(100 * math.exp(x)) * killed_density(x, time, lower, upper)

    return integrate.quad(integrand, *bounds, points=[0], limit=200)[0]


@pytest.mark.parametrize(("lower", "upper"), [(70, 130), (82, 120)])
def test_a_double_barrier_at_constant_volatility(lower, upper):
    option = hrg.DoubleBarrier(strike=100, maturity=1, kind="call", lower=lower, upper=upper)
    out = math.exp(-RATE) * stays(1, lower, upper, lambda spot: max(spot - 100, 0))
    assert_agrees(hrg.price(BLACK, option, tol=out / 200, seed=1), out, error_below=out / 100)
    # A bridge is exact here, so even one step of many corridors' width is right.
    one_step = hrg.price(BLACK, option, tol=out / 200, method=hrg.Method(n=1), seed=1)
    assert_agrees(one_step, out, error_below=out / 90)

    survival = stays(1, lower, upper)
    vanilla = hrg.fourier_price(BLACK, replace(PUT, strike=100, kind="call"))
    knocked_in = hrg.price(BLACK, replace(option, style="in", rebate=3), tol=0.004, seed=1)
    assert_agrees(knocked_in, vanilla - out + 3 * math.exp(-RATE) * survival, error_below=0.01)

    times = (np.arange(50) + 0.5) / 50
    earlier = np.mean([RATE * math.exp(-RATE * t) * (1 - stays(t, lower, upper)) for t in times])
    at_hit = math.exp(-RATE) * (1 - survival) + earlier
    with_rebate = hrg.price(BLACK, replace(option, rebate=30), tol=0.03, seed=1)
    assert_agrees(with_rebate, out + 30 * at_hit, error_below=0.06)


def test_two_barriers_close_to_expiry():
    @hrg.Script
    def no_touch(path):
        end = 30 / 365
        path.pay((path.minimum(0, end) > 80) & (path.maximum(0, end) < 125), at=end)

    estimate = hrg.price(BLACK, no_touch, tol=3e-5, seed=1)
    assert_agrees(estimate, 0.998159, error_below=6e-5, slack=1e-6)


@pytest.mark.parametrize("monitoring", [None, MONTHS])
def test_a_double_barrier_with_one_level_out_of_reach_is_a_barrier(monitoring):
    terms = dict(strike=[95, 105], maturity=1, kind="put", monitoring=monitoring, rebate=2)
    pair = [
        hrg.DoubleBarrier(lower=80, upper=1e6, **terms),
        hrg.Barrier(barrier=80, style="down-and-out", **terms),
    ]
    options = dict(paths=2**16, method=hrg.Method(n=12), seed=1)
    double, single = hrg.price(BCC, pair, **options)
    assert_agrees(double, single.value, error_below=0.04, slack=4 * single.stderr)


@pytest.mark.parametrize("style", ["out", "in"])
def test_a_double_barrier_on_dates_against_numpy(style):
    def payoff(spot, variance):
        hit = (spot <= 90) | (spot >= 115)
        call = np.maximum(spot[:, -1] - 95, 0)
        if style == "in":
            return np.where(hit.any(axis=1), call, 4)
        carried = 4 * np.exp(0.03 * (1 - np.array(QUARTERS)[hit.argmax(axis=1)]))
        return np.where(hit.any(axis=1), carried, call)

    option = hrg.DoubleBarrier(
        strike=95,
        maturity=1,
        kind="call",
        lower=90,
        upper=115,
        style=style,
        monitoring=QUARTERS,
        rebate=4,
    )
    pair = [option, hrg.Custom(payoff=payoff, times=QUARTERS)]
    assert_same(*hrg.price(MARKET, pair, paths=2**18, method=hrg.Method(n=4), seed=1), 0.04)


def autocallable_by_numpy(note, times):
    """Follows the term sheet date by date."""

    def payoff(spot, variance):
        performance = dict(zip(times, (spot / note.initial).T, strict=True))
        value, alive, missed = 0, True, 0
        for date, trigger in zip(note.dates, np.broadcast_to(note.trigger, 4), strict=True):
            earned = performance[date] >= (note.coupon_barrier or trigger)
            called = performance[date] >= trigger
            flow = earned * note.coupon * (1 + missed * note.memory) + called
            value += alive * flow * math.exp(0.03 * (1 - date))
            alive, missed = alive & ~called, np.where(earned, 0, missed + 1)
        lowest = np.min([performance[t] for t in [*note.monitoring, 1]], axis=0)
        repaid = np.where(lowest < note.protection, np.minimum(performance[1], 1), 1)
        return note.notional * (value + alive * repaid)

    return hrg.Custom(payoff=payoff, times=times)


NOTE = hrg.Autocallable(dates=QUARTERS, initial=102, coupon=0.03, protection=0.8)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        dict(memory=False, notional=50),
        dict(trigger=[math.inf, 1.1, 1, 0.9], coupon_barrier=0.85),
        dict(coupon_barrier=0.9, memory=False),
        dict(coupon_barrier=1.05),
        dict(monitoring=MONTHS, trigger=1.2),
    ],
    ids=str,
)
def test_an_autocallable_against_numpy(terms):
    note = replace(NOTE, **terms)
    pair = [note, autocallable_by_numpy(note, MONTHS)]
    plain = hrg.Method(n=12, variance_reduction=False)
    ours, numpys = hrg.price(MARKET, pair, paths=2000, method=plain, seed=1)
    assert ours.value == pytest.approx(numpys.value, abs=1e-9)
    assert_same(*hrg.price(MARKET, pair, paths=2**17, method=hrg.Method(n=12), seed=1), 0.1)


def test_an_autocallable_that_is_never_called_holds_a_knock_in_put():
    note = replace(NOTE, initial=100, trigger=math.inf, monitoring=None)
    put = hrg.Barrier(strike=100, maturity=1, kind="put", barrier=80, style="down-and-in")
    ours, puts = (hrg.price(MARKET, each, tol=0.02, seed=i) for i, each in enumerate([note, put]))
    assert_same(ours, replace(puts, value=100 * math.exp(-0.03) - puts.value), error_below=0.06)


def test_the_autocallable_is_the_script_of_the_manual():
    @hrg.Script
    def script(path):
        for k in range(1, 13):
            path.redeem(100 + 2 * k, at=k / 4, when=path.spot(k / 4) >= 100)
        path.pay(np.where(path.spot(3) >= 60, 100, path.spot(3)), at=3)

    note = hrg.Autocallable(dates=[k / 4 for k in range(1, 13)], initial=100, coupon=0.02)
    ours, scripted = hrg.price(MARKET, [note, script], paths=2**16, method=hrg.Method(n=12), seed=1)
    assert_same(ours, scripted, error_below=0.15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(dates=[]), "dates must be"),
        (dict(dates=[1, 0.5]), "dates must be strictly increasing"),
        (dict(initial=0), "initial must be"),
        (dict(initial=[]), "initial must be a list of 1 to 64 entries, got 0"),
        (dict(coupon=2), "coupon must be a share.*got 2"),
        (dict(trigger=100), "trigger.* must be a share.*got 100"),
        (dict(trigger=[1, 1]), "trigger must be .* each of the 4 dates, got 2"),
        (dict(protection=60), "protection must be a share.*got 60"),
        (dict(coupon_barrier=math.nan), "coupon_barrier must be"),
        (dict(monitoring=[2]), r"monitoring\[0\] must be"),
        (dict(notional=-1), "notional must be"),
    ],
)
def test_autocallables_that_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        replace(NOTE, **changes)


def test_crossed_levels_are_refused():
    with pytest.raises(ValueError, match=r"upper must be above lower \(110\), got 90"):
        hrg.DoubleBarrier(strike=100, maturity=1, kind="call", lower=110, upper=90)


TODAY = dict(maturity=0)
CALL = dict(strike=111, kind="call", **TODAY)
ENDING_TODAY = [
    (hrg.European(**CALL), 0.205),
    (hrg.European(strike=[111, 120], kind="put", **TODAY), [0, 8.795]),
    (hrg.Digital(**CALL), 1),
    (hrg.Digital(**CALL | {"strike": 111.205}), 0),
    (hrg.Asian(**CALL), 0.205),
    (hrg.Asian(**CALL, average="geometric"), 0.205),
    (hrg.Asian(**CALL, fixings=[0], past_fixings=[112.795]), 1),
    (hrg.Barrier(**CALL, barrier=120, style="up-and-out", rebate=3), 0.205),
    (hrg.Barrier(**CALL, barrier=111.205, style="up-and-out", rebate=3), 3),
    (hrg.Barrier(**CALL, barrier=100, style="down-and-in", rebate=3), 3),
    (hrg.DoubleBarrier(**CALL, lower=115, upper=120, style="in"), 0.205),
    (hrg.Lookback(strike=None, kind="put", monitoring=None, extreme_so_far=120, **TODAY), 8.795),
    (hrg.ForwardStart(moneyness=0.9, start=0, kind="call", **TODAY), 11.1205),
    (hrg.Cliquet(resets=[0], global_floor=0.01), 0.01),
    (hrg.Autocallable(dates=[0], initial=222.41, coupon=0.02), 50),
    (hrg.Custom(payoff=lambda spot, variance: spot[:, 0] - 111, times=[0]), 0.205),
    (hrg.Script(lambda path: path.pay(path.spot(0) - 111, at=0)), 0.205),
]


@pytest.mark.parametrize(("contract", "value"), ENDING_TODAY, ids=lambda x: type(x).__name__)
def test_a_maturity_of_zero_gives_the_intrinsic_value(contract, value):
    for model in MODELS:
        estimate = hrg.price(replace(model, spot=111.205), contract, seed=1)
        assert estimate.converged
        assert estimate.value == pytest.approx(value, abs=1e-12)
        if not isinstance(contract, hrg.Custom):
            assert np.all(estimate.ci[1] - estimate.ci[0] < 1e-12)


def test_an_option_that_expires_today_in_the_other_functions():
    model, call = replace(MARKET, spot=111.205), hrg.European(**CALL)
    assert hrg.fourier_price(model, call) == pytest.approx(0.205, abs=1e-12)
    today, later = hrg.price(model, [call, PUT], tol=0.01, seed=1)
    assert today.value == pytest.approx(0.205, abs=1e-12)
    assert_agrees(later, hrg.fourier_price(model, PUT), error_below=0.02)
    greeks = hrg.greeks(model, call, seed=1)
    values = [getattr(greeks, name).value for name in ("delta", "gamma", "vega", "theta", "rho")]
    assert values == pytest.approx([1, 0, 0, 0, 0], abs=1e-8)
    swap = hrg.VarianceSwap(strike=0.01, maturity=0)
    assert hrg.price(model, swap, seed=1).value == pytest.approx(0.03, abs=1e-12)
