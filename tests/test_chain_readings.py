"""What a file states beats a guess, a guess is checked, and two readings are refused."""

import datetime as dt
import io
import json
import random
from pathlib import Path

import numpy as np
import openpyxl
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

CASES = Path(__file__).parent / "data" / "chain_cases"
UNDATED = without("Quote Date")


@pytest.mark.filterwarnings("ignore:these expiries are too near", "ignore:spot = .* cash dividend")
@pytest.mark.parametrize(
    "case", json.loads((CASES / "index.json").read_text()), ids=lambda case: case["file"]
)
def test_made_up_files(case):
    try:
        chain = hrg.read_chain(CASES / case["file"], **case["arguments"])
    except ValueError as error:
        assert case["may_refuse"] and any(word in str(error) for word in case["refusal_names"])
        return
    is_probe = np.isclose(chain.maturities, case["maturity"]) & (chain.strikes == case["strike"])
    assert chain.vols[is_probe] == pytest.approx([case["vol"]], abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("two_bhavcopy.csv", {"underlying": "qzx", "rate": 0.04}),
        ("two_optionmetrics.csv", {"underlying": 100259}),
        ("two_column.csv", {"underlying": "QZX"}),
        ("two_prefix.csv", {"underlying": "QZ"}),
        ("two_sheets.xlsx", {"sheet": "Chain"}),
        ("no_rate_no_pairs.csv", {"rate": 0.04}),
    ],
)
def test_the_argument_that_a_refusal_names_settles_it(name, options):
    assert hrg.read_chain(CASES / name, **options).vols == pytest.approx(0.2, abs=1e-4)


def test_a_spot_that_holds_a_dividend_keeps_the_forwards():
    with pytest.warns(RuntimeWarning, match="cash dividend of 1.9"):
        chain = hrg.read_chain(CASES / "before_dividend.csv", spot=101.3)
    assert chain.spot == 101.3 and np.abs(chain.dividend.zero_rates).max() < 1e-3


def with_times(heading, per_year, extra=()):
    """`extra` pairs headings with functions of an option."""
    header = [heading, "strike", "type", "bid", "ask", *(name for name, _ in extra)]
    return [
        header,
        *(
            [
                per_year * files.maturity(o.expiry),
                o.strike,
                o.kind,
                *o.bid_ask,
                *(f(o) for _, f in extra),
            ]
            for o in OPTIONS
        ),
    ]


@pytest.mark.parametrize(
    ("heading", "per_year"),
    [
        ("Maturity [d]", 365),
        ("DaysToExpiry", 365),
        ("ttm_days", 365),
        ("Days Left", 365),
        ("Time to expiry (calendar days)", 365),
        ("Term in weeks", 365 / 7),
        ("Tenor (Month)", 12),
        ("months_to_maturity", 12),
        ("T (trading days)", 252),
        ("Expiry, yrs", 1),
        ("Hours to Expiration", 8760),
    ],
)
def test_a_heading_states_the_unit_of_time(heading, per_year):
    assert_right(read(with_times(heading, per_year), date=DATE))


@pytest.mark.parametrize("per_year", [1, 12, 365])
@pytest.mark.parametrize(
    "evidence", [("IV", lambda o: o.vol), ("IV", lambda o: 100 * o.vol), ("rate", lambda _: 4)]
)
def test_the_rest_of_the_file_tells_the_unit_of_time(per_year, evidence):
    assert_right(read(with_times("maturity", per_year, [evidence]), date=DATE))


def test_whole_times_without_a_unit_are_asked_about():
    table = {"strike": [90, 110], "maturity": [3, 6], "iv": [0.3, 0.2]}
    with pytest.raises(ValueError, match="'maturity' could be .*units={'expiry'"):
        hrg.read_chain(table, spot=100, rate=0)
    chain = hrg.read_chain(table, spot=100, rate=0, units={"expiry": "months"})
    assert chain.maturities.tolist() == [0.25, 0.5]


