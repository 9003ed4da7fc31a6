"""Heston's model times a leverage function."""

from dataclasses import field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._support.arguments import Floats, instance_of, reals
from .._support.arrays import Array, float_array
from .._support.frozen import Frozen, frozen
from .._support.level_plot import draw_levels
from .heston import Dividend, Heston, Rate
from .parts import CashDividends

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@frozen
class Leverage(Frozen):
    """A factor on the spot's volatility: `values[i, j]` at `times[i]` and `spots[j]`.

    Between those it is linear in time and in the log spot, and outside them it is constant. Calling
    it with a time and a spot, which broadcast, gives its value there.

    Attributes:
        times: Increasing, from 0 on.
        spots: Increasing and positive.
        values: A read-only array with a row for each time. Each is from 1e-4 to 1e4.
    """

    times: Floats = field(kw_only=False)
    spots: Floats = field(kw_only=False)
    values: Any = field(kw_only=False)

    def __post_init__(self) -> None:
        self._convert(times=reals, spots=reals, values=float_array)
        if self.values.shape != (shape := (len(self.times), len(self.spots))):
            raise ValueError(
                f"values must have a row for each of times and a column for each of spots, the "
                f"shape {shape}, got the shape {self.values.shape}"
            )
        self.values.flags.writeable = False
        _core.validate_part(self)

    def __call__(self, time: ArrayLike, spot: ArrayLike) -> float | Array:
        times, spots = np.broadcast_arrays(float_array("time", time), float_array("spot", spot))
        rows, later = _between(np.array(self.times), times)
        columns, higher = _between(np.log(self.spots), np.log(np.maximum(spots, self.spots[0])))
        early, late = (
            (1 - higher) * self.values[row, columns[0]] + higher * self.values[row, columns[1]]
            for row in rows
        )
        result: Array = (1 - later) * early + later * late
        return result if result.ndim else float(result)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Leverage) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        return (
            f"Leverage({len(self.times)} times to {self.times[-1]:g}, {len(self.spots)} spots, "
            f"values from {self.values.min():.3g} to {self.values.max():.3g})"
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.values.flags.writeable = False

    def _key(self) -> tuple[Any, ...]:
        return self.times, self.spots, self.values.tobytes()


def _between(nodes: Array, points: Array) -> tuple[tuple[Any, Any], Array]:
    """The nodes on each side of the points, and the share of the way from the first."""
    places = np.interp(points, nodes, np.arange(len(nodes)))
    first = np.nan_to_num(places).astype(int)
    return (first, np.minimum(first + 1, len(nodes) - 1)), places - first


@frozen
class StochasticLocalVol(Frozen):
    """Heston's model times a leverage, which `fit_leverage` fits to a whole surface.

        dS / S = (rate - dividend) dt + L(t, S) sqrt(V) dW

    `spot`, `rate`, `dividend` and `cash_dividends` come from `heston`. The variance that
    `simulate` returns and that a contract observes is V, while a variance realised over some time
    is that of the spot. `greeks` holds L(t, S), and `Calibration.greeks` refits it.

    Attributes:
        heston: A `Heston` without jumps or a random rate.
        leverage: A `Leverage`.
        repricing_error: On a model that `fit_leverage` returned, its largest distance in implied
            volatility from the surface, between the deltas 10 and 90 of each quoted expiry. It is
            None on any other, also after `replace` or `load`.
    """

    heston: Heston = field(kw_only=False)
    leverage: Leverage = field(kw_only=False)
    repricing_error: float | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        self._convert(heston=instance_of(Heston), leverage=instance_of(Leverage))
        _core.validate_model(self)

    @property
    def spot(self) -> float:
        """Today's."""
        return self.heston.spot

    @property
    def rate(self) -> Rate:
        """A number or a `Curve`."""
        return self.heston.rate

    @property
    def dividend(self) -> Dividend:
        """The yield."""
        return self.heston.dividend

    @property
    def cash_dividends(self) -> CashDividends | None:
        """Those beside the yield, or None."""
        return self.heston.cash_dividends

    def plot(self, ax: "Axes | None" = None, *, maturity: float = 2.0) -> "Axes":
        """Draws the leverage at some times up to `maturity`, on `ax` or on new axes."""
        variance = max(self.heston.v0, 1e-4) * float(self.leverage(maturity / 2, self.spot)) ** 2

        def leverage(spots: Array, time: float) -> Array:
            return np.asarray(self.leverage(time, spots))

        return draw_levels(leverage, self.spot, variance**0.5, maturity, ax, "spot", "leverage")
