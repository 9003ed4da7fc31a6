"""Contracts with dates, through their whole life."""

import datetime as dt
import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import assert_agrees, heston
from random_scripts import TIMES, NumpyPath, random_function, random_knocked_function

START = dt.date(2026, 1, 5)
STEP = 20  # Days between two fixings.
DAYS = [START + dt.timedelta(days=STEP * k) for k in range(13)]
END, QUARTERS = DAYS[-1], DAYS[3::3]
RATE = 0.05
MODEL = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=RATE)


def years(date, since=START):
    return (date - since).days / 365


def discount(date):
    return math.exp(-RATE * years(date))


def walk(seed, assets=1):
    steps = np.random.default_rng(seed).uniform(-0.09, 0.09, (len(DAYS) - 1, assets))
    return 100 * np.exp(np.vstack([np.zeros(assets), steps]).cumsum(axis=0))


def model_along(spots, today):
    """Without variance, and with a yield that takes the spot through the rest of this path."""
    times = np.array([years(day, today) for day in DAYS])
    ahead = times > 0

    def asset(logs):
        now = np.interp(0, times, logs)
        yields = RATE - (logs[ahead] - now) / times[ahead]
        curve = hrg.Curve(times=times[ahead], zero_rates=yields) if ahead.any() else 0.0
        return replace(heston(0, 1, 0, 0, 0), spot=math.exp(now), rate=RATE, dividend=curve)

    assets = [asset(logs) for logs in np.log(spots).T]
    return assets[0] if len(assets) == 1 else hrg.MultiAsset(assets=assets, correlation=0)


def assert_whole_life(contract, spots, flows, rel=1e-7):
    """`flows` are the amounts that this path pays, each with the date of its payment."""
    whole = sum(amount * discount(paid) for amount, paid in flows)
    fixings = dict(zip(DAYS, spots, strict=True))
    for day in DAYS:
        for today in (day, day + dt.timedelta(days=3), day + dt.timedelta(days=11)):
            known = {d: spot for d, spot in fixings.items() if d < today or len(flows) % 2}
            left = hrg.resolve(contract, date=today, fixings=known)
            rest = hrg.price(
                model_along(spots, today), left, paths=2, method=hrg.Method(n=24)
            ).value
            paid = sum(amount * discount(date) for amount, date in flows if date < today)
            assert paid + rest * discount(today) == pytest.approx(whole, rel=rel, abs=1e-7), today


def note_flows(spots, paid, watched):
    worst = (spots / 100).min(axis=1)
    flows, owed = [], 0
    for level, date in zip(worst[3::3], paid, strict=True):
        owed += 2
        if level >= 0.95:
            flows, owed = [*flows, (owed, date)], 0
        if level >= 1.05:
            return [*flows, (100, date)]
    breached = min(worst[watched].min(), worst[-1]) < 0.9
    return [*flows, (100 * min(worst[-1], 1) if breached else 100, paid[-1])]


