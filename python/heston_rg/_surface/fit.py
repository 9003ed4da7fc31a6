"""`fit_surface`: from a chain or from arrays to the quotes that the search takes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._market.chain import Chain
from .._market.quotes import Quotes, quotes_of
from .._models import CashDividends, Curve
from .._pricing.progress import ProgressBar
from .._support.arguments import must_be, real_or
from .._support.arrays import Array
from .._support.messages import warn
from .market import MARKET_FIELDS, SurfaceMarket
from .problem import PureQuotes
from .search import fit_local_vol
from .surface import Surface

MOST_EXPIRIES = 120
_FARTHEST_FROM_FORWARD = 1e4
# A quote without a spread is trusted to this share of its volatility, unless it is noisier.
_LEAST_WIDTH = 2e-4
_LEAST_SHARE_OF_MEDIAN = 0.2  # No spread counts as narrower than this share of the median one.


def fit_surface(
    chain: Chain | None = None,
    *,
    strikes: ArrayLike | None = None,
    maturities: ArrayLike | None = None,
    vols: ArrayLike | None = None,
    spot: float | None = None,
    rate: float | Curve | None = None,
    dividend: float | Curve | None = None,
    cash_dividends: CashDividends | None = None,
    progress: bool | None = None,
) -> Surface:
    """Fits a `Surface` without static arbitrage to a chain, or to arrays of volatilities.

    Quotes count by their spreads. Without spreads, the fit finds how noisy the quotes are, and
    follows them that closely. A quote that is stale or that allows an arbitrage is missed.

    Args:
        chain: A `Chain`, which stands for all the other arguments. Quotes of weight 0 are left out.
        strikes: With `maturities` and `vols`, as for `calibrate`. There may be 120 maturities.
        spot: Needed with the arrays.
        rate: A number or a `Curve`, by default 0. So is `dividend`, the yield.
        cash_dividends: `CashDividends`, beside the yield.
        progress: As for `price`.
    """
    quotes = quotes_of("fit_surface", chain, strikes, maturities, vols)
    market = dict(zip(MARKET_FIELDS, (spot, rate, dividend, cash_dividends), strict=True))
    given = {name: value for name, value in market.items() if value is not None}
    if chain is not None and given:
        raise TypeError(f"give chain or {', '.join(given)}, not both")
    if chain is not None:
        given = {name: getattr(chain, name) for name in MARKET_FIELDS}
    elif spot is None:
        raise TypeError("fit_surface needs spot with strikes, maturities and vols")
    elif rate is not None:
        real_or(Curve)("rate", rate)
    with ProgressBar(progress) as show:
        surface = fitted_surface(quotes, chain, given, _advancing(show))
    if not surface.converged:
        warn("the fit of the surface had not settled: see its residuals")
    return surface


def _advancing(show: Callable[[float], None] | None) -> Callable[[], bool]:
    left = 1.0

    def advance() -> bool:
        nonlocal left
        left *= 0.85
        if show is not None:
            show(1 - left)
        return True

    return advance


def fitted_surface(
    quotes: Quotes, chain: Chain | None, market: dict[str, Any], has_time: Callable[[], bool]
) -> Surface:
    """`has_time` is called after each step of the search, which ends once that gives False."""
    own = SurfaceMarket.of(float(quotes.maturities[quotes.weights > 0].max()), **market)
    fitted = fit_local_vol(pure_quotes(quotes, chain, own)[1], has_time)
    surface = Surface(
        converged=fitted.converged,
        _carrier=own.carrier,
        _local_fields=fitted.local._asdict(),
        _quotes=quotes,
        _chain=chain,
        _fit_weights=fitted.weights,
    )
    surface.vol(own.carrier.spot, own.last_expiry)  # It checks the surface for arbitrage.
    return surface


def pure_quotes(
    quotes: Quotes, chain: Chain | None, market: SurfaceMarket
) -> tuple[NDArray[np.intp], PureQuotes]:
    """The places of the quotes that count, by maturity, and those as quotes on X."""
    used = np.flatnonzero(quotes.weights > 0)
    used = used[np.argsort(quotes.maturities[used], kind="stable")]
    strikes, maturities, vols = quotes.strikes[used], quotes.maturities[used], quotes.vols[used]
    if (count := len(np.unique(maturities))) > MOST_EXPIRIES:
        raise ValueError(must_be("the number of maturities", f"at most {MOST_EXPIRIES}", count))
    options = market.options(strikes, maturities)
    if (far := np.abs(options.real_log_strikes) > np.log(_FARTHEST_FROM_FORWARD)).any():
        allowed = f"in the unit of spot, within a factor of {_FARTHEST_FROM_FORWARD:,.0f} of it"
        raise ValueError(must_be("strikes", allowed, float(strikes[far][0])))
    if chain is not None:
        vols = np.where(
            (chain.bids > 0) & (chain.asks > 0), (chain.bids + chain.asks) / 2, chain.vols
        )[used]
    pure_vols = options.pure_vols(vols)
    if (is_impossible := ~(pure_vols > 0)).any():
        raise ValueError(
            f"the quote at the strike {strikes[is_impossible][0]:g} and the maturity "
            f"{maturities[is_impossible][0]:.4g} needs a spot below the value of the "
            "cash_dividends that are still to come: leave it out, or give later ones as a yield"
        )
    spreads = np.full(len(used), np.nan) if chain is None else _half_spreads(chain)[used]
    has_spreads = bool(np.mean(spreads > 0) > 0.5)
    if has_spreads:
        usual = np.median(spreads[spreads > 0])
        widths = np.where(
            spreads >= 0, np.maximum(spreads, _LEAST_SHARE_OF_MEDIAN * usual), 3 * usual
        )
    else:
        # Far from the money a price says little about the volatility.
        deviations = options.real_log_strikes / (vols * np.sqrt(maturities))
        widths = _LEAST_WIDTH * vols * (1 + (deviations / 2) ** 2)
    widths = np.maximum(widths / vols, _LEAST_WIDTH) * pure_vols
    return used, PureQuotes(options.log_strikes, maturities, pure_vols, widths, has_spreads)


def _half_spreads(chain: Chain) -> Array:
    """Where the bid has no volatility, the distance to the ask stands for it."""
    return np.asarray(
        np.where(chain.bids > 0, (chain.asks - chain.bids) / 2, chain.asks - chain.vols)
    )
