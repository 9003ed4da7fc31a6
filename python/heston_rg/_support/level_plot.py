"""Draws a function of a level of the spot and of time, with a line for each of a few times."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .arguments import must_be, real
from .arrays import Array
from .plotting import new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARES_OF_MATURITY = (1 / 48, 1 / 24, 1 / 8, 1 / 4, 1 / 2, 1)
_DEVIATIONS = (-3, 2)  # Each line spans the levels that the spot may reach by its time.


def draw_levels(
    function: Callable[[Array, float], Array],
    spot: float,
    vol: float,
    maturity: float,
    ax: "Axes | None",
    level_name: str,
    name: str,
) -> "Axes":
    if not 0 < real("maturity", maturity) < math.inf:
        raise ValueError(must_be("maturity", "positive and finite", maturity))
    ax = new_axes() if ax is None else ax
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0, 0.9, len(_SHARES_OF_MATURITY)))
    for share, colour in zip(_SHARES_OF_MATURITY, colours, strict=True):
        time = share * maturity
        levels = spot * np.exp(min(vol * time**0.5, 0.7) * np.linspace(*_DEVIATIONS, 201))
        ax.plot(levels, function(levels, time), c=colour, label=f"{time:.3g}")
    ax.set(xlabel=level_name, ylabel=name)
    ax.grid(alpha=0.3)
    ax.legend(title="time (years)", fontsize="small")
    return ax
