"""Fits models to market quotes."""

from .fit import calibrate
from .result import Calibration
from .vegas import QuoteVegas

__all__ = ["Calibration", "QuoteVegas", "calibrate"]
