"""Carries the caller's context variables and `numpy.errstate` to the threads that run its code."""

from collections.abc import Callable
from contextvars import copy_context
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .._contracts import Contract, Custom

P = ParamSpec("P")
R = TypeVar("R")


def bind_context(function: Callable[P, R]) -> Callable[P, R]:
    """Each call gets its own copy of the present context, since only one thread may be in it."""
    context = copy_context()
    # Before numpy 2 these belong to the thread, and not to its context.
    errstate: dict[str, Any] = {"call": np.geterrcall(), **np.geterr()}

    def with_errstate(*arguments: P.args, **keywords: P.kwargs) -> R:
        with np.errstate(**errstate):
            return function(*arguments, **keywords)

    return lambda *arguments, **keywords: context.copy().run(with_errstate, *arguments, **keywords)


def in_context(contract: Contract) -> Contract:
    """The contract to give the engine. A Custom one can no longer be pickled."""
    if not isinstance(contract, Custom):
        return contract
    bound = object.__new__(type(contract))  # copy.copy imports, and so fails as Python exits.
    vars(bound).update(vars(contract), payoff=bind_context(contract.payoff))
    return bound
