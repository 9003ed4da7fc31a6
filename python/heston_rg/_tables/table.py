"""What the readers of all sources share: a table's rows, and the limits on its size."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn, TypeAlias

MOST_ROWS = 2_000_000
MOST_BYTES = 2**30
MOST_COLUMNS = 500
TITLE_ROWS = 50  # A header is sought this far down.

Row: TypeAlias = Sequence[Any]


class HeaderScore(NamedTuple):
    """How much a row looks like the header that the caller wants. A greater score is better."""

    is_complete: bool = False
    known_names: int = 0


Score: TypeAlias = Callable[[Row], HeaderScore]


class Table(NamedTuple):
    name: str  # The names of its file and sheet, if it has them.
    rows: Iterator[Row]
    separator: str = ""  # That of a text file.


def refuse_size(what: str) -> NoReturn:
    raise ValueError(
        f"source must have at most {MOST_ROWS:,} rows and {MOST_BYTES // 2**20:,} MB, got {what}: "
        "keep one day's quotes of one underlying"
    )


def check_length(rows: int) -> None:
    if rows > MOST_ROWS:
        refuse_size(f"{rows:,} rows")
