"""The flags of the command line, and the model, contract and method that they describe."""

import argparse
import re
from dataclasses import MISSING, fields
from typing import Any, NoReturn, get_args

from .. import _contracts, _core
from .._books.run import MEASURES
from .._calibration.starts import Family
from .._contracts import Contract
from .._market.implied import Exercise
from .._models import Heston, Model, MultiHeston, RoughHeston
from .._models.parts import (
    CashDividends,
    CIRRate,
    DoubleExponentialJumps,
    Factor,
    Kernel,
    NormalJumps,
)
from .._pricing import method as _method
from .._pricing.method import Method
from .._pricing.options import EngineChoice
from .._storage import load
from .._support.arguments import must_be

_CONTRACTS: dict[str, Any] = {
    "european": _contracts.European,
    "asian": _contracts.Asian,
    "digital": _contracts.Digital,
    "barrier": _contracts.Barrier,
    "double-barrier": _contracts.DoubleBarrier,
    "lookback": _contracts.Lookback,
    "forward-start": _contracts.ForwardStart,
    "cliquet": _contracts.Cliquet,
    "variance-swap": _contracts.VarianceSwap,
    "autocallable": _contracts.Autocallable,
    "bermudan": _contracts.Bermudan,
    "american": _contracts.American,
}
_SCHEDULES = ("dates", "fixings", "monitoring", "resets")
_MOST_OBSERVATIONS = 1_000_000


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1e-3 and -inf for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="heston-rg", description="Option prices under Heston-family models.")
    parser.add_argument("--version", action="version", version=f"heston-rg {_core.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    price = _add_command(commands, "price", "price a contract, with an interval")
    add = price.add_argument_group("price").add_argument
    add("--nu", type=int, help="1, 2 or 3: weak order 2, 4 or 6")
    add("--n", type=int, help="steps to maturity; fixing it leaves the bias out of the interval")
    add("--greeks", nargs="*", metavar="PARAM", help="add the Greeks, and these parameters' too")
    add("--second-order", action="store_true", help="with --greeks, add vanna and volga")
    add(
        "--engine",
        choices=get_args(EngineChoice),
        help="(default: monte_carlo with --seed, --paths or a flag of the method, and else auto)",
    )

    study = _add_command(commands, "convergence", "measure the order of convergence")
    add = study.add_argument_group("convergence").add_argument
    add("--nu", type=int, nargs="+", default=[1, 2], help="the estimators (default: 1 2)")
    add("--n", type=int, nargs="+", required=True, help="the grids, such as 2 3 4 6")
    add("--reference", type=float, help="the true price (default: the Fourier price, if any)")
    add("--plot", metavar="FILE", help="save the plot, as .png, .svg or .pdf")
    _add_calibrate(commands)
    _add_report(commands)
    return parser


def _add_calibrate(commands: Any) -> None:
    summary = "fit a model to a file of option quotes"
    add = commands.add_parser("calibrate", help=summary, description=summary).add_argument
    add("file", metavar="FILE", help="CSV, TSV, JSON or xlsx")
    add("--model", choices=get_args(Family), default="heston", help="(default: heston)")
    add(
        "--mixing", type=float, help="for --model slv: the share of sigma that is kept (default: 1)"
    )
    add("--date", help="such as 2026-03-13 or 2026-03-13T15:45 (default: the file's)")
    add("--spot", type=float, help="(default: the file's, or from the forwards)")
    add("--rate", type=float, help="such as 0.04 (default: the file's, or from put-call parity)")
    add("--dividend", type=float, help="the yield, for a file whose quotes give no forwards")
    add(
        "--cash-dividend",
        nargs=2,
        metavar=("WHEN", "AMOUNT"),
        action="append",
        help="one more dividend in cash, at a time in years, or on an ex-date with --date",
    )
    add("--exercise", choices=get_args(Exercise), help="(default: what the file shows)")
    add("--underlying", metavar="NAME", help="which one to read from a file of several")
    add("--sheet", metavar="NAME", help="which one to read from a workbook of several")
    named = {"type": _named, "action": "append", "default": []}
    add("--column", **named, metavar="NAME=HEADING", help="such as strike=Basispreis; repeatable")
    add("--unit", **named, metavar="NAME=UNIT", help="such as vol=percent; repeatable")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2026 is in April")
    add("--max-seconds", type=float, metavar="SECONDS", help="stop the search early")
    add("--output", metavar="MODEL.json", help="save the model, for price --model-file")
    add("--plot", metavar="FILE", help="save the plot, as .png, .svg or .pdf")
    add("--json", action="store_true", help="print JSON")


def _add_report(commands: Any) -> None:
    summary = "value a folder of saved trades"
    command = commands.add_parser("report", help=summary, description=summary)
    add = command.add_argument
    add("--model-file", required=True, metavar="MODEL.json")
    add("--trades", required=True, metavar="FOLDER", help="each .json file in it is one trade")
    add("--date", help="the day to value trades with dates on, such as 2026-04-15")
    add("--fixings", metavar="CSV", help="a column of dates, and one of spots for each asset")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 03/04/2026 is in April")
    add("--spot-shifts", nargs="+", default=[], metavar="SHIFT", help="scenarios, such as -0.1 5%%")
    add("--measures", nargs="+", choices=MEASURES, default=["price"], help="(default: price)")
    add("--engine", choices=get_args(EngineChoice), help="(default: as for price)")
    add("--output", metavar="CSV", help="write this file in place of the table")
    _add_run_flags(command.add_argument_group("accuracy, for the price of each trade"))


def _named(text: str) -> tuple[str, str | None]:
    name, sign, value = text.partition("=")
    if not sign:
        raise argparse.ArgumentTypeError(must_be("it", "a name, an equals sign and a value", text))
    return name, value or None


def _add_command(commands: Any, name: str, summary: str) -> argparse.ArgumentParser:
    usage = "%(prog)s MODEL-FLAGS CONTRACT-FLAGS [OTHER-FLAGS]"
    command: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, description=summary, usage=usage, prog=f"heston-rg {name}"
    )
    _add_model_flags(command.add_argument_group("model (a file, or at least the next six)"))
    _add_contract_flags(command.add_argument_group("contract (dates are years from today)"))
    run = command.add_argument_group("accuracy and output")
    _add_run_flags(run)
    run.add_argument("--json", action="store_true", help="print JSON")
    _add_method_flags(command.add_argument_group("method (chosen by the library if left out)"))
    return command


