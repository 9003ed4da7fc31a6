"""From quotes to a calibrated model, its smiles, and an Asian option's price and Greeks.

Run it with matplotlib installed. It writes smiles.png in the current folder.
"""

import numpy as np

import heston_rg as hrg

SPOT, RATE = 100.0, 0.03


def make_quotes():
    """A stand-in for market data: a model with jumps, some noise, and two missing quotes."""
    jumps = hrg.NormalJumps(intensity=0.2, mean=-0.12, std=0.1)
    market = hrg.Heston(
        spot=SPOT, rate=RATE, v0=0.03, kappa=2, theta=0.06, sigma=0.6, rho=-0.65, jumps=jumps
    )
    maturities = np.array([[0.25], [0.5], [1], [2]])
    strikes = np.round(SPOT * np.exp(np.linspace(-0.35, 0.25, 9) * np.sqrt(maturities)))
    calls = [
        hrg.fourier_price(market, hrg.European(strike=row, maturity=maturity, kind="call"))
        for row, (maturity,) in zip(strikes, maturities, strict=True)
    ]
    discounts = np.exp(-RATE * maturities)
    vols = hrg.implied_vol(
        calls,
        forward=SPOT / discounts,
        strike=strikes,
        maturity=maturities,
        kind="call",
        discount=discounts,
    )
    vols += np.random.default_rng(1).normal(scale=0.001, size=vols.shape)
    vols[0, -1] = vols[3, 2] = np.nan
    return strikes, maturities, vols


def calibrate_and_price(start, strikes, maturities, vols):
    fit = hrg.calibrate(start, strikes=strikes, maturities=maturities, vols=vols)
    model = fit.model
    for name in ("v0", "kappa", "theta", "sigma", "rho"):
        print(f"{name:6} {getattr(model, name):10.4f}")
    print(f"RMSE {100 * fit.rmse:.2f} vol points; {fit.skipped} missing quotes skipped")
    fit.plot().figure.savefig("smiles.png", dpi=150)
    print("The smiles are in smiles.png")

    asian = hrg.Asian(strike=model.spot, maturity=1, kind="call", fixings=np.arange(1, 13) / 12)
    results = {"price": hrg.price(model, asian, tol=1e-4 * model.spot, seed=1)}
    greeks = hrg.greeks(model, asian, paths=2**14, seed=1)
    results |= {name: getattr(greeks, name) for name in ("delta", "gamma", "vega", "theta", "rho")}
    print("\nAsian call at the money, 12 monthly fixings, with 95% intervals")
    for name, estimate in results.items():
        low, high = estimate.ci
        print(f"{name:6} {estimate.value:10.5g} +- {(high - low) / 2:.2g}")


if __name__ == "__main__":
    guess = hrg.Heston(spot=SPOT, rate=RATE, v0=0.04, kappa=1, theta=0.04, sigma=0.5, rho=-0.5)
    calibrate_and_price(guess, *make_quotes())
