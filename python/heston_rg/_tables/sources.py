"""Opens a text file, JSON, a workbook or a table in memory as rows."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from .._support.arguments import must_be
from .frames import frame_rows
from .records import has_records, is_json, json_rows, record_rows
from .table import MOST_BYTES, Score, Table, refuse_size
from .text import decoded, text_rows
from .workbooks import read_workbook

_BLOCK_BYTES = 2**18
_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"PAR1")  # xls, gzip, PDF, Parquet


@contextmanager
def open_table(source: Any, score: Score, sheet: str | None = None) -> Iterator[Table]:
    """`score` picks the separator, the sheet or the records that give the best header."""
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            if (size := os.path.getsize(source)) > MOST_BYTES:
                refuse_size(f"{size // 2**20:,} MB")
            source = stack.enter_context(open(source, "rb"))
        if callable(getattr(source, "read", None)):
            yield _read_file(source, score, sheet, stack)
        else:
            _check_no_sheet(sheet)
            yield Table(
                "", record_rows(source, score) if has_records(source) else frame_rows(source)
            )


def _read_file(file: IO[Any], score: Score, sheet: str | None, stack: ExitStack) -> Table:
    name = os.path.basename(str(getattr(file, "name", "")))
    content = _content_of(file)
    if isinstance(content, bytes):
        if content.startswith(_ZIP):
            return read_workbook(io.BytesIO(content), name, score, sheet, stack)
        if content.startswith(_OTHER_FORMATS):
            allowed = "CSV, TSV, JSON or xlsx: unpack it, or save it as one"
            raise ValueError(must_be("source", allowed, name))
        content = decoded(content, name)
    _check_no_sheet(sheet)
    if is_json(content):
        return Table(name, json_rows(content, score))
    return Table(name, *text_rows(content, score))


def _content_of(file: IO[Any]) -> Any:
    """Bytes or text. It is read in blocks, since one read would reserve the whole limit."""
    blocks, size = [], 0
    while block := file.read(_BLOCK_BYTES):
        blocks.append(block)
        if (size := size + len(block)) > MOST_BYTES:
            refuse_size(f"over {MOST_BYTES // 2**20:,} MB")
    return block.join(blocks)


def _check_no_sheet(sheet: str | None) -> None:
    if sheet is not None:
        raise ValueError(must_be("sheet", "None for a source that is no workbook", sheet))
