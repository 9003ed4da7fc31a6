"""Prints the package's example chain: quotes that a Bates model made up, around its prices."""

import numpy as np

import heston_rg as hrg

DATE = "2026-01-02"
EXPIRIES = ["2026-02-20", "2026-04-17", "2026-07-17", "2027-01-15", "2028-01-21", "2028-12-15"]
JUMPS = hrg.NormalJumps(intensity=0.1, mean=-0.1, std=0.1)
MODEL = hrg.Heston(
    spot=100,
    v0=0.035,
    kappa=1.8,
    theta=0.045,
    sigma=0.6,
    rho=-0.7,
    rate=0.035,
    dividend=0.015,
    jumps=JUMPS,
)


def main() -> None:
    print("date,spot,expiry,type,strike,bid,ask")
    for expiry in EXPIRIES:
        maturity = hrg.years(DATE, expiry)
        strikes = np.unique(np.round(100 * np.exp(np.linspace(-0.35, 0.2, 11) * np.sqrt(maturity))))
        for kind in ("call", "put"):
            option = hrg.European(strike=strikes, maturity=maturity, kind=kind)
            for strike, price in zip(strikes, hrg.fourier_price(MODEL, option), strict=True):
                half = 0.01 + 0.005 * price
                print(
                    f"{DATE},100,{expiry},{kind},{strike:g},{price - half:.2f},{price + half:.2f}"
                )


if __name__ == "__main__":
    main()