@pytest.mark.parametrize("seed", range(30))
def test_a_table_of_volatilities_is_read_in_its_unit_or_refused(seed):
    rng = np.random.default_rng(seed)
    vol, time = np.exp(rng.uniform(np.log([0.005, 0.02]), np.log([4, 0.5])))
    strikes = 100 * np.exp(vol * np.sqrt(time) * rng.uniform(0.3, 2) * np.linspace(-1, 1, 5))
    unit = rng.choice(["fraction", "percent"])
    table = {"strike": strikes, "years": time, "iv": vol * (100 if unit == "percent" else 1)}
    try:
        chain = hrg.read_chain(table, spot=100, rate=0)
    except ValueError as error:
        assert "units={'vol'" in str(error) and not 0.06 < vol < 0.9
        chain = hrg.read_chain(table, spot=100, rate=0, units={"vol": str(unit)})
    assert chain.vols == pytest.approx(vol)


@pytest.mark.parametrize(
    ("heading", "cell"), [("rate", 4), ("rate", 0.04), ("Rate (bp)", 400), ("rate_pct", 4)]
)
def test_parity_agrees_with_a_column_of_rates(heading, cell):
    assert read(with_column(heading, cell)).rate.zero_rates == pytest.approx([RATE] * 3)


def test_a_rate_that_could_be_in_percent_is_asked_about():
    table = with_column("rate", 0.12, files.volatilities())
    with pytest.raises(ValueError, match="'rate' could be 'fraction' or 'percent'"):
        read(table)
    assert read(table, units={"rate": "percent"}).rate.zero_rates[0] == pytest.approx(0.0012)


def test_zeros_that_only_fill_a_column_of_rates():
    assert read(with_column("rate", 0)).rate.zero_rates == pytest.approx([RATE] * 3, abs=2e-4)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [("rate", "9%", "says 9.00%, though .* 4.00%: pass rate"), ("forward", 16, "says 16, though")],
)
def test_a_column_that_parity_contradicts(name, value, message):
    with pytest.raises(ValueError, match=message):
        read(with_column(name, value))
    assert_right(read(with_column(name, value), columns={name: None}))


def test_a_spot_that_parity_contradicts():
    with pytest.warns(RuntimeWarning, match="spot of 4500 is too far"):
        chain = read([HEADER, *([*row[:6], 4500] for row in ROWS[1:])])
    assert chain.spot == pytest.approx(SPOT, rel=1e-5)


def test_two_columns_that_could_be_meant():
    table = {"strike": [100], "years": [1], "IV (low)": [0.1], "IV (high)": [0.3]}
    with pytest.raises(ValueError, match="could each hold the vol: pass columns"):
        hrg.read_chain(table, spot=100, rate=0)
    assert hrg.read_chain(table, spot=100, rate=0, columns={"vol": "iv (high)"}).vols == [0.3]


def test_a_forward_without_dividends_is_checked_against_the_smile():
    out = [HEADER, *(row for row in ROWS[1:] if (row[2] > SPOT) == (row[3] == "call"))]
    with pytest.raises(ValueError, match="the prices contradict.*dividend"):
        read(out, rate=RATE)
    assert_right(read(out, rate=RATE, dividend=YIELD))
    assert_right(read(with_column("Dividend Yield", 1.5, with_column("Rate", 4, out))))


def test_a_workbooks_percent_format_states_the_unit(tmp_path):
    book = openpyxl.Workbook()
    for row in (["strike", "days", "vol", "rate"], [100, 10, 3.5, 0.45]):
        book.active.append(row)
    book.active["C2"].number_format = book.active["D2"].number_format = "0.0%"
    book.save(tmp_path / "wild.xlsx")
    chain = hrg.read_chain(tmp_path / "wild.xlsx", spot=100)
    assert (chain.vols[0], chain.rate.zero_rates[0]) == pytest.approx((3.5, 0.45))


@pytest.mark.parametrize(
    ("quoted", "expiry", "options", "hours"),
    [
        ("2026-03-17 10:00", "2026-03-18 4:00 PM", {}, 30),
        ("2026-03-17T10:00-04:00", "2026-03-18T20:00:00Z", {}, 30),
        ("2026-03-17 10:00", "2026-03-17 16:00", {}, 6),
        ("2026-03-17 10:00", "2026-03-18", {}, 30),
        ("2026-03-17 18:00", "2026-03-18", {}, 24),
        ("2026-03-17", "2026-03-18 08:00", {}, 24),
        ("2026-03-17", "2026-03-18 08:00", {"date": dt.datetime(2026, 3, 17, 20)}, 12),
        (1773741600, 1773820800000, {}, 22),
        (46098.5, 46099.25, {}, 18),
        (dt.datetime(2026, 3, 17, 12), np.datetime64("2026-03-18T09:30"), {}, 21.5),
    ],
)
def test_times_of_day(quoted, expiry, options, hours):
    table = {"date": [quoted], "expiry": [expiry], "strike": [100], "iv": [0.2]}
    chain = hrg.read_chain(table, spot=100, rate=0, **options)
    assert chain.maturities * 8760 == pytest.approx([hours])


