"""The models and their parts."""

from .heston import Heston, Model, MultiHeston, RoughHeston
from .parts import CIRRate, Curve, DoubleExponentialJumps, Factor, Kernel, NormalJumps, Piecewise

__all__ = [
    "CIRRate",
    "Curve",
    "DoubleExponentialJumps",
    "Factor",
    "Heston",
    "Kernel",
    "Model",
    "MultiHeston",
    "NormalJumps",
    "Piecewise",
    "RoughHeston",
]
