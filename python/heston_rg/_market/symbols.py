"""What an option's symbol, or its type, says."""

import math
import re
from typing import Any, NamedTuple

from .._tables.dates import ORDERS, Order, parse_date

_ROOT = r"(?P<root>[A-Z][A-Z0-9./]{0,9}?)"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_SIDE = r"(?P<side>[CP])(?:ALL|UT)?"
_MARKET = r"(?: [A-Z]{2})?"
_DATE = r"(?P<date>\d{1,4}[-/]\d\d?[-/]\d{1,4}|[A-Z]{3} \d\d?,? '?\d{2,4}|\d\d? ?[A-Z]{3} ?\d{2,4})"


class _Form(NamedTuple):
    """A month's letter also tells the side: A to L are calls, and M to X are puts."""

    pattern: str
    order: Order = "ymd"
    strike_multiple: int = 1
    is_crypto: bool = False


_FORMS = (
    # The OCC's: SPXW221003C03900000
    _Form(rf"{_ROOT}\s*(?P<date>\d{{6}}){_SIDE}(?P<strike>\d{{8}})\b", strike_multiple=1000),
    # Deribit's and its rivals': BTC-27JUN25-100000-C
    _Form(
        r"(?P<root>[A-Z][A-Z_-]{0,15}?)-(?P<date>\d\d?[A-Z]{3}\d\d|\d{6})"
        rf"-(?P<strike>\d+(?:[.D]\d+)?)-{_SIDE}\b",
        is_crypto=True,
    ),
    # Cboe's older labels: 18 Dec 100.00 (SPX1821L100-E)
    _Form(rf"\({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?:-\w+)?\)"),
    # Eikon's, whose strike has a scale of its own: AAPLE292619500.U
    _Form(rf"^/?{_ROOT}(?P<letter>[A-X])(?P<day>\d\d)(?P<year>\d\d)\d{{5}}\.U\b"),
    # Brokers': SPY_052926C450 and .SPY260529C450
    _Form(rf"{_ROOT}_(?P<date>\d{{6}}){_SIDE}{_STRIKE}\b", "mdy"),
    _Form(rf"{_ROOT}\s*(?P<date>\d{{6}}){_SIDE}{_STRIKE}\b"),
    # Bloomberg's: SPX US 05/29/26 C5000 Index
    _Form(rf"^{_ROOT}{_MARKET} (?:{_DATE}|\d\d?(?:/\d\d)?) {_SIDE} ?{_STRIKE}\b", "mdy"),
    # Barchart's: AAPL|20260529|185.00C
    _Form(rf"^\$?{_ROOT}\|(?P<date>\d{{8}})\|{_STRIKE}W?{_SIDE}$"),
    # In words: AAPL May 29 2026 185 Call
    _Form(rf"^{_ROOT}{_MARKET} {_DATE} \$?{_STRIKE} ?{_SIDE}\b", "mdy"),
)
_PATTERNS = [(re.compile(form.pattern), form) for form in _FORMS]
_LONGEST = 100  # Characters.

_SIDES = dict.fromkeys(
    ("c", "call", "calls", "ce", "ca", "call option", "true"), 1
) | dict.fromkeys(("p", "put", "puts", "pe", "pa", "put option", "false"), -1)


class Symbol(NamedTuple):
    """What a symbol does not tell is empty, 0 or NaN."""

    root: str = ""
    expiry: int = 0
    side: int = 0
    strike: float = math.nan
    is_crypto: bool = False  # Of the exchanges that may quote in the underlying.


def parse_symbol(cell: Any) -> Symbol:
    text = " ".join(cell[-_LONGEST:].upper().split()) if isinstance(cell, str) else ""
    for pattern, form in _PATTERNS:
        if match := pattern.search(text):
            return _symbol(match.groupdict(), form)
    return Symbol()


def _symbol(parts: dict[str, str], form: _Form) -> Symbol:
    if "letter" in parts:
        is_put, month = divmod(ord(parts["letter"]) - ord("A"), 12)
        date, side = f"{parts['year']}{month + 1:02}{parts['day']}", -1 if is_put else 1
    else:
        date, side = parts["date"], parse_side(parts["side"])
    strike = float(parts.get("strike", "nan").replace("D", ".")) / form.strike_multiple
    expiry = parse_date(date)[ORDERS.index(form.order)]
    return Symbol(parts["root"], expiry, side, strike, form.is_crypto)


def parse_side(text: str) -> int:
    """1 for a call, -1 for a put, and 0 for anything else."""
    return _SIDES.get(text.casefold(), 0)
