"""Fixings as people have them."""

import datetime as dt
import io

import numpy as np
import pandas as pd
import pytest

import heston_rg as hrg

DAYS = ["2026-03-02", "2026-03-03", "2026-03-20"]
SPOTS = [5650.5, 45001.25, 5700.0]  # The second is also a spreadsheet's day.
PLAIN = dict(zip(DAYS, SPOTS, strict=True))


@hrg.Script
def weighted(path):
    path.pay(path.spot(DAYS) @ np.array([1, 10, 100]), at="2026-06-01")


@hrg.Script
def pair(path):
    path.pay(path.spot(DAYS[0], asset=0) - 2 * path.spot(DAYS[2], asset=1), at="2026-06-01")


def amount(fixings, script=weighted, **options):
    left = hrg.resolve(script, date="2026-06-01", fixings=fixings, **options)
    return hrg.price(hrg.MultiAsset(assets=[MODEL, MODEL], correlation=0), left, paths=2).value


MODEL = hrg.Heston(spot=100, v0=0.04, kappa=1, theta=0.04, sigma=0.5, rho=0)
RIGHT = 5650.5 + 450012.5 + 570000
STAMPS = pd.to_datetime(DAYS) + pd.Timedelta(hours=23)
HISTORY = {"Open": 1.0, "High": 2.0, "Low": 0.5, "Close": SPOTS, "Adj Close": 3.0, "Volume": 0}


@pytest.mark.parametrize(
    "fixings",
    [
        PLAIN,
        {dt.date.fromisoformat(day): [spot] for day, spot in reversed(PLAIN.items())},
        PLAIN | {"2026-03-04": None, "2026-03-05": np.nan, "2027-01-01": 1},
        pd.Series(PLAIN),
        pd.Series(SPOTS, STAMPS),
        pd.Series(SPOTS, STAMPS.tz_localize("America/New_York")),
        pd.Series(SPOTS, STAMPS, dtype="Float64"),
        pd.Series(SPOTS, STAMPS.to_period("D")),
        pd.DataFrame(HISTORY, STAMPS.tz_localize("Asia/Tokyo")),
        pd.DataFrame({"ticker": "SPX", "level": SPOTS, "when": STAMPS}),
        {"date": DAYS, "close": SPOTS},
    ],
)
def test_in_memory(fixings):
    assert amount(fixings) == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "date,close\n2026-03-02,5650.5\n2026-03-03,45001.25\n2026-03-20,5700\n",
        "2026-03-02,5650.5\n2026-03-03,45001.25\n2026-03-20,5700",
        "2026-03-02,5650.500\n2026-03-03,45001.250\n2026-03-20,5700.000",
        "Index\n\nDatum;Kurs\n02.03.2026;5.650,5\n\n03.03.2026;45.001,25\n20.03.2026;5.700\n",
        "2026-03-02 16:00;5650,5\n2026-03-03 16:00;45001,25\n2026-03-20 16:00;5700",
        'Date,Close/Last,Volume\n03/20/2026,"$5,700.00",1\n03/03/2026,"$45,001.25",2\n'
        '03/02/2026,"$5,650.50",3\nSource: an exchange\n',
        "level\tday\n45001.25\t3 Mar 2026\n5650.5\t2 Mar 2026\n5700\t20 Mar 2026\n",
        ",Date,SP500\n0,1957-03-04,44\n1,2026-03-02,5650.5\n2,2026-03-03,45001.25\n"
        "3,2026-03-04,.\n4,2026-03-20,5700\n",
        "Price,Close,High\nTicker,SPY,SPY\nDate,,\n2026-03-02,5650.5,1\n2026-03-03,45001.25,1\n"
        "2026-03-20,5700,1\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_in_a_file(text, encoding, tmp_path):
    (tmp_path / "fixings.csv").write_text(text, encoding=encoding)
    assert amount(tmp_path / "fixings.csv") == RIGHT


def test_in_a_workbook(tmp_path):
    pd.DataFrame(HISTORY, STAMPS).to_excel(tmp_path / "fixings.xlsx")
    assert amount(str(tmp_path / "fixings.xlsx")) == RIGHT


