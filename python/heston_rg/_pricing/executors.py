"""Hands the engine's tasks to a concurrent.futures.Executor or a Dask client."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeAlias

from .. import _core
from .._contracts import Contract
from .._models import Model
from .._support.arguments import must_be
from .caller_context import bind_context, in_context


class DaskClient(Protocol):
    def get_executor(self, **kwargs: Any) -> Any: ...


AnyExecutor: TypeAlias = Executor | DaskClient


def task_mapper(
    executor: AnyExecutor | None, model: Model, contracts: Sequence[Contract], threads: int | None
) -> Callable[[list[bytes], float], list[bytes]] | None:
    """The function that the engine calls with each round of tasks, and the seconds it may wait.

    It returns no answers if they have not all come by then.
    """
    if executor is None:
        return None
    pool = as_pool(executor)
    # A pool already has a worker for each core.
    threads_per_task = 1 if threads is None else threads
    run = bind_context(run_task) if isinstance(pool, ThreadPoolExecutor) else run_task

    def map_tasks(tasks: list[bytes], seconds: float) -> list[bytes]:
        deadline = time.monotonic() + seconds
        futures: list[Future[bytes]] = []
        answers: list[bytes] = []
        try:
            for task in tasks:
                if time.monotonic() >= deadline:
                    return []
                futures.append(pool.submit(run, model, contracts, task, threads_per_task))
            for future in futures:
                if not _ends_by(future, deadline):
                    return []
                answers.append(future.result())
            return answers
        finally:
            for future in futures[len(answers) :]:
                future.cancel()

    return map_tasks


def run_task(model: Model, contracts: Sequence[Contract], task: bytes, threads: int) -> bytes:
    """What a worker runs. Unlike the extension's function, it is pickled by name everywhere."""
    return _core.run_task(model, tuple(map(in_context, contracts)), task, threads)


def _ends_by(future: Future[bytes], deadline: float) -> bool:
    seconds = max(deadline - time.monotonic(), 0)
    try:  # Unlike result, this does not raise a TimeoutError of the worker's own.
        future.exception(seconds if seconds < threading.TIMEOUT_MAX else None)
    except TimeoutError:
        return False
    return True


def as_pool(executor: AnyExecutor) -> Executor:
    if isinstance(executor, Executor):
        return executor
    if isinstance(executor, type) or not hasattr(executor, "get_executor"):
        allowed = "a concurrent.futures.Executor or a dask.distributed.Client"
        raise TypeError(must_be("executor", allowed, executor))
    # Impure, so that calls with equal tasks do not share futures and cancel each other's.
    pool: Executor = executor.get_executor(pure=False)
    return pool
