"""Times calibration against QuantLib's, and a rough Heston strip, on one thread.

    python bench/calibration.py [dax_surface.json]

The surface is the file given, or dax_surface.json in the folder HESTON_RG_REFERENCE_DIR. With
neither, the quotes come from a Bates model. Exits with 1 if Heston is less than 5 times faster.
"""

import json
import os
import sys
import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import QuantLib as ql

import heston_rg as hrg

TARGET = 5
START = dict(v0=0.1, kappa=1.0, theta=0.1, sigma=0.5, rho=-0.5)
TODAY = ql.Date(5, 7, 2002)


@dataclass
class Surface:
    spot: float
    strikes: np.ndarray
    days: np.ndarray
    zero_rates: np.ndarray
    vols: np.ndarray  # [strike, maturity]


def read_surface(path):
    data = json.loads(path.read_text())
    keys = "strikes", "calibration_days", "calibration_zero_rates", "implied_vols"
    return Surface(data["spot"], *(np.array(data[key]) for key in keys))


def made_up_surface():
    strikes, days = np.linspace(75, 125, 13), np.array([14, 42, 77, 168, 259, 343, 525, 700])
    jumps = hrg.NormalJumps(intensity=0.4, mean=-0.2, std=0.25)
    model = hrg.Heston(spot=100, v0=0.1, kappa=5, theta=0.04, sigma=0.9, rho=-0.6, jumps=jumps)

    def smile(maturity):
        terms = dict(strike=strikes, maturity=maturity, kind="put")
        return hrg.implied_vol(
            hrg.fourier_price(model, hrg.European(**terms)), forward=100, **terms
        )

    vols = np.column_stack([smile(day / 365) for day in days])
    return Surface(100.0, strikes, days, np.zeros(len(days)), vols)


def calibrate_ours(surface, **changes):
    """The sum of squared errors, in volatility points."""
    maturities = surface.days / 365
    rate = hrg.Curve(times=maturities, zero_rates=surface.zero_rates)
    start = hrg.Heston(spot=surface.spot, rate=rate, **START | changes)
    fit = hrg.calibrate(
        start, strikes=surface.strikes[:, None], maturities=maturities[None, :], vols=surface.vols
    )
    return np.sum((100 * fit.residuals) ** 2)


def calibrate_quantlib(surface, points):
    """As in QuantLib's own testDAXCalibration, with this many Gauss-Laguerre points."""
    ql.Settings.instance().evaluationDate = TODAY
    basis = ql.Actual365Fixed()
    dates = [TODAY + int(day) for day in (0, *surface.days)]
    curve = ql.ZeroCurve(dates, [surface.zero_rates[0], *surface.zero_rates], basis)
    rate = ql.YieldTermStructureHandle(curve)
    dividend = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, basis))
    spot = ql.QuoteHandle(ql.SimpleQuote(surface.spot))
    model = ql.HestonModel(ql.HestonProcess(rate, dividend, spot, *START.values()))
    engine = ql.AnalyticHestonEngine(model, points)
    helpers = []
    for (i, j), vol in np.ndenumerate(surface.vols):
        helper = ql.HestonModelHelper(
            ql.Period(int(surface.days[j]), ql.Days),
            ql.NullCalendar(),
            surface.spot,
            surface.strikes[i],
            ql.QuoteHandle(ql.SimpleQuote(vol)),
            rate,
            dividend,
            ql.BlackCalibrationHelper.ImpliedVolError,
        )
        helper.setPricingEngine(engine)
        helpers.append(helper)
    stop = ql.EndCriteria(400, 40, 1e-8, 1e-8, 1e-8)
    model.calibrate(helpers, ql.LevenbergMarquardt(1e-8, 1e-8, 1e-8), stop)
    return sum((100 * helper.calibrationError()) ** 2 for helper in helpers)


def best_time(job, repeats=7):
    """The least processor time of several runs, and the job's result."""
    times = []
    for _ in range(repeats):
        began = time.thread_time()
        result = job()
        times.append(time.thread_time() - began)
    return min(times), result


def report_calibrations(surface):
    jumps = hrg.NormalJumps(intensity=1.1098, mean=-0.1285, std=0.1702)
    bates = dict(v0=0.0433, theta=0.0433, sigma=1, rho=0, jumps=jumps)
    pieces = hrg.Piecewise(breaks=[0.25], values=[10, 10])
    jobs = {
        "Heston": partial(calibrate_ours, surface),
        "Heston, QuantLib, 64 points": partial(calibrate_quantlib, surface, 64),
        "Heston, QuantLib, 144 points": partial(calibrate_quantlib, surface, 144),
        "Bates": partial(calibrate_ours, surface, **bates),
        "Heston, piecewise kappa": partial(calibrate_ours, surface, kappa=pieces),
    }
    seconds = {}
    for name, job in jobs.items():
        seconds[name], squared_error = best_time(job)
        print(f"{name:30} {1e3 * seconds[name]:8.1f} ms   squared error {squared_error:.2f}")
    speedup = min(t for name, t in seconds.items() if "QuantLib" in name) / seconds["Heston"]
    print(f"Heston is {speedup:.1f}x faster than QuantLib's faster setting (target {TARGET}x)")
    return speedup


def report_strips():
    shared = dict(spot=100, v0=0.04, kappa=0.3, theta=0.04, sigma=0.4, rho=-0.7)
    rough = hrg.RoughHeston(hurst=0.1, **shared)
    strip = hrg.European(strike=np.linspace(70, 130, 20), maturity=1, kind="put")
    for name, model in {
        "Heston": hrg.Heston(**shared),
        "multifactor Heston": replace(rough, hurst=None, kernel=hrg.Kernel.paper()),
        "rough Heston": rough,
    }.items():
        seconds, _ = best_time(partial(hrg.fourier_price, model, strip))
        print(f"20 strikes, {name:18} {1e3 * seconds:8.2f} ms")


def main():
    folder = os.environ.get("HESTON_RG_REFERENCE_DIR")
    path = sys.argv[1] if len(sys.argv) > 1 else folder and Path(folder, "dax_surface.json")
    surface = read_surface(Path(path)) if path else made_up_surface()
    print(f"{surface.vols.size} quotes from {Path(path).name if path else 'a Bates model'}")
    speedup = report_calibrations(surface)
    report_strips()
    return int(speedup < TARGET)


if __name__ == "__main__":
    sys.exit(main())
