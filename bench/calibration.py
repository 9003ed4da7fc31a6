"""Times calibrations on one thread, beside QuantLib's, and checks the library's own starts.

    python bench/calibration.py [CHAIN[@DATE[@RATE]] | dax_surface.json]...

Without files it takes the package's example chain.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import QuantLib as ql

import heston_rg as hrg
from cases import print_machine, print_table

START = {"v0": 0.1, "kappa": 1.0, "theta": 0.1, "sigma": 0.5, "rho": -0.5}
LEAST, MOST = [0.005, 0.1, 0.005, 0.1, -0.95], [0.3, 15, 0.3, 3, 0.5]  # Of random starts.
RANDOM_STARTS = 20
TODAY = ql.Date(5, 7, 2002)


def read(name: str) -> hrg.Chain:
    path, date, flat_rate = [*name.split("@"), "", ""][:3]
    if not path.endswith(".json"):
        return hrg.read_chain(path, date=date or None, rate=float(flat_rate) if flat_rate else None)
    data = json.loads(Path(path).read_text())
    times = data["calibration_maturities"]
    strikes, years = np.meshgrid(data["strikes"], times, indexing="ij")
    table = {
        "strike": strikes.ravel(),
        "years": years.ravel(),
        "iv": np.ravel(data["implied_vols"]),
    }
    rate = hrg.Curve(times=times, zero_rates=data["calibration_zero_rates"])
    return hrg.read_chain(table, spot=data["spot"], rate=rate)


def ours(model: Any, chain: hrg.Chain) -> float:
    """The error in volatility points. Both libraries weigh all quotes alike."""
    return 100 * hrg.calibrate(model, chain=chain, weights=1).rmse


def quantlib(chain: hrg.Chain, points: int) -> hrg.Heston:
    """As in QuantLib's own testDAXCalibration, with this many Gauss-Laguerre points."""
    ql.Settings.instance().evaluationDate = TODAY
    dates = [TODAY + (expiry - chain.date).days for expiry in (chain.date, *chain.expiries)]
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.DiscountCurve(dates, [1, *factors], ql.Actual365Fixed()))
        for factors in (chain.discounts, chain.discounts * chain.forwards / chain.spot)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(chain.spot))
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *START.values()))
    engine = ql.AnalyticHestonEngine(model, points)
    helpers = []
    for strike, maturity, vol in zip(chain.strikes, chain.maturities, chain.vols, strict=True):
        helper = ql.HestonModelHelper(
            ql.Period(round(365 * maturity), ql.Days),
            ql.NullCalendar(),
            chain.spot,
            strike,
            ql.QuoteHandle(ql.SimpleQuote(vol)),
            rate,
            dividend,
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        helper.setPricingEngine(engine)
        helpers.append(helper)
    stop = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), stop)
    return hrg.Heston(spot=1, **{name: getattr(model, name)() for name in START})


def best_time(job: Callable[[], Any], budget: float = 2) -> tuple[float, Any]:
    """The least processor time of the runs that fit in the budget, and the job's result."""
    times: list[float] = []
    while sum(times) < budget:
        began = time.thread_time()
        result = job()
        times.append(time.thread_time() - began)
    return min(times), result


def times_row(chain: hrg.Chain) -> list[object]:
    heston = hrg.Heston(spot=1, **START)
    seconds, error = best_time(partial(ours, heston, chain))
    peer_seconds, peer = best_time(partial(quantlib, chain, 64))  # Faster than its default of 144.
    peer_error = 100 * hrg.calibrate(peer, chain=chain, weights=1, fixed=list(START)).rmse
    rough_seconds, rough_error = best_time(
        partial(ours, hrg.RoughHeston(spot=1, hurst=0.1, **START), chain)
    )
    return [
        len(chain.vols),
        f"{1e3 * seconds:.0f} ms, {error:.4f}",
        f"{peer_seconds / seconds:.0f}x, {peer_error:.4f}",
        f"{rough_seconds / seconds:.1f}x, {rough_error:.4f}",
    ]


def starts_row(chain: hrg.Chain) -> list[object]:
    seconds, error = best_time(lambda: hrg.calibrate(hrg.Heston, chain=chain).rmse)
    rough_seconds, _ = best_time(lambda: hrg.calibrate(hrg.RoughHeston, chain=chain).rmse)
    starts = np.random.default_rng(1).uniform(LEAST, MOST, (RANDOM_STARTS, len(START)))
    heston = hrg.Heston(spot=1, **START)
    best = min(
        hrg.calibrate(replace(heston, **dict(zip(START, start, strict=True))), chain=chain).rmse
        for start in starts
    )
    return [f"{seconds:.2g} s", f"{error / best:.4f}", f"{rough_seconds / seconds:.1f}x"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", RuntimeWarning)
    print_machine()
    names = sys.argv[1:] or [str(files("heston_rg") / "example_chain.csv")]
    header = [
        "Quotes",
        "Heston: time, error",
        "QuantLib: slower by, error",
        "Rough: slower by, error",
    ]
    header += ["From the class", "Its error over the best", "Rough from the class: slower by"]
    chains = {Path(name.partition("@")[0]).stem: read(name) for name in names}
    print_table(
        ["File", *header],
        ([name, *times_row(chain), *starts_row(chain)] for name, chain in chains.items()),
    )
