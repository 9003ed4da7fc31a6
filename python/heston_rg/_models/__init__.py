"""The models and their parts."""

from .heston import Heston, MultiHeston, OneAssetModel, RoughHeston
from .local_vol import Leverage, StochasticLocalVol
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
    "Leverage",
    "Model",
    "MultiAsset",
    "MultiHeston",
    "NormalJumps",
    "OneAssetModel",
    "Piecewise",
    "RoughHeston",
    "StochasticLocalVol",
    "asset_axis",
]
