"""The `calibrate` command."""

import argparse
import math
import os
from typing import Any

from .._calibration import Calibration
from .._calibration.fit import fit
from .._calibration.report import feller_ratios
from .._market import Chain, read_chain
from .._market.quotes import read_quotes
from .._storage import save
from .._storage.values import to_record
from .._support.plotting import new_axes
from .output import save_plot, to_json


def run_calibrate(args: argparse.Namespace) -> None:
    _check_targets(args)
    axes = None if args.plot is None else new_axes()  # Fails before the run without matplotlib.
    given = {name: getattr(args, name) for name in ("date", "spot", "rate", "dayfirst")}
    chain = read_chain(args.file, **given)
    quotes = read_quotes(chain.strikes, chain.maturities, chain.vols, chain.weights)
    result = fit(args.model, chain, quotes, max_seconds=args.max_seconds)
    if args.output is not None:
        save(result.model, args.output)
    print(to_json(_record(result, chain)) if args.json else result)
    if axes is not None:
        result.plot(axes)
        save_plot(args.plot)


def _check_targets(args: argparse.Namespace) -> None:
    taken = {os.path.realpath(args.file): "FILE"}
    for flag, path in (("--output", args.output), ("--plot", args.plot)):
        if path is None:
            continue
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise ValueError(f"{flag} must be in a folder that exists, got {path!r}")
        if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise ValueError(f"{flag} must be another file than {other}, got {path!r}")


def _record(result: Calibration[Any], chain: Chain) -> dict[str, Any]:
    return {
        "model": to_record(result.model),
        "rmse": result.rmse,
        "converged": result.converged,
        "at_bounds": result.at_bounds,
        "feller_ratios": [x if math.isfinite(x) else None for x in feller_ratios(result.model)],
        "date": chain.date.isoformat(),
        "quotes": len(chain.vols),
        "skipped": chain.skipped,
    }
