"""Imports matplotlib, which is optional, only when a plot is asked for."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LEGEND_ENTRIES = 12


def new_axes() -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: run pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]


def expiry_styles(labels: list[str]) -> list[tuple[Any, str | None]]:
    """A colour for each expiry, and its label unless the legend has no room for it."""
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0, 0.9, len(labels)))
    stride = -(-len(labels) // _LEGEND_ENTRIES)
    return [(colours[i], None if i % stride else label) for i, label in enumerate(labels)]
