"""What a call did to reach its accuracy."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from .. import _core
from .method import Method, method_from

Engine: TypeAlias = Literal["monte_carlo", "pde", "fourier"]


@dataclass(frozen=True, kw_only=True)
class PlanStep:
    """One refinement of one source of error.

    Attributes:
        run: A simulation is one run, but with early exercise each rule and each price is one. On a
            grid each strike is a run, and its derivatives in parameters are another.
        source: Such as "measured time step" or "sampling".
        choices: Pairs of a name and a number, such as the grid's n or the paths that were added.
        work: In modelled nanoseconds, which are the same on every machine.
    """

    run: int
    source: str
    choices: tuple[tuple[str, float], ...]
    work: float = field(compare=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Plan:
    """The steps that a call took. Print it to read them, or pass it as `plan` to take them again.

    Attributes:
        tol: What the caller asked for, as are `paths`, `method` and `confidence`.
        seed: The seed of the call.
        is_cut_short: Whether `max_seconds` ended the call early. Such a plan cannot be replayed.
        steps: Each `PlanStep`, in order.
        work: The modelled nanoseconds of the whole call, with the pilots before the first step.
        engines: The engine that priced each contract.
    """

    tol: float | None
    paths: int | None
    method: Method
    confidence: float
    seed: int
    is_cut_short: bool
    steps: tuple[PlanStep, ...]
    work: float = field(compare=False)
    engines: tuple[Engine, ...]

    def __repr__(self) -> str:
        return _core.describe_plan(self)


def make_plan(raw: dict[str, Any]) -> Plan:
    """Builds a Plan from the dictionary that the bindings return."""
    steps = tuple(PlanStep(**step) for step in raw["steps"])
    fields: dict[str, Any] = {"method": method_from(**raw["method"]), "steps": steps}
    return Plan(**raw | fields)