def test_the_time_of_date_picks_a_snapshot():
    def snapshot(time, shift):
        return [
            [f"{DATE} {time}", *r[1:4], float(r[4]) + shift, float(r[5]) + shift, SPOT]
            for r in ROWS[1:]
        ]

    rows = [HEADER, *snapshot("12:00", 2), *snapshot("16:00", 0)]
    with pytest.raises(ValueError, match="pass date with the snapshot's time"):
        read(rows)
    assert_right(read(rows, date="2025-05-28T16:00"))


TRADED = with_column("last trade date", "2025-05-28 15:10", UNDATED)
COUNTED = [
    [*UNDATED[0], "DTE"],
    *([*r, (o.expiry - DATE).days] for r, o in zip(UNDATED[1:], OPTIONS, strict=True)),
]
WITH_VOLS = [[*UNDATED[0], "IV"], *([*r, o.vol] for r, o in zip(UNDATED[1:], OPTIONS, strict=True))]


@pytest.mark.parametrize(
    "rows",
    [
        [["Listed 2 January 2025; quotes as of 28 May 2025"], *UNDATED],
        [["Next earnings: 2025-06-10"], ["2025-05-28"], *UNDATED],
        [["Prepared 2025-03-03"], *TRADED],
        [["Saved 2025-05-29 01:00"], *TRADED],
        [["Saved 2025-06-02"], *COUNTED],
        [["2025-05-28"], *WITH_VOLS],
        [*UNDATED, [], ["Downloaded from Barchart.com as of 05-28-2025 04:15pm CDT"]],
        [*UNDATED, ["Retrieved May 28", " 2025"]],
    ],
)
def test_the_day_of_the_quotes(rows):
    chain = read(rows)
    assert_right(chain)
    assert chain.skipped == {"in the money": len(PAIRS)}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["Printed 2025-06-10"], *TRADED], "title says 2025-06-10 and its last trades"),
        ([["2025-05-14"], *WITH_VOLS], "its prices on 2025-05-28"),
        ([["2025-05-27", "2025-05-28"], *UNDATED], "does not say on which day"),
        ([["Options 2012-06-18"], *UNDATED], "does not say on which day"),
        (with_column("date", "2025-04-28", COUNTED), "its days to expiry say 2025-05-28"),
    ],
)
def test_a_day_that_the_file_contradicts_is_asked_for(rows, message):
    with pytest.raises(ValueError, match=f"{message}.*pass date"):
        read(rows)


def test_counts_of_trading_days_do_not_move_the_date():
    last = [UNDATED[0], *UNDATED[-16:]]
    counted = with_column("days", int(np.busday_count(DATE, EXPIRIES[-1])) - 9, last)
    assert_right(read([["As of 2025-05-28"], *counted]), EXPIRIES[-1:])


def letter(o):
    return chr(ord("A") + o.expiry.month - 1 + 12 * (o.kind == "put"))


@pytest.mark.parametrize(
    "spell",
    [
        lambda o: f"QZX US {o.expiry:%m/%d/%y} {o.kind[0].upper()}{o.strike} Equity",
        lambda o: f"SX5E {o.expiry.month}/{o.expiry.day}/{o.expiry:%y} {o.kind[0]}{o.strike} Index",
        lambda o: f"{o.expiry:%y %b} {o.strike}.00 (SPXW{o.expiry:%y%d}{letter(o)}{o.strike})",
        lambda o: f"O:QZX{o.symbol[4:]}",
        lambda o: f"QZX   {o.symbol[4:]}",
        lambda o: f".QZX{o.expiry:%y%m%d}{o.kind[0].upper()}{o.strike}",
        lambda o: f"QZX_{o.expiry:%m%d%y}{o.kind[0].upper()}{o.strike}",
        lambda o: f"SPX {o.expiry:%y%m%d}{o.kind[0].upper()}{o.strike}000",
        lambda o: f"QZX {o.expiry:%b %d %Y} {o.strike} {o.kind.title()}",
        lambda o: f"QZX {o.expiry:%d%b%y} {o.strike} {o.kind[0]}",
    ],
)
def test_spellings_of_symbols(spell):
    rows = [["Ticker", "PX_BID", "PX_ASK"], *([spell(o), *o.bid_ask] for o in OPTIONS)]
    assert_right(read(rows, date=DATE))


