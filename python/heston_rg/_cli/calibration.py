"""The `calibrate` command."""

import argparse
import math
from typing import Any

from .._calibration import Calibration
from .._calibration.fit import fit
from .._calibration.report import feller_ratios
from .._market import Chain, read_chain, years
from .._market.quotes import read_quotes
from .._models import CashDividends
from .._storage import save
from .._storage.values import to_record
from .._support.arguments import must_be
from .._support.plotting import check_matplotlib
from .._support.times import moment
from .output import check_targets, save_plot, to_json


def run_calibrate(args: argparse.Namespace) -> None:
    check_targets({"FILE": args.file}, {"--output": args.output, "--plot": args.plot})
    if args.plot is not None:
        check_matplotlib()  # Before the run, and not after it.
    names = ("date", "spot", "rate", "dividend", "exercise", "underlying", "sheet", "dayfirst")
    chain = read_chain(
        args.file,
        **{name: getattr(args, name) for name in names},
        cash_dividends=_cash_dividends(args),
        columns=dict(args.column),
        units=dict(args.unit),
    )
    quotes = read_quotes(chain.strikes, chain.maturities, chain.vols, chain.weights)
    result = fit(args.model, chain, quotes, max_seconds=args.max_seconds, mixing=args.mixing)
    if args.output is not None:
        save(result.model, args.output)
    print(to_json(_record(result, chain)) if args.json else result)
    if args.plot is not None:
        result.plot()
        save_plot(args.plot)


def _cash_dividends(args: argparse.Namespace) -> CashDividends | None:
    def time_of(when: str) -> float:
        if "-" not in when[1:] or "e" in when.lower():
            return _number(when)
        if args.date is None:
            raise ValueError(f"--cash-dividend {when} needs --date, from which its time counts")
        return float(years(moment("--date", args.date).date(), moment("--cash-dividend", when)))

    if not args.cash_dividend:
        return None
    paid = sorted((time_of(when), _number(amount)) for when, amount in args.cash_dividend)
    return CashDividends(times=[time for time, _ in paid], amounts=[amount for _, amount in paid])


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        allowed = "a time in years or a date such as 2026-04-09, and an amount"
        raise ValueError(must_be("--cash-dividend", allowed, text)) from None


def _record(result: Calibration[Any], chain: Chain) -> dict[str, Any]:
    return {
        "model": to_record(result.model),
        "rmse": result.rmse,
        "inside": result.inside,
        "converged": result.converged,
        "at_bounds": result.at_bounds,
        "feller_ratios": [x if math.isfinite(x) else None for x in feller_ratios(result.model)],
        "date": chain.date.isoformat(),
        "exercise": chain.exercise,
        "quotes": len(chain.vols),
        "skipped": chain.skipped,
    }
