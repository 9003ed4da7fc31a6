"""The rows of a text file, a workbook or a table in memory."""

import codecs
import csv
import io
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from typing import IO, Any, NamedTuple, NoReturn, TypeAlias

import numpy as np

from .._support.arguments import must_be

MOST_ROWS = 2_000_000
MOST_BYTES = 2**30
TITLE_ROWS = 50  # A header is sought this far down.

_MOST_COLUMNS = 500
_LONGEST_LINE = 100_000
_SAMPLE_BYTES = 2**18
_LINES_IN_A_CELL = 4
_SEPARATORS = ",;\t|"

Row: TypeAlias = Sequence[Any]
Score: TypeAlias = Callable[[Row], int]  # How much a row looks like the header.


class Table(NamedTuple):
    name: str  # Of its file and sheet, if it has them.
    rows: Iterator[Row]


@contextmanager
def open_table(source: Any, score: Score) -> Iterator[Table]:
    """Of several separators or sheets, takes the one with the best header."""
    with ExitStack() as stack:
        if isinstance(source, str | os.PathLike):
            file = stack.enter_context(open(source, "rb"))
            table = _read_file(file, os.path.basename(source), score, stack)
        elif callable(getattr(source, "read", None)):
            table = _read_file(
                source, os.path.basename(str(getattr(source, "name", ""))), score, stack
            )
        else:
            table = Table("", _rows_in_memory(source))
        yield table


def refuse_size(what: str) -> NoReturn:
    raise ValueError(
        f"source must have at most {MOST_ROWS:,} rows and {MOST_BYTES // 2**20:,} MB, got {what}: "
        "keep one day's quotes of one underlying"
    )


def _read_file(file: IO[Any], name: str, score: Score, stack: ExitStack) -> Table:
    if not isinstance(file, io.BufferedReader) or not file.seekable():
        content = file.read(MOST_BYTES + 1)
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    if (size := file.seek(0, os.SEEK_END)) > MOST_BYTES:
        refuse_size(f"{size // 2**20:,} MB or more")
    file.seek(0)
    sample = file.read(_SAMPLE_BYTES)
    file.seek(0)
    if sample.startswith(b"PK\x03\x04"):
        return _read_workbook(file, name, score, stack)
    if sample.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"PAR1")):
        raise ValueError(must_be("source", "CSV, TSV or xlsx: unpack it, or save it as one", name))
    _check_line_count(file)
    text = io.TextIOWrapper(file, _encoding_of(sample), errors="replace")
    stack.callback(text.detach)
    lines = _logical_lines(iter(partial(text.readline, _LONGEST_LINE), ""))
    top = list(islice(lines, TITLE_ROWS))
    separator = _separator_of(top, score)
    return Table(name, (_cells(line, separator) for line in chain(top, lines)))


def _separator_of(top: list[str], score: Score) -> str:
    """Names hold spaces too, so those separate only in a header that nothing else does."""
    scores = {
        each: max((score(_cells(line, each)) for line in top), default=0) for each in _SEPARATORS
    }
    plain = [line for line in top if not any(each in line.strip() for each in _SEPARATORS)]
    scores[" "] = max((score(_cells(line, " ")) for line in plain), default=0)
    return max(scores, key=scores.__getitem__)


def _check_line_count(file: IO[bytes]) -> None:
    feeds = returns = 0
    while block := file.read(2**22):
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        if (feeds or returns) > MOST_ROWS + TITLE_ROWS:
            refuse_size("more rows")
    file.seek(0)


def _encoding_of(sample: bytes) -> str:
    if sample.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if sample.count(0) > len(sample) // 4:
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # A few signs among digits tell no language, and are those of Windows' Western code page.
        words = [word for word in sample.split() if sum(byte > 127 for byte in word) > 3]
        guess = from_bytes(b" ".join(words[:200]), cp_isolation=_SCRIPTS).best() if words else None
        return "cp1252" if guess is None else guess.encoding
    return "utf-8-sig"


_SCRIPTS = ["cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949"]