@pytest.mark.parametrize("seed", range(8))
def test_an_autocallable(seed):
    assets, is_continuous = 1 + seed % 2, seed % 4 < 2
    paid = [date + dt.timedelta(days=7) for date in QUARTERS]
    note = hrg.Autocallable(
        dates=QUARTERS,
        payment_dates=paid,
        initial=[100] * assets,
        coupon=0.02,
        coupon_barrier=0.95,
        trigger=1.05,
        protection=0.9,
        monitoring=None if is_continuous else DAYS[1::2],
        start=START,
    )
    spots = walk(seed, assets)
    assert_whole_life(
        note, spots, note_flows(spots, paid, slice(None) if is_continuous else slice(1, None, 2))
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_barrier(seed):
    spots = walk(seed)
    is_continuous, knocks_out = seed % 2 == 0, seed % 4 < 2
    watched = range(len(DAYS)) if is_continuous else range(3, len(DAYS), 3)
    hits = [DAYS[k] for k in watched if not 88 < spots[k, 0] < 115]
    rebate = 0 if is_continuous and knocks_out else 3
    barrier = hrg.DoubleBarrier(
        strike=105,
        maturity=END,
        kind="put",
        lower=88,
        upper=115,
        style="out" if knocks_out else "in",
        monitoring=None if is_continuous else QUARTERS,
        rebate=rebate,
        start=START,
    )
    put = (max(105 - spots[-1, 0], 0), END)
    flow = put if bool(hits) != knocks_out else (rebate, hits[0] if knocks_out else END)
    assert_whole_life(barrier, spots, [flow])


def plain_contracts(spots):
    s, both = spots[:, 0], dict(maturity=END, kind="call")
    returns = np.diff(s[::3]) / s[:-1:3]
    logs = np.diff(np.log(s[::3]))
    yield hrg.European(strike=90, **both), max(s[-1] - 90, 0)
    yield hrg.Digital(strike=80, **both), float(s[-1] > 80)
    yield hrg.Asian(strike=90, fixings=QUARTERS, **both), max(s[3::3].mean() - 90, 0)
    yield hrg.Lookback(strike=None, monitoring=None, start=START, **both), s[-1] - s.min()
    yield hrg.Lookback(strike=95, monitoring=QUARTERS, **both), max(s[3::3].max() - 95, 0)
    yield hrg.ForwardStart(moneyness=0.8, start=DAYS[4], **both), max(s[-1] - 0.8 * s[4], 0)
    yield hrg.Cliquet(resets=QUARTERS, start=START, local_cap=0.05), np.minimum(returns, 0.05).sum()
    yield hrg.Cliquet(resets=DAYS[::3], local_floor=0), np.maximum(returns, 0).sum()
    swap = hrg.VarianceSwap(strike=0.01, maturity=END, fixings=QUARTERS, start=START)
    yield swap, logs @ logs / years(END) - 0.01
    yield hrg.Custom(payoff=lambda x, _: np.median(x, axis=1), times=QUARTERS), np.median(s[3::3])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("index", range(10))
def test_a_contract_that_pays_at_maturity(index, seed):
    spots = walk(seed)
    contract, amount = list(plain_contracts(spots))[index]
    assert_whole_life(contract, spots, [(amount, END)] + [(0, END)] * seed)


@pytest.mark.parametrize("average", ["arithmetic", "geometric"])
def test_a_continuous_average(average):
    spots = walk(3)
    fine = np.interp((np.arange(12_000) + 0.5) / 1000, range(13), np.log(spots[:, 0]))
    mean = np.exp(fine).mean() if average == "arithmetic" else np.exp(fine.mean())
    asian = hrg.Asian(strike=10, maturity=END, kind="call", average=average, start=START)
    # The past of an arithmetic one is taken to be linear in the spot, and not in its logarithm.
    assert_whole_life(
        asian, spots, [(mean - 10, END)], rel=5e-4 if average == "arithmetic" else 1e-6
    )


def test_baskets_and_rainbows():
    spots, terms = walk(5, 2), dict(maturity=END, kind="call")
    basket = hrg.Basket(strike=20, weights=[1, -0.5], **terms)
    assert_whole_life(basket, spots, [(spots[-1] @ [1, -0.5] - 20, END)])
    assert_whole_life(
        hrg.Rainbow(strike=50, of="worst", **terms), spots, [(spots[-1].min() - 50, END)]
    )


class DatedPath:
    """Hands a script in TIMES to a path with dates, and pays each event some days late."""

    def __init__(self, path, lags):
        self.path, self.lags = path, iter(lags)

    @staticmethod
    def date(t):
        return np.array(DAYS[::3])[np.searchsorted(TIMES, t)]

    def spot(self, t, asset=0):
        return self.path.spot(self.date(t), asset)

    def variance(self, t):
        return 0 * self.spot(t) + 0.2

    def pay(self, amount, at):
        self.path.pay(amount, at=self.date(at), paid=self.date(at) + next(self.lags))

    def redeem(self, amount, at, when):
        self.path.redeem(amount, at=self.date(at), when=when, paid=self.date(at) + next(self.lags))


@pytest.mark.parametrize("seed", range(24))
def test_a_random_script(seed):
    draw = random.Random(seed)
    lags = [dt.timedelta(days=draw.choice([0, 3, 7, 70])) for _ in range(20)]
    function = [random_function(seed), random_function(seed, 3), random_knocked_function(seed)][
        seed % 3
    ]
    spots = walk(seed)
    spots = 100 * (spots / 100) ** 0.99 * 1.013  # No level is then at a tie.
    path = NumpyPath(spots[::3].T, np.full((1, 5), 0.2))
    function(path)
    flows, alive = [], np.True_
    for (at, amount, when), lag in sorted(
        zip(path.events, lags, strict=False), key=lambda e: e[0][0]
    ):
        paid = np.where(alive if when is None else alive & when, amount, 0)
        flows.append((paid[..., 0] if paid.ndim else paid, DatedPath.date(at) + lag))
        alive = alive if when is None else alive & ~when
    script = hrg.Script(lambda own: function(DatedPath(own, lags)))
    assert_whole_life(script, spots, flows)


def test_a_rebate_is_paid_at_the_fixing_that_hits():
    barrier = hrg.Barrier(
        strike=100,
        maturity=END,
        kind="call",
        barrier=120,
        style="up-and-out",
        rebate=3,
        start=START,
    )

    def worth(today, fixings, spot=100):
        left = hrg.resolve(barrier, date=today, fixings={START: 100} | fixings)
        return hrg.price(replace(MODEL, spot=spot), left, tol=0.002)

    assert worth(DAYS[2], {DAYS[2]: 121}).value == 3
    assert worth(DAYS[2], {}, spot=121).value == 3
    assert worth(DAYS[3], {DAYS[2]: 121}).value == 0
    in_years = replace(barrier, maturity=years(END, DAYS[3]), start=None)
    assert_agrees(
        worth(DAYS[3], {DAYS[2]: 119}), hrg.price(MODEL, in_years, tol=1e-3).value, 0.003, 1e-3
    )


def test_a_realised_variance_adds_the_past_returns():
    swap = hrg.VarianceSwap(strike=0, maturity=END, start=START)
    left = hrg.resolve(swap, date=DAYS[3], fixings={START: 100, DAYS[1]: 110, DAYS[2]: 95})
    flat = heston(0.04, 1, 0.04, 0, 0)
    past = math.log(1.1) ** 2 + math.log(95 / 110) ** 2 + math.log(100 / 95) ** 2
    whole = (past + 0.04 * years(END, DAYS[3])) / years(END)
    assert_agrees(hrg.price(flat, left, tol=1e-6, seed=1), whole, 1e-5, 1e-12)


def test_past_rights_were_not_used():
    bermudan = hrg.Bermudan(strike=[100, 110], dates=QUARTERS, kind="put")
    rest = replace(bermudan, dates=[years(date, DAYS[4]) for date in QUARTERS[1:]])
    left = hrg.resolve(bermudan, date=DAYS[4])
    assert_agrees(hrg.price(MODEL, left, tol=1e-3), hrg.price(MODEL, rest, tol=1e-3).value, 2e-3)
    american = hrg.American(strike=110, maturity=END, kind="put")
    assert hrg.resolve(american, date=DAYS[4]) == replace(american, maturity=years(END, DAYS[4]))
    assert hrg.price(MODEL, hrg.resolve(american, date=END, fixings={END: 104})).value == 6


def test_a_knocked_in_american_is_an_american():
    terms = dict(strike=100, maturity=END, kind="put")
    barrier = hrg.Barrier(
        **terms, barrier=90, style="down-and-in", exercise="american", start=START
    )
    left = hrg.resolve(barrier, date=DAYS[4], fixings={START: 100, DAYS[2]: 89})
    plain = hrg.price(MODEL, hrg.resolve(hrg.American(**terms), date=DAYS[4]), tol=1e-3)
    assert_agrees(hrg.price(MODEL, left, tol=1e-3), plain.value, 2e-3, 1e-3)


NOTE = hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02, monitoring=DAYS[1:3])


