"""The arguments that every call of an engine shares."""

from typing import Literal, TypeAlias

from .._support.arguments import flag, instance_of, integer, must_be, one_of, optional, real, whole
from .._support.frozen import Frozen, frozen
from .method import Method
from .plan import Plan

EngineChoice: TypeAlias = Literal["auto", "monte_carlo", "pde", "fourier"]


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
