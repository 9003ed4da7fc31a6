"""Option files, against the market that they were written from."""

import datetime as dt
import io
import pickle
import random
import runpy
from importlib import resources
from pathlib import Path

import numpy as np
import openpyxl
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
    as_text,
    assert_right,
    read,
    with_column,
    without,
)


@pytest.mark.parametrize(
    "layout", [files.one_row_each, files.cboe, files.prefixed, files.symbols_only]
)
def test_parity_gives_forwards_and_discounts(layout):
    chain = read(layout())
    assert_right(chain)
    assert chain.spot == pytest.approx(SPOT, rel=1e-5)
    assert chain.discounts == pytest.approx(np.exp(-RATE * np.unique(chain.maturities)), abs=2e-5)
    assert chain.skipped == {"in the money": len(PAIRS)}


def test_the_curves_give_the_forwards_and_discounts():
    chain = read(ROWS)
    market = dict(spot=chain.spot, rate=chain.rate, dividend=chain.dividend)
    model = hrg.Heston(v0=0.04, kappa=1, theta=0.04, sigma=0.5, rho=0, **market)
    for index, time in enumerate(np.unique(chain.maturities)):
        call, put = (
            hrg.fourier_price(model, hrg.European(strike=[4000, 6000], maturity=time, kind=kind))
            for kind in ("call", "put")
        )
        parity = chain.discounts[index] * (chain.forwards[index] - np.array([4000, 6000]))
        assert call - put == pytest.approx(parity, rel=1e-9)


def test_symbols_settle_the_order_of_a_spreadsheets_dates():
    assert_right(read(files.cboe_from_a_spreadsheet(), date=DATE))


def test_puts_mirrored_and_the_expiry_in_the_files_name(tmp_path):
    path = tmp_path / "option-chain-ED-NIFTY-05-Jun-2026.csv"
    path.write_text(as_text(files.mirrored()))
    assert_right(hrg.read_chain(path, date="2025-05-28"), EXPIRIES[-1:])


def test_prices_in_units_of_the_underlying():
    assert_right(read(files.in_the_underlying(), rate=RATE))


@pytest.mark.parametrize(
    "spell", ["{:.5f}".format, "{:.3%}".format, lambda vol: f"{100 * vol:.3f}"]
)
def test_a_table_of_volatilities(spell):
    assert_right(read(files.volatilities(spell), rate=RATE))


@pytest.mark.parametrize(
    ("name", "cells"),
    [("T", [0.25, 2]), ("tenor", ["3M", "2Y"]), ("days", [91.25, 730]), ("maturity", [0.25, 2])],
)
def test_times_in_place_of_dates(name, cells):
    chain = hrg.read_chain(
        {"strike": [90, 110], name: cells, "iv": [0.3, 0.2]}, spot=100, rate=0.02
    )
    assert chain.maturities == pytest.approx([0.25, 2])
    assert chain.forwards == pytest.approx(100 * np.exp([0.005, 0.04]))


@pytest.mark.parametrize(
    "line",
    [
        "Date: May 28 2025, 8:09 PM EST",
        "Date: 28 May 2025 at 07:34 GMT-4",
        "May 28 2025 @ 15:45 ET",
        "Date: 28 de maio de 2025 às 16:15 GMT-4",
        "Date: 28 \u043c\u0430\u044f 2025 \u0433. \u0432 16:15 GMT-4",
    ],
)
def test_the_date_in_a_title(line):
    assert_right(read(files.cboe(line)))


@pytest.mark.parametrize(
    "spelling",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%Y", "%B %d, %Y", "%Y-%m-%dT16:00:00Z"],
)
def test_spellings_of_dates(spelling):
    assert_right(read(files.one_row_each(lambda day: day.strftime(spelling))))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [";", "\t", "|"])
def test_a_file_as_a_european_spreadsheet_saves_it(encoding, separator, tmp_path):
    body = [[str(cell).upper().replace(".", ",") for cell in row] for row in ROWS]
    rows = [["Optionen für € 5"], [], *body[:9], [""] * 7, *body[9:], body[0]]
    path = tmp_path / "quotes.txt"
    path.write_bytes(as_text(rows, separator).replace("\n", "\r\n").encode(encoding))
    chain, clean = hrg.read_chain(path), read(ROWS)
    assert np.array_equal(chain.vols, clean.vols) and chain.skipped == clean.skipped


