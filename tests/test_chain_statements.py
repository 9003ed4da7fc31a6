"""What a file states in a second column, a title, a key or a description is read or asked about."""

import datetime as dt
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chain_files as files
import heston_rg as hrg
from chain_files import (
    DATE,
    EXPIRIES,
    HEADER,
    OPTIONS,
    PAIRS,
    RATE,
    ROWS,
    SPOT,
    YIELD,
    as_text,
    assert_right,
    read,
    with_column,
    without,
)

UNDATED = without("Quote Date")
DAYS = np.array([(expiry - DATE).days for expiry in EXPIRIES])
VOLS = with_column("spot", SPOT, without("forward", files.volatilities()))


def with_cells(name, cell, rows=ROWS):
    return [[*rows[0], name], *([*r, cell(o)] for r, o in zip(rows[1:], OPTIONS, strict=True))]


def assert_hours_left(chain, hours):
    assert chain.date == DATE
    assert np.unique(chain.maturities) == pytest.approx((DAYS + hours / 24) / 365, abs=1e-9)


@pytest.mark.parametrize("cell", ["10:30:00", "10:30 AM", 1030, 103000, dt.time(10, 30)])
@pytest.mark.parametrize("heading", ["Time (ET)", "quote_time", "timestamp"])
def test_a_time_of_day_beside_the_date(heading, cell):
    header, *rows = with_column(heading, cell)
    assert_hours_left(hrg.read_chain(pd.DataFrame(rows, columns=["Date", *header[1:]])), 5.5)


def test_times_of_day_in_other_places():
    assert_hours_left(read(with_column("timestamp", "2025-05-28 10:30")), 5.5)
    assert_hours_left(read(with_column("timestamp", "2025-05-29 10:30")), 0)
    assert_hours_left(read([["Quotes as of 2025-05-28 10:30 ET"], *UNDATED]), 5.5)
    assert_hours_left(read(with_column("Quote Time", "10:30", UNDATED), date=DATE), 5.5)
    assert_hours_left(read(with_column("Expiry Time", "09:30", with_column("Time", "15:00"))), -5.5)


def test_a_column_of_times_tells_snapshots_but_not_last_trades():
    later = [[*row[:4], float(row[4]) + 9, float(row[5]) + 9, SPOT, "15:00"] for row in ROWS[1:]]
    chain = read(with_column("Time", "16:00") + later, date="2025-05-28T16:00")
    assert_right(chain)
    rng = np.random.default_rng(1)
    assert_right(read(with_cells("Time", lambda _: f"{rng.integers(10, 16)}:15")))


def test_days_to_expiry_that_contradict_the_stated_day():
    counted = with_cells("DTE", lambda o: (o.expiry - DATE).days, UNDATED)
    with pytest.raises(ValueError, match=r"title says 2025-05-29 and its days.*pass date"):
        read([["As of 2025-05-29"], *counted])
    assert_right(read([["As of 2025-05-29 02:00"], *counted]))


DESCRIPTIONS = [
    lambda name, o: f"{name} Corp {o.kind}",
    lambda name, o: f"{name} {o.expiry:%b %y}",
    lambda name, o: f"{o.kind.title()} {name} {o.expiry:%d.%m.%Y}",
    lambda name, o: f"{name} {o.expiry:%B %d, %Y} {o.kind[0]}",
    lambda name, o: f"{name} ({'Weekly' if o.expiry == EXPIRIES[0] else 'Monthly'})",
]


@pytest.mark.parametrize("describe", DESCRIPTIONS)
def test_a_description_names_the_underlying_and_the_option(describe):
    rows = with_cells("Description", lambda o: describe("QZX", o))
    assert_right(read(rows))
    two = with_cells("Name", lambda o: describe("MAR" if o.expiry == EXPIRIES[0] else "QZX", o))
    with pytest.raises(ValueError, match=r"one underlying.*pass underlying"):
        read(two)


def test_a_description_that_is_not_understood_can_be_left_out():
    rows = with_cells("Description", lambda o: {"call": "Kauf", "put": "Verkauf"}[o.kind])
    with pytest.raises(ValueError, match=r"columns=\{'ticker': None\}"):
        read(rows)
    assert_right(read(rows, columns={"ticker": None}))


def test_a_table_of_volatilities_keeps_the_carry_that_it_states():
    assert_right(read(with_column("Div Yld", YIELD, with_column("rf", RATE, VOLS))))
    assert_right(read([["Risk-free rate: 4%"], ["Dividend yield", "1.5%"], *VOLS]))
    header, *rows = files.volatilities()
    discounted = ([*row, np.exp(-RATE * files.maturity(row[1]))] for row in rows)
    chain = read([[*header[:-1], "Implied Forward", "Discount Factor"], *discounted])
    assert_right(chain)
    assert chain.rate.zero_rates == pytest.approx([RATE] * 3)


