"""Surfaces and stochastic-local volatility: the fits, the prices and the orders.

    python bench/leverage.py [CHAIN[@DATE[@RATE]] | dax_surface.json]...

It adds a made-up chain of 9,540 noisy quotes to the files.
"""

import sys
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import QuantLib as ql

import heston_rg as hrg
from calibration import TODAY, read
from cases import median_seconds, print_machine, print_table, timed

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import surfaces


def percent(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def held_out(chain: hrg.Chain) -> float | None:
    """Each half of the strikes is priced by a fit to the other."""
    if np.isnan(chain.bids).all():
        return None
    is_even = np.arange(len(chain.vols)) % 2 == 0
    inside = 0
    for kept in (is_even, ~is_even):
        rest = chain[~kept]
        vols = hrg.fit_surface(chain[kept]).vol(rest.strikes, rest.maturities)
        inside += np.count_nonzero(~(vols < rest.bids) & ~(vols > rest.asks))
    return inside / len(chain.vols)


def chain_rows(chains: dict[str, hrg.Chain]) -> Iterator[list[object]]:
    for name, chain in chains.items():
        heston_time, heston = timed(partial(hrg.calibrate, hrg.Heston, chain=chain))
        surface_time, surface = timed(partial(hrg.fit_surface, chain))
        fit_time, fit = timed(partial(hrg.calibrate, hrg.StochasticLocalVol, chain=chain))
        note = hrg.Autocallable(dates=np.arange(1, 9) / 4, initial=chain.spot, coupon=0.02)
        price_time = timed(partial(hrg.price, fit.model, note))[0]
        vegas_time, vegas = timed(partial(fit.vegas, note))
        yield [
            f"{name}, {len(chain.vols):,}",
            *map(percent, (heston.inside, surface.inside, held_out(chain), fit.inside)),
            f"{100 * fit.rmse:.2g}",
            f"{surface_time / heston_time:.1f}",
            f"{fit_time:.1f} s",
            f"{vegas_time / (fit_time + price_time):.1f}",
            f"{np.nansum(vegas.value) / fit.greeks(note).vega.value:.3f}",
        ]


def quantlib_fit(heston: hrg.Heston, surface: hrg.Surface, years: float) -> None:
    """Its forward equation on 101 by 101 nodes, with 400 steps a year that fall to 50."""
    ql.Settings.instance().evaluationDate = TODAY
    days = ql.Actual365Fixed()
    times, spots = np.geomspace(1e-3, 1.1 * years, 100), 100 * np.exp(np.linspace(-3, 2, 300))
    matrix = ql.Matrix(np.asarray(surface.local_vol(spots[:, None], times)).tolist())
    local = ql.FixedLocalVolSurface(TODAY, times.tolist(), spots.tolist(), matrix, days)
    local.enableExtrapolation()
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, days))
        for rate in (heston.rate, heston.dividend)
    )
    variance = heston.v0, heston.kappa, heston.theta, heston.sigma, heston.rho
    process = ql.HestonProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(heston.spot)), *variance)
    grids, densities = (101, 101, 400, 50, 2.0, 0, 2), (0.1, 1e-4, 10_000)
    variances = 1e-5, 1e-5, 2.5e-6, 1.0, 0.1, 0.9, 1e-5
    scheme = ql.FdmHestonGreensFct.Gaussian, ql.FdmSquareRootFwdOp.Log
    settings = ql.HestonSLVFokkerPlanckFdmParams(
        *grids, *densities, *variances, *scheme, ql.FdmSchemeDesc.ModifiedCraigSneyd()
    )
    end = TODAY + round(365 * years)
    ql.HestonSLVFDMModel(local, ql.HestonModel(process), end, settings).leverageFunction()


def model_row(heston: hrg.Heston, mixing: float, surface: hrg.Surface) -> list[object]:
    fit = partial(hrg.fit_leverage, heston, surface, mixing)
    model, seconds = fit(), median_seconds(lambda _: fit())
    peer = timed(partial(quantlib_fit, model.heston, surface, 2))[0] if mixing == 1 else None

    def slowdown(engine: str) -> str:
        def time_of(each: hrg.Heston | hrg.StochasticLocalVol) -> float:
            price = partial(hrg.price, each, surfaces.NOTE, tol=0.01, threads=1, engine=engine)
            return median_seconds(lambda seed: price(seed=None if engine == "pde" else seed))

        own = time_of(model)
        return f"{own:.2g} s, {own / time_of(heston):.1f}"

    return [
        f"{heston.sigma} x {mixing}",
        f"{1e4 * surfaces.worst_repricing(model):.1f}",
        f"{seconds:.2f} s",
        "" if peer is None else f"{peer / seconds:.0f}",
        slowdown("pde"),
        slowdown("monte_carlo"),
    ]


def order_rows() -> Iterator[list[object]]:
    heston = hrg.Heston(spot=100, v0=0.2, kappa=1, theta=0.2, sigma=0.5, rho=-0.7)
    model = hrg.StochasticLocalVol(heston, surfaces.smooth_leverage(201))
    put = hrg.European(strike=100, maturity=2, kind="put")
    truth = hrg.price(model, put, tol=1e-4).value
    for nu, grids, paths in ((1, [4, 8, 16], 2**22), (2, [2, 3, 4], 2**22), (3, [2, 3], 2**26)):
        study = hrg.convergence(model, put, nu=nu, n=grids, reference=truth, paths=paths, seed=1)
        errors = (f"n = {e.n}: {e.value:.4f} ({e.stderr:.4f})" for e in study.errors[nu])
        yield [nu, "; ".join(errors), f"{study.slopes[nu]:.2f}"]


def payoff_rows(surface: hrg.Surface) -> Iterator[list[object]]:
    """The time of a put at the money, for each order."""
    put = hrg.European(strike=100, maturity=1, kind="put")
    smooth = hrg.StochasticLocalVol(surfaces.CALM, surfaces.smooth_leverage(201))
    for name, model in (("Smooth", smooth), ("Fitted", hrg.fit_leverage(surfaces.CALM, surface))):
        price = partial(hrg.price, model, put, tol=0.01, seed=1, threads=1)
        yield [name, *(f"{price(method=hrg.Method(nu=nu)).seconds:.2g} s" for nu in (None, 1, 2))]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_machine()
    files = {Path(name).name: read(name) for name in sys.argv[1:]}
    days = np.unique(np.geomspace(3, 1800, 60).round())[-53:]
    print_table(
        [
            *("Quotes", "Inside: Heston", "Surface", "Held out", "Final model", "Its RMSE"),
            *("Surface / Heston fit", "Whole fit", "Vegas / fit and price", "Their sum / vega"),
        ],
        chain_rows(files | {"Made up": surfaces.noisy_chain(1, days, 180, 6e-4)}),
    )
    ssvi = hrg.fit_surface(**surfaces.ssvi_arrays())
    variances = (surfaces.WILD, 1), (surfaces.CALM, 1), (surfaces.WILD, 0.5), (surfaces.WILD, 0)
    print_table(
        ["sigma x mixing", "Worst bp", "Fit", "QuantLib / fit", "Note on a grid", "Simulated"],
        (model_row(heston, mixing, ssvi) for heston, mixing in variances),
    )
    print_table(["nu", "Errors (standard errors)", "Order"], order_rows())
    print_table(["Leverage", "Left open", "nu = 1", "nu = 2"], payoff_rows(ssvi))
