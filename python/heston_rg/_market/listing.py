"""The options of a file, one entry each, as its columns state them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._support.arrays import Array
from .._tables.columns import Column, is_blank, read_columns
from .._tables.numbers import decimal_marks, lone_number, parse_numbers
from .._tables.sources import open_table
from .._tables.table import TITLE_ROWS, Row
from .arguments import ChainArguments
from .header import QUOTED, Layout, Leg, Vocabulary, plain
from .header_rows import Header, find_header
from .symbols import Symbol, parse_side, parse_symbol
from .units import Unit

_TEXT = (
    *("side", "symbol", "ticker", "keys", "root", "underlying", "spot_or_underlying", "style"),
    *("expiry", "time", "traded", "date", "clock", "second_date", "second_expiry"),
)
_MERGED = ("expiry", "time", "strike")
_UNIT_KEYS = {
    **dict.fromkeys(("vol", "bid_vol", "ask_vol", "short_vol"), "vol"),
    **dict.fromkeys(("bid", "ask", "mid", "last", "price"), "price"),
    "time": "expiry",
    "expiry": "expiry",
    "rate": "rate",
    "dividend": "dividend",
}
_WANTED = "strike, expiry, and either bid and ask, a price or a volatility (not a grid of them)"
_OTHER_NAMES = "pass columns if they have other names, such as columns={'strike': 'Basispreis'}"
_NAMES_SHOWN = 30
_LONGEST_CAPTION = 200  # Characters.
_CELLS_TO_JUDGE = 200

_SYMBOL = np.dtype(list(zip(Symbol._fields, ("U16", np.int64, np.int8, float, bool), strict=True)))


@dataclass
class Listing:
    """The options that a file lists, before any is dropped.

    A row with a call and a put side by side has two legs, and each leg is one option. The arrays
    hold the first legs of all rows, and then the second legs.

    Attributes:
        name: The file's name.
        titles: The rows above the header, each as one text.
        captions: The line of text that each option stands under. The first of them is the last
            title, and the others lie between the rows or below them.
        names, unknown: The header's cells, and those of them that name no field.
        headings, units, numbers, texts: Each is keyed by field. An unreadable number is NaN.
        ambiguous: For each field, the headings that could each be meant.
        sides: 1 for a call, -1 for a put, and 0 where the file does not say.
        by_position: Only the order of the columns tells calls from puts.
        symbol_expiries: The expiries in the symbols, as ordinals; 0 without a symbol.
        has_symbols, has_crypto_symbols: Whether options have symbols, and in which form.
    """

    name: str
    titles: list[str]
    captions: Column
    names: list[Any]
    unknown: list[str]
    headings: dict[str, str]
    units: dict[str, Unit]
    numbers: dict[str, Array]
    texts: dict[str, Column]
    ambiguous: dict[str, list[str]]
    sides: NDArray[np.int8]
    by_position: bool
    symbol_expiries: NDArray[np.int64] = field(init=False)
    has_symbols: bool = False
    has_crypto_symbols: bool = False


def read_listing(source: Any, given: ChainArguments) -> Listing:
    vocabulary = Vocabulary(given.columns)
    with open_table(source, vocabulary.score, given.sheet) as table:
        rows = (row for row in table.rows if not all(map(is_blank, row)))
        top = list(islice(rows, TITLE_ROWS))
        header, start, end = _header_in(top, vocabulary)
        titles = [_text_of(row) for row in top[:start]]
        vocabulary.check_given(header)
        layout = vocabulary.layout(header)
        wanted = sorted({index for leg in layout.legs for index in leg.columns.values()})
        starts = {0: titles[-1] if titles else ""}
        body = _option_rows(chain(top[end:], rows), header, starts)
        columns = read_columns(body, len(header), wanted)

    legs, count = layout.legs, len(columns[wanted[0]].codes)
    if not count:
        name = table.name or "the table"
        raise ValueError(f"source must have rows of quotes below its header, got none in {name}")
    places = {name: index for leg in reversed(legs) for name, index in leg.columns.items()}
    if "symbol" not in places and "ticker" not in places:
        for index in {leg.columns[f] for leg in legs for f in _MERGED if f in leg.columns}:
            columns[index] = columns[index].filled_down()
    if layout.units.get(places.get("strike", -1)):
        allowed = "strikes in the unit of the spot: multiply them by it, and drop the percent sign"
        raise ValueError(must_be("the strikes' column", allowed, header[places["strike"]]))
    blocks = np.searchsorted(list(starts), np.arange(count), side="right") - 1
    listing = Listing(
        name=table.name,
        titles=titles,
        captions=Column(list(starts.values()), np.tile(blocks.astype(np.int32), len(legs))),
        names=[cell for cell in header if not is_blank(cell)][:_NAMES_SHOWN],
        unknown=layout.unknown,
        headings={name: str(header[index]).strip() for name, index in places.items()},
        units=_units(places, layout, header, columns, given),
        numbers=_numbers(legs, columns, header),
        texts={name: _joined(legs, columns, name) for name in _TEXT if name in places},
        ambiguous=layout.ambiguous,
        sides=np.repeat(np.array([leg.side for leg in legs], np.int8), count),
        by_position=layout.by_position,
    )
    _resolve_ambiguous_headings(listing, given)
    _add_sides(listing, vocabulary.side_words)
    _add_symbols(listing)
    _check_complete(listing)
    return listing


def _header_in(top: list[Row], vocabulary: Vocabulary) -> Header:
    header = find_header(top, vocabulary) if top else None
    if header is None or not vocabulary.score(header.cells).known_names:
        first = [cell for cell in top[0] if not is_blank(cell)] if top else "no row"
        allowed = f"a table with a header that names {_WANTED}"
        raise ValueError(f"{must_be('source', allowed, first)}: {_OTHER_NAMES}")
    return header


def _text_of(row: Row) -> str:
    return " | ".join(str(cell)[:_LONGEST_CAPTION] for cell in row if not is_blank(cell))


def _option_rows(rows: Iterator[Row], header: Row, captions: dict[int, str]) -> Iterator[Row]:
    """Yields the rows of options, without repeated headers and lines of text.

    Each line of text is added to `captions`, under the number of option rows before it.
    """
    count = 0
    for row in rows:
        if (len(row) < 3 or is_blank(row[2])) and _is_caption(row):
            before = [captions[count]] if count in captions else []
            captions[count] = " | ".join([*before, _text_of(row)])[-2 * _LONGEST_CAPTION :]
        elif row != header:
            count += 1
            yield row


def _is_caption(row: Row) -> bool:
    """Tells whether the row is only text in its first cell, which a comma may have split in two."""
    if not isinstance(row[0], str) or not all(map(is_blank, row[2:])):
        return False
    has_words = " " in row[0].strip() and any(map(str.isalpha, row[0]))
    is_alone = all(map(is_blank, row[1:]))
    return (has_words or is_alone) and not parse_symbol(row[0]).side


def _units(
    places: dict[str, int],
    layout: Layout,
    header: Row,
    columns: dict[int, Column],
    given: ChainArguments,
) -> dict[str, Unit]:
    """Returns each column's unit. Cells with a percent sign are parsed as fractions already."""
    units = {}
    for name, index in places.items():
        if key := _UNIT_KEYS.get(name):
            has_signs = any("%" in str(cell) for cell in columns[index].cells[:_CELLS_TO_JUDGE])
            stated = "fraction" if has_signs else given.units.get(key, layout.units[index])
            units[name] = Unit(
                key, str(header[index]).strip(), stated, has_signs or key in given.units
            )
    return units


