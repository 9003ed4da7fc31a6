"""American quotes become European volatilities. The chains were priced by QuantLib's finite
differences under Heston, and the single prices by its QdFpAmericanEngine at high precision.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import norm

import chain_files as files
import heston_rg as hrg
from heston_rg._cli import main
from heston_rg._market.dividends import likely_schedules

FOLDER = Path(__file__).parent / "data" / "american_chains"
TRUTH = {n: json.loads((FOLDER / f"american_{n}.json").read_text()) for n in (1, 2)}
EX_DATES = [each["ex_date"] for each in TRUTH[2]["dividends"]]
DIVIDENDS = hrg.CashDividends(times=hrg.years("2026-03-02", EX_DATES), amounts=[1.125] * 10)
FRAME = pd.read_csv(FOLDER / "american_1.csv")


@cache
def chain_of(number, dividends=None):
    return hrg.read_chain(FOLDER / f"american_{number}.csv", cash_dividends=dividends)


def assert_true(chain, truth):
    assert chain.exercise == "american"
    assert chain.rate.zero_rates == pytest.approx([truth["rate"]] * len(chain.expiries), abs=0.001)
    listed = {each["expiration"]: each for each in truth["expiries"]}
    for day, time, forward in zip(chain.expiries, chain.rate.times, chain.forwards, strict=True):
        expiry, own = listed[str(day)], chain.maturities == time
        assert forward == pytest.approx(expiry["forward"], rel=1e-3)
        if time > 1 / 12:  # Before that, a tick alone is worth more in the wings.
            smile = CubicSpline(chain.strikes[own], chain.vols[own])
            vols = smile(truth["spot"] * np.array([0.9, 1, 1.1]))
            assert vols == pytest.approx(list(expiry["european_vols"].values()), abs=0.002)


@pytest.mark.parametrize(("number", "dividends"), [(1, None), (2, None), (2, DIVIDENDS)])
def test_forwards_volatilities_and_the_rate(number, dividends):
    chain = chain_of(number, dividends)
    assert_true(chain, TRUTH[number])
    assert chain.cash_dividends == dividends
    assert np.all((chain.bids < chain.vols) & (chain.vols < chain.asks))


def test_without_a_spot_and_with_a_rate_in_percent():
    assert_true(hrg.read_chain(FRAME.drop(columns="underlying_price").assign(rate=4.5)), TRUTH[1])


def test_stale_quotes_count_for_little():
    frame = FRAME.copy()
    in_the_money = (frame.strike > 110) == (frame.type == "put")
    stale = frame[in_the_money & (abs(frame.strike - 100) > 10)].sample(12, random_state=1).index
    frame.loc[stale, ["bid", "ask"]] += 3
    assert_true(hrg.read_chain(frame), TRUTH[1])


def test_one_expiry_needs_the_rate():
    frame = FRAME[FRAME.expiration == "2026-06-19"]
    with pytest.raises(ValueError, match="pass rate"):
        hrg.read_chain(frame)
    assert_true(hrg.read_chain(frame, rate=0.045), TRUTH[1])


def tree_prices(strikes, days, rate, dividends, vol=0.25, spot=100):
    """American calls and puts on a daily lattice, on which the spot falls by each dividend."""
    logs = np.log(spot) + vol * np.sqrt(3 / 365) * np.arange(-120, 121)
    spots, signs = np.exp(logs)[:, None, None], np.array([1, -1])[:, None]
    tilt = (rate - vol**2 / 2) / 365 / (2 * (logs[1] - logs[0]))
    values = payoffs = np.maximum(signs * (spots - strikes), 0)
    for day in range(days, 0, -1):
        if day in dividends:
            fallen = np.log(np.maximum(np.exp(logs) - dividends[day], np.exp(logs[0])))
            values = np.maximum(CubicSpline(logs, values)(fallen), payoffs)
        held = (1 / 6 + tilt) * values[2:] + 2 / 3 * values[1:-1] + (1 / 6 - tilt) * values[:-2]
        held = np.concatenate([values[:1], np.exp(-rate / 365) * held, values[-1:]])
        values = np.maximum(held, payoffs)
    return values[120]


@pytest.mark.parametrize("is_given", [False, True])
def test_dividends_above_the_interest_need_the_rate(is_given):
    strikes, dividends = np.arange(75, 130, 5), dict.fromkeys(range(40, 640, 91), 1.25)
    expiries = np.array([31, 94, 185, 367, 640])
    rows = [["days", "strike", "type", "bid", "ask", "spot"]]
    for days in expiries:
        for kind, prices in zip("CP", tree_prices(strikes, days, 0.02, dividends), strict=True):
            quotes = zip(strikes, 0.995 * prices - 0.01, 1.005 * prices + 0.01, strict=True)
            rows += [[days, strike, kind, bid, ask, 100] for strike, bid, ask in quotes]
    cash = hrg.CashDividends(times=np.array(list(dividends)) / 365, amounts=[1.25] * len(dividends))
    options = {"cash_dividends": cash} if is_given else {}
    with pytest.raises(ValueError, match=r"dividends exceed the interest.*pass rate"):
        files.read(rows, **options)
    paid = [sum(1.25 * np.exp(-0.02 * x / 365) for x in dividends if x <= n) for n in expiries]
    forwards = (100 - np.array(paid)) * np.exp(0.02 * expiries / 365)
    assert files.read(rows, rate=0.02, **options).forwards == pytest.approx(forwards, rel=25e-4)


def test_a_first_ex_date_may_be_anywhere_between_two_expiries():
    """Half of a dividend on day 349 shows only at the last expiry, as under a yield."""
    times = np.array([31, 94, 185, 367, 640]) / 365
    forwards = 100 * np.exp(0.04 * times) * [1, 1, 1, 0.98, 0.96]
    firsts = [round(365 * x.times[0]) for x in likely_schedules(100, times, forwards, 0.04)]
    assert 349 in firsts and min(firsts) > 94


def test_prices_out_of_the_money_alone_show_the_style():
    frame = FRAME[(FRAME.strike > 105) == (FRAME.type == "call")]
    assert_true(hrg.read_chain(frame, rate=0.045), TRUTH[1])


def test_puts_alone_are_american_by_their_symbols_unless_the_prices_forbid_it():
    puts = FRAME[FRAME.type == "put"]
    days = pd.to_datetime(puts.expiration).dt.strftime("%y%m%d")
    named = puts.assign(symbol="QZX" + days + "P" + puts.strike.astype(str))
    chain = hrg.read_chain(named, rate=0.045, dividend=0)
    assert_true(chain, TRUTH[1])
    rows = [["symbol", "bid", "ask"]]
    rows += [[f"QZX{o.symbol[4:]}", *o.bid_ask] for o in files.OPTIONS if o.kind == "put"]
    market = {"spot": files.SPOT, "rate": files.RATE, "dividend": files.YIELD}
    assert files.read(rows, date=files.DATE, **market).exercise == "american"
    rows += [
        [f"QZX260605P0{k}000", *files.option(files.EXPIRIES[-1], k, "put").bid_ask]
        for k in (7000, 7500)
    ]
    assert files.read(rows, date=files.DATE, **market).exercise == "european"


def test_what_is_stated_beats_the_prices():
    options = {"rate": 0.045}
    with pytest.warns(RuntimeWarning, match="parity gives"):
        by_argument = hrg.read_chain(FRAME.assign(style="A"), exercise="european", **options)
        by_column = hrg.read_chain(FRAME.assign(style="European"), **options)
        by_name = hrg.read_chain(FRAME.assign(symbol="NIFTY"), **options)
    assert by_argument == by_column == by_name and by_name.exercise == "european"
    assert by_name.forwards[-1] < 0.995 * chain_of(1).forwards[-1]


@pytest.mark.parametrize("seed", range(8))
def test_noisy_european_prices_stay_european(seed):
    rng = np.random.default_rng(seed)
    rows = [files.HEADER]
    for row, option in zip(files.ROWS[1:], files.OPTIONS, strict=True):
        half = 0.05 + 0.003 * option.price
        mid = option.price + half * rng.uniform(-0.7, 0.7)
        rows.append([*row[:4], mid - half, mid + half, files.SPOT])
    chain = files.read(rows)
    assert chain.exercise == "european"
    assert chain.rate.zero_rates[-1] == pytest.approx(files.RATE, abs=0.003)


def assert_recovered(model):
    truth = TRUTH[2]["heston"]
    assert {name: model[name] for name in truth} == pytest.approx(truth, rel=0.03)


def test_a_fit_under_cash_dividends_recovers_the_model():
    chain = chain_of(2, DIVIDENDS)
    fit = hrg.calibrate(hrg.Heston, chain=chain)
    assert_recovered(vars(fit.model))
    assert fit.model.cash_dividends == DIVIDENDS and fit.inside > 0.9
    # The engine, which lets the spot fall by the dividends, reprices a quote.
    own = (chain.maturities == chain.rate.times[6]) & (chain.strikes < 150)
    terms = {"strike": chain.strikes[own][-3], "maturity": chain.rate.times[6], "kind": "put"}
    value = hrg.price(fit.model, hrg.European(**terms), tol=0.02, seed=1).value
    vol = hrg.implied_vol(value, forward=chain.forwards[6], discount=chain.discounts[6], **terms)
    assert vol == pytest.approx((chain.vols + fit.residuals)[own][-3], abs=7e-4)


def test_vegas_under_cash_dividends_add_up_to_a_parallel_shift():
    chain = chain_of(2, DIVIDENDS)
    fit = hrg.calibrate(hrg.Heston, chain=chain)
    put = hrg.European(strike=150, maturity=chain.rate.times[4], kind="put")
    deviation = 0.198 * np.sqrt(put.maturity)
    d = np.log(150 / chain.forwards[4]) / deviation + deviation / 2
    black = chain.discounts[4] * 150 * np.sqrt(put.maturity) * norm.pdf(d)
    assert fit.vegas(put, paths=2**15, seed=1).value.sum() == pytest.approx(black, rel=0.04)


def test_a_models_own_cash_dividends_are_not_counted_twice():
    start = hrg.Heston(
        spot=1e3, v0=0.1, kappa=1, theta=0.1, sigma=1, rho=0, cash_dividends=DIVIDENDS
    )
    model = hrg.calibrate(start, chain=chain_of(2)).model
    assert_recovered(vars(model))
    assert model.dividend.zero_rates[-1] == pytest.approx(0, abs=5e-4)


def test_the_command_line_takes_ex_dates(capsys):
    flags = [part for date in EX_DATES for part in ("--cash-dividend", date, "1.125")]
    command = ["calibrate", str(FOLDER / "american_2.csv"), *flags, "--json"]
    assert main(command) == 2 and "needs --date" in capsys.readouterr().err
    assert main([*command, "--date", "2026-03-02", "--exercise", "american"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert_recovered(record["model"])
    assert record["exercise"] == "american" and record["inside"] > 0.9


def test_implied_vol_inverts_american_prices():
    strike, days, vol, rate, dividend, price = np.transpose(
        [
            (100, 365, 0.2, 0.05, 0, 6.090371),
            (110, 182, 0.3, 0.08, 0, 12.749383),
            (80, 730, 0.35, 0.06, 0.01, 6.726310),
            (90, 365, 0.25, 0.02, 0.07, 12.932087),
            (120, 91, 0.5, 0.03, 0.1, 3.260330),
        ]
    )
    terms = {"strike": strike, "maturity": days / 365, "kind": ["put"] * 3 + ["call"] * 2}
    market = {"spot": 100, "rate": rate, "dividend": dividend, "exercise": "american"}
    assert hrg.implied_vol(price, **terms, **market) == pytest.approx(vol, abs=5e-5)


def test_american_prices_at_their_bounds():
    terms = {"strike": 120, "maturity": 1, "spot": 100, "rate": 0.05}
    puts = hrg.implied_vol([19, 20, 120, np.nan, 116], kind="put", exercise="american", **terms)
    assert np.isnan(puts[:4]).all() and puts[4] > 3
    call = hrg.implied_vol(5, kind="call", exercise="american", **terms)
    assert type(call) is float and call == pytest.approx(hrg.implied_vol(5, kind="call", **terms))


@pytest.mark.parametrize(
    ("market", "error", "message"),
    [
        ({"forward": 100}, TypeError, "needs spot.*for an American price; got forward"),
        ({"spot": 100, "discount": 0.9}, TypeError, "got discount, spot"),
        ({"spot": -1}, ValueError, "spot must be positive"),
        ({"spot": 100, "rate": 5}, ValueError, "rate must be a fraction.*got 5"),
    ],
)
def test_bad_markets_are_named(market, error, message):
    with pytest.raises(error, match=message):
        hrg.implied_vol(5, strike=100, maturity=1, kind="put", exercise="american", **market)
