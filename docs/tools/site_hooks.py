"""MkDocs hooks: equations become MathML, and the sources that pages link to join the site."""

import html
import logging
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
SOURCE_LINK = re.compile(r"\]\(\.\./([^)#\s]+)\)")
EQUATION = re.compile(r'(<(span|div) class="arithmatex">)\\[(\[](.*?)\\[)\]](</\2>)', re.DOTALL)
CELL = re.compile(r"<td\b.*?</td>")
LANGUAGES = {".py": "python", ".cpp": "cpp", ".hpp": "cpp", ".txt": "cmake"}

log = logging.getLogger("mkdocs.hooks")


def listing(name: str) -> str:
    """A page that shows a file of the repository, or the files of a folder."""
    path = ROOT / name
    files = sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]
    page = f"# {name}\n"
    for file in files:
        heading = f"\n## {file.name}\n" if path.is_dir() else ""
        code = file.read_text(encoding="utf-8")
        page += f"{heading}\n````{LANGUAGES.get(file.suffix, '')}\n{code}````\n"
    return page


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = files.documentation_pages()
    for name in sorted({n for page in pages for n in SOURCE_LINK.findall(page.content_string)}):
        if (ROOT / name).exists():  # Else MkDocs reports the link.
            files.append(File.generated(config, f"source/{name}.md", content=listing(name)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return SOURCE_LINK.sub(r"](source/\1.md)", markdown)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def typeset(match: re.Match[str]) -> str:
        opening, tag, latex, closing = match.groups()
        mathml = convert(html.unescape(latex), display="block" if tag == "div" else "inline")
        if "\\" in mathml:  # The converter passes on a command that it does not know.
            log.warning("%s: cannot typeset %s", page.file.src_uri, latex)
        return f"{opening}{mathml}{closing}"

    content = EQUATION.sub(typeset, content)
    # GitHub takes the backslash off a bar in a cell's code, and Python-Markdown leaves it.
    content = CELL.sub(lambda cell: cell[0].replace("\\|", "|"), content)
    if "$" in re.sub(r"<code\b.*?</code>", "", content, flags=re.DOTALL):
        log.warning("%s: a $ is not part of an equation", page.file.src_uri)
    return content
