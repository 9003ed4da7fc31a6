"""The arguments that every call of an engine shares."""

import time
from dataclasses import replace
from typing import Any, Literal, Self, TypeAlias

from .._support.arguments import flag, instance_of, integer, must_be, one_of, optional, real, whole
from .._support.frozen import Frozen, frozen
from .method import Method
from .plan import Plan

EngineChoice: TypeAlias = Literal["auto", "monte_carlo", "pde", "fourier"]

_LEAST_SECONDS = 1e-6


def path_count(name: str, value: object) -> int:
    return integer(name, value, bits=64)


def seed_value(name: str, value: object) -> int:
    seed = whole(name, value)
    if not 0 <= seed < 2**64:
        raise ValueError(must_be(name, "an integer from 0 to 2**64 - 1", value))
    return seed


@frozen
class Options(Frozen):
    """The mirror of heston_rg::Options."""

    tol: float | None = None
    paths: int | None = None
    method: Method | None = None
    seed: int | None = None
    confidence: float = 0.95
    threads: int | None = None
    max_seconds: float | None = None
    plan: Plan | None = None
    engine: EngineChoice | None = None
    second_order: bool = False

    def __post_init__(self) -> None:
        self._convert(
            tol=optional(real),
            paths=optional(path_count),
            method=instance_of(Method | None),
            seed=optional(seed_value),
            confidence=real,
            threads=optional(integer),
            max_seconds=optional(real),
            plan=instance_of(Plan | None),
            engine=optional(one_of(EngineChoice)),
            second_order=flag,
        )

    def with_time_left(self, started: float, share: float = 1) -> Self:
        """With a share of what is left of `max_seconds` since `started`, by time.monotonic."""
        if self.max_seconds is None:
            return self
        left = started + self.max_seconds - time.monotonic()
        return replace(self, max_seconds=max(share * left, _LEAST_SECONDS))

    def of_price(self) -> dict[str, Any]:
        """As the arguments of `price`."""
        return {name: value for name, value in vars(self).items() if name != "second_order"}

    def with_engine_implied(self) -> Self:
        """Names the engine that is the default, so that a seed can be added without changing it."""
        asks_for_paths = any(x is not None for x in (self.seed, self.paths, self.method))
        return replace(self, engine=self.engine or ("monte_carlo" if asks_for_paths else "auto"))
