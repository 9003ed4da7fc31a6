"""What an option's symbol, or its type, says."""

import re
from typing import Any, NamedTuple

from .._tables.dates import ORDERS, parse_date

_OCC = re.compile(r"([A-Z][A-Z0-9./]{0,5}?)\s*(\d{6})([CP])(\d{8})\b")  # SPXW221003C03900000
_DASHED = re.compile(
    r"([A-Z_]+)-(\d{1,2}[A-Z]{3}\d\d|\d{6})-([\d.D]+)-([CP])\b"
)  # BTC-27JUN25-100000-C

_SIDES = dict.fromkeys(
    ("c", "call", "calls", "ce", "ca", "call option", "true"), 1
) | dict.fromkeys(("p", "put", "puts", "pe", "pa", "put option", "false"), -1)


class Symbol(NamedTuple):
    """Of a text that is none, all is empty."""

    root: str = ""
    expiry: int = 0
    side: int = 0
    strike: float = float("nan")
    is_dashed: bool = False  # The form of exchanges that may quote in the underlying.


def parse_symbol(cell: Any) -> Symbol:
    text = cell.upper() if isinstance(cell, str) else ""
    if match := _OCC.search(text):
        root, date, side, strike = match.groups()
        return Symbol(
            root, parse_date(date)[ORDERS.index("ymd")], parse_side(side), int(strike) / 1000
        )
    if match := _DASHED.search(text):
        root, date, strike, side = match.groups()
        if re.fullmatch(r"\d+(?:[.D]\d+)?", strike):
            expiry = parse_date(date)[ORDERS.index("ymd")]
            return Symbol(root, expiry, parse_side(side), float(strike.replace("D", ".")), True)
    return Symbol()


def parse_side(cell: Any) -> int:
    """1 for a call, -1 for a put, and 0 for anything else."""
    return _SIDES.get(str(cell).strip().strip("\"'\u200b").casefold(), 0)
