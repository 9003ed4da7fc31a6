"""A fitted surface: its volatilities, its report and its plots."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._market.chain import Chain
from .._market.quote_plot import draw_quotes
from .._market.quotes import Quotes
from .._models import CashDividends, Heston
from .._models.heston import Dividend, Rate
from .._support.arguments import must_be
from .._support.arrays import Array, float_array
from .._support.html_table import html_table
from .._support.level_plot import draw_levels
from .local_vol import LONGEST_MATURITY, LocalVol, TotalVariances, exact_variances
from .market import SurfaceMarket

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Surface:
    """Implied volatilities without static arbitrage, which `fit_surface` returns.

    It has the `spot`, `rate`, `dividend` and `cash_dividends` of its quotes. `print` shows how well
    it fits them.

    Attributes:
        converged: False, with a warning, if the fit had not settled.
    """

    converged: bool
    _carrier: Heston
    _local_fields: dict[str, Any]
    _quotes: Quotes
    _chain: Chain | None
    _fit_weights: Array  # Of the quotes that were used, by maturity.

    def vol(self, strike: ArrayLike, maturity: ArrayLike) -> float | Array:
        """Black's volatility. `strike` and `maturity` broadcast, up to 200 years.

        Under cash dividends the spot cannot end below the value of those that are still to come
        until the last expiry. A strike at or below that has a volatility of 0.
        """
        strikes, maturities, shape = _points(strike, maturity)
        options = self._market.options(strikes, maturities)
        vols = options.real_vols(self._variances.vols(options.log_strikes, maturities))
        return vols.reshape(shape) if shape else float(vols[0])

    def local_vol(self, strike: ArrayLike, maturity: ArrayLike) -> float | Array:
        """Dupire's volatility at the time `maturity`, where the spot is at `strike`."""
        strikes, maturities, shape = _points(strike, maturity)
        options = self._market.options(strikes, maturities)
        floors = self._market.forwards_and_floors(maturities)[1]
        vols = self._local.at(options.log_strikes, maturities) * np.maximum(1 - floors / strikes, 0)
        return vols.reshape(shape) if shape else float(vols[0])

    def forward(self, maturity: ArrayLike) -> float | Array:
        """The forward at `maturity`, to which the volatilities refer."""
        _, maturities, shape = _points(1.0, maturity)
        forwards = self._market.forwards_and_floors(maturities)[0]
        return forwards.reshape(shape) if shape else float(forwards[0])

    @property
    def spot(self) -> float:
        """Today's."""
        return self._carrier.spot

    @property
    def rate(self) -> Rate:
        """A number or a `Curve`."""
        return self._carrier.rate

    @property
    def dividend(self) -> Dividend:
        """The yield."""
        return self._carrier.dividend

    @property
    def cash_dividends(self) -> CashDividends | None:
        """Those beside the yield, or None."""
        return self._carrier.cash_dividends

    @property
    def residuals(self) -> Array:
        """The surface's volatility less the quote, in the shape of `vols`."""
        return self._quotes.scatter(self._vols_at_quotes - self._quotes.vols)

    @property
    def rmse(self) -> float:
        """The root of the weighted mean of the squared residuals."""
        errors = self._vols_at_quotes - self._quotes.vols
        return float(np.sqrt(self._quotes.weights @ errors**2))

    @property
    def inside(self) -> float | None:
        """The share of the quotes that it prices within bid and ask; None without those."""
        return None if self._chain is None else self._chain._share_inside(self._vols_at_quotes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the quotes, with their bids and asks, and the surface's smiles. Returns their axes.

        Those axes show up to eight expiries. If there are more and `ax` is not given, each expiry
        also gets a small panel of its own below them.
        """

        def smile(maturity: float, strikes: Array) -> Array:
            return np.asarray(self.vol(strikes, maturity))

        return draw_quotes(self._quotes, self._chain, smile, "Surface", self.rmse, self.inside, ax)

    def plot_local_vol(self, ax: "Axes | None" = None, *, maturity: float | None = None) -> "Axes":
        """Draws the local volatility at some times up to `maturity`, on `ax` or on new axes.

        By default `maturity` is the last expiry.
        """
        last = float(self._local.expiries[-1]) if maturity is None else maturity

        def percent(strikes: Array, time: float) -> Array:
            return np.asarray(100 * self.local_vol(strikes, time))

        vol = float(self.vol(self.spot, self._local.expiries[-1]))
        draw = partial(draw_levels, percent, self.spot, vol, last, ax)
        return draw("spot", "local volatility (%)")

    def __repr__(self) -> str:
        inside = "" if self.inside is None else f", inside={self.inside:.3f}"
        return (
            f"Surface(spot={self.spot:.8g}, expiries={len(self._local.expiries)}, "
            f"quotes={len(self._quotes.vols)}, rmse={self.rmse:.3g}{inside})"
        )

    def _repr_html_(self) -> str:
        rows = [("spot", f"{self.spot:.8g}"), ("RMSE", f"{100 * self.rmse:.3g} vol points")]
        if self.inside is not None:
            rows.append(("inside", f"{self.inside:.1%} of the quotes, within bid and ask"))
        return html_table(f"Surface fitted to {len(self._quotes.vols):,} quotes", ["", ""], rows)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_variances", "_vols_at_quotes")}

    @property
    def _local(self) -> LocalVol:
        return LocalVol(**self._local_fields)

    @property
    def _market(self) -> SurfaceMarket:
        return SurfaceMarket(self._carrier, float(self._local.expiries[-1]))

    @cached_property
    def _variances(self) -> TotalVariances:
        solved = exact_variances(self._local)
        if solved is None or solved.least_density_factor <= 0:
            raise ValueError(
                "the quotes must be close to a surface without arbitrage, got some that ask for a "
                "local volatility too abrupt to solve: leave out the stale ones"
            )
        return solved._replace(controls=np.maximum.accumulate(solved.controls))

    @cached_property
    def _vols_at_quotes(self) -> Array:
        return np.asarray(self.vol(self._quotes.strikes, self._quotes.maturities))


def _points(strike: ArrayLike, maturity: ArrayLike) -> tuple[Array, Array, tuple[int, ...]]:
    strikes, maturities = float_array("strike", strike), float_array("maturity", maturity)
    for name, values, most, allowed in (
        ("strike", strikes, np.finfo(float).max, "positive and finite"),
        ("maturity", maturities, LONGEST_MATURITY, f"positive and at most {LONGEST_MATURITY:g}"),
    ):
        if not (is_valid := (values > 0) & (values <= most)).all():
            raise ValueError(must_be(name, allowed, float(values[~is_valid][0])))
    try:
        strikes, maturities = np.broadcast_arrays(strikes, maturities)
    except ValueError:
        raise ValueError(
            "the shapes of strike and maturity must broadcast together, got "
            f"{strikes.shape} and {maturities.shape}"
        ) from None
    return strikes.ravel(), maturities.ravel(), strikes.shape