def test_workbooks_and_frames(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Quotes")
    for row in files.one_row_each(lambda day: day):
        sheet.append(row)
    book.save(tmp_path / "quotes.xlsx")
    frame = pd.read_csv(io.StringIO(as_text(ROWS)), parse_dates=["Expiration"])
    for source in (
        tmp_path / "quotes.xlsx",
        frame,
        frame.set_index(["Expiration", "Strike"]),
        frame.to_dict("list"),
        frame.to_dict("records"),
        frame.to_records(),
    ):
        assert_right(hrg.read_chain(source))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"Strike": "#N/A"}, "unreadable"),
        ({"Expiration": "soon"}, "unreadable"),
        ({"Type": '"'}, "unreadable"),
        ({"Expiration": "2025-05-28"}, "expired"),
        ({"Quote Date": "2025-05-27"}, "of another day"),
        ({"Bid": 0}, "without a bid"),
        ({"Bid": "-", "Ask": ""}, "without a quote"),
        ({"Bid": 90, "Ask": 80}, "crossed"),
        ({"Bid": 9000, "Ask": 9001}, "without a volatility"),
        ({"Bid": 900, "Ask": 901}, "outlier"),
    ],
)
def test_a_bad_row_is_counted_under_its_reason(changes, reason):
    index = 1 + OPTIONS.index(PAIRS[-6][1])
    rows = [*ROWS]
    rows[index] = list((dict(zip(HEADER, rows[index], strict=True)) | changes).values())
    chain = read(rows)
    assert_right(chain, missing=1)
    assert chain.skipped == {"in the money": len(PAIRS), reason: 1}


@pytest.mark.parametrize("seed", range(40))
def test_no_row_spoils_a_file_or_goes_uncounted(seed):
    rng = random.Random(seed)
    junk = [
        "",
        "nan",
        "inf",
        "-1",
        "0",
        "1e308",
        "1e-300",
        "x",
        "2025-13-45",
        "1,5",
        "\0",
        "9" * 400,
    ]
    body = [list(row) for row in ROWS[1:]]
    rng.shuffle(body)
    for _ in range(3):
        body[0][rng.randrange(len(HEADER))] = rng.choice(junk)
    chain = read([HEADER, *body])
    assert len(chain.vols) + sum(chain.skipped.values()) == len(OPTIONS)
    assert chain.forwards == pytest.approx(read(ROWS).forwards, rel=2e-5)
    assert len(chain.vols) >= len(PAIRS) - 1


def test_a_wide_spread_lowers_the_weight():
    index = 1 + OPTIONS.index(put := PAIRS[-6][1])
    rows = [*ROWS]
    rows[index] = [*rows[index][:4], put.price - 5, put.price + 5, SPOT]
    assert read(rows).weights[-6] < 0.01 * read(ROWS).weights[-6]


def test_stale_last_prices_are_left_out():
    body = [[DATE, o.expiry, o.strike, o.kind, f"{o.price:.2f}", 10] for o in OPTIONS]
    body[1][-2:] = 55.5, 0
    chain = read([["date", "expiry", "strike", "type", "last", "volume"], *body], rate=RATE)
    assert_right(chain, missing=1)
    assert chain.skipped["stale"] == 1


def test_arguments_override_the_file():
    chain = read(ROWS, date=np.datetime64("2025-05-27"), spot=5001, rate=0.05)
    time = files.maturity(EXPIRIES[0]) + 1 / 365
    assert (chain.spot, chain.maturities[0]) == pytest.approx((5001, time))
    assert chain.discounts[0] == pytest.approx(np.exp(-0.05 * time))


def test_a_rate_that_nothing_tells_is_asked_for():
    narrow = [HEADER, *(row for row in ROWS[1:] if row[2] in (5000, 5200))]
    with pytest.raises(ValueError, match="do not determine one.*pass rate"):
        read(narrow)
    assert_right(read(narrow, rate=RATE), missing=18)


