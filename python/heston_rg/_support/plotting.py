"""Imports matplotlib, which is optional, only when a plot is asked for."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def check_matplotlib() -> None:
    try:
        import matplotlib.pyplot  # noqa: F401
    except ImportError as error:
        raise ImportError("plots need matplotlib: run pip install matplotlib") from error


def new_figure(inches: tuple[float, float] | None = None) -> "Figure":
    check_matplotlib()
    from matplotlib import pyplot

    return pyplot.figure(figsize=inches, layout="constrained")


def new_axes() -> "Axes":
    return new_figure().subplots()
