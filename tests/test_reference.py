"""The reference is made from docstrings, and leaves out nothing that is public."""

import dataclasses
import inspect
import re
import subprocess
import sys

import pytest

import heston_rg as hrg
from test_docs import ROOT

CALLABLES = [name for name in hrg.__all__ if callable(getattr(hrg, name))]


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]


def entries():
    """Each class, method and function: its public name, itself, and its attributes or arguments."""
    for name in CALLABLES:
        value = getattr(hrg, name)
        if dataclasses.is_dataclass(value):
            yield name, value, [f.name for f in dataclasses.fields(value) if f.name[0] != "_"]
        else:
            yield name, value, arguments(value)
        for member in dir(value) if isinstance(value, type) else ():
            own = getattr(value, member)
            if member[0] != "_" and (inspect.isroutine(own) or isinstance(own, property)):
                yield f"{name}.{member}", own, arguments(own) if callable(own) else []


def words(text):
    return set(re.findall(r"\w+", text))


def test_the_page_lists_every_public_name_once():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^::: heston_rg\.(\S+)$", page, re.MULTILINE)) == sorted(hrg.__all__)


def test_docstrings_name_every_attribute_and_argument():
    """One may leave some to another, by saying that they are those of it."""
    missing = []
    for name, value, parts in entries():
        text = " ".join((value.__doc__ or "").split())
        if not text or text.startswith(f"{name}("):  # What a dataclass makes up.
            missing.append(name)
        others = [getattr(hrg, other).__doc__ for other in re.findall(r"those of `(\w+)`", text)]
        known = words(" ".join([text, *others]))
        missing += [f"{name}: {part}" for part in parts if part not in known]
    assert missing == []


def test_the_built_site(tmp_path):
    pytest.importorskip("mkdocstrings", reason="the docs extra is not installed")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    pages = {page.name: page.read_text(encoding="utf-8") for page in tmp_path.glob("*.html")}

    pieces = re.split(r'<h\d id="heston_rg\.([\w.]+)"', pages["api.html"])[1:]
    shown = {
        name: words(re.sub(r"<[^>]*>", " ", text))
        for name, text in zip(pieces[::2], pieces[1::2], strict=True)
    }
    assert set(shown) == {*hrg.__all__, *(name for name, _, _ in entries())}
    shown["QuoteVegas"] |= shown["Estimate"]
    for name, _, parts in entries():
        assert set(parts) <= shown[name], name

    assert "<mfrac>" in pages["random-grids.html"]
    assert "<code>a | b</code>" in pages["scripts.html"]
    fetched = r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*'
    assert [each for text in pages.values() for each in re.findall(fetched, text)] == []
