"""The rows of JSON, or of nested dicts and lists, as a broker's interface returns them.

A record's nested objects become columns with dotted names, such as "greeks.delta". A record also
takes the values of the objects around it, under the names that it does not use itself. The keys
on the way to it, which may say "calls" or hold a symbol, make the column named by KEYS.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, TypeAlias

from .frames import frame_rows
from .table import MOST_COLUMNS, Row, Score, check_length

KEYS = "(keys)"

_MOST_DEPTH = 32
_START = re.compile(r'[\s\ufeff]*(?=\{\s*["}]|\[\s*[\[{\]])')
_SPACE = re.compile(r"\s*")

Record: TypeAlias = dict[Any, Any]


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def json_rows(text: str, score: Score) -> Iterator[Row]:
    """Of one document, or of one on each line."""
    documents, decoder, text = [], json.JSONDecoder(), text.lstrip("\ufeff").strip()
    end = 0
    try:
        while end < len(text):
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
            check_length(len(documents))
            end = space.end() if (space := _SPACE.match(text, end)) else end
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"source must be whole JSON, got an error: {error}") from None
    value = documents[0] if len(documents) == 1 else documents
    are_rows = isinstance(value, list) and all(
        isinstance(row, list) and not _has_objects(row) for row in value
    )
    return iter(value) if are_rows else record_rows(value, score)


def has_records(value: Any) -> bool:
    """False for a dict of columns."""
    if isinstance(value, Mapping):
        return any(isinstance(each, Mapping) or _has_objects(each) for each in value.values())
    return _has_objects(value)


def record_rows(value: Any, score: Score) -> Iterator[Row]:
    """Keeps the records whose names are most like the wanted header."""
    records = _records(value, "", 0)
    shapes = {names: score(names) for names in dict.fromkeys(map(tuple, records))}
    if any(own.is_complete for own in shapes.values()):
        records = [record for record in records if shapes[tuple(record)].is_complete]
    names = list(dict.fromkeys(chain.from_iterable(records)))[:MOST_COLUMNS]
    return chain([names], ([record.get(name) for name in names] for record in records))


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _has_objects(value: Any) -> bool:
    return _is_list(value) and len(value) > 0 and isinstance(value[0], Mapping)


def _records(value: Any, keys: str, depth: int) -> list[Record]:
    if depth > _MOST_DEPTH:
        raise ValueError(f"source must be nested at most {_MOST_DEPTH} deep, got more")
    if _is_list(value):
        check_length(len(value))
        return [record for each in value for record in _records(each, keys, depth + 1)]
    if not isinstance(value, Mapping):
        return []
    if (table := _as_table(value)) is not None:
        header, *rows = table
        return [dict(zip(header, row, strict=False)) | {KEYS: keys} for row in rows]
    own: Record = {}
    inner: list[Record] = []
    for key, each in value.items():
        if not isinstance(each, Mapping) and not _is_list(each):
            own[key] = each
            continue
        found = _records(each, f"{keys} {key}", depth + 1)
        # A key with a digit is a date, a strike or a symbol, and so names a record and not a part.
        is_part = isinstance(each, Mapping) and not re.search(r"\d", str(key))
        if is_part and len(found) == 1 and found[0][KEYS] == f"{keys} {key}":
            own |= {f"{key}.{name}": x for name, x in found[0].items() if name != KEYS}
        else:
            inner += found
    if not inner:
        return [own | {KEYS: keys}]
    check_length(len(inner))
    used = set(chain.from_iterable(inner))
    shared = dict([item for item in own.items() if item[0] not in used][:MOST_COLUMNS])
    for record in inner:
        record |= shared
    return inner


def _as_table(value: Mapping[Any, Any]) -> list[Row] | None:
    """An object that holds columns: as lists, as pandas writes them, or as names and rows."""
    names, rows = value.get("columns"), value.get("data")
    if _is_list(names) and _is_list(rows) and all(map(_is_list, rows or ())):
        return [list(map(str, names or ())), *(rows or ())]
    if len(value) > 1 and all(map(_is_numbered, value.values())):
        index = next(iter(value.values()))
        return [list(value), *([each.get(i) for each in value.values()] for i in index)]
    lengths = [len(each) for each in value.values() if _is_list(each) and each]
    if len(lengths) > 2 and len(set(lengths)) == 1 and not has_records(value):
        columns = {key: each for key, each in value.items() if not _is_list(each) or each}
        return list(frame_rows(columns))
    return None


def _is_numbered(value: Any) -> bool:
    """Whether it is a column whose keys count its rows."""
    return isinstance(value, Mapping) and all(
        str(key).isdigit() and not isinstance(cell, Mapping | list) for key, cell in value.items()
    )