def _joined(legs: list[Leg], columns: dict[int, Column], name: str) -> Column:
    count = len(next(iter(columns.values())).codes)
    blank = Column([None], np.zeros(count, np.int32))
    own = [columns[leg.columns[name]] if name in leg.columns else blank for leg in legs]
    if all(column is own[0] for column in own):
        return Column(own[0].cells, np.tile(own[0].codes, len(own)))
    first, second = own
    return Column(
        first.cells + second.cells, np.concatenate([first.codes, second.codes + len(first.cells)])
    )


def _numbers(legs: list[Leg], columns: dict[int, Column], header: Row) -> dict[str, Array]:
    names = dict.fromkeys(name for leg in legs for name in leg.columns if name not in _TEXT)
    indices = {leg.columns[name] for leg in legs for name in names if name in leg.columns}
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
        name: np.concatenate([parsed.get(leg.columns.get(name, -1), blank) for leg in legs])
        for name in names
    }


def _resolve_ambiguous_headings(listing: Listing, given: ChainArguments) -> None:
    """Decides whether "vol" is a volume or a volatility, and "underlying" a price or a name."""
    numbers = listing.numbers
    if "short_vol" in numbers:
        has_others = any(name in numbers for name in ("bid", "mid", "last", "price", "vol"))
        is_volume = has_others and "volume" not in numbers
        values = numbers.pop("short_vol")
        if is_volume and not np.any(values % 1 > 0):
            numbers["volume"] = values
        elif "vol" not in numbers:
            numbers["vol"], listing.units["vol"] = values, listing.units["short_vol"]
    if column := listing.texts.pop("spot_or_underlying", None):
        values = column.spread([lone_number(str(cell)) for cell in column.cells])
        is_named = any(str(cell) == given.underlying for cell in column.cells)
        if np.isfinite(values).any() and "spot" not in numbers and not is_named:
            numbers["spot"] = values
        elif is_named or not np.isfinite(values).any():
            listing.texts.setdefault("underlying", column)