def _names(cls: Any) -> list[str]:
    return [each.name for each in fields(cls)]


def _add_model_flags(group: Any) -> None:
    group.add_argument("--model-file", metavar="MODEL.json", help="in place of the other flags")
    for name, meaning in {
        "spot": "today's price",
        "v0": "today's variance",
        "kappa": "speed of mean reversion",
        "theta": "long-run variance",
        "sigma": "volatility of variance",
        "rho": "correlation",
    }.items():
        group.add_argument(f"--{name}", type=float, help=meaning)

    def add_part(to: Any, flag: str, cls: Any, meaning: str, **options: Any) -> None:
        labels = tuple(name.upper() for name in _names(cls))
        to.add_argument(
            flag, type=float, nargs=len(labels), metavar=labels, help=meaning, **options
        )

    rates = group.add_mutually_exclusive_group()
    rates.add_argument("--rate", type=float, help="interest rate (default: 0)")
    add_part(rates, "--cir-rate", CIRRate, "a random short rate")
    group.add_argument("--dividend", type=float, help="yield (default: 0)")
    group.add_argument(
        "--cash-dividend",
        type=float,
        nargs=2,
        metavar=("TIME", "AMOUNT"),
        action="append",
        help="one more dividend in cash",
    )
    jumps = group.add_mutually_exclusive_group()
    add_part(jumps, "--normal-jumps", NormalJumps, "the Bates model")
    add_part(jumps, "--kou-jumps", DoubleExponentialJumps, "the Heston-Kou model")
    add_part(group, "--factor", Factor, "one more variance factor", action="append")
    kernels = group.add_mutually_exclusive_group()
    kernels.add_argument("--hurst", type=float, help="the rough Heston model")
    kernels.add_argument("--paper-kernel", action="store_true", help="the three-factor model")