@pytest.mark.parametrize(
    "rows", [with_column("Annual Div. Est.", YIELD, VOLS), [["Dividends: 75 a year"], *VOLS]]
)
def test_carry_that_cannot_be_read_is_asked_about(rows):
    with pytest.raises(ValueError, match=r"forwards may depend on.*pass dividend"):
        read(rows, rate=RATE)
    assert_right(read(rows, rate=RATE, dividend=YIELD))


def test_strikes_that_could_be_percentages():
    rows = [VOLS[0], *([*row[:2], 100 * row[2] / SPOT, row[3], 180] for row in VOLS[1:])]
    with pytest.raises(ValueError, match=r"percentages of the spot.*pass spot=100"):
        read(rows, rate=RATE, dividend=YIELD)
    chain = read(rows, rate=RATE, dividend=YIELD, spot=100, columns={"forward": None})
    assert chain.forwards == pytest.approx(files.forward(DAYS / 365) * 100 / SPOT)


def test_prices_in_cents_are_read_and_those_in_percent_are_not():
    def scaled(factor):
        return [[*row[:4], *(factor * float(x) for x in row[4:6]), SPOT] for row in ROWS[1:]]

    assert_right(read([HEADER, *scaled(100)]))
    with pytest.raises(ValueError, match=r"'Bid \(%\)' must hold prices in the unit"):
        read([[*HEADER[:4], "Bid (%)", "Ask (%)", "Spot"], *scaled(100 / 180)])


@pytest.mark.parametrize("order", [1, -1])
def test_a_header_of_several_rows(order, tmp_path):
    frame = pd.DataFrame(ROWS[1:], columns=HEADER)
    wide = frame.pivot(index=HEADER[:3], columns="Type", values=["Bid", "Ask"])
    wide = wide.swaplevel(axis=1).sort_index(axis=1).iloc[:, ::order]
    assert_right(hrg.read_chain(io.StringIO(wide.reset_index().to_csv(index=False))))
    wide.to_excel(tmp_path / "wide.xlsx")
    assert_right(hrg.read_chain(tmp_path / "wide.xlsx"))


def test_json_whose_keys_are_the_expiries():
    groups = {str(expiry): {"calls": [], "puts": []} for expiry in EXPIRIES}
    for o in OPTIONS:
        record = dict(zip(("strike", "bid", "ask"), (o.strike, *o.bid_ask), strict=True))
        groups[str(o.expiry)][f"{o.kind}s"].append(record)
    assert_right(hrg.read_chain(io.StringIO(json.dumps({"asof": str(DATE), "chain": groups}))))


def test_other_spellings():
    assert_right(read([HEADER, *([row[0], f"{row[1]} (w)", *row[2:]] for row in ROWS[1:])]))
    assert_right(read(with_cells("Type", lambda o: f"European {o.kind}", without("Type"))))
    symbols = (
        [DATE, f"$SPX|{o.expiry:%Y%m%d}|{o.strike:.2f}{o.kind[0]}", *o.bid_ask] for o in OPTIONS
    )
    assert_right(read([["date", "symbol", "bid", "ask"], *symbols]))
    euros = ([*row[:2], f"{row[2]} €", row[3], f"{row[4]} €", f"{row[5]} €"] for row in ROWS[1:])
    assert_right(hrg.read_chain(io.BytesIO(as_text([HEADER[:-1], *euros], ";").encode("cp1252"))))


def test_dayfirst_settles_dates_that_begin_with_the_year():
    rows = [HEADER, *(["250528", "250711", *row[2:]] for row in ROWS[1 : 1 + 2 * len(PAIRS) // 3])]
    assert_right(read(rows, dayfirst=False, rate=RATE), EXPIRIES[:1])


def test_a_column_without_numbers_is_named():
    rows = [HEADER, *([*row[:2], f"at {row[2]}", *row[3:]] for row in ROWS[1:])]
    with pytest.raises(ValueError, match="column 'Strike' holds no plain number"):
        read(rows)


def test_an_unknown_word_for_puts_is_named_as_the_cause():
    text = Path(hrg.__file__).with_name("example_chain.csv").read_text()
    with pytest.raises(ValueError, match="no strike, expiry or type.*columns="):
        hrg.read_chain(io.StringIO(text.replace("put", "Wanda")))
    named = hrg.read_chain(io.StringIO(text.replace("put", "Wanda")), columns={"put": "Wanda"})
    assert named.vols == pytest.approx(hrg.read_chain(io.StringIO(text)).vols)
