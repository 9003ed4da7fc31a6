"""Compares the volatilities that `calibrate` gives a model with cash dividends to simulated ones.

python bench/cash_dividends.py
"""

import numpy as np

import heston_rg as hrg
from cases import print_table

SPOT, RATE = 100, 0.045
VARIANCES = {
    "flat": dict(v0=0.04, kappa=1.5, theta=0.055, sigma=0.5, rho=-0.65),
    "rising": dict(v0=0.02, kappa=1.5, theta=0.12, sigma=0.6, rho=-0.6),
    "falling": dict(v0=0.2, kappa=3, theta=0.05, sigma=1, rho=-0.7),
}
MATURITIES = (1, 2.5)
DEVIATIONS = np.array([-2, -1, 0, 1])  # Of the strikes, at a volatility of 25%.


def largest_error(variance: dict[str, float], yearly: float, maturity: float) -> str:
    times = np.arange(0.1, maturity, 0.25)
    dividends = hrg.CashDividends(times=times, amounts=[yearly / 4] * len(times))
    model = hrg.Heston(spot=SPOT, rate=RATE, cash_dividends=dividends, **variance)
    strikes = SPOT * np.exp(0.25 * np.sqrt(maturity) * DEVIATIONS)
    terms = {"strike": strikes, "maturity": maturity, "kind": "put"}
    prices = hrg.price(model, hrg.European(**terms), tol=0.003, seed=1).value
    discount = np.exp(-RATE * maturity)
    forward = (SPOT - yearly / 4 * np.exp(-RATE * times).sum()) / discount
    vols = hrg.implied_vol(prices, forward=forward, discount=discount, **terms)
    fit = hrg.calibrate(model, strikes=strikes, maturities=maturity, vols=vols, fixed=[*variance])
    return f"{100 * np.abs(fit.residuals).max():.2f}"


if __name__ == "__main__":
    print_table(
        ["Variance", "Dividends a year", *(f"Points at {time:g} years" for time in MATURITIES)],
        (
            [name, f"{yearly}%", *(largest_error(variance, yearly, t) for t in MATURITIES)]
            for name, variance in VARIANCES.items()
            for yearly in (3, 5)
        ),
    )