def test_a_rate_is_assumed_only_where_it_changes_nothing():
    table = {"strike": [95, 105], "days": [2, 2], "vol": [0.3, 0.2]}
    with pytest.warns(RuntimeWarning, match="0.00% is assumed: pass rate") as caught:
        assert hrg.read_chain(table, spot=100).vols.tolist() == [0.3, 0.2]
    assert caught[0].filename == __file__


def test_calls_alone_need_the_dividend():
    calls = [row for row in ROWS if row[3] != "put"]
    with pytest.raises(ValueError, match="nothing confirms.*pass rate and dividend"):
        read(calls, rate=RATE)
    assert_right(read(calls, rate=RATE, dividend=files.YIELD))


@pytest.mark.parametrize(("name", "value"), [("rate", 4), ("r", 0.04), ("rate (%)", "4%")])
def test_columns_of_rates_and_yields(name, value):
    table = with_column("spot", SPOT, without("forward", files.volatilities()))
    assert_right(read(with_column("dividend yield", 0.015, with_column(name, value, table))))


def test_a_dividend_that_may_be_cash_is_asked_about():
    table = with_column("dividend", 1.5, without("forward", files.volatilities()))
    with pytest.raises(ValueError, match="'dividend' could hold yields in percent or amounts"):
        read(table, spot=SPOT, rate=RATE)
    assert_right(read(table, spot=SPOT, rate=RATE, units={"dividend": "percent"}))


def test_small_percentages():
    table = {"strike": [7.8], "years": [1], "vol (%)": [1.2], "rate": [-0.5]}
    chain = hrg.read_chain(table, spot=7.8)
    assert (chain.vols[0], chain.discounts[0]) == pytest.approx((0.012, np.exp(0.005)))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"rate": 0.1}, "parity gives 4.00%"), ({"date": "2024-05-28"}, "file says 2025-05-28")],
)
def test_an_argument_far_from_the_file_is_told(options, message):
    with pytest.warns(RuntimeWarning, match=message):
        read(ROWS, **options)


def test_an_underlying_for_each_expiry_is_its_future():
    header, *body = files.volatilities()
    chain = read([[*header[:-1], "underlying_price"], *body], rate=RATE)
    assert_right(chain)
    assert chain.spot == pytest.approx(SPOT, rel=1e-5)


def test_strikes_in_thousandths():
    assert_right(read([HEADER, *([*row[:2], 1000 * row[2], *row[3:]] for row in ROWS[1:])]))


def test_merged_cells(tmp_path):
    frame = pd.read_csv(io.StringIO(as_text(ROWS))).set_index(HEADER[:4])
    frame.to_excel(tmp_path / "merged.xlsx")
    assert_right(hrg.read_chain(tmp_path / "merged.xlsx"))


LATER = [[*row[:4], float(row[4]) + 1, float(row[5]) + 1, SPOT + 50] for row in ROWS[1:]]


def test_several_snapshots_without_a_spot():
    with pytest.raises(ValueError, match="48 options come again"):
        read(without("Underlying Price", ROWS + LATER))
    assert read(ROWS + ROWS[1:]).skipped["duplicate"] == 48