def _add_sides(listing: Listing, words: dict[str, int]) -> None:
    """Tells calls from puts by the column of types, or else by the keys or captions above them."""

    def side_of(cell: Any) -> int:
        return words.get(plain(cell)) or parse_side(plain(cell).rstrip("."))

    def side_in(text: Any) -> int:
        found = {side_of(word) for word in str(text).split() if len(word) > 1} - {0}
        return found.pop() if len(found) == 1 else 0

    sources = (
        (listing.texts.get("side"), side_of),
        (listing.texts.get("side"), side_in),
        (listing.texts.get("keys"), side_in),
        (listing.captions, side_in),
    )
    for column, parse in sources:
        if column and not listing.sides.any():
            listing.sides = column.spread(np.array(list(map(parse, column.cells)), np.int8))


def _add_symbols(listing: Listing) -> None:
    """Reads roots, expiries, types and any missing strikes from the options' symbols."""
    listing.symbol_expiries = np.zeros(len(listing.sides), np.int64)
    for column in filter(None, map(listing.texts.get, ("symbol", "ticker", "keys"))):
        symbols = np.fromiter(map(parse_symbol, column.cells), _SYMBOL, len(column.cells))
        if symbols["side"].any():
            names, codes = np.unique(symbols["root"], return_inverse=True)
            listing.texts["root"] = Column(names.tolist(), column.spread(codes))
            listing.symbol_expiries = column.spread(symbols["expiry"])
            sides = column.spread(symbols["side"])
            listing.sides = np.where(sides != 0, sides, listing.sides)
            listing.by_position, listing.has_symbols = False, True
            listing.has_crypto_symbols = bool(symbols["is_crypto"].any())
            if np.isfinite(symbols["strike"]).any():
                listing.numbers.setdefault("strike", column.spread(symbols["strike"]))
            return
    names_column = listing.texts.get("ticker") or listing.texts.get("symbol")
    if names_column and "strike" in listing.numbers:
        # A name that several strikes share is a root, and not the symbol of one option.
        order = np.argsort(names_column.codes, kind="stable")
        is_same = np.diff(names_column.codes[order]) == 0
        is_new = np.abs(np.diff(listing.numbers["strike"][order])) > 0
        if np.count_nonzero(is_same & is_new) > np.count_nonzero(is_new) / 2:
            listing.texts.setdefault("root", names_column)


def _check_complete(listing: Listing) -> None:
    if "strike" not in listing.numbers:
        lacking = "a column named strike, or option symbols"
    elif not any(name in listing.numbers for name in QUOTED):
        lacking = f"columns named {_WANTED}"
    else:
        return
    raise ValueError(f"source must have {lacking}, got {listing.names}: {_OTHER_NAMES}")
