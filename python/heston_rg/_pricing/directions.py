"""Derivatives of a price along moves of several parameters at once."""

from collections.abc import Sequence
from typing import NamedTuple

from .. import _core
from .._contracts import Contract
from .._models import Model
from .._support.arrays import Array
from .caller_context import in_context
from .executors import AnyExecutor, task_mapper
from .options import Options
from .progress import ProgressBar
from .results import Estimate, make_estimate


def directional_derivatives(
    model: Model,
    contract: Contract,
    names: Sequence[str],
    directions: Array,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> list[Estimate]:
    """One for each row of `directions`, which holds the rate of change of each named parameter."""
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    with ProgressBar(progress) as show:
        results, _ = _core.directional_derivatives(
            model, in_context(contract), names, directions.tolist(), options, map_tasks, show
        )
    return [make_estimate(raw, contract, None) for raw in results]


class Course(NamedTuple):
    """The parabola through a model's numbers and those of two others, a step to each side of it.

    Attributes:
        like: "spot", "volatility" or "rate": the unit of the step.
        reach: The longest bump that may be taken along it.
    """

    down: Model
    up: Model
    step: float
    like: str
    reach: float


def course_derivatives(
    model: Model,
    contract: Contract,
    courses: Sequence[Course],
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
    *,
    with_theta: bool = False,
) -> list[Estimate]:
    """The derivative along each course, and after that of the spot its second. Theta comes last."""
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    with ProgressBar(progress) as show:
        results, _ = _core.course_derivatives(
            model, in_context(contract), courses, with_theta, options, map_tasks, show
        )
    return [make_estimate(raw, contract, None) for raw in results]
