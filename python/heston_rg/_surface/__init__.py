"""A surface without arbitrage, and the leverage that reprices it."""

from .fit import fit_surface
from .leverage import fit_leverage
from .surface import Surface

__all__ = ["Surface", "fit_leverage", "fit_surface"]