def test_blocks_under_captions():
    rows = [["Strike", "Bid", "Ask"]]
    for expiry in EXPIRIES:
        for kind in ("call", "put"):
            rows += [[f"{kind.title()}s {expiry:%d-%b-%y} ({(expiry - DATE).days}d); CSize 100"]]
            rows += [
                [o.strike, *o.bid_ask] for o in OPTIONS if (o.expiry, o.kind) == (expiry, kind)
            ]
    assert_right(read(rows))


def quote(o):
    return {"bid": float(o.bid_ask[0]), "ask": float(o.bid_ask[1])}


def of(expiry, kind):
    return [o for o in OPTIONS if (o.expiry, o.kind) == (expiry, kind)]


def seconds(day):
    return (day - dt.date(1970, 1, 1)).days * 86_400


FLAT = [dict(zip(HEADER, row, strict=True)) for row in ROWS[1:]]
NESTED = {
    "by expiry and strike": {
        "underlyingPrice": SPOT,
        "bid": 4999,
        "date": str(DATE),
        **{
            f"{kind}ExpDateMap": {
                f"{e}:9": {
                    f"{o.strike}.0": [
                        {
                            "putCall": kind,
                            "strikePrice": o.strike,
                            "expirationDate": str(e),
                            **quote(o),
                        }
                    ]
                    for o in of(e, kind)
                }
                for e in EXPIRIES
            }
            for kind in ("call", "put")
        },
    },
    "types as keys": {
        "quote": {"regularMarketPrice": SPOT, "bid": 4999, "timestamp": seconds(DATE)},
        "strikes": list(files.STRIKES),
        "options": [
            {"expirationDate": seconds(e)}
            | {
                f"{k}s": [{"strike": o.strike, **quote(o)} for o in of(e, k)]
                for k in ("call", "put")
            }
            for e in EXPIRIES
        ],
    },
    "parts": {
        "date": str(DATE),
        "results": [
            {
                "details": {
                    "contract_type": o.kind,
                    "expiration_date": str(o.expiry),
                    "strike_price": o.strike,
                },
                "last_quote": quote(o),
                "underlying_asset": {"price": SPOT, "ticker": "QZX"},
            }
            for o in OPTIONS
        ],
    },
    "symbols as keys": {
        "timestamp": str(DATE),
        "snapshots": {
            o.symbol: {"latestQuote": {"bp": o.bid_ask[0], "ap": o.bid_ask[1]}} for o in OPTIONS
        },
    },
    "sides as parts": {
        "timestamp": "28-May-2025 16:30:00",
        "data": [
            {"strikePrice": c.strike, "expiryDate": str(c.expiry), "CE": quote(c), "PE": quote(p)}
            for c, p in PAIRS
        ],
    },
    "columns": {"s": "ok"} | {name: [row[name] for row in FLAT] for name in HEADER},
    "numbered columns": {name: dict(enumerate(row[name] for row in FLAT)) for name in HEADER},
    "names and rows": {"columns": HEADER, "data": ROWS[1:]},
    "rows": ROWS,
}


@pytest.mark.parametrize("name", NESTED)
def test_json(name):
    chain = hrg.read_chain(io.StringIO(json.dumps(NESTED[name], indent=1)))
    assert_right(chain)
    assert chain.skipped == {"in the money": len(PAIRS)}


