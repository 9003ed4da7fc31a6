"""The rows of a text file, whatever its encoding and separator."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from .._support.arguments import must_be
from .table import MOST_ROWS, TITLE_ROWS, HeaderScore, Row, Score, refuse_size

_ENCODINGS = [
    *("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"),
    *("cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949"),
]
_LINE = re.compile(r"[^\r\n]{1,100000}")  # A longer line is cut into pieces.
_LINES_IN_A_CELL = 4
_SEPARATORS = ",;\t|"


def decoded(content: bytes, name: str) -> str:
    from charset_normalizer import from_bytes

    # A table can look like noise to the detector, so its threshold is loose. Valid UTF-8 is better
    # evidence than the table's few words, so it is preferred.
    matches = from_bytes(content, cp_isolation=_ENCODINGS, threshold=10)
    match = min(matches, key=lambda each: each.encoding != "utf_8", default=None)
    if match is None:
        raise ValueError(must_be("source", "text that can be decoded: save it as UTF-8", name))
    return str(match)


def text_rows(text: str, score: Score) -> tuple[Iterator[Row], str]:
    """The rows, and their separator."""
    if (text.count("\n") or text.count("\r")) > MOST_ROWS + TITLE_ROWS:
        refuse_size("more rows")
    lines = _logical_lines(match[0] for match in _LINE.finditer(text))
    top = list(islice(lines, TITLE_ROWS))
    separator = _separator_of(top, score)
    return (_cells(line, separator) for line in chain(top, lines)), separator


def _separator_of(top: list[str], score: Score) -> str:
    """Picks the separator that gives the best header.

    Headings contain spaces too, so a space is tried only on lines without another separator.
    """
    scores = {
        each: max((score(_cells(line, each)) for line in top), default=HeaderScore())
        for each in _SEPARATORS
    }
    plain = [line for line in top if not any(each in line.strip() for each in _SEPARATORS)]
    scores[" "] = max((score(_cells(line, " ")) for line in plain), default=HeaderScore())
    return max(scores, key=scores.__getitem__)


def _logical_lines(lines: Iterator[str]) -> Iterator[str]:
    """Joins the lines of a quoted cell, without letting a stray quote spoil other rows."""
    waiting: list[str] = []
    for line in lines:
        is_open = '"' in line and line.count('"') % 2 == 1
        if waiting and is_open:
            yield " ".join([*waiting, line])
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
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    # A spreadsheet that took the whole line for one cell has quoted it.
    is_whole = len(cells) == 1 and separator in cells[0] and cells[0] != line and line[0] == '"'
    return _cells(cells[0], separator) if is_whole else cells
