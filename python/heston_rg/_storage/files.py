"""The file around a saved value: its version, its layout and its limits."""

import json
import os
from typing import Any, NoReturn

from .._contracts import Contract
from .._models import Model
from .._support.arguments import must_be
from .values import from_record, to_record
from .writing import write_safely

FORMAT = "heston-rg"
VERSION = 2  # It adds fields, events and dates to version 1, whose files it reads as they are.

_MOST_BYTES = 200 * 2**20  # A script of the most operations fits.
_MOST_DEPTH = 32


def save(value: Model | Contract, path: str | os.PathLike[str]) -> None:
    """Writes `value`, a model or a contract, to `path` as JSON.

    If that fails, an existing file is unchanged. If it succeeds, that file keeps its owner, its
    permissions and its hard links. A file that `open` may not write raises `PermissionError`.
    """
    if not isinstance(value, Model | Contract):
        raise TypeError(
            must_be("value", "a model, such as a calibration's .model, or a contract", value)
        )
    text = _layout({"format": FORMAT, "version": VERSION} | to_record(value)) + "\n"
    write_safely(_checked(path), text.encode())


def load(path: str | os.PathLike[str]) -> Any:
    """The model or contract that `save` wrote to `path`. It is checked anew, and no code is run."""
    with open(_checked(path), "rb") as file:
        content = file.read(_MOST_BYTES + 1)
    try:
        record = _parse(content)
        _check_version(record)
        value = from_record({k: v for k, v in record.items() if k not in ("format", "version")})
        if not isinstance(value, Model | Contract):
            raise ValueError(must_be("type", "a model or a contract", record["type"]))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    return value


def _checked(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(must_be("path", "a path", path))
    return os.fsdecode(path)


def _layout(value: Any, indent: str = "") -> str:
    """A line for each field and each event; a list of numbers or a formula stays on its line."""
    inner = indent + "  "
    if isinstance(value, dict) and value and "event" not in value:
        lines = [f"{json.dumps(key)}: {_layout(each, inner)}" for key, each in value.items()]
        ends = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        lines, ends = [_layout(each, inner) for each in value], "[]"
    else:
        return json.dumps(value, allow_nan=False)
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{ends[1]}"


def _parse(content: bytes) -> Any:
    if len(content) > _MOST_BYTES:
        raise ValueError(f"the file must have at most {_MOST_BYTES // 2**20} MB, got more")
    try:
        record = json.loads(content, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(
            f"the file must be JSON, as save writes it, got an error: {error}"
        ) from None
    except RecursionError:
        _refuse_depth()
    level = [record]
    for _ in range(_MOST_DEPTH):
        lists = (
            each.values() if isinstance(each, dict) else each
            for each in level
            if isinstance(each, dict | list)
        )
        level = [entry for entries in lists for entry in entries if isinstance(entry, dict | list)]
    if level:
        _refuse_depth()
    return record


def _refuse_depth() -> NoReturn:
    raise ValueError(f"the file's nesting must be at most {_MOST_DEPTH} deep, got more") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for name, value in pairs:
        if name in record:
            raise ValueError(must_be("each field", "given once", name))
        record[name] = value
    return record


def _check_version(record: Any) -> None:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(
            must_be("the file", f'one that save wrote, with "format": "{FORMAT}"', record)
        )
    version = record.get("version")
    if isinstance(version, bool) or version not in range(1, VERSION + 1):
        is_newer = isinstance(version, int | float) and version > VERSION
        remedy = " (the file is from a newer release: upgrade heston-rg)" if is_newer else ""
        raise ValueError(must_be("version", f"from 1 to {VERSION}{remedy}", version))
