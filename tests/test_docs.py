"""Every Python example of the manual runs. The blocks of one page share their names."""

import re
import shlex
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

import heston_rg as hrg
from heston_rg._cli import main

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])


def blocks(page, language):
    """The page's fenced blocks in this language, as (first line's index, text)."""
    text = page.read_text(encoding="utf-8")
    fenced = re.finditer(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    return [(text.count("\n", 0, match.start(1)), match[1]) for match in fenced]


def commands(page):
    code = "".join(text for _, text in blocks(page, "(?:sh|bash|console)")).replace("\\\n", " ")
    return re.findall(
        r"^(?:\$ )?(?:\.venv/bin/)?heston-rg ((?:price|convergence|calibrate) .*)", code, re.M
    )


def links(page):
    text = page.read_text(encoding="utf-8")
    pictures = re.findall(r'<img src="([^"]+)"', text)
    return re.findall(r"\]\((?!https?:)([^)#\s]+)(?:#[^)]*)?\)", text) + pictures


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, tmp_path):
    # A script of its own, as a reader would run it, with the page's line numbers.
    script = ""
    for line, text in blocks(page, "python"):
        script += "\n" * (line - script.count("\n")) + text
    (tmp_path / "example.py").write_text(script, encoding="utf-8")
    command = [sys.executable, "-W", "error::RuntimeWarning", "example.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_command_line_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(files("heston_rg") / "example_chain.csv", tmp_path)
    for command in commands(page):
        assert main(shlex.split(command, comments=True)) == 0, command


def test_json_examples_load(tmp_path):
    values = []
    for _, text in blocks(ROOT / "docs" / "saving.md", "json"):
        (tmp_path / "saved.json").write_text(text)
        values.append(hrg.load(tmp_path / "saved.json"))
    model, note = values
    assert 90 < hrg.price(model, note, tol=0.1, seed=1).value < 105


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files(page):
    assert [target for target in links(page) if not (page.parent / target).exists()] == []


def test_there_are_examples_and_links_to_check():
    assert blocks(ROOT / "README.md", "python")
    assert commands(ROOT / "docs" / "command-line.md")
    assert "docs/index.md" in links(ROOT / "README.md")
