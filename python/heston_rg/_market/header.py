"""Recognises the columns of an option file by their usual names, and the units that they state."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from .._support.arguments import must_be
from .._tables.records import KEYS
from .._tables.table import HeaderScore, Row

# Headings are written here without spaces or punctuation. Within a field, earlier names are
# preferred.
_NAMES = {
    "strike": (
        "strike strikeprice strikes strikepr strikeprc strikepx strkpric exerciseprice strk k"
    ),
    "expiry": (
        "expiry expiration expirydate expirationdate expiredate expdate exdate expirydt xprydt "
        "expiredt expirationdatetime expirydatetime expires expiries exp maturitydate "
        "expirationtimestamp expirytimestamp expirationtime expirytime expiretime expirdate "
        "lasttradedateorcontractmonth maturity maturities tenor term"
    ),
    "time": (
        "dte t tau ttm tte timetomaturity timetoexpiry timetoexpiration timetoexp timeleft "
        "remaininglife yearfraction"
    ),
    "side": (
        "optiontype contracttype callorput putorcall optionright callput putcall putcallind cpflag "
        "cp pc callputoption optiontyp optntp opttype right kind side type flag iscall"
    ),
    "symbol": (
        "contractsymbol optionsymbol instrumentname contractname occsymbol optionroot contract "
        "instrument option ric instid"
    ),
    # These may name the option or its underlying.
    "ticker": "symbol ticker security name description",
    "underlying": (
        "underlyingsymbol underlyingticker underlyingname underlyingasset actsymbol tckrsymb "
        "stocksymbol undsymbol secid underlyingid underlier stock asset"
    ),
    "root": "root rootsymbol tradingclass",
    "style": "exercisestyle exercisetype exertyp exercise style",
    "bid": "bid bidprice bid1545 bideod closebid bidpx bids bp",
    "ask": "ask askprice offer offerprice ask1545 askeod closeask askpx asks ap",
    "mid": "mid midprice midpoint mark markprice markpx",
    "last": (
        "last lastprice lastsale ltp lasttradeprice lasttradedprice lastpric latest trdprc1 close "
        "closeprice clspric lasttrade"
    ),
    "price": (
        "price optionprice premium settle settlement settleprice settlementprice settlepr "
        "sttlmpric value"
    ),
    "vol": (
        "impliedvolatility impliedvol impliedvols implvolatility implvol impvol impvolt iv ivol "
        "ivm markiv volatility volatilities vols sigma"
    ),
    "bid_vol": "ivb",
    "ask_vol": "iva",
    "volume": "volume volm tradevolume totalvolume totaltradedvolume ttltradgvol contracts",
    "short_vol": "vol",  # This is the volume in a file of prices, and otherwise the volatility.
    "traded": (
        "lasttradedate lasttradetime lasttradedatetime lasttradedateedt lasttradedateest "
        "tradetimeinlong"
    ),
    "date": (
        "quotedatetime quotetimestamp quotedate eoddate asof asofdate valuationdate datadate "
        "pricingdate snapshotdate snapshottime quotetimeinlong biddate tradedate traddt quotetime "
        "datetime date timestamp creationtimestamp updated ts"
    ),
    "clock": "time timeofday",
    "spot": (
        "spot spotprice underlyingprice underlyinglast underlyinglastprice underlyingvalue "
        "underlyingclose underlyingassetprice undrlygpric undlpx undprice stockprice indexprice "
        "activeunderlyingprice regularmarketprice currentprice s s0"
    ),
    "spot_or_underlying": "underlying",  # Its cells show whether it is a price or a name.
    "forward": (
        "forward forwardprice forwards fwd fwdpx fwdprice impliedforward impliedfwd implfwd "
        "atmforward atmfwd futureprice futuresprice"
    ),
    "rate": "rate riskfreerate riskfree interestrate zerorate rfr rf r",
    "discount": "discountfactor df",
    "dividend": "dividendyield divyield divyld dvdyld dividend q",
    "weight": "weight weights",
}
_FIELDS = {
    name: (field, rank)
    for field, names in _NAMES.items()
    for rank, name in enumerate(names.split())
}
_FIELDS |= {
    name: (field, len(_FIELDS))
    for quote, field in (
        ("bid", "bid_vol"),
        ("ask", "ask_vol"),
        ("offer", "ask_vol"),
        ("mid", "vol"),
    )
    for vol in ("vol", *_NAMES["vol"].split())
    for name in (quote + vol, vol + quote)
}

# The call and the put of one row can each have their own column for these fields.
_OWN = (
    *("symbol", "ticker", "bid", "ask", "mid", "last", "price", "vol", "bid_vol", "ask_vol"),
    *("volume", "short_vol", "traded", "strike", "expiry"),
)
QUOTED = ("bid", "ask", "mid", "last", "price", "vol", "bid_vol", "ask_vol", "short_vol")

_SIDES = {"calls": 1, "call": 1, "ce": 1, "c": 1, "puts": -1, "put": -1, "pe": -1, "p": -1}
_LONGEST_NAME = 60
# A heading's rank worsens by this for each part that must be ignored to recognise it.
_LOOSE = 1000

_VENDORS_PREFIX = re.compile(r"^(?:cf|px|option|opt|best|top)")
_REPEAT = re.compile(r"\.\d$|_[xy]$")  # pandas adds these suffixes to a repeated name.
_REMARK = re.compile(r"[(\[][^)\]]*[)\]]")
_STATED_UNITS = {
    "percent": re.compile(r"(?:\bin\s+)?(?:%|pct|per\s?cent(?:age)?)"),
    "basis points": re.compile(r"(?<=[ _(\[])(?:in )?(?:bps?|basis points)\W*$"),
    "fraction": re.compile(r"(?<=[(\[])(?:decimal|fraction)\W*$|_decimal$"),
}
# A word for a unit of time names it anywhere in a heading, and an abbreviation only at the end.
_TIME_UNITS = {
    unit: re.compile(rf"(?:in[\W_]*)?(?:{words})|(?<=.)[(\[_]\s*(?:{short})\s*[)\]]?$")
    for unit, words, short in (
        ("trading days", r"(?:trading|business|working|bus)[\W_]*days", "bd"),
        ("days", r"(?:cal(?:endar)?[\W_]*)?days", "d|day"),
        ("weeks", "weeks|wks", "w|wk"),
        ("months", "months|mths", "m|mo|mos|mth"),
        ("years", "years|yrs", "y|yr"),
        ("hours", "hours|hrs", "h|hr"),
    )
}
_SINGULAR_UNIT = re.compile(r"[(\[]\s*(?:in )?(day|week|month|year|hour)\s*[)\]]")
_TIME_LEFT = re.compile(r"(?:time|life)?(?:to|until|till|left|remaining)?")
_UNITS_OF_NAMES = {"dte": "days", "yearfraction": "years"}


class Meaning(NamedTuple):
    """The field that a heading names. Of two headings for one field, the lower rank wins.

    `side` is 1 for calls, -1 for puts, and 0 if the heading does not say.
    """

    field: str
    rank: int = 0
    side: int = 0
    unit: str | None = None


class Leg(NamedTuple):
    """The columns of one option in a row. A side of 0 means that each row states its own type."""

    columns: dict[str, int]
    side: int = 0


class Layout(NamedTuple):
    legs: list[Leg]
    by_position: bool  # Nothing but their order says which leg is the call.
    units: dict[int, str | None]  # The unit that each column's heading states.
    unknown: list[str]  # The headings that name no field.
    ambiguous: dict[str, list[str]]  # Different headings that name one field equally well.


class Vocabulary:
    """Recognises headings by the argument `columns` first, and then by their usual names."""

    def __init__(self, columns: Mapping[str, str | None]) -> None:
        self._given: dict[str, Meaning] = {}
        self._ignored: set[str] = set()
        self._columns = {key: x for key, x in columns.items() if key not in ("call", "put")}
        self.side_words = {
            plain(word): side
            for key, side in (("call", 1), ("put", -1))
            if (word := columns.get(key)) is not None
        }
        for key, heading in self._columns.items():
            meaning = Meaning("underlying") if key == "underlying" else _recognise(key)
            if meaning is None:
                allowed = "a usual heading, such as 'strike', 'expiry', 'type', 'bid' or 'call_ask'"
                raise ValueError(must_be("each key of columns", allowed, key))
            if heading is None:
                self._ignored.add(meaning.field.removeprefix("short_"))
                continue
            field = "vol" if meaning.field == "short_vol" else meaning.field
            if field in ("expiry", "time"):
                unit = meaning.unit or _without_time_unit(plain(heading))[1]
                field = "time" if unit else field
            else:
                unit = meaning.unit or _without_unit(plain(heading))[1]
            self._given[plain(heading)] = Meaning(field, -1, meaning.side, unit)

    def score(self, row: Row) -> HeaderScore:
        fields = {meaning.field for _, meaning in self._found(row)}
        has_quotes = not fields.isdisjoint((*QUOTED, "label"))
        has_strikes = not fields.isdisjoint(("strike", "symbol", "ticker", "label", "keys"))
        return (
            HeaderScore(has_quotes and has_strikes, len(fields))
            if len(fields) > 1
            else HeaderScore()
        )

    def check_given(self, header: Row) -> None:
        names = [cell for cell in header if cell is not None and str(cell).strip()]
        present = {plain(name) for name in names}
        for key, heading in self._columns.items():
            if heading is not None and plain(heading) not in present:
                allowed = f"one of the headings {names[:30]}"
                raise ValueError(must_be(f"columns[{key!r}]", allowed, heading))

    def layout(self, row: Row) -> Layout:
        """Assigns the columns to fields.

        Calls and puts are side by side if their headings say so, or if a heading comes twice.
        """
        found = sorted(self._found(row), key=lambda item: item[1].rank)
        meanings = dict(found)
        places: dict[tuple[str, int], list[int]] = {}
        ambiguous: dict[str, list[str]] = {}
        for index, meaning in found:
            own = places.setdefault((meaning.field, meaning.side), [])
            if not own or _REPEAT.sub("", plain(row[index])) == _REPEAT.sub("", plain(row[own[0]])):
                own.append(index)
                own.sort()
            elif meaning.rank == meanings[own[0]].rank:
                ambiguous.setdefault(meaning.field, [row[own[0]]]).append(row[index])
            if index not in own and meaning.field in ("date", "expiry") and not meaning.side:
                # One of the two may hold the day, and the other the time of day.
                places.setdefault((f"second_{meaning.field}", 0), [index])
        units = {index: meaning.unit for index, meaning in found}
        unknown = [cell for cell in row if isinstance(cell, str) and not self._meaning(cell)]
        return Layout(*_legs(places), units, unknown, ambiguous)

    def field_of(self, heading: str) -> str | None:
        return next((meaning.field for _, meaning in self._found([heading])), None)

    def _found(self, row: Row) -> list[tuple[int, Meaning]]:
        named = [
            (index, self._meaning(cell)) for index, cell in enumerate(row) if isinstance(cell, str)
        ]
        return [(index, x) for index, x in named if x and x.field not in self._ignored]

    def _meaning(self, heading: str) -> Meaning | None:
        given = self._given.get(plain(heading)) or self._given.get(_REPEAT.sub("", plain(heading)))
        return given or (_recognise(heading) if len(heading) <= _LONGEST_NAME else None)


def plain(text: object) -> str:
    """Normalises case, character width and spacing, so that equal names compare equal."""
    words = unicodedata.normalize("NFKC", str(text)).casefold().split()
    return " ".join(words).strip("\"'\u200b\ufeff ")


def _letters(text: str) -> str:
    return re.sub(r"[^a-z0-9]", "", text)


def _without_unit(text: str) -> tuple[str, str | None]:
    for unit, pattern in _STATED_UNITS.items():
        if pattern.search(text):
            return pattern.sub("", text), unit
    return text, None


def _without_time_unit(text: str) -> tuple[str, str | None]:
    text = _SINGULAR_UNIT.sub(r"(\1s)", text)
    for unit, pattern in _TIME_UNITS.items():
        if pattern.search(text):
            return pattern.sub("", text), unit
    return text, None


@lru_cache(maxsize=4096)
def _recognise(heading: str) -> Meaning | None:
    if heading == KEYS:
        return Meaning("keys")
    text = _REPEAT.sub("", plain(heading))
    rest, unit = _without_time_unit(text)
    if unit:
        word = _letters(_REMARK.sub("", rest))
        for name in (word, _TIME_LEFT.sub("", word, count=1)):
            if not name or _FIELDS.get(name, ("",))[0] in ("expiry", "time"):
                return Meaning("time", 0 if unit == "days" else 1, 0, unit)
    rest, unit = _without_unit(text)
    spellings = [rest, _REMARK.sub("", rest)]
    first, *inner = rest.split(".")  # Nested objects give names such as "greeks.iv".
    if inner and _letters(first) in _SIDES:
        spellings += [first + inner[-1], inner[-1]]
    elif inner:
        spellings += ["".join([first, *inner][-2:]) if "underlying" in rest else inner[-1]]
    words = [_letters(spelling) for spelling in spellings]
    for looseness, word in enumerate([*words, *(_VENDORS_PREFIX.sub("", x) for x in words)]):
        if meaning := _look_up(word):
            rank = meaning.rank + _LOOSE * looseness
            return meaning._replace(rank=rank, unit=_UNITS_OF_NAMES.get(word, unit))
    return None


def _look_up(word: str) -> Meaning | None:
    if word in _FIELDS:
        return Meaning(*_FIELDS[word])
    for mark, side in _SIDES.items():
        if word == mark and len(mark) > 2:  # It heads the symbols, or the prices.
            return Meaning("label", 0, side)
        for rest in (word.removeprefix(mark), word.removesuffix(mark)):
            if rest in _FIELDS and _FIELDS[rest][0] in _OWN:
                return Meaning(*_FIELDS[rest], side)
    return None


def _legs(places: dict[tuple[str, int], list[int]]) -> tuple[list[Leg], bool]:
    """Groups the columns of each field and side into legs. The flag is `Layout.by_position`."""
    sides = [side for field, side in places if side and field in (*QUOTED, "label")]
    twice = any(len(places.get((field, 0), ())) > 1 for field in QUOTED)
    if ("side", 0) in places and not (twice or sides):
        return [Leg({field: at[0] for (field, side), at in places.items() if not side})], False
    if not twice and not sides:
        return [Leg({field: at[0] for (field, _), at in places.items()})], False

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
    return legs, twice and not sides