def _add_contract_flags(group: Any) -> None:
    add = group.add_argument
    add("--contract-file", metavar="NOTE.json", help="in place of the other flags")
    add("--contract", choices=_CONTRACTS, help="(default: european)")
    add("--kind", choices=get_args(_contracts.Kind))
    add("--strike", type=float, nargs="+", help="one or more; a lookback without one floats")
    add("--maturity", type=float)
    add("--observations", type=int, metavar="N", help="N equally spaced dates, up to maturity")
    dates = {"type": float, "nargs": "*", "metavar": "DATE"}
    add("--fixings", **dates, help="asian, variance-swap (default: continuous)")
    add("--monitoring", **dates, help="barriers, lookback (default: continuous); autocallable")
    add("--resets", **dates, help="cliquet")
    add("--average", choices=get_args(_contracts.Average), help="asian (default: arithmetic)")
    add("--past-fixings", type=float, nargs="+", metavar="PRICE", help="asian")
    add("--pays", choices=get_args(_contracts.Pays), help="digital (default: cash)")
    add("--barrier", type=float, help="barrier: its level")
    add("--lower", type=float, help="double-barrier")
    add("--upper", type=float, help="double-barrier")
    styles = get_args(_contracts.Style) + get_args(_contracts.Knock)
    add("--style", choices=styles, help="barrier; the last two for double-barrier (default: out)")
    add("--rebate", type=float, help="barriers (default: 0)")
    add("--exercise", choices=["european", "american"], help="barriers (default: european)")
    add("--extreme-so-far", type=float, metavar="PRICE", help="lookback")
    add("--moneyness", type=float, nargs="+", help="forward-start: strike / spot at the start")
    add("--start", type=float, metavar="DATE", help="forward-start")
    for bound in ("local-floor", "local-cap", "global-floor", "global-cap"):
        add(f"--{bound}", type=float, metavar="RETURN", help="cliquet (default: none)")
    add("--dates", **dates, help="autocallable, bermudan")
    add("--payment-dates", **dates, help="autocallable (default: its dates)")
    add("--initial", type=float, metavar="PRICE", help="autocallable")
    add("--notional", type=float, help="autocallable (default: 100)")
    share = {"type": float, "metavar": "SHARE"}
    add("--coupon", **share, help="autocallable: per date")
    add("--trigger", **share, nargs="+", help="autocallable: one, or one per date (default: 1)")
    add("--protection", **share, help="autocallable (default: 0.6)")
    add("--coupon-barrier", **share, help="autocallable (default: the trigger)")
    add("--memory", action=argparse.BooleanOptionalAction, help="autocallable (default: on)")


def _add_run_flags(group: Any) -> None:
    add = group.add_argument
    add("--tol", type=float, help="the largest half-width of the interval")
    add("--paths", type=float, help="paths per term, in place of --tol")
    add("--confidence", type=float, default=0.95, help="(default: 0.95)")
    add("--seed", type=int, help="(default: a fresh one, which is reported)")
    add("--threads", type=int, help="(default: one per core)")
    add("--max-seconds", type=float, metavar="SECONDS", help="stop early, with a wider interval")


def _add_method_flags(group: Any) -> None:
    add = group.add_argument
    add("--scheme", choices=get_args(_method.Scheme), nargs="+", help="one, or one per factor")
    add("--coupling", choices=get_args(_method.Coupling))
    add("--composition", choices=get_args(_method.Composition))
    add("--quadrature", choices=get_args(_method.Quadrature))
    add("--sampler", choices=get_args(_method.Sampler))
    add("--control-means", choices=get_args(_method.ControlMeans))
    add("--kernel-nodes", type=int, help="in place of the kernel of --hurst")
    add("--levels", type=int, help="corrections on halved grids, with --n")
    add("--no-variance-reduction", dest="variance_reduction", action="store_false")


def _part(cls: Any, values: list[float] | None) -> Any:
    return None if values is None else cls(**dict(zip(_names(cls), values, strict=True)))


