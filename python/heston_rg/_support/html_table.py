"""Tables for notebooks. Every string given here is text, and is never read as markup."""

from collections.abc import Iterable, Sequence
from html import escape

_MOST_ROWS = 60  # As pandas shows. Beyond it, the first and last few stand for all.
_ROWS_AT_EACH_END = 10


def shown_places(count: int, most: int = _MOST_ROWS) -> list[int | None]:
    """The rows to show of so many, with None where some are left out."""
    if count <= most:
        return list(range(count))
    return [*range(_ROWS_AT_EACH_END), None, *range(count - _ROWS_AT_EACH_END, count)]


def html_table(
    title: str,
    heading: Sequence[str],
    rows: Iterable[Sequence[str] | None],
    notes: Iterable[str] = (),
) -> str:
    """The first cell of a row is its label, and a row of None is an ellipsis."""

    def cells(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    filled = (["…"] * len(heading) if row is None else row for row in rows)
    body = "".join(f"<tr>{cells('th', row[:1])}{cells('td', row[1:])}</tr>" for row in filled)
    # These classes keep MathJax 2 and 3 from typesetting what stands between two dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{cells("strong", [title])}</p><table>'
        f"<thead><tr>{cells('th', heading)}</tr></thead><tbody>{body}</tbody></table>"
        f"{cells('p', notes)}</div>"
    )