def test_only_fixings_that_matter_are_needed():
    with pytest.raises(ValueError, match=f"got none for {DAYS[1]}, {DAYS[2]}, {DAYS[3]}$"):
        hrg.resolve(NOTE, date=DAYS[4])
    with pytest.raises(ValueError, match=f"got none for {DAYS[1]}$"):
        hrg.resolve(NOTE, date=DAYS[4], fixings={DAYS[2]: 70, DAYS[3]: 90})
    breached = hrg.resolve(NOTE, date=DAYS[4], fixings={DAYS[2]: 50, DAYS[3]: 90})
    assert breached == hrg.resolve(
        NOTE, date=DAYS[4], fixings={DAYS[1]: 99, DAYS[2]: 55, DAYS[3]: 90}
    )
    assert str(hrg.resolve(NOTE, date=END, fixings={DAYS[3]: 101})) == "at 0: pay 0"
    pair = replace(NOTE, initial=[100, 100], monitoring=())
    with pytest.raises(ValueError, match=rf"none for {DAYS[3]} \(assets \[1\]\)"):
        hrg.resolve(pair, date=DAYS[4], fixings={DAYS[3]: [105, None]})


def test_an_unknown_start_is_asked_for_only_where_it_matters():
    barrier = hrg.Barrier(strike=100, maturity=END, kind="put", barrier=80, style="down-and-in")
    untouched = hrg.resolve(barrier, date=DAYS[4], fixings={START: 100, DAYS[1]: 81})
    assert untouched == replace(barrier, maturity=years(END, DAYS[4]))
    history = {START: 79, DAYS[1]: 100}
    with pytest.raises(ValueError, match=f"start must be given .* {START} counts only if"):
        hrg.resolve(barrier, date=DAYS[4], fixings=history)
    later = hrg.resolve(replace(barrier, start=DAYS[1]), date=DAYS[4], fixings=history)
    assert_agrees(
        hrg.price(MODEL, later, tol=1e-3), hrg.price(MODEL, untouched, tol=1e-3).value, 2e-3
    )


