"""The rows of one sheet of a workbook."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import IO, Any

from .._support.arguments import must_be
from .table import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    TITLE_ROWS,
    HeaderScore,
    Row,
    Score,
    Table,
    refuse_size,
)


class SeveralSheets(ValueError):
    def __init__(self, sheets: list[str]) -> None:
        super().__init__(sheets)
        self.sheets = sheets

    def __str__(self) -> str:
        return (
            f"the workbook has several sheets that could be meant, {self.sheets}: "
            f"pass sheet, such as sheet={self.sheets[0]!r}"
        )


def read_workbook(
    file: IO[bytes], name: str, score: Score, sheet: str | None, stack: ExitStack
) -> Table:
    """Opens the named sheet, or else the one whose header scores best."""
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError("workbooks need openpyxl: run pip install 'heston-rg[files]'") from error

    with _workbook_errors(name):
        unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
    if unpacked > MOST_BYTES:
        refuse_size(f"a workbook that unpacks to {unpacked // 2**20:,} MB")
    with _workbook_errors(name):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    stack.callback(book.close)
    sheets = {each.title: each for each in book.worksheets}
    if sheet is None:
        scores = {
            title: max(map(score, islice(_rows(each, name), TITLE_ROWS)), default=HeaderScore())
            for title, each in sheets.items()
        }
        if len(complete := [title for title, own in scores.items() if own.is_complete]) > 1:
            raise SeveralSheets(complete)
        sheet = max(scores, key=scores.__getitem__)
    elif sheet not in sheets:
        raise ValueError(must_be("sheet", f"one of {list(sheets)}", sheet))
    return Table(f"{name} {sheet}", _rows(sheets[sheet], name))


def _rows(sheet: Any, name: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write wrong dimensions.
    with _workbook_errors(name):
        for row in islice(sheet.iter_rows(), MOST_ROWS):
            if row:
                yield [_shown(cell) for cell in row[:MOST_COLUMNS]]


def _shown(cell: Any) -> Any:
    """Returns the cell's value, with a percent sign if the sheet shows it as a percentage."""
    is_percentage = isinstance(cell.value, int | float) and cell.number_format.endswith("%")
    return f"{100 * cell.value:.12f}%" if is_percentage else cell.value


@contextmanager
def _workbook_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, KeyError, SyntaxError, OSError, EOFError, ValueError) as error:
        raise ValueError(must_be("source", "a whole xlsx workbook", name)) from error
