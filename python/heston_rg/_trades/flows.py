"""When a contract pays, and when it is likely to end."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._contracts import Contract, Custom, Script
from .._models import Model
from .._pricing.caller_context import in_context
from .._pricing.display import label
from .._pricing.executors import AnyExecutor, task_mapper
from .._pricing.functions import price
from .._pricing.method import Method
from .._pricing.options import EngineChoice, Options
from .._pricing.plan import Plan, make_plan
from .._pricing.results import Estimate, _Result, estimate_cells, make_estimate, run_notes
from .._support.arguments import instance, must_be
from .._support.arrays import Array
from .._support.data_frames import data_frame
from .._support.html_table import html_table, shown_places
from .._support.plotting import new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, kw_only=True)
class CashFlows(_Result):
    """What `cash_flows` returns. With a list of strikes, each estimate has a first axis of them.

    Attributes:
        times: The dates of the contract's events. A flow counts on the date that decides it.
        present_values: An `Estimate` of what each date's flows are worth today. They sum to the
            price.
        end_probabilities: An `Estimate` of the risk-neutral chance that the contract ends on each
            date. They sum to 1. A barrier that is watched continuously, and its rebate, count on
            the last date.
        expected_life: An `Estimate` of the mean of the date on which it ends.
    """

    times: Array
    present_values: Estimate
    end_probabilities: Estimate
    expected_life: Estimate

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each time, and the ends of each interval."""
        shape = np.shape(self.present_values.value)
        columns = {"entry": np.indices(shape)[0].ravel()} if len(shape) > 1 else {}
        columns["time"] = np.broadcast_to(self.times, shape).ravel()
        named = {"present_value": self.present_values, "end_probability": self.end_probabilities}
        for name, each in named.items():
            ends = {name: each.value, f"{name}_low": each.ci[0], f"{name}_high": each.ci[1]}
            columns |= {key: np.ravel(values) for key, values in ends.items()}
        return data_frame(columns)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the present values as bars and the chance of having ended as a line, on `ax` or on
        new axes, and returns those."""
        if np.ndim(self.present_values.value) > 1:
            shape = np.shape(self.present_values.value)
            raise ValueError(must_be("the contract of a plot", "of one strike", shape[0]))
        ax = new_axes() if ax is None else ax
        gap = np.diff(self.times).min(initial=max(self.times[-1], 1) / 8)
        ax.bar(self.times, self.present_values.value, width=0.6 * gap)
        ax.set(xlabel="years", ylabel="present value")
        ax.set_title(f"Expected life: {self.expected_life.value:.3g} years")
        ended = ax.twinx()
        ended.step(self.times, np.cumsum(self.end_probabilities.value), "C1o-", where="post")
        ended.set(ylabel="chance of having ended", ylim=(0, 1.05))
        return ax

    def _repr_html_(self) -> str:
        shape = np.shape(self.present_values.value)

        def row(place: int) -> list[str]:
            index = tuple(map(int, np.unravel_index(place, shape)))
            entry = f", entry {index[0]}" if len(index) > 1 else ""
            return [
                label(self.times[index[-1]]) + entry,
                *estimate_cells(self.present_values, index)[:2],
                *estimate_cells(self.end_probabilities, index)[:2],
            ]

        rows = [
            None if place is None else row(place) for place in shown_places(int(np.prod(shape)))
        ]
        heading = ["time", "present value", "interval", "chance of ending", "interval"]
        life = f"Expected life: {np.round(self.expected_life.value, 3)} years."
        return html_table("CashFlows", heading, rows, [life, *run_notes({"": self.present_values})])


def cash_flows(
    model: Model,
    contract: Contract,
    *,
    tol: float | None = None,
    paths: int | None = None,
    method: Method | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    max_seconds: float | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
    plan: Plan | None = None,
    engine: EngineChoice | None = None,
) -> CashFlows:
    """The present value of each date's flows and the chance of ending on it, as `CashFlows`.

    Arguments not listed are those of `price`.

    Args:
        contract: One contract. Rights of exercise must be on dates, and need finite differences.
        tol: For each present value. A chance is found to within `tol` over the contract's size.
    """
    instance("model", model, Model)
    instance("contract", contract, Contract)
    options = Options(
        tol=tol,
        paths=paths,
        method=method,
        seed=seed,
        confidence=confidence,
        threads=threads,
        max_seconds=max_seconds,
        plan=plan,
        engine=engine,
    )
    _core.check_options(options)
    axis = contract._axis()
    started, count = time.monotonic(), len(axis or [0])
    parts = []
    for output in range(count):
        own = options.with_time_left(started, 1 / (count - output))
        parts.append(_flows_of(model, contract, output, own, executor, progress))
    if axis is None:
        return parts[0]
    names = ("present_values", "end_probabilities", "expected_life")
    stacked = {name: _combined([getattr(part, name) for part in parts], np.array) for name in names}
    return CashFlows(times=parts[0].times, **stacked)


def _flows_of(
    model: Model,
    contract: Contract,
    output: int,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> CashFlows:
    started = time.monotonic()
    map_tasks = task_mapper(executor, model, (contract,), options.threads)
    found = _core.plan_cash_flows(model, in_context(contract), output, options, map_tasks)
    times, size = np.array(found["dates"]), found["size"]
    if found["solved"]:
        raw, steps = found["solved"]
        axes = (len(raw["value"]),)
        results = make_estimate(raw, contract, make_plan(steps), axes)
    else:
        arguments = options.with_time_left(started).of_price()
        if found["is_simulated"]:
            arguments["engine"] = "monte_carlo"
        each = contract if isinstance(contract, Custom) else Script._of(found["program"], True)
        results = price(model, each, **arguments, executor=executor, progress=progress)
    results = replace(results, seconds=time.monotonic() - started)

    def part(first: int, end: int, unit: float = 1) -> Estimate:
        return _combined([results], lambda one: np.ravel(one[0])[first:end] * unit)

    count = len(times)
    if np.size(results.value) == count:
        chances = _certain(results, np.arange(count) == count - 1)
        life = _certain(results, times[-1])
    else:
        chances = _as_probabilities(part(count, 2 * count, 1 / size))
        life = _combined(
            [part(2 * count, 2 * count + 1, times[-1] / size)], lambda one: one[0].item()
        )
    return CashFlows(
        times=times, present_values=part(0, count), end_probabilities=chances, expected_life=life
    )


def _combined(parts: Sequence[Estimate], join: Callable[[list[Any]], Any]) -> Estimate:
    """Applies `join` to each kind of number of the parts."""
    has_bias = all(part.bias is not None for part in parts)
    return replace(
        parts[0],
        value=join([part.value for part in parts]),
        stderr=join([part.stderr for part in parts]),
        bias=join([part.bias for part in parts]) if has_bias else None,
        ci=(join([part.ci[0] for part in parts]), join([part.ci[1] for part in parts])),
        converged=all(part.converged for part in parts),
        terms={},
        bounds=None,
    )


def _certain(like: Estimate, value: Any) -> Estimate:
    exact = np.asarray(value, dtype=float) if np.ndim(value) else float(value)
    known = replace(like, value=exact, stderr=0 * exact, bias=0 * exact, ci=(exact, exact))
    return replace(known, terms={}, bounds=None)


def _as_probabilities(chances: Estimate) -> Estimate:
    """Each has its own error, so they may be a little below 0, or miss a sum of 1."""
    value = np.clip(chances.value, 0, 1)
    value /= value.sum()
    low, high = np.clip(chances.ci, 0, 1)
    return replace(chances, value=value, ci=(np.minimum(low, value), np.maximum(high, value)))
