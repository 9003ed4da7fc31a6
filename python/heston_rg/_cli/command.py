"""The `heston-rg` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .._pricing.convergence_study import convergence
from .._pricing.functions import greeks, price
from .._pricing.method import Method
from .._support.plotting import new_axes
from .calibration import run_calibrate
from .flags import make_parser, read_contract, read_method, read_model, read_options
from .output import convergence_text, price_text, record, save_plot, say, to_json
from .report import run_report

_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status."""
    try:
        args = make_parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", RuntimeWarning)
            warnings.showwarning = lambda message, *_, **__: say("warning", message)
            commands = {"price": _price, "convergence": _convergence, "calibrate": run_calibrate}
            has_failures = args.command == "report" and not run_report(args)
            if args.command in commands:
                commands[args.command](args)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has left; Python would flush again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except (ValueError, TypeError, OSError, ImportError) as error:
        say("error", error)
        return _BAD_INPUT
    except (RuntimeError, MemoryError) as error:
        say("error", error)
        return _FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED
    return _FAILED if has_failures else 0


def _price(args: argparse.Namespace) -> None:
    model, contract = read_model(args), read_contract(args)
    options = read_options(args)
    method = read_method(args, args.nu, args.n)
    options |= {"method": None if method == Method() else method, "engine": args.engine}
    sensitivities = None
    if args.second_order and args.greeks is None:
        raise ValueError("--second-order needs --greeks")
    if args.greeks is not None:  # First, so that a misspelt parameter is refused at once.
        sensitivities = greeks(
            model, contract, params=args.greeks, second_order=args.second_order, **options
        )
        options["seed"] = sensitivities.delta.seed
    estimate = price(model, contract, **options)
    if args.json:
        print(to_json(record(estimate) | ({"greeks": sensitivities} if sensitivities else {})))
    else:
        print(price_text(contract, estimate, sensitivities, args.confidence))


def _convergence(args: argparse.Namespace) -> None:
    model, contract = read_model(args), read_contract(args)
    axes = None if args.plot is None else new_axes()  # Fails before the run without matplotlib.
    study = convergence(
        model,
        contract,
        n=args.n,
        nu=args.nu,
        reference=args.reference,
        method=read_method(args),
        **read_options(args),
    )
    print(to_json(study) if args.json else convergence_text(study))
    if axes is not None:
        study.plot(axes)
        save_plot(args.plot)
