"""The models and their parts."""

from .heston import Heston, MultiHeston, OneAssetModel, RoughHeston
from .multi_asset import Model, MultiAsset, asset_axis
from .parts import (
    CashDividends,
    CIRRate,
    Curve,
    DoubleExponentialJumps,
    Factor,
    Kernel,
    NormalJumps,
    Piecewise,
)

__all__ = [
    "CIRRate",
    "CashDividends",
    "Curve",
    "DoubleExponentialJumps",
    "Factor",
    "Heston",
    "Kernel",
    "Model",
    "MultiAsset",
    "MultiHeston",
    "NormalJumps",
    "OneAssetModel",
    "Piecewise",
    "RoughHeston",
    "asset_axis",
]
