"""Compares the values, grids and modelled work of a spread of jobs with those in record.json.

A change that only moves or renames code must leave every digit as it is. A change of a rule is
judged by the modelled work, which is the same on every machine, and by coverage_study.py. The
digits in the file are those of GCC on AVX2.
"""

import argparse
import json
import os
import re
import statistics
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import desk
import heston_rg as hrg
from cases import ASIAN, CASES, MONTHS, PUT, print_table
from problems import MODELS, problem

RECORD = Path(__file__).with_suffix(".json")
SEEDS = (1, 2, 3)
Job = Callable[..., Any]


def desk_jobs() -> Iterator[tuple[str, Job]]:
    for name, row in desk.DESK["rows"].items():
        model, contract = desk.ASSETS if "assets" in row else desk.MODEL, desk.contract_of(row)
        # The tolerances for several assets would take most of the time of all jobs.
        tol = row["tol"] * (3 if "assets" in row else 1)
        yield f"desk: {name}", partial(hrg.price, model, contract, tol=tol)
        if "delta" in row:
            yield f"desk: {name}, Greeks", partial(hrg.greeks, model, contract, paths=2**14)


def method_jobs() -> Iterator[tuple[str, Job]]:
    barrier = hrg.Barrier(strike=100, maturity=1, kind="call", barrier=130, style="up-and-out")
    for case, model in CASES.items():
        for kind, contract, tol in (
            ("put", PUT, 2e-3),
            ("Asian", ASIAN, 2e-3),
            ("barrier", barrier, 3e-2),
        ):
            name, job = f"{kind} {case}", partial(hrg.price, model, contract)
            yield name, partial(job, tol=tol)
            if kind != "barrier":
                yield f"{name}, a tenth of tol", partial(job, tol=tol / 10)
            yield f"{name}, paths", partial(job, paths=2**16)
            for nu in (1, 2) if kind == "barrier" else (1, 2, 3):
                yield f"{name}, nu = {nu}", partial(job, tol=3 * tol, method=hrg.Method(nu=nu))
            plain = hrg.Method(variance_reduction=False)
            yield f"{name}, no variance reduction", partial(job, tol=5e-2, method=plain)
            fixed = dict(paths=2**13, method=hrg.Method(nu=2, n=4))
            yield f"{name}, fixed grid", partial(job, **fixed)
            greeks = partial(hrg.greeks, model, contract, params="all")
            yield f"{name}, Greeks on a fixed grid", partial(greeks, **fixed)
        yield f"put {case}, Greeks", partial(hrg.greeks, model, PUT)
        paper = hrg.Method.paper(nu=3, n=3, scheme="nv" if case == "A" else "exact")
        yield f"paper's method {case}", partial(hrg.price, model, PUT, paths=2**14, method=paper)


def model_jobs() -> Iterator[tuple[str, Job]]:
    for index, model in enumerate(MODELS):
        for contract in ("european", "digital", "arithmetic", "barrier", "lookback", "cliquet"):
            case = problem(model, contract, index, 4e-3)
            job = partial(hrg.price, case.model, case.contract, tol=case.tol)
            yield f"{model}: {contract}", job
            if contract in ("european", "barrier"):
                greeks = partial(hrg.greeks, case.model, case.contract, params="all")
                yield f"{model}: {contract}, Greeks", partial(greeks, paths=2**11)


def other_jobs() -> Iterator[tuple[str, Job]]:
    price = partial(hrg.price, desk.MODEL)
    custom = hrg.Custom(payoff=lambda s, v: np.maximum(100 - s.mean(axis=1), 0), times=MONTHS)
    yield "Custom Asian", partial(price, custom, tol=0.02)
    square = hrg.Script(lambda path: path.pay((path.spot(1) / 100) ** 2, at=1))
    yield "heavy tail", partial(hrg.price, replace(desk.MODEL, rho=0.2), square, tol=0.005)
    paying = replace(desk.MODEL, cash_dividends=hrg.CashDividends(times=[0.4], amounts=[3]))
    yield "cash dividend", partial(hrg.price, paying, PUT, tol=0.01)
    bermudan = hrg.Bermudan(strike=100, dates=MONTHS, kind="put")
    yield "Bermudan", partial(price, bermudan, tol=0.02)
    yield "Bermudan, Greeks", partial(hrg.greeks, desk.MODEL, bermudan, paths=2**12)
    yield "American", partial(price, hrg.American(strike=100, maturity=1, kind="put"), tol=0.04)
    note = hrg.Autocallable(dates=[0.5, 1], initial=[100] * 3, coupon=0.04)
    greeks = partial(hrg.greeks, desk.ASSETS, note, params="all")
    yield "worst-of note, Greeks", partial(greeks, paths=2**11)


@cache
def jobs() -> dict[str, Job]:
    return dict([*desk_jobs(), *method_jobs(), *model_jobs(), *other_jobs()])


def outcome(name: str, seed: int) -> dict[str, Any]:
    """For Greeks, the value and the half-width are sums over all of them."""
    warnings.simplefilter("ignore")
    result = jobs()[name](seed=seed, threads=1)
    estimates = [result]
    if isinstance(result, hrg.Greeks):
        estimates = [result.delta, result.gamma, result.vega, result.theta, result.rho]
        estimates += result.params.values()
    first = estimates[0]
    paths = ", ".join(f"{term} {one.paths}" for term, one in first.terms.items())
    return {
        "value": float(sum(np.sum(one.value) for one in estimates)),
        "half_width": float(sum(np.sum(one.ci[1] - one.value) for one in estimates)),
        "plan": f"nu {first.method.nu}, n {first.method.n}, {paths}",
        "work": round(first.plan.work),
    }


def outcomes(name: str) -> list[dict[str, Any]]:
    return [outcome(name, seed) for seed in SEEDS]


def ratio(field: str, now: list[dict[str, Any]], before: list[dict[str, Any]]) -> float:
    return float(sum(run[field] for run in now) / sum(run[field] for run in before))


def report(found: dict[str, Any], recorded: dict[str, Any]) -> None:
    changed = [name for name in found if found[name] != recorded[name]]
    rows = [
        [
            name,
            f"{ratio('work', found[name], recorded[name]):.2f}",
            f"{ratio('half_width', found[name], recorded[name]):.2f}",
            recorded[name][0]["plan"],
            found[name][0]["plan"],
        ]
        for name in changed
    ]
    print_table(["Job", "Work", "Half-width", "Recorded plan", "Plan"], rows)
    work = statistics.geometric_mean(ratio("work", found[name], recorded[name]) for name in found)
    print(f"{len(changed)} of {len(found)} jobs changed; the geometric mean of work is {work:.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="of the jobs' names")
    parser.add_argument("--write", action="store_true", help="replace their records")
    arguments = parser.parse_args()
    os.environ["HESTON_RG_ISA"] = "avx2"
    names = [name for name in jobs() if re.search(arguments.pattern, name)]
    with ProcessPoolExecutor() as pool:
        found = dict(zip(names, pool.map(outcomes, names), strict=True))
    recorded = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if not arguments.write:
        report(found, recorded)
        return
    lines = [f"{json.dumps(name)}: {json.dumps(runs)}" for name, runs in (recorded | found).items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
