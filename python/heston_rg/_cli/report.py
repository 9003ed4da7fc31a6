"""The `report` command."""

import argparse
import csv
import datetime as dt
import io
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._books import Report, report
from .._books.result import COLUMNS
from .._books.scenarios import with_spots_moved
from .._contracts import Contract, Script
from .._models import Model, asset_axis
from .._pricing.display import rounded
from .._storage import load
from .._storage.writing import write_safely
from .._support.arguments import must_be
from .._support.times import day
from .._trades import resolve
from .._trades.fixings import Fixings, read_fixings
from .flags import read_options
from .output import check_targets, say, table

# A spreadsheet takes any other text for a formula, a number or a date, or may do so.
_STAYS_TEXT = re.compile(
    r"(?!(true|false)$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\W\d]+$"
    r"|(usd|eur|gbp|chf|jpy)[\W\d]+$)[^\W\d_]",
    re.IGNORECASE,
)


def run_report(args: argparse.Namespace) -> bool:
    """False if a trade failed."""
    inputs = {"--model-file": args.model_file, "--fixings": args.fixings}
    files = _trade_files(args.trades, [*inputs.values()])
    check_targets(
        inputs | {f"the trade {name}": path for name, path in files.items()},
        {"--output": args.output},
    )
    model = load(args.model_file)
    if not isinstance(model, Model):
        raise ValueError(f"--model-file must hold a model, got a {type(model).__name__}")
    if args.date is None and args.fixings is not None:
        raise ValueError("--fixings needs --date, the day to value the trades on")
    date = None if args.date is None else day("--date", args.date)
    fixings = read_fixings(args.fixings, args.dayfirst)
    assets = math.prod(asset_axis(model))
    if len(fixings.days) and fixings.assets != assets:
        allowed = f"a file with as many columns of spots as the model has assets, {assets}"
        raise ValueError(must_be("--fixings", allowed, list(fixings.headings)))
    scenarios = {"base": model}
    for shift in filter(None, map(_shift, args.spot_shifts)):
        scenarios[f"spot {100 * shift:+.10g}%"] = with_spots_moved(model, shift)
    trades = {name: _trade(path, date, fixings) for name, path in files.items()}
    result = report(
        scenarios, trades, None, args.measures, **read_options(args), engine=args.engine
    )

    if args.output is None:
        print(_text(result, args.confidence))
    else:
        write_safely(args.output, _csv(result))
    failed: dict[str, Exception] = {}
    for (name, _), error in result.failures.items():
        failed.setdefault(name, error)
    for name, error in failed.items():
        say("error", f"{_printable(name)}: {error}")
    return not failed


def _trade_files(folder: str, others: list[str | None]) -> dict[str, Path]:
    """The model and the fixings may lie among the trades."""
    taken = {os.path.realpath(path) for path in others if path is not None}
    files: dict[str, Path] = {}
    for path in sorted(Path(folder).iterdir()):
        is_trade = path.suffix.lower() == ".json" and not path.name.startswith(".")
        if is_trade and os.path.realpath(path) not in taken:
            files[path.name if path.stem in files else path.stem] = path
    if not files:
        raise ValueError(must_be("--trades", "a folder with .json files that save wrote", folder))
    return files


def _trade(path: Path, date: dt.date | None, fixings: Fixings) -> Any:
    """The contract in years, or the error that `report` is to record."""
    try:
        contract = load(path)
        if not isinstance(contract, Contract):
            raise ValueError(f"{path} must hold a contract, got a {type(contract).__name__}")
        if not contract._is_dated:
            return contract
        if date is None:
            raise ValueError("a trade with dates needs --date, the day to value it on")
        if isinstance(contract, Script):  # The columns are known to be the model's assets.
            fixings = fixings._replace(headings=())
        return resolve(contract, date=date, fixings=fixings)
    except (ValueError, TypeError, OSError) as error:
        return error


def _shift(text: str) -> float:
    is_percent = text.endswith("%")
    try:
        shift = float(text.removesuffix("%")) / (100 if is_percent else 1)
    except ValueError:
        shift = math.nan
    if not -1 < shift < (math.inf if is_percent else 1):
        allowed = "shares of the spot between -1 and 1, such as -0.1, or percentages, such as -10%"
        raise ValueError(must_be("--spot-shifts", allowed, text))
    return shift


def _printable(name: str) -> str:
    return name if name.isprintable() else ascii(name)


def _text(result: Report, confidence: float) -> str:
    def rows() -> Iterator[list[str]]:
        for (
            trade,
            scenario,
            measure,
            _,
            value,
            low,
            high,
            *_,
            engine,
            converged,
            error,
        ) in result._rows():
            names = [_printable(trade), scenario, measure]
            if error:
                yield [*names, "failed", "", ""]
                continue
            value, low, high = (rounded(x, (high - low) / 2) for x in (value, low, high))
            yield [*names, value, f"[{low}, {high}]", engine + ", not converged" * (not converged)]

    heading = ["trade", "scenario", "measure", "value", f"{100 * confidence:g}% interval", "engine"]
    totals = [["total", *row, ""] for row in result._total_rows()]
    return table([heading, *rows(), *[[""] * len(heading)] * bool(totals), *totals])


def _csv(result: Report) -> bytes:
    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return value if not value or _STAYS_TEXT.match(value) else f"'{value}"
        return "" if math.isnan(value) else value

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(COLUMNS)
    writer.writerows(map(cell, row) for row in result._rows())
    content = text.getvalue()
    # Without the mark, Excel does not take the file for UTF-8.
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", "backslashreplace")
