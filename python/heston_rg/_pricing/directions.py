"""Derivatives of a price along moves of several parameters at once."""

from collections.abc import Sequence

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