def _logical_lines(lines: Iterator[str]) -> Iterator[str]:
    """A quoted cell may hold line breaks, but a stray quote must spoil only its own row."""
    waiting: list[str] = []
    for line in lines:
        is_open = '"' in line and line.count('"') % 2 == 1
        if waiting and is_open:
            yield " ".join(each.rstrip("\n") for each in [*waiting, line])
            waiting = []
        elif waiting or is_open:
            waiting.append(line)
            if len(waiting) == _LINES_IN_A_CELL:
                yield from waiting
                waiting = []
        elif not line.isspace():
            yield line
    yield from waiting


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip("\n")
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    # A spreadsheet that took the whole line for one cell has quoted it.
    is_whole = len(cells) == 1 and separator in cells[0] and cells[0] != line and line[0] == '"'
    return _cells(cells[0], separator) if is_whole else cells


def _read_workbook(file: IO[bytes], name: str, score: Score, stack: ExitStack) -> Table:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("workbooks need openpyxl: run pip install 'heston-rg[files]'") from error

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # Some programs state wrong ones.
        with _workbook_errors(name):
            for row in islice(sheet.iter_rows(values_only=True), MOST_ROWS):
                if row:
                    yield row[:_MOST_COLUMNS]

    with _workbook_errors(name):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
    if unpacked > MOST_BYTES:
        refuse_size(f"a workbook that unpacks to {unpacked // 2**20:,} MB")
    with _workbook_errors(name):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    stack.callback(book.close)
    scores = [max(map(score, islice(rows(s), TITLE_ROWS)), default=0) for s in book.worksheets]
    best = [sheet for sheet, own in zip(book.worksheets, scores, strict=True) if own == max(scores)]
    if len(best) > 1 and max(scores) > 0:
        titles = [sheet.title for sheet in best]
        allowed = "a workbook with one sheet of quotes (read one into a data frame, and pass that)"
        raise ValueError(must_be("source", allowed, titles))
    return Table(f"{name} {best[0].title}", rows(best[0]))


@contextmanager
def _workbook_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, KeyError, SyntaxError, OSError, EOFError, ValueError) as error:
        raise ValueError(must_be("source", "a whole xlsx workbook", name)) from error


def _rows_in_memory(table: Any) -> Iterator[Row]:
    if isinstance(table, Sequence) and table and isinstance(table[0], Mapping):
        names = list(table[0])
        _check_length(len(table))
        return chain([names], ([row.get(name) for name in names] for row in table))
    names, columns = _columns_of(table)
    lengths = {len(column) if np.ndim(column) else -1 for column in columns}
    _check_length(length := max(lengths, default=0))
    if len(lengths - {-1}) > 1 or length < 0:
        raise ValueError(must_be("the columns of source", "lists of one length", sorted(lengths)))
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in names]
    return chain([header], zip(*(_values(column, length) for column in columns), strict=True))


def _check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        refuse_size(f"{rows:,} rows")


def _columns_of(table: Any) -> tuple[list[Any], list[Any]]:
    if hasattr(table, "iloc") and hasattr(table, "columns"):  # pandas, whose names may repeat
        levels = [name for name in table.index.names if name is not None]
        columns = [table.index.get_level_values(name) for name in levels]
        columns += [table.iloc[:, i] for i in range(table.shape[1])]
        return [*levels, *table.columns], columns
    if isinstance(table, Mapping):
        return list(table), list(table.values())
    names = getattr(getattr(table, "dtype", None), "names", None)
    names = names or getattr(table, "column_names", None) or getattr(table, "columns", None)
    if names is None:
        allowed = "a path, an open file, or a table with named columns such as a data frame"
        raise TypeError(must_be("source", allowed, table))
    return list(names), [np.asarray(table[name]) for name in names]


def _values(column: Any, length: int) -> Iterator[Any]:
    """In parts, so that no column is held as Python objects all at once."""
    if np.ndim(column) == 0:
        column = [column] * length
    if isinstance(column, list | tuple):
        return iter(column)
    array = np.asarray(column)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[s]")
    part = 2**16
    return chain.from_iterable(array[i : i + part].tolist() for i in range(0, length, part))
