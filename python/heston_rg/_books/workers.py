"""Takes the trades of a report through threads or an executor, a few at a time."""

import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from .. import _core
from .._contracts import Contract
from .._models import Model
from .._pricing.caller_context import bind_context
from .._pricing.executors import AnyExecutor, as_pool
from .._pricing.options import Options
from .._pricing.plan import Plan
from .cells import Cell, Task, out_of_time, price_cells, without_frames
from .scenarios import spot_ladders

_LEAST_SECONDS = 0.1  # A task with less would seldom have any estimate.
_GRACE_SECONDS = 2.0  # How long after the deadline an executor is still waited for.
_LOOK_SECONDS = 0.1  # The caller's thread wakes this often, for Ctrl-C.
_QUEUED_PER_WORKER = 4


_Outcome: TypeAlias = tuple[list[Cell], Plan | None]


class Trade(NamedTuple):
    contract: Contract
    seed: int


class _Pool(NamedTuple):
    submit: Callable[[Task], "Future[_Outcome]"]
    workers: int
    in_flight: int  # The most tasks that may be submitted and unfinished.
    threads: Callable[[int], int]  # For a task, given the number of those that are left.


class Workers:
    """A trade's task with the first scenario leads, and its other tasks follow that one's plan."""

    def __init__(
        self,
        models: list[Model],
        measures: Sequence[str],
        options: Options,
        executor: AnyExecutor | None,
    ) -> None:
        self._models, self._measures, self._options = models, measures, options
        self._executor = executor
        self._ladders = spot_ladders(models)
        self._deadline = time.monotonic() + (options.max_seconds or float("inf"))

    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def run(self, trades: dict[int, Trade]) -> Generator[tuple[int, list[Cell]], None, None]:
        """Yields each trade's cells once all are there. Closing it stops the tasks."""
        leaders = iter(trades)
        followers: deque[tuple[int, list[int], Plan | None]] = deque()
        left = len(trades) * len(self._ladders)
        running: dict[Future[_Outcome], tuple[int, list[int]]] = {}
        found: dict[int, dict[int, Cell]] = {}

        def next_task() -> tuple[int, list[int], Plan | None] | None:
            if followers:
                return followers.popleft()
            return next(((trade, self._ladders[0], None) for trade in leaders), None)

        with self._pool(left) as pool:
            try:
                while left:
                    while len(running) < pool.in_flight and (task := next_task()):
                        trade, places, guide = task
                        future = self._start(pool, trades[trade], places, guide, left)
                        running[future] = trade, places
                    for future in self._ended(running):
                        trade, places = running.pop(future)
                        own, guide = _outcome_of(future, len(places))
                        if places is self._ladders[0]:
                            followers.extend((trade, others, guide) for others in self._ladders[1:])
                        found.setdefault(trade, {}).update(zip(places, own, strict=True))
                        left -= 1
                        if len(found[trade]) == len(self._models):
                            yield trade, [cell for _, cell in sorted(found.pop(trade).items())]
            finally:
                for future in running:
                    future.cancel()

    def _ended(self, running: Collection["Future[_Outcome]"]) -> list["Future[_Outcome]"]:
        """Those that are done, or all once an executor is waited for no longer."""
        done, _ = wait(running, _LOOK_SECONDS, FIRST_COMPLETED)
        is_overdue = self._executor is not None and self.seconds_left() < -_GRACE_SECONDS
        return list(running if is_overdue else done)

    def _start(
        self, pool: _Pool, trade: Trade, places: list[int], guide: Plan | None, left: int
    ) -> "Future[_Outcome]":
        options = replace(self._options, seed=trade.seed, threads=pool.threads(left))
        if (seconds := self.seconds_left()) <= 0:
            late: Future[_Outcome] = Future()
            late.set_exception(out_of_time())
            return late
        if options.max_seconds is not None:
            share = max(seconds * pool.workers / left, _LEAST_SECONDS)
            options = replace(options, max_seconds=min(share, seconds))
        models = [self._models[place] for place in places]
        return pool.submit(Task(models, trade.contract, self._measures, options, seconds, guide))

    @contextmanager
    def _pool(self, tasks: int) -> Iterator[_Pool]:
        cores = _core.thread_count(self._options.threads)
        stopped = threading.Event()

        def watch() -> None:
            if stopped.is_set():
                raise _Stopped

        def on_threads(pool: Executor) -> Callable[[Task], "Future[_Outcome]"]:
            run = bind_context(price_cells)
            return lambda task: pool.submit(run, task, watch)

        if self._executor is not None:
            theirs = as_pool(self._executor)
            workers = _workers_of(self._executor)
            submit = (
                on_threads(theirs)
                if isinstance(theirs, ThreadPoolExecutor)
                else lambda task: theirs.submit(price_cells, task)
            )
            # A task's time starts when a worker takes it, so under a deadline none may wait.
            queued = 1 if self._options.max_seconds else _QUEUED_PER_WORKER
            try:
                yield _Pool(submit, workers, queued * workers, lambda _: self._options.threads or 1)
            finally:
                stopped.set()
            return
        workers = min(cores, tasks)
        with ThreadPoolExecutor(workers, "heston-rg") as own:
            try:
                # With twice its share of the cores, a long simulation uses those that others leave.
                yield _Pool(
                    on_threads(own),
                    workers,
                    workers,
                    lambda left: min(cores, 2 * cores // min(left, workers)),
                )
            finally:
                stopped.set()


def _outcome_of(future: "Future[_Outcome]", count: int) -> _Outcome:
    if not future.done():
        future.cancel()
        return [Cell([], out_of_time())] * count, None
    try:
        return future.result()
    except Exception as error:  # Such as a payoff that cannot be pickled, or a lost worker.
        return [Cell([], without_frames(error))] * count, None


class _Stopped(BaseException):
    """Ends a task whose report has ended. It is no Exception, so no cell records it."""


def _workers_of(executor: Any) -> int:
    if callable(getattr(executor, "nthreads", None)):  # A Dask client
        return sum(executor.nthreads().values()) or _core.thread_count(None)
    return int(getattr(executor, "_max_workers", None) or _core.thread_count(None))