def test_json_lines_and_parsed_json():
    assert_right(hrg.read_chain(io.StringIO("\n".join(map(json.dumps, FLAT)))))
    assert_right(hrg.read_chain(NESTED["parts"]))
    with pytest.raises(ValueError, match="whole JSON"):
        hrg.read_chain(io.StringIO(json.dumps(FLAT)[:-9]))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_columns_names_other_headings_and_words(encoding):
    header = ["Datum", "Fälligkeit", "Basispreis", "Art", "Geld", "Brief", "Kurs"]
    keys = ["date", "expiry", "strike", "type", "bid", "ask", "spot"]
    words = {"call": "Kauf", "put": "Verkauf"}
    rows = [header, *([*row[:3], words[row[3]].upper(), *row[4:]] for row in ROWS[1:])]
    content = as_text(rows, ";").encode(encoding)
    with pytest.raises(ValueError, match="pass columns"):
        hrg.read_chain(io.BytesIO(content))
    columns = dict(zip(keys, header, strict=True)) | words
    assert_right(hrg.read_chain(io.BytesIO(content), columns=columns))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_signs_among_numbers_do_not_mislead_the_decoding(encoding):
    rows = [HEADER, *([*row[:4], f"€{row[4]}", f"€{row[5]}", "5\u00a0000"] for row in ROWS[1:])]
    assert_right(hrg.read_chain(io.BytesIO(as_text(rows).encode(encoding))))


def renamed(root, scale):
    """The options of a stock whose price is `scale` times as high."""
    return [
        [
            DATE,
            f"{root}{o.symbol[4:11]}{round(1000 * scale * o.strike):08}",
            *(scale * float(x) for x in o.bid_ask),
        ]
        for o in OPTIONS
    ]


@pytest.mark.parametrize(("other", "scale"), [("QZXL", 1.01), ("QZXW", 1.2), ("AB", 1)])
def test_roots_of_two_underlyings(other, scale):
    rows = [["date", "symbol", "bid", "ask"], *renamed("QZX", 1), *renamed(other, scale)]
    with pytest.raises(ValueError, match="one underlying.*pass underlying"):
        read(rows)
    assert_right(read(rows, underlying="QZX"))
    assert read(rows, underlying=other).spot == pytest.approx(scale * SPOT, rel=1e-4)


@pytest.mark.parametrize("scale", [0.1, 1.03])
def test_two_underlyings_that_no_column_names(scale):
    rows = without("Underlying Price")
    others = [[*r[:2], scale * r[2], r[3], *(scale * float(x) for x in r[4:])] for r in rows[1:]]
    with pytest.raises(ValueError, match="one underlying"):
        read(rows + others)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"columns": {"strikeprize": "K"}}, ValueError, "each key of columns .*'strikeprize'"),
        ({"columns": {"strike": "K"}}, ValueError, r"columns\['strike'\] must be one of.*'K'"),
        ({"columns": ["strike"]}, TypeError, "columns must be a dict"),
        ({"units": {"vol": "%"}}, ValueError, r"units\['vol'\] must be one of.*'percent'"),
        ({"units": {"bid": "percent"}}, ValueError, "each key of units"),
        ({"exercise": "bermudan"}, ValueError, "exercise must be 'european' or 'american'"),
        ({"underlying": "QZX"}, ValueError, "underlying must be None for a file that names no"),
        ({"underlying": 1.5}, TypeError, "underlying must be a name"),
        ({"sheet": "A"}, ValueError, "sheet must be None for a source that is no workbook"),
        ({"cash_dividends": [1]}, TypeError, "cash_dividends must be CashDividends"),
        ({"cash_dividends": hrg.CashDividends(times=[1], amounts=[6e3])}, ValueError, "worth less"),
        ({"dividend": 2}, ValueError, "dividend must be a fraction"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        read(ROWS, **options)


@pytest.mark.filterwarnings("ignore:(these expiries|the file's spot|the quotes may|maturities)")
@pytest.mark.parametrize("seed", range(30))
def test_a_mangled_file_is_read_or_refused(seed):
    rng = random.Random(seed)
    lines = rng.choice(sorted(CASES.glob("*.csv"))).read_text(encoding="utf-8").splitlines()
    rows = [line.split(",") for line in lines if rng.random() < 0.9 or line is lines[0]]
    for row in rng.sample(rows, 4):
        row[rng.randrange(len(row))] = rng.choice(["", "0", "-1", "1e12", "x y", "12:30", "3M"])
    try:
        chain = read(rows)
    except ValueError as error:
        assert "pass " in str(error) or "must " in str(error)
    else:
        assert np.isfinite([*chain.vols, *chain.forwards, *chain.weights]).all()