def test_a_start_in_the_future_delays_the_first_return():
    cliquet = hrg.Cliquet(resets=QUARTERS[1:], start=QUARTERS[0])
    expected = 3 * math.expm1(RATE * years(DAYS[3])) * discount(END)
    assert_agrees(
        hrg.price(MODEL, hrg.resolve(cliquet, date=START), tol=1e-6), expected, 1e-5, 1e-9
    )


@pytest.mark.parametrize(
    "spell",
    [
        str,
        np.datetime64,
        lambda day: dt.datetime.combine(day, dt.time(16)),
        lambda day: f"{day:%Y%m%d}",
    ],
)
def test_every_spelling_of_a_date_is_the_same(spell):
    assert replace(NOTE, dates=[spell(date) for date in QUARTERS]) == NOTE
    assert hrg.resolve(NOTE, date=spell(START)) == hrg.resolve(NOTE, date=START)
    assert eval(repr(NOTE), vars(hrg)) == NOTE == pickle.loads(pickle.dumps(NOTE))


def dated_script(path):
    path.pay(path.spot("2026-03-20") - path.variance("2026-02-02"), at="2026-03-20")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hrg.price(MODEL, NOTE), "in years from today, got one with dates: pass resolve"),
        (lambda: hrg.greeks(MODEL, hrg.Script(dated_script)), "pass resolve"),
        (lambda: hrg.resolve(hrg.Script(dated_script), date=DAYS[2]), "variance of 2026-02-02"),
        (lambda: hrg.resolve(hrg.resolve(NOTE, date=START), date=START), "one with dates"),
        (lambda: replace(NOTE, monitoring=[0.1]), r"monitoring\[0\] must be a date like dates"),
        (lambda: replace(NOTE, dates=QUARTERS[::-1]), rf"dates\[1\] must be after {END}"),
        (lambda: replace(NOTE, dates=["2026-02-30"]), r"dates\[0\] must be a date.*2026-02-30"),
        (lambda: replace(NOTE, monitoring=["2030-01-01"]), "no later than the maturity"),
        (lambda: replace(NOTE, payment_dates=DAYS[:4]), r"payment_dates\[0\] must be no earlier"),
        (lambda: replace(NOTE, payment_dates=[END]), "one for each of the 4 dates, got 1"),
        (lambda: replace(NOTE, start=END), "start must be no later than"),
        (lambda: hrg.Cliquet(resets=[1], start=START), "start must be None in a contract in years"),
        (lambda: hrg.Script(lambda p: p.pay(p.spot(0), at=END)), "at must be in years like"),
        (lambda: hrg.Script(lambda p: p.pay(p.spot(END), at=START)), f"known by at = {START}"),
        (lambda: hrg.Script(lambda p: p.pay(1, at=END, paid=START)), f"than at \\({END}\\)"),
        (lambda: hrg.resolve(NOTE, date=END, fixings={START: [1, 2]}), "1 spot on each date"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_resolved_contract_keeps_its_number_of_assets():
    left = hrg.resolve(NOTE, date=DAYS[2], fixings={DAYS[1]: 90})
    with pytest.raises(ValueError, match="the model has 2 assets, got one on 1"):
        hrg.price(hrg.MultiAsset(assets=[MODEL, MODEL], correlation=0.5), left)


def test_a_custom_payoff_of_a_past_variance_is_refused():
    custom = hrg.Custom(payoff=lambda _, variance: 1.0 * (variance[:, 0] > 0.05), times=QUARTERS)
    with pytest.raises(ValueError, match="past variance"):
        hrg.resolve(custom, date=DAYS[4], fixings={DAYS[3]: 100})
