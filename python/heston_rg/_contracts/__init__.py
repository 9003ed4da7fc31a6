"""What can be priced."""

from .builtin import (
    Asian,
    Autocallable,
    Average,
    Barrier,
    Cliquet,
    Contract,
    Custom,
    Digital,
    DoubleBarrier,
    European,
    ForwardStart,
    Kind,
    Knock,
    Lookback,
    Pays,
    Style,
    VarianceSwap,
)
from .script import Script

__all__ = [
    "Asian",
    "Autocallable",
    "Average",
    "Barrier",
    "Cliquet",
    "Contract",
    "Custom",
    "Digital",
    "DoubleBarrier",
    "European",
    "ForwardStart",
    "Kind",
    "Knock",
    "Lookback",
    "Pays",
    "Script",
    "Style",
    "VarianceSwap",
]
