"""Where a search starts when the caller gives no model to start from."""

from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from .._market.chain import Chain
from .._market.dividends import with_cash_dividends
from .._models import (
    CashDividends,
    DoubleExponentialJumps,
    Factor,
    Heston,
    MultiHeston,
    NormalJumps,
    RoughHeston,
    StochasticLocalVol,
)
from .._surface.market import MARKET_FIELDS

Family: TypeAlias = Literal["heston", "bates", "kou", "double", "rough", "slv"]
FAMILIES: dict[type, Family] = {
    Heston: "heston",
    MultiHeston: "double",
    RoughHeston: "rough",
    StochasticLocalVol: "slv",
}

# kappa, sigma over the volatility, rho: from a smile that lasts to one that fades within weeks.
_SHAPES = ((1.5, 3, -0.7), (8, 8, -0.6), (40, 20, -0.5), (0.3, 1.5, -0.9), (2, 4, 0.3))

_NORMAL_JUMPS = ((0.3, -0.15, 0.15), (0.05, -0.4, 0.3), (3, -0.03, 0.03), (0.5, 0.05, 0.1))
_KOU_JUMPS = ((0.5, 0.2, 25, 7), (0.1, 0.1, 10, 3), (5, 0.4, 60, 35), (1, 0.7, 12, 15))
_SLIGHT = 0.02  # A part that is scaled by this leaves the Heston fit nearly as it is.


def market_of(chain: Chain, cash_dividends: CashDividends | None = None) -> dict[str, Any]:
    """The fields that a chain gives its model.

    A chain without cash dividends has them in its yield. So if the model brings its own, the yield
    gives way to them, and the forwards stay the chain's.
    """
    market = {name: getattr(chain, name) for name in MARKET_FIELDS}
    if cash_dividends and not chain.cash_dividends:
        return with_cash_dividends(market, cash_dividends, np.unique(chain.maturities))
    return market


def heston_starts(chain: Chain) -> list[Heston]:
    """With the variances at the money of the first and of the last expiry."""
    v0, theta = (_variance_at_the_money(chain, index) for index in (0, -1))
    market = market_of(chain)
    return [
        Heston(
            v0=v0, kappa=kappa, theta=theta, sigma=min(ratio * theta**0.5, 20), rho=rho, **market
        )
        for kappa, ratio, rho in _SHAPES
    ]


def richer_starts(family: Family, fitted: Heston) -> list[Any]:
    """Around a Heston fit. One is next to it, so that the richer model ends no worse."""
    shared: dict[str, Any] = {name: getattr(fitted, name) for name in MARKET_FIELDS}
    own: dict[str, Any] = {n: getattr(fitted, n) for n in ("v0", "kappa", "theta", "sigma", "rho")}
    v0, kappa, theta, sigma, rho = own.values()
    if family == "rough":
        return [
            RoughHeston(**shared, **own | {"kappa": kappa * share, "sigma": sigma * share}, hurst=h)
            for h, share in ((0.5, 1), (0.1, 0.35))
        ]
    if family == "double":
        return [
            MultiHeston(
                **shared,
                factors=[
                    Factor(**own | {"v0": v0 * (1 - share), "theta": theta * (1 - share)}),
                    Factor(v0=v0 * share, kappa=speed, theta=theta * share, sigma=vol, rho=rho),
                ],
            )
            for share, speed, vol in ((_SLIGHT, 30, 1), (0.5, 0.3, 0.3), (0.5, 30, 3), (0.2, 2, 3))
        ]
    laws: list[Any] = (
        [NormalJumps(intensity=rate, mean=mean, std=std) for rate, mean, std in _NORMAL_JUMPS]
        if family == "bates"
        else [
            DoubleExponentialJumps(intensity=rate, p_up=p_up, eta_up=up, eta_down=down)
            for rate, p_up, up, down in _KOU_JUMPS
        ]
    )
    calmer = replace(fitted, v0=0.8 * v0, theta=0.7 * theta, sigma=0.6 * sigma)
    slight = replace(laws[0], intensity=_SLIGHT * laws[0].intensity)
    return [replace(fitted, jumps=slight), *(replace(calmer, jumps=law) for law in laws)]


def _variance_at_the_money(chain: Chain, index: int) -> float:
    own = chain.maturities == np.unique(chain.maturities)[index]
    nearest = np.argsort(np.abs(np.log(chain.strikes[own] / chain.forwards[index])))[:3]
    return float(min(np.median(chain.vols[own][nearest]) ** 2, 20))
