"""Imports matplotlib, which is optional, only when a plot is asked for."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def new_axes() -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: run pip install matplotlib") from error
    return pyplot.subplots(layout="constrained")[1]