def test_an_ambiguous_date_asks_for_the_order():
    table = {"strike": [100], "expiry": ["07/08/2025"], "vol": [0.2]}
    options = dict(date=DATE, spot=100, rate=0)
    with pytest.raises(ValueError, match="2025-07-08 or 2025-08-07: pass dayfirst"):
        hrg.read_chain(table, **options)
    assert hrg.read_chain(table, dayfirst=True, **options).expiries == (dt.date(2025, 8, 7),)
    assert hrg.read_chain(table, dayfirst=False, **options).expiries == (dt.date(2025, 7, 8),)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([], {}, "header that names strike"),
        ([HEADER], {}, "rows of quotes"),
        (without("Quote Date"), {}, "pass date"),
        (without("Strike"), {}, "column named strike"),
        (without("Expiration"), {}, "column named expiry"),
        (without("Type"), {}, "which prices are calls"),
        (without("forward", files.volatilities()), {"rate": 0}, "pass spot"),
        (ROWS + [["2025-05-29", *row[1:]] for row in ROWS[1:]], {}, "several days.*pass date"),
        (with_column("rate", 400), {}, "'rate' must be fractions or percentages, got 400"),
        (ROWS + LATER, {}, "quotes of one moment"),
        ([["strike", "T", "vol"], [100, 30, 0.2]], {}, "could be 'years' or 'months' or 'days'"),
        ([["Strike (%)", "T", "vol"], [100, 1, 0.2]], {}, "unit of the spot"),
        (ROWS, {"date": "2030-01-01"}, "48 expired. Check date"),
        (ROWS, {"date": "May"}, "date must be .*ISO.*'May'"),
        (ROWS, {"spot": 50}, "spot must be .*got 50"),
        (ROWS, {"rate": 4}, "rate must be a fraction.*got 4"),
    ],
)
def test_what_is_lacking_is_named(rows, options, message):
    with pytest.raises(ValueError, match=message):
        read(rows, **options)


def test_too_many_rows_are_refused():
    with pytest.raises(ValueError, match="at most 2,000,000 rows"):
        hrg.read_chain(io.BytesIO(b"strike,days,vol\n" + b"1,1,1\n" * 2_100_000))


def test_print_plot_and_pickle():
    chain = read(ROWS)
    assert "2026-06-05" in str(chain) and "24 in the money" in str(chain)
    curves = chain.plot().lines
    assert np.concatenate([c.get_ydata() for c in curves]) == pytest.approx(100 * chain.vols)
    assert_right(pickle.loads(pickle.dumps(chain)))


def test_the_example_chain_is_what_its_script_prints(capsys):
    runpy.run_path(Path(__file__).parents[1] / "examples/make_example_chain.py")["main"]()
    assert capsys.readouterr().out == (resources.files(hrg) / "example_chain.csv").read_text()


NIFTY = {"date": "2025-06-27", "rate": 0.06}


@pytest.mark.parametrize(
    ("name", "options", "expiry", "forward", "vol", "exercise"),
    [
        ("cboe_spx.csv", {}, "2026-06-30", 6684.9, 0.2071, "european"),
        ("cboe_spx.csv", {}, "2026-12-18", 6779.1, 0.2030, "european"),
        ("yahoo_spy.csv", {}, "2025-07-31", 590.46, 0.1659, "american"),
        ("nse_nifty.csv", NIFTY, "2025-07-31", 25759.8, 0.1154, "european"),
    ],
)
def test_real_files(reference_dir, name, options, expiry, forward, vol, exercise):
    chain = hrg.read_chain(reference_dir / "chains" / name, **options)
    assert chain.exercise == exercise
    if not options:
        forward_rates = -np.diff(np.log(chain.discounts)) / np.diff(chain.rate.times)
        assert 0.035 < forward_rates.min() <= forward_rates.max() < 0.045
        assert 0.038 < chain.rate.zero_rates[-1] < 0.045
    index = chain.expiries.index(dt.date.fromisoformat(expiry))
    assert chain.forwards[index] == pytest.approx(forward, rel=1e-3)
    own = chain.maturities == hrg.years(chain.date, expiry)
    assert np.interp(forward, chain.strikes[own], chain.vols[own]) == pytest.approx(vol, abs=0.003)


def test_years():
    assert hrg.years("2024-01-01", dt.date(2025, 1, 1)) == 366 / 365
    days = np.array(["2025-05-27", "2025-08-09"], "datetime64[D]")
    assert hrg.years(DATE, days).tolist() == [-1 / 365, 0.2]
    assert hrg.years(DATE, "2025-05-28T14:00+02:00") == 0.5 / 365
    with pytest.raises(ValueError, match=r"dates\[1\] must be .*'3/4/26'"):
        hrg.years(DATE, ["2026-03-04", "3/4/26"])
    with pytest.raises(TypeError, match="start must be"):
        hrg.years(2025, DATE)
