"""The options of a file, one entry each, as its columns state them."""

import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._support.arrays import Array
from .._tables.columns import Column, is_blank, read_columns
from .._tables.numbers import decimal_marks, parse_numbers
from .._tables.sources import TITLE_ROWS, open_table
from .header import QUOTED, Leg, header_score, layout_of
from .symbols import parse_side, parse_symbol

_TEXT = ("side", "symbol", "root", "expiry", "traded", "date")
_MERGED = ("expiry", "strike")
_WANTED = "strike, expiry, and either bid and ask, a price or a volatility (not a grid of them)"
_PERCENT = re.compile(r"%|pct|percent", re.IGNORECASE)
_NAMES_SHOWN = 30


@dataclass
class Listing:
    """Each leg of each row is one option; all rows' first legs come first.

    Attributes:
        name: Of the file.
        titles: The cells above the header.
        names: The header's cells.
        headings: By field.
        percents: The fields whose heading has a percent sign that their cells lack.
        numbers, texts: By field. A number that cannot be read is NaN.
        sides: 1 for a call, -1 for a put, and 0 where the file does not say.
        by_position: Only the order of the columns tells calls from puts.
        roots: The index of each option's series among `root_names`.
        symbol_expiries: As ordinals; 0 without a symbol.
    """

    name: str
    titles: list[str]
    names: list[Any]
    headings: dict[str, str]
    percents: set[str]
    numbers: dict[str, Array]
    texts: dict[str, Column]
    sides: NDArray[np.int8]
    by_position: bool
    roots: NDArray[np.intp]
    root_names: list[str]
    symbol_expiries: NDArray[np.int64]
    has_dashed_symbols: bool


def read_listing(source: Any) -> Listing:
    with open_table(source, header_score) as table:
        rows = (row for row in table.rows if not all(map(is_blank, row)))
        top = list(islice(rows, TITLE_ROWS))
        at = max(range(len(top)), key=lambda i: header_score(top[i]), default=None)
        if at is None or not header_score(top[at]):
            first = [cell for cell in top[0] if not is_blank(cell)] if top else "no row"
            raise ValueError(
                must_be("source", f"a table with a header that names {_WANTED}", first)
            )
        header = top[at]
        legs, by_position = layout_of(header)
        wanted = sorted({index for leg in legs for index in leg.columns.values()})
        body = (row for part in (top[at + 1 :], rows) for row in part if row != header)
        columns = read_columns(body, len(header), wanted)

    headings = {field: str(header[index]).strip() for field, index in legs[0].columns.items()}
    if not len(columns[wanted[0]].codes):
        name = table.name or "the table"
        raise ValueError(f"source must have rows of quotes below its header, got none in {name}")
    if "symbol" not in headings:
        for index in {leg.columns[f] for leg in legs for f in _MERGED if f in leg.columns}:
            columns[index] = columns[index].filled_down()
    percents = {
        field
        for field, index in legs[0].columns.items()
        if _PERCENT.search(headings[field])
        and not any("%" in str(cell) for cell in columns[index].cells[:100])
    }
    if _PERCENT.search(headings.get("strike", "")):
        allowed = "strikes in the unit of the spot: multiply them by it, and drop the percent sign"
        raise ValueError(must_be("the strikes' column", allowed, headings["strike"]))
    texts = {field: _joined(legs, columns, field) for field in _TEXT if field in headings}
    numbers = _numbers(legs, columns, header)
    if "short_vol" in numbers:
        has_prices = any(field in numbers for field in ("bid", "mid", "last", "price"))
        is_volume = "volume" not in numbers and (has_prices or "vol" in numbers)
        percents |= {"vol"} if "short_vol" in percents and not is_volume else set()
        numbers.setdefault("volume" if is_volume else "vol", numbers.pop("short_vol"))
    count = len(columns[wanted[0]].codes)
    sides = np.repeat(np.array([leg.side for leg in legs], np.int8), count)
    if "side" in texts:
        sides = texts["side"].spread(np.array(list(map(parse_side, texts["side"].cells)), np.int8))
    titles = [str(cell) for row in top[:at] for cell in row if not is_blank(cell)]
    names = [cell for cell in header if not is_blank(cell)][:_NAMES_SHOWN]
    listing = Listing(
        table.name, titles, names, headings, percents, numbers, texts, sides, by_position,
        np.zeros(len(sides), np.intp), [""], np.zeros(len(sides), np.int64), False,
    )  # fmt: skip
    _add_symbols(listing)

    if "strike" not in numbers:
        raise ValueError(f"source must have a column named strike, or option symbols, got {names}")
    if not any(field in numbers for field in QUOTED):
        raise ValueError(f"source must have columns named {_WANTED}, got {names}")
    return listing


def _joined(legs: list[Leg], columns: dict[int, Column], field: str) -> Column:
    count = len(next(iter(columns.values())).codes)
    blank = Column([None], np.zeros(count, np.int32))
    own = [columns[leg.columns[field]] if field in leg.columns else blank for leg in legs]
    if all(column is own[0] for column in own):
        return Column(own[0].cells, np.tile(own[0].codes, len(own)))
    first, second = own
    return Column(
        first.cells + second.cells, np.concatenate([first.codes, second.codes + len(first.cells)])
    )


def _numbers(legs: list[Leg], columns: dict[int, Column], header: Any) -> dict[str, Array]:
    fields = dict.fromkeys(f for leg in legs for f in leg.columns if f not in _TEXT)
    indices = {leg.columns[field] for leg in legs for field in fields if field in leg.columns}
    parsed = {}
    for index, mark in decimal_marks({index: columns[index] for index in indices}).items():
        if mark is None:
            allowed = (
                "numbers that show their decimal mark (save them without thousands separators)"
            )
            raise ValueError(
                must_be(f"the column {header[index]!r}", allowed, columns[index].cells)
            )
        parsed[index] = parse_numbers(columns[index], mark)
    blank = np.full(len(next(iter(columns.values())).codes), np.nan)
    return {
        field: np.concatenate([parsed.get(leg.columns.get(field, -1), blank) for leg in legs])
        for field in fields
    }


def _add_symbols(listing: Listing) -> None:
    """They fill in what the other columns leave out."""
    named = listing.texts.get("root")
    if column := listing.texts.pop("symbol", None):
        symbols = np.fromiter(map(parse_symbol, column.cells), _SYMBOL, len(column.cells))
        if symbols["side"].any():
            own = column.spread(symbols)
            names, roots = np.unique(symbols["root"], return_inverse=True)
            listing.roots, listing.root_names = column.spread(roots), names.tolist()
            listing.symbol_expiries = own["expiry"]
            listing.has_dashed_symbols = bool(symbols["is_dashed"].any())
            listing.sides = np.where(own["side"] != 0, own["side"], listing.sides)
            listing.by_position = False
            listing.numbers.setdefault("strike", own["strike"])
            return
        named = named or (column if len(column.cells) < len(column.codes) / 4 else None)
    if named:
        tickers = ["" if is_blank(cell) else str(cell).strip().upper() for cell in named.cells]
        names, roots = np.unique(tickers, return_inverse=True)
        listing.roots, listing.root_names = named.spread(roots), names.tolist()


_SYMBOL = np.dtype(
    [
        ("root", "U8"),
        ("expiry", np.int64),
        ("side", np.int8),
        ("strike", float),
        ("is_dashed", bool),
    ]
)
