"""The arguments that every simulation shares."""

from .._support.arguments import instance_of, integer, must_be, optional, real, whole
from .._support.frozen import Frozen, frozen
from .method import Method
from .plan import Plan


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
        )
