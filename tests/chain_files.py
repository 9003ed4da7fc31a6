"""One market with known forwards and volatilities, in the layouts that exchanges use."""

import csv
import datetime as dt
import io
from typing import NamedTuple

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg

DATE = dt.date(2025, 5, 28)
EXPIRIES = [dt.date(2025, 7, 11), dt.date(2025, 10, 3), dt.date(2026, 6, 5)]
SPOT, RATE, YIELD = 5000, 0.04, 0.015
STRIKES = range(4200, 5601, 200)


def maturity(expiry):
    return (expiry - DATE).days / 365


def forward(time):
    return SPOT * np.exp((RATE - YIELD) * time)


def vol(strike, time):
    moneyness = np.log(strike / forward(time))
    return 0.2 + 0.02 * time - 0.25 * moneyness + 0.4 * moneyness**2


class Option(NamedTuple):
    expiry: dt.date
    strike: int
    kind: str
    price: float
    vol: float

    @property
    def bid_ask(self):
        return [f"{self.price - 0.1:.2f}", f"{self.price + 0.1:.2f}"]

    @property
    def symbol(self):
        return f"SPXW{self.expiry:%y%m%d}{self.kind[0].upper()}{self.strike * 1000:08}"


def option(expiry, strike, kind):
    time, sign = maturity(expiry), 1 if kind == "call" else -1
    deviation = vol(strike, time) * np.sqrt(time)
    d = np.log(forward(time) / strike) / deviation + deviation / 2
    value = forward(time) * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - deviation))
    return Option(expiry, strike, kind, sign * value * np.exp(-RATE * time), vol(strike, time))


PAIRS = [(option(e, k, "call"), option(e, k, "put")) for e in EXPIRIES for k in STRIKES]
OPTIONS = [each for pair in PAIRS for each in pair]


def one_row_each(spell=dt.date.isoformat):
    header = ["Quote Date", "Expiration", "Strike", "Type", "Bid", "Ask", "Underlying Price"]
    return [
        header,
        *([spell(DATE), spell(o.expiry), o.strike, o.kind, *o.bid_ask, SPOT] for o in OPTIONS),
    ]


def cboe(date_line="Date: May 28, 2025 at 4:15 PM EDT"):
    side = ["Last Sale", "Bid", "Ask", "Volume", "IV"]

    def cells(o):
        return [o.symbol, 0, *o.bid_ask, 3, 0.9]

    return [
        [],
        ["S&P 500 INDEX", f"Last: {SPOT}", "Change: -4.5"],
        [date_line, "Bid: 4999", "Ask: 5001"],
        ["Expiration Date", "Calls", *side, "Strike", "Puts", *side],
        *([f"{c.expiry:%a %b %d %Y}", *cells(c), c.strike, *cells(p)] for c, p in PAIRS),
    ]


def cboe_from_a_spreadsheet():
    header, *rows = cboe()[3:]
    dated = zip(PAIRS, rows, strict=True)
    return [header, *([f"{call.expiry:%d-%m-%y}", *row[1:]] for (call, _), row in dated)]


def prefixed():
    header = "[QUOTE_DATE] [UNDERLYING_LAST] [EXPIRE_DATE] [C_BID] [C_ASK] [STRIKE] [P_BID] [P_ASK]"
    rows = ([DATE, SPOT, c.expiry, *c.bid_ask, c.strike, *p.bid_ask] for c, p in PAIRS)
    return [header.split(), *rows]


def symbols_only():
    return [
        ["date", "contractSymbol", "bid", "ask"],
        *([DATE, o.symbol, *o.bid_ask] for o in OPTIONS),
    ]


def mirrored():
    """Of the last expiry, which only the file's name tells."""
    side = ["OI", "VOLUME", "IV", "LTP", "BID", "ASK"]

    def cells(o):
        return ["-", "1,200", "-", "-", *(f"{float(x):,.2f}" for x in o.bid_ask)]

    def mirror(row):
        return [*row[-2:], *row[-3::-1]]

    last = PAIRS[-len(STRIKES) :]
    rows = (["", *cells(c), f"{c.strike:,.2f}", *mirror(cells(p)), ""] for c, p in last)
    return [["CALLS", "", "PUTS"], ["", *side, "STRIKE", *mirror(side), ""], *rows]


def in_the_underlying():
    def row(o):
        time = maturity(o.expiry)
        name = f"BTC-{o.expiry.day}{o.expiry:%b%y}-{o.strike}-{o.kind[0]}".upper()
        share = o.price * np.exp(RATE * time) / forward(time)
        quotes = f"{share - 2e-5:.6f}", f"{share + 2e-5:.6f}", f"{100 * o.vol:.2f}"
        return [name, *quotes, f"{forward(time):.2f}", 1748419200000]  # At 08:00 UTC.

    header = "instrument_name bid_price ask_price mark_iv underlying_price timestamp"
    return [header.split(), *map(row, OPTIONS)]


def volatilities(spell="{:.5f}".format):
    rows = (
        [DATE, c.expiry, c.strike, spell(c.vol), f"{forward(maturity(c.expiry)):.2f}"]
        for c, _ in PAIRS
    )
    return [["date", "expiry", "strike", "vol", "forward"], *rows]


def as_text(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(rows)
    return text.getvalue()


ROWS = one_row_each()
HEADER = ROWS[0]


def read(rows, separator=",", **options):
    return hrg.read_chain(io.StringIO(as_text(rows, separator)), **options)


def without(name, rows=ROWS):
    index = rows[0].index(name)
    return [row[:index] + row[index + 1 :] for row in rows]


def assert_right(chain, expiries=EXPIRIES, missing=0):
    assert (chain.date, list(chain.expiries)) == (DATE, expiries)
    times = np.array([maturity(expiry) for expiry in expiries])
    assert chain.forwards == pytest.approx(forward(times), rel=2e-5)
    assert len(chain.vols) == len(expiries) * len(STRIKES) - missing
    assert chain.vols == pytest.approx(vol(chain.strikes, chain.maturities), abs=2e-4)


def with_column(name, value, rows=ROWS):
    return [[*rows[0], name], *([*row, value] for row in rows[1:])]
