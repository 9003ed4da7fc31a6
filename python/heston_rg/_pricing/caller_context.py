"""Carries the caller's context variables and `numpy.errstate` to the threads that run its code."""

from collections.abc import Callable
from contextvars import copy_context
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._contracts import Contract, Custom

P = ParamSpec("P")
R = TypeVar("R")
Paths = NDArray[np.float64]


def bind_context(function: Callable[P, R]) -> Callable[P, R]:
    """Each call gets its own copy of the present context, since only one thread may be in it."""
    context = copy_context()
    # Before numpy 2 these belong to the thread, and not to its context.
    errstate: dict[str, Any] = {"call": np.geterrcall(), **np.geterr()}

    def with_errstate(*arguments: P.args, **keywords: P.kwargs) -> R:
        with np.errstate(**errstate):
            return function(*arguments, **keywords)

    return lambda *arguments, **keywords: context.copy().run(with_errstate, *arguments, **keywords)


class EnginePayoff:
    """A Custom contract's function, as the engine calls it."""

    def __init__(self, payoff: Callable[[Paths, Paths], ArrayLike]) -> None:
        def quietly(spot: Paths, variance: Paths) -> ArrayLike:
            silenced: dict[str, Any] = {
                kind: "ignore" for kind, action in np.geterr().items() if action == "warn"
            }
            with np.errstate(**silenced):
                return payoff(spot, variance)

        self._as_given = bind_context(payoff)
        self._quietly = bind_context(quietly)

    def __call__(self, spot: Paths, variance: Paths) -> ArrayLike:
        return self._as_given(spot, variance)

    def on_stretched_paths(self, spot: Paths, variance: Paths) -> ArrayLike:
        """These are far more extreme than a sample's, so the payoff may be undefined on them."""
        try:
            return self._quietly(spot, variance)
        except Exception:
            return np.full(len(spot), np.nan)


def in_context(contract: Contract) -> Contract:
    """The contract to give the engine. A Custom one can no longer be pickled."""
    if not isinstance(contract, Custom):
        return contract
    bound = object.__new__(type(contract))  # copy.copy imports, and so fails as Python exits.
    vars(bound).update(vars(contract), payoff=EnginePayoff(contract.payoff))
    return bound
