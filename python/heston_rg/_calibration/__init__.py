"""Fits models to market quotes."""

from .fit import Calibration, calibrate

__all__ = ["Calibration", "calibrate"]
