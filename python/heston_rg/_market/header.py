"""Recognises the columns of an option file by their usual names."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .._tables.sources import Row

# Without spaces or signs. Within a field, the first name is the best.
_NAMES = {
    "strike": "strike strikeprice strikes strikepr strkpric exerciseprice k",
    "expiry": (
        "expiry expiration expirydate expirationdate expiredate expdate exdate expirydt xprydt "
        "expires expiries exp maturitydate expirationtimestamp expiretime expirdate "
        "lasttradedateorcontractmonth maturity maturities tenor term"
    ),
    "years": (
        "years t tau ttm tte timetomaturity timetoexpiry timetoexpiration maturityyears "
        "expiryyears yearstoexpiry yearstomaturity yearfraction tenoryears tyears"
    ),
    "days": (
        "days dte daystoexpiry daystoexpiration daystomaturity daystoexp maturitydays expirydays "
        "tenordays"
    ),
    "side": (
        "optiontype contracttype callorput putorcall optionright callput putcall cpflag cp pc "
        "optiontyp optntp opttype right kind side type flag iscall"
    ),
    "symbol": (
        "contractsymbol optionsymbol instrumentname contractname occsymbol optionroot contract "
        "instrument option symbol ticker name"
    ),
    "root": "root underlyingsymbol actsymbol underlyingticker tckrsymb",
    "bid": "bid bidprice bestbid bestbidprice bid1545 bideod closebid bidpx bids",
    "ask": (
        "ask askprice bestask bestaskprice offer bestoffer offerprice ask1545 askeod closeask "
        "askpx asks"
    ),
    "mid": "mid midprice midpoint mark markprice",
    "last": (
        "last lastprice lastsale ltp lasttradeprice lasttradedprice lastpric close closeprice "
        "clspric lasttrade"
    ),
    "price": (
        "price optionprice premium settle settlement settleprice settlementprice settlepr value"
    ),
    "vol": (
        "impliedvolatility impliedvol impliedvols implvolatility implvol impvol iv ivol markiv "
        "midiv ivmid volatility volatilities vols sigma"
    ),
    "bid_vol": "bidiv ivbid bidvol bidimpliedvolatility",
    "ask_vol": "askiv ivask askvol askimpliedvolatility",
    "volume": "volume tradevolume totaltradedvolume ttltradgvol contracts",
    "short_vol": "vol",  # The volume beside prices, and else the volatility.
    "traded": "lasttradedate lasttradetime lasttradedatetime lasttradedateedt lasttradedateest",
    "date": (
        "quotedate eoddate quotedatetime asof asofdate valuationdate datadate pricingdate "
        "snapshotdate tradedate traddt quotetime date timestamp"
    ),
    "spot": (
        "spot spotprice underlyingprice underlyinglast underlyingvalue underlyingclose "
        "undrlygpric stockprice indexprice activeunderlyingprice underlying s s0"
    ),
    "forward": "forward forwardprice forwards fwd",
    "rate": "rate riskfreerate interestrate zerorate r",
    "dividend": "dividendyield divyield dividend q",
    "weight": "weight weights",
}
_FIELDS = {
    name: (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}

# What each option of a row has for itself.
OWN = (
    "symbol",
    "bid",
    "ask",
    "mid",
    "last",
    "price",
    "vol",
    "bid_vol",
    "ask_vol",
    "volume",
    "short_vol",
    "traded",
)
QUOTED = ("bid", "ask", "mid", "last", "price", "vol", "bid_vol", "short_vol")

_SIDES = {"calls": 1, "call": 1, "ce": 1, "c": 1, "puts": -1, "put": -1, "pe": -1, "p": -1}
_LONGEST_NAME = 60
_UNIT = re.compile(r"[(\[][^)\]]*[)\]]|\.\d$")  # Or what pandas adds to a name that repeats.


class Leg(NamedTuple):
    """The columns of one option of a row. A side of 0 is told by the row itself."""

    columns: dict[str, int]
    side: int = 0


class Layout(NamedTuple):
    legs: list[Leg]
    by_position: bool  # Nothing but their order says which leg is the call.


@lru_cache(maxsize=4096)
def _recognise(title: str) -> tuple[str, int, int] | None:
    """The field, the name's rank, and the side that it states."""
    text = unicodedata.normalize("NFKC", title).casefold().strip()
    for spelling in (text, _UNIT.sub("", text)):
        word = re.sub(r"[^a-z0-9]|pct$|percent$", "", spelling)
        if word in _FIELDS:
            return *_FIELDS[word], 0
        for mark, side in _SIDES.items():
            if word == mark and len(mark) > 2:  # It heads the symbols, or the prices.
                return "label", 0, side
            for rest in (word.removeprefix(mark), word.removesuffix(mark)):
                if rest in _FIELDS and _FIELDS[rest][0] in (*OWN, "strike", "expiry"):
                    return *_FIELDS[rest], side
    return None


def _found(row: Row) -> list[tuple[int, str, int, int]]:
    named = [
        (index, _recognise(cell))
        for index, cell in enumerate(row)
        if isinstance(cell, str) and len(cell) <= _LONGEST_NAME
    ]
    return [(index, *meaning) for index, meaning in named if meaning is not None]


def header_score(row: Row) -> int:
    """The number of different fields that it names, if that is two or more."""
    fields = {field for _, field, _, _ in _found(row)}
    return len(fields) if len(fields) > 1 else 0


def layout_of(row: Row) -> Layout:
    """Calls and puts are side by side if their names say so, or if a name comes twice."""
    places: dict[tuple[str, int], list[int]] = {}
    ranks: dict[tuple[str, int], int] = {}
    for index, field, rank, side in _found(row):
        key = field, side
        if rank < ranks.setdefault(key, rank):
            ranks[key], places[key] = rank, []
        if rank == ranks[key]:
            places.setdefault(key, []).append(index)

    sides = [side for field, side in places if side and field in (*QUOTED, "label")]
    twice = any(len(places.get((field, 0), ())) > 1 for field in QUOTED)
    if ("side", 0) in places and not (twice or sides):
        return Layout([Leg({f: at[0] for (f, side), at in places.items() if not side})], False)
    if not twice and not sides:
        return Layout([Leg({field: at[0] for (field, _), at in places.items()})], False)

    labels = [places.get(("label", side), [0])[0] for side in (1, -1)]
    legs = []
    for turn, side in enumerate((-1, 1) if 0 <= labels[1] < labels[0] else (1, -1)):
        columns = {
            field: at[min(turn, len(at) - 1)]
            for (field, own), at in places.items()
            if own == 0 and field != "side"
        }
        columns |= {field: at[0] for (field, own), at in places.items() if own == side}
        if "label" in columns:
            is_quoted = any(field in columns for field in QUOTED)
            columns.setdefault("symbol" if is_quoted else "price", columns.pop("label"))
        if twice or side in sides:
            legs.append(Leg(columns, side))
    return Layout(legs, twice and not sides)
