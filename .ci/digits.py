"""Prints every bit of a few seeded results, for comparing two builds."""

import heston_rg as hrg

model = hrg.Heston(spot=100, v0=0.04, kappa=1, theta=0.04, sigma=1, rho=-0.7)
months = [k / 12 for k in range(1, 13)]
contracts = [
    hrg.Asian(strike=100, maturity=1, kind="put", fixings=months),
    hrg.Autocallable(dates=[0.5, 1, 1.5, 2], initial=100, coupon=0.04),
    hrg.Bermudan(strike=100, dates=months, kind="put"),
]
for threads in (1, 3):
    for contract in contracts:
        print(hrg.price(model, contract, tol=0.02, seed=1, threads=threads).ci)
        print(hrg.greeks(model, contract, paths=2**14, seed=1, threads=threads).vega.ci)
    print(hrg.simulate(model, months, paths=50_000, seed=1, threads=threads).spot.sum())
