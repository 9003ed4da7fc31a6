"""Prices, Greeks and paths: the functions, their options and their results."""

from .convergence_study import Convergence, convergence
from .functions import fourier_price, greeks, instruction_set, price, scheme_value, simulate
from .method import Method
from .plan import Plan, PlanStep
from .results import Estimate, Greeks, Paths, SchemeValue, Term

__all__ = [
    "Convergence",
    "Estimate",
    "Greeks",
    "Method",
    "Paths",
    "Plan",
    "PlanStep",
    "SchemeValue",
    "Term",
    "convergence",
    "fourier_price",
    "greeks",
    "instruction_set",
    "price",
    "scheme_value",
    "simulate",
]
