"""What can be priced."""

from .builtin import (
    Asian,
    Average,
    Barrier,
    Cliquet,
    Contract,
    Custom,
    Digital,
    European,
    ForwardStart,
    Kind,
    Lookback,
    Pays,
    Style,
    VarianceSwap,
    strikes_of,
)

__all__ = [
    "Asian",
    "Average",
    "Barrier",
    "Cliquet",
    "Contract",
    "Custom",
    "Digital",
    "European",
    "ForwardStart",
    "Kind",
    "Lookback",
    "Pays",
    "Style",
    "VarianceSwap",
    "strikes_of",
]
