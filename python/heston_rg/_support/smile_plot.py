"""Draws quoted smiles, with their bids and asks and a model's smiles."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .arrays import Array
from .plotting import new_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TOGETHER = 8  # More smiles than this on one pair of axes cannot be told apart.
_MOST_PANELS = 72
_PANEL_INCHES, _OVERVIEW_INCHES, _LEAST_WIDTH = (1.75, 1.3), 4.5, 9
_MANY_QUOTES = 100  # More get smaller marks.


class Smile(NamedTuple):
    """One expiry's quotes. A missing bid or ask is NaN. `model` gives volatilities by strike."""

    label: str
    strikes: Array
    vols: Array
    bids: Array
    asks: Array
    model: Callable[[Array], Array] | None = None


def draw_smiles(smiles: Sequence[Smile], ax: "Axes | None", title: str, legend: str) -> "Axes":
    """A few smiles together, and without `ax` a panel for each if there are more than that."""
    if ax is None:
        ax = new_axes() if len(smiles) <= _MOST_TOGETHER else _axes_above_panels(smiles)
    from matplotlib import colormaps

    shown = _spread(smiles, _MOST_TOGETHER)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(shown)))
    size = 4 if sum(len(smile.strikes) for smile in shown) < _MANY_QUOTES else 2
    for smile, colour in zip(shown, colours, strict=True):
        _draw(ax, smile, colour, colour, size)
    if len(shown) < len(smiles):  # One wide expiry would squeeze all the others.
        low = sorted(smile.strikes.min() for smile in shown)[1]
        high = sorted(smile.strikes.max() for smile in shown)[-2]
        if low < high:
            ax.set_xlim(low - 0.2 * (high - low), high + 0.2 * (high - low))
    ax.set(xlabel="strike", ylabel="implied volatility (%)", title=title)
    ax.grid(alpha=0.3)
    share = f" ({len(shown)} of {len(smiles)})" if len(shown) < len(smiles) else ""
    ax.legend(title=legend + share, ncols=2, fontsize="small")
    return ax


def _spread(smiles: Sequence[Smile], most: int) -> list[Smile]:
    """Evenly chosen, with the first and the last."""
    places = np.linspace(0, len(smiles) - 1, min(most, len(smiles)))
    return [smiles[round(place)] for place in places]


def _axes_above_panels(smiles: Sequence[Smile]) -> "Axes":
    shown = _spread(smiles, _MOST_PANELS)
    columns = int(np.ceil(np.sqrt(1.3 * len(shown))))
    rows = -(-len(shown) // columns)
    heights = [_OVERVIEW_INCHES, rows * _PANEL_INCHES[1]]
    figure = new_figure((max(columns * _PANEL_INCHES[0], _LEAST_WIDTH), sum(heights)))
    halves = figure.add_gridspec(2, 1, height_ratios=heights)
    ax, cells = figure.add_subplot(halves[0]), halves[1].subgridspec(rows, columns)
    for index, smile in enumerate(shown):
        panel = figure.add_subplot(cells[index])
        _draw(panel, smile, "C0", "C3", 1.5)
        panel.set_title(smile.label, fontsize=8, pad=2)
        panel.tick_params(labelsize=7, length=2, pad=1)
        panel.locator_params(nbins=3)
    return ax


def _draw(ax: "Axes", smile: Smile, colour: Any, model_colour: Any, size: float) -> None:
    style: dict[str, Any] = {"c": colour, "markersize": size}
    if smile.model is None:
        ax.plot(smile.strikes, 100 * smile.vols, "o-", linewidth=0.6, label=smile.label, **style)
    else:
        low, high = smile.strikes.min(), smile.strikes.max()
        margin = 0.02 * (high - low) or 0.01 * low
        strikes = np.linspace(max(low - margin, 0.99 * low), high + margin, 101)
        line: dict[str, Any] = {"c": model_colour, "linewidth": 1.2, "label": smile.label}
        ax.plot(strikes, 100 * smile.model(strikes), **line)
        ax.plot(smile.strikes, 100 * smile.vols, "o", **style)
    if (quoted := np.isfinite(smile.bids + smile.asks)).any():
        bids, asks = 100 * smile.bids[quoted], 100 * smile.asks[quoted]
        ax.vlines(smile.strikes[quoted], bids, asks, color=colour, linewidth=1.2, alpha=0.5)
