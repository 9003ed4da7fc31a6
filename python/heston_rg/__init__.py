"""Option prices under Heston-family models, by random grids of weak order 2, 4 and 6."""

from ._calibration import Calibration, calibrate
from ._contracts import (
    Asian,
    Barrier,
    Cliquet,
    Contract,
    Custom,
    Digital,
    European,
    ForwardStart,
    Lookback,
    VarianceSwap,
)
from ._convergence import Convergence, convergence
from ._core import __version__
from ._implied_vol import implied_vol
from ._method import Method
from ._model_parts import (
    CIRRate,
    Curve,
    DoubleExponentialJumps,
    Factor,
    Kernel,
    NormalJumps,
    Piecewise,
)
from ._models import Heston, Model, MultiHeston, RoughHeston
from ._pricing import fourier_price, greeks, instruction_set, price, scheme_value, simulate
from ._results import Estimate, Greeks, Paths, SchemeValue, Term

__all__ = [
    "Asian",
    "Barrier",
    "CIRRate",
    "Calibration",
    "Cliquet",
    "Contract",
    "Convergence",
    "Curve",
    "Custom",
    "Digital",
    "DoubleExponentialJumps",
    "Estimate",
    "European",
    "Factor",
    "ForwardStart",
    "Greeks",
    "Heston",
    "Kernel",
    "Lookback",
    "Method",
    "Model",
    "MultiHeston",
    "NormalJumps",
    "Paths",
    "Piecewise",
    "RoughHeston",
    "SchemeValue",
    "Term",
    "VarianceSwap",
    "__version__",
    "calibrate",
    "convergence",
    "fourier_price",
    "greeks",
    "implied_vol",
    "instruction_set",
    "price",
    "scheme_value",
    "simulate",
]
