"""From three option chains and measured correlations to a live worst-of note and its risks."""

from itertools import combinations
from typing import Any

import numpy as np

import heston_rg as hrg

TODAY = "2026-05-15"
EXPIRIES = ["2026-07-17", "2026-10-16", "2027-01-15", "2027-04-16"]
NAMES = ["index", "bank", "maker"]

# The correlation of daily log returns, as measured from history, and the curve that discounts.
HISTORICAL = np.array([[1, 0.65, 0.55], [0.65, 1, 0.45], [0.55, 0.45, 1]])
DISCOUNT = hrg.Curve(times=[0.25, 1], zero_rates=[0.036, 0.04])
BUMP = 0.05

# Stand-ins for the market. They only make up the quotes.
INDEX = hrg.Heston(
    spot=5600,
    v0=0.03,
    kappa=2,
    theta=0.045,
    sigma=0.55,
    rho=-0.7,
    rate=hrg.Curve(times=[0.25, 1], zero_rates=[0.038, 0.042]),
    dividend=0.015,
    jumps=hrg.NormalJumps(intensity=0.1, mean=-0.1, std=0.1),
)
BANK = hrg.Heston(
    spot=44,
    v0=0.07,
    kappa=1.5,
    theta=0.06,
    sigma=0.5,
    rho=-0.55,
    rate=hrg.Curve(times=[0.25, 1], zero_rates=[0.035, 0.037]),
    cash_dividends=hrg.CashDividends(
        times=hrg.years(TODAY, ["2026-09-04", "2027-03-05"]), amounts=[0.6, 0.6]
    ),
)
MAKER = hrg.Heston(
    spot=185,
    v0=0.1,
    kappa=2.5,
    theta=0.09,
    sigma=0.6,
    rho=-0.4,
    rate=hrg.Curve(times=[0.25, 1], zero_rates=[0.043, 0.04]),
    dividend=0.005,
)

NOTE = hrg.Autocallable(
    dates=["2026-04-16", "2026-07-16", "2026-10-16", "2027-01-19", "2027-04-16"],
    payment_dates=["2026-04-23", "2026-07-23", "2026-10-23", "2027-01-26", "2027-04-23"],
    initial=[5800, 48, 190],
    coupon=0.025,
    coupon_barrier=0.8,
    protection=0.65,
)
# The bank was below the coupon barrier in April, so the note remembers a coupon.
FIXINGS = {"2026-04-16": [5350.0, 38.0, 171.0]}


def make_chain(market: hrg.Heston) -> hrg.Chain:
    """Bids and asks around the market's prices, read as an exchange's file would be."""
    rows = []
    for expiry in EXPIRIES:
        maturity = hrg.years(TODAY, expiry)
        strikes = np.round(market.spot * np.exp(np.linspace(-0.5, 0.3, 9) * np.sqrt(maturity)), 1)
        for kind in ("call", "put"):
            option = hrg.European(strike=strikes, maturity=maturity, kind=kind)
            prices = hrg.price(market, option, tol=2e-5 * market.spot).value
            for strike, price in zip(strikes, prices, strict=True):
                half = 1e-4 * market.spot + 0.005 * price
                quote = dict(bid=max(price - half, 0), ask=price + half)
                rows.append(dict(expiry=expiry, type=kind, strike=strike, **quote))
    return hrg.read_chain(
        rows,
        date=TODAY,
        spot=market.spot,
        cash_dividends=market.cash_dividends,
        exercise="european",
    )


def fit_assets() -> list[hrg.Heston | hrg.StochasticLocalVol]:
    """Each asset is fitted alone, and takes its curves and dividends from its own chain."""
    fits: list[hrg.Calibration[Any]] = [
        hrg.calibrate(hrg.StochasticLocalVol, chain=make_chain(INDEX)),
        hrg.calibrate(hrg.Heston, chain=make_chain(BANK)),
        hrg.calibrate(hrg.Heston, chain=make_chain(MAKER)),
    ]
    for name, fit in zip(NAMES, fits, strict=True):
        print(f"{name:6}{type(fit.model).__name__:20}{fit.inside:.0%} within bid and ask")
    return [fit.model for fit in fits]


def correlation_scenarios(model: hrg.MultiAsset) -> dict[str, hrg.MultiAsset]:
    """For each pair, the model in which its measured correlation is higher by BUMP.

    The Greek "correlation[i,j]" is another number: it moves the spots' Brownian motions, and
    holds the correlation of the variances.
    """
    scenarios = {}
    for i, j in combinations(range(len(NAMES)), 2):
        matrix = HISTORICAL.copy()
        matrix[i, j] = matrix[j, i] = HISTORICAL[i, j] + BUMP
        scenarios[f"{NAMES[i]}, {NAMES[j]}"] = hrg.MultiAsset.from_return_correlation(
            model.assets, matrix, rate=model.rate
        )
    return scenarios


def show(label: str, estimate: hrg.Estimate, asset: int | tuple[()] = ()) -> None:
    value, high = np.asarray(estimate.value)[asset], np.asarray(estimate.ci[1])[asset]
    print(f"  {label:14}{value:10.4f} +- {high - value:.4f}")


if __name__ == "__main__":
    model = hrg.MultiAsset.from_return_correlation(fit_assets(), HISTORICAL, rate=DISCOUNT)
    print(f"\nThe correlation of daily returns\n{model.return_correlation().round(2)}")
    print(f"The correlation of the spots' motions that gives it\n{np.round(model.correlation, 2)}")

    live = hrg.resolve(NOTE, date=TODAY, fixings=FIXINGS)
    scenarios = correlation_scenarios(model)
    # The scenarios share their random numbers, so most of the noise cancels in a change.
    report = hrg.report({"base": model, **scenarios}, {"note": live}, tol=0.025, seed=1)
    print(f"\nThe note on {TODAY}, with 95% intervals")
    show("price", report.total())

    # Under a leverage the Greeks are bumped, and this note's gammas need far more paths.
    greeks = hrg.greeks(model, live, paths=2**15, seed=1)
    for greek in ("delta", "vega"):
        for asset, name in enumerate(NAMES):
            show(f"{greek} {name}", getattr(greeks, greek), asset)
    show("theta", greeks.theta)
    show("rho", greeks.rho)

    print(f"\nThe change in price when one measured correlation rises by {BUMP}")
    for pair in scenarios:
        show(pair, report.change(pair))
