"""Prices an autocallable note that is written as a script."""

import numpy as np

import heston_rg as hrg


@hrg.Script
def note(path):
    for k in range(1, 13):
        path.redeem(100 + 2 * k, at=k / 4, when=path.spot(k / 4) >= 100)
    last = path.spot(3)
    path.pay(np.where(last >= 60, 100, last), at=3)


model = hrg.Heston(
    spot=100, v0=0.04, kappa=1.5, theta=0.05, sigma=0.9, rho=-0.75, rate=0.03, dividend=0.01
)
print(f"\nAn autocallable note:\n{note}\n")
print(hrg.price(model, note, tol=0.01, seed=1))