def test_merged_headings_and_several_sheets(tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "High"], ["A", "B"]])
    frame = pd.DataFrame([[7, 1, 9, 9], [1, 1, 9, 9], [1, 2, 9, 9]], STAMPS, columns)
    frame.to_excel(tmp_path / "two.xlsx")
    assert amount(tmp_path / "two.xlsx", pair) == 3
    with pd.ExcelWriter(tmp_path / "sheets.xlsx") as writer:
        for name in "ab":
            frame.to_excel(writer, sheet_name=name)
    with pytest.raises(ValueError, match=r"one sheet of them .* got \['a', 'b'\]"):
        amount(tmp_path / "sheets.xlsx", pair)


def test_several_assets_are_taken_in_order():
    frame = pd.DataFrame({"LOW": SPOTS, "ABC": [np.nan, 2, 3]}, STAMPS)
    lists = {DAYS[0]: [SPOTS[0], None], DAYS[2]: np.array([1, 3])}
    for fixings in (frame, io.StringIO(frame.to_csv()), lists):
        assert amount(fixings, pair) == 5650.5 - 6
    with pytest.raises(ValueError, match=r"1 spot on each date.*got 2 \(LOW, ABC\)"):
        amount(frame)


def test_the_order_of_day_and_month_is_asked_for():
    script = hrg.Script(lambda path: path.pay(path.spot("2026-03-02"), at="2026-06-01"))
    text = "02/03/2026,5\n03/02/2026,7\n"
    with pytest.raises(ValueError, match="could be 2026-02-03 or 2026-03-02: pass dayfirst"):
        amount(io.StringIO(text), script)
    assert [amount(io.StringIO(text), script, dayfirst=d) for d in (True, False)] == [5, 7]


@pytest.mark.parametrize(
    ("fixings", "message"),
    [
        ({DAYS[0]: 1}, "got none for 2026-03-03, 2026-03-20"),
        (PLAIN | {DAYS[1]: np.nan}, "got none for 2026-03-03"),
        (PLAIN | {DAYS[1]: 0}, "2026-03-03 must be positive and finite, got 0"),
        (PLAIN | {DAYS[1]: np.inf}, "2026-03-03 must be positive and finite, got inf"),
        (PLAIN | {dt.date(2026, 3, 2): 5}, "2026-03-02 twice, with 5650.5 and 5.0"),
        (PLAIN | {"03/04/2026": 5}, "each key of fixings must be a date"),
        (PLAIN | {DAYS[1]: [1, 2]}, "2026-03-03 must be 1 spots like the first"),
        (pd.Series([1.0, 2.0], [STAMPS[0], STAMPS[0].normalize()]), "2026-03-02 twice"),
        (pd.Series(SPOTS), "rows of a date and a spot"),
        ("date,close\n2026-03-02,5\n2026-03-03,-5", "2026-03-03 must be positive"),
        ("date,close\n2026-03-02,5\n2026-03-03,5x", "2026-03-03 must be a number, got '5x'"),
        ("date,close\n2026-03-02,#REF!\n2026-03-03,5", "2026-03-02 must be a number, got '#REF!'"),
        ("date,close\n2026-03-02,5\n2026-03-33,5", "each date of fixings.*2026-03-33"),
        ("date,close\n2026-33-02,5\n2026-03-03,5", "each date of fixings.*2026-33-02"),
        ("date,close\n2026-03-02,5\n2026-03-03,5,650.5", "row of 2026-03-03 in fixings must be 2"),
        ("Date,Close,Volume\n2026-03-02,581.25p,100", "2026-03-02 must be a number, got '581.25p'"),
        ("Date,Close,Volume\n2026-03-02,suspended,100", "2026-03-02 must be a number"),
        ("Date,A,B\n2026-03-02,58l2,50", "2026-03-02 must be a number"),
        (
            "Date,A,Date,B\n2026-03-02,1,2026-03-02,2\n2026-03-03,1,2026-03-04,2",
            "one date in each row",
        ),
        ("Payment date,Fixing date,Level\n2026-03-09,2026-03-02,1", "one date in each row"),
        ("date;close\n2026-03-02;5.650\n2026-03-03;5.700", "2026-03-02 must be clear about its"),
    ],
)
def test_an_error_names_the_date(fixings, message):
    with pytest.raises(ValueError, match=message):
        amount(io.StringIO(fixings) if isinstance(fixings, str) else fixings)


def test_a_list_is_refused():
    with pytest.raises(TypeError, match="fixings must be a dict from dates to spots"):
        amount(SPOTS)