def _given(args: argparse.Namespace, names: list[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _from_file(args: argparse.Namespace, what: str, types: Any, add_flags: Any) -> Any:
    """The value in --model-file or --contract-file, beside which no flag of its group may stand."""
    group = _Parser()
    add_flags(group)
    for name, default in vars(group.parse_args([])).items():
        if name != f"{what}_file" and getattr(args, name) != default:
            raise ValueError(f"give --{what}-file or {_flag(name)}, not both")
    value = load(getattr(args, f"{what}_file"))
    if not isinstance(value, types):
        raise ValueError(f"--{what}-file must hold a {what}, got a {type(value).__name__}")
    return value


def read_model(args: argparse.Namespace) -> Model:
    if args.model_file is not None:
        model: Model = _from_file(args, "model", Model, _add_model_flags)
        return model
    if missing := [name for name in ("spot", *_names(Factor)) if getattr(args, name) is None]:
        flags = ", ".join(map(_flag, missing))
        raise ValueError(f"the following arguments are required: {flags} (or --model-file)")
    rate = _part(CIRRate, args.cir_rate) or args.rate or 0.0
    market = {"spot": args.spot, "rate": rate, "dividend": args.dividend or 0.0}
    if args.cash_dividend:
        times, amounts = zip(*sorted(args.cash_dividend), strict=True)
        market["cash_dividends"] = CashDividends(times=times, amounts=amounts)
    variance = _given(args, _names(Factor))
    jumps = _part(NormalJumps, args.normal_jumps) or _part(DoubleExponentialJumps, args.kou_jumps)
    if args.hurst is not None or args.paper_kernel:
        if jumps or args.factor:
            raise ValueError("--hurst and --paper-kernel take neither jumps nor --factor")
        kernel = Kernel.paper() if args.paper_kernel else None
        return RoughHeston(**market, **variance, hurst=args.hurst, kernel=kernel)
    if args.factor:
        factors = [Factor(**variance), *(_part(Factor, values) for values in args.factor)]
        return MultiHeston(**market, factors=factors, jumps=jumps)
    return Heston(**market, **variance, jumps=jumps)


def read_contract(args: argparse.Namespace) -> Contract:
    if args.contract_file is not None:
        saved: Contract = _from_file(args, "contract", Contract, _add_contract_flags)
        return saved
    args.contract = args.contract or "european"
    cls = _CONTRACTS[args.contract]
    given = _given(args, [name for each in _CONTRACTS.values() for name in _names(each)])
    if args.observations is not None:
        _add_observations(args, _names(cls), given)
    for name in given:
        if name not in _names(cls):
            raise ValueError(f"{_flag(name)} does not apply to --contract {args.contract}")
    for name in ("strike", "moneyness"):
        if len(given.get(name, ())) == 1:
            given[name] = given[name][0]
    if cls is _contracts.Lookback:
        given = {"strike": None, "monitoring": None} | given
    missing = [f.name for f in fields(cls) if f.default is MISSING and f.name not in given]
    if missing:
        raise ValueError(f"--contract {args.contract} needs {', '.join(map(_flag, missing))}")
    contract: Contract = cls(**given)
    return contract


def _add_observations(args: argparse.Namespace, names: list[str], given: dict[str, Any]) -> None:
    schedule = next((name for name in _SCHEDULES if name in names), None)
    if schedule is None:
        raise ValueError(f"--observations does not apply to --contract {args.contract}")
    if schedule in given:
        raise ValueError(f"give --observations or {_flag(schedule)}, not both")
    if args.maturity is None:
        raise ValueError("--observations needs --maturity")
    count = args.observations
    if not 1 <= count <= _MOST_OBSERVATIONS:
        raise ValueError(must_be("--observations", "positive and within the limit on dates", count))
    given[schedule] = [args.maturity * (k / count) for k in range(1, count + 1)]
    if "maturity" not in names:
        del given["maturity"]


def read_method(args: argparse.Namespace, nu: int | None = None, n: int | None = None) -> Method:
    given = _given(args, _names(Method))
    given.update(nu=nu, n=n)
    if len(given.get("scheme", ())) == 1:
        given["scheme"] = given["scheme"][0]
    return Method(**given)


def read_options(args: argparse.Namespace) -> dict[str, Any]:
    return _given(args, ["tol", "paths", "confidence", "seed", "threads", "max_seconds"])
