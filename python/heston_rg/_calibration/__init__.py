"""Fits models to market quotes."""

from .fit import Calibration, calibrate
from .vegas import QuoteVegas

__all__ = ["Calibration", "QuoteVegas", "calibrate"]
