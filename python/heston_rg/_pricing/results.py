"""What the functions return. Numbers are arrays where the contract's strike is a list."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from operator import itemgetter
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._contracts import Contract
from .._models.parts import Kernel
from .._support.html_table import html_table
from .display import ESTIMATE_HEADING, NOT_CONVERGED, Index, Strip, rounded, shown_entries, strip_of
from .method import Method, method_from
from .plan import Engine, Plan

# A float for a single strike and an array for a list. A union type would make every caller check
# which.
Value: TypeAlias = Any

TERMS = ("base", "refine", "nested", "pair", "halved")


@dataclass(frozen=True, eq=False)
class _Result:
    """Compares arrays as wholes, which the generated __eq__ cannot."""

    # Labels the rows of a table. It is no field, so it is neither compared nor written as JSON.
    _strip: ClassVar[Strip | None] = None

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [each.name for each in fields(self) if each.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


R = TypeVar("R", bound=_Result)


def labelled(result: R, contract: Contract) -> R:
    """Lets the result's table name the contract's strikes."""
    if strip := strip_of(contract):
        object.__setattr__(result, "_strip", strip)
    return result


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, dict):
        return left.keys() == right.keys() and all(_same(left[key], right[key]) for key in left)
    return np.array_equal(left, right, equal_nan=np.asarray(left).dtype.kind == "f")


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(_Result):
    """One term of the estimator.

    Attributes:
        mean: What it adds to the estimate.
        stderr: The sampling error of that.
        variance: That of one weighted sample: for "refine", the paper's V(n).
        paths: The number of its samples.
    """

    mean: Value
    stderr: Value
    variance: Value
    paths: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Estimate(_Result):
    """A value with its interval. Two are equal if all but `seconds` and `plan` agree.

    Numbers are floats for a single strike, and arrays for a list of strikes.

    Attributes:
        value: The estimate.
        stderr: Its sampling error, which is 0 without paths.
        bias: The allowance for discretisation error; None when the caller fixed `n`.
        ci: (low, high), the sampling interval widened by `bias`.
        converged: False, with a warning, when a limit stopped the run before `tol` or before the
            bias could be trusted, or when a heavy tail is sampled without variance reduction.
        terms: A `Term` for those of "base", "refine", "nested", "pair" and "halved" that were run.
            One on another grid than the base term is named with its n, as "halved@24".
        method: What was simulated, with every choice filled in.
        kernel: The `Kernel` that was simulated in place of a rough one, else None.
        seed: The seed that repeats this run; None for an engine without paths.
        seconds: The time that the call took.
        derivative: How a Greek was found, "adjoint", "bump" or "grid"; None for a price.
        bounds: With early exercise, a lower and an upper estimate whose means enclose the price.
            `ci` covers both, and `bias` includes half of the gap between them. On a grid they are
            the two ends of `ci`. Else None.
        plan: The `Plan` of the call, which prints the steps that it took and can replay them.
        engine: "monte_carlo", "pde" or "fourier". The last two have no `terms`.
    """

    value: Value
    stderr: Value
    bias: Value | None
    ci: tuple[Value, Value]
    converged: bool
    terms: dict[str, Term]
    method: Method
    kernel: Kernel | None
    seed: int | None
    seconds: float = field(compare=False)
    derivative: Literal["adjoint", "bump", "grid"] | None = None
    bounds: "tuple[Estimate, Estimate] | None" = None
    plan: Plan | None = field(default=None, compare=False)
    engine: Engine = "monte_carlo"

    def __repr__(self) -> str:
        run = f"engine={self.engine!r}"
        if self.engine == "monte_carlo":
            grid = f"nu={self.method.nu}, n={self.method.n}" if self.method.n else run
            run = f"{grid}, seed={self.seed}"
        warning = "" if self.converged else ", converged=False"
        return f"{type(self).__name__}({_estimate_text(self)}, {run}{warning})"

    def _repr_html_(self) -> str:
        return _estimates_html("Estimate", with_bounds("value", self))


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Greeks(_Result):
    """Sensitivities of a price, each an `Estimate` with its own interval.

    Under a `MultiAsset`, `delta`, `vega`, `vanna` and `volga` have a last axis of assets, and
    `gamma` has two.

    Attributes:
        delta: The derivative in the spot.
        gamma: The second derivative in the spot.
        vega: Per unit of sqrt(v0).
        theta: Per year passing.
        rho: Per unit of a parallel shift of the rate.
        params: The derivative in each model parameter that was named.
        vanna: With `second_order`, the derivative of delta in sqrt(v0). Else None.
        volga: With `second_order`, the derivative of vega in sqrt(v0). Else None.
    """

    delta: Estimate
    gamma: Estimate
    vega: Estimate
    theta: Estimate
    rho: Estimate
    params: dict[str, Estimate]
    vanna: Estimate | None = None
    volga: Estimate | None = None

    @property
    def plan(self) -> Plan | None:
        """The `Plan` of the call, which all the Greeks share."""
        return self.delta.plan

    def __repr__(self) -> str:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        shown = (f"{name}={value!r}" for name, value in values.items() if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        return _estimates_html("Greeks", named_greeks(self))


@dataclass(frozen=True, eq=False, kw_only=True)
class SchemeValue(_Result):
    """The exact mean of the estimator on a fixed grid.

    Attributes:
        value: That mean.
        terms: The mean of each term, by name.
    """

    value: Value
    terms: dict[str, Value]

    def _repr_html_(self) -> str:
        rows = [
            entry and [entry[0], f"{np.asarray(value)[entry[1]]:.12g}"]
            for name, value in {"value": self.value, **self.terms}.items()
            for entry in shown_entries(name, value, self._strip)
        ]
        return html_table("SchemeValue", ["", "mean"], rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths(_Result):
    """What `simulate` returns. Under a `MultiAsset` the paths have a last axis of assets.

    Attributes:
        times: The dates that were asked for.
        spot: An array of shape (paths, len(times)).
        variance: The spot's variance, in the same shape.
        method: What was run, with every choice filled in.
        seed: The seed that repeats these paths.
    """

    times: NDArray[np.float64]
    spot: NDArray[np.float64]
    variance: NDArray[np.float64]
    method: Method
    seed: int

    def _repr_html_(self) -> str:
        def row(index: Index) -> list[str]:
            spot, variance = self.spot.T[index[::-1]], self.variance.T[index[::-1]]
            numbers = [self.times[index[0]], *index[1:], spot.mean(), spot.std(), variance.mean()]
            return [f"{number:.6g}" for number in numbers]

        assets = ["asset"] if self.spot.ndim > 2 else []
        heading = ["time", *assets, "mean spot", "its standard deviation", "mean variance"]
        rows = [entry and row(entry[1]) for entry in shown_entries("", self.spot[0])]
        notes = [f"{len(self.spot):,} paths, n {self.method.n}, seed {self.seed}"]
        return html_table("Paths", heading, rows, notes)


def _estimate_text(estimate: Estimate) -> str:
    """Rounds all entries to one decimal place, except those that would lose every digit."""
    half_widths = np.ravel(estimate.ci[1] - estimate.ci[0]) / 2
    widest = np.nanmax(half_widths)
    errors = np.where(np.abs(np.ravel(estimate.value)) < widest, half_widths, widest)

    def show(values: Any) -> str:
        flat = np.ravel(values)
        return np.array2string(
            np.arange(flat.size).reshape(np.shape(values)),
            formatter={"int": lambda place: rounded(flat[place], errors[place])},
            separator=", ",
            threshold=9 if np.ndim(values) > 1 else 8,
            max_line_width=1000,
        ).replace("\n", "")

    return f"value={show(estimate.value)}, ci=({show(estimate.ci[0])}, {show(estimate.ci[1])})"


def estimate_cells(estimate: Estimate, index: Index) -> list[str]:
    def entry(values: Any) -> float:
        return float(np.asarray(values)[index])

    low, high = entry(estimate.ci[0]), entry(estimate.ci[1])
    error = (high - low) / 2
    return [
        rounded(entry(estimate.value), error),
        f"[{rounded(low, error)}, {rounded(high, error)}]",
        f"{entry(estimate.stderr):.1e}",
        "not included" if estimate.bias is None else f"{entry(estimate.bias):.1e}",
    ]


def with_bounds(name: str, estimate: Estimate) -> dict[str, Estimate]:
    if estimate.bounds is None:
        return {name: estimate}
    return {name: estimate, "lower bound": estimate.bounds[0], "upper bound": estimate.bounds[1]}


def named_greeks(greeks: Greeks) -> dict[str, Estimate]:
    names = ("delta", "gamma", "vega", "theta", "rho", "vanna", "volga")
    given = {name: each for name in names if (each := getattr(greeks, name)) is not None}
    return given | {f"d/d {name}": each for name, each in greeks.params.items()}


def run_summary(estimate: Estimate) -> str:
    if estimate.engine != "monte_carlo":
        return f"engine {estimate.engine}, {estimate.seconds:.3f} s"
    method = estimate.method
    scheme = "+".join(np.atleast_1d(np.asarray(method.scheme)))
    paths = sum(term.paths for term in estimate.terms.values())
    parts = [f"nu {method.nu}, n {method.n}, {scheme} scheme, {method.sampler}"] if method.n else []
    parts += [f"{paths:,} paths"] if paths else []
    return ", ".join([*parts, f"seed {estimate.seed}, {estimate.seconds:.3f} s"])


def run_notes(quantities: dict[str, Estimate]) -> list[str]:
    notes = [run_summary(next(iter(quantities.values())))]
    if not all(each.converged for each in quantities.values()):
        notes.append(NOT_CONVERGED)
    if any(each.bias is None for each in quantities.values()):
        notes.append("The grid was fixed, so the interval leaves out its bias.")
    return notes


def _estimates_html(title: str, quantities: dict[str, Estimate]) -> str:
    rows = [
        entry and [entry[0], *estimate_cells(each, entry[1])]
        for name, each in quantities.items()
        for entry in shown_entries(name, each.value, each._strip)
    ]
    return html_table(title, ["", *ESTIMATE_HEADING], rows, run_notes(quantities))


def shaper(contract: Contract, axes: tuple[int, ...] = ()) -> Callable[[list[float]], Value]:
    """Returns a function that turns a flat list from the engine into a float or an array.

    The list runs over the contract's strikes first, and then over `axes`.
    """
    if axes:
        shape = axes if contract._axis() is None else (-1, *axes)
        return lambda values: np.reshape(values, shape)
    return itemgetter(0) if contract._axis() is None else np.array


def _place(term: str) -> tuple[int, int]:
    kind, _, n = term.partition("@")
    return TERMS.index(kind), int(n or 0)


def make_estimate(
    raw: dict[str, Any], contract: Contract, plan: Plan | None, axes: tuple[int, ...] = ()
) -> Estimate:
    """Builds an Estimate from the dictionary that the bindings return."""
    shaped = shaper(contract, axes)
    bounds = [make_estimate(bound, contract, None, axes) for bound in raw["bounds"]]
    estimate = Estimate(
        value=shaped(raw["value"]),
        stderr=shaped(raw["stderr"]),
        bias=None if raw["bias"] is None else shaped(raw["bias"]),
        ci=(shaped(raw["low"]), shaped(raw["high"])),
        converged=raw["converged"],
        terms={
            name: Term(
                mean=shaped(term["mean"]),
                stderr=shaped(term["stderr"]),
                variance=shaped(term["variance"]),
                paths=term["paths"],
            )
            for name, term in sorted(raw["terms"].items(), key=lambda item: _place(item[0]))
        },
        method=method_from(**raw["method"]),
        kernel=None if raw["kernel"] is None else Kernel(**raw["kernel"]),
        seed=raw["seed"] if raw["engine"] == "monte_carlo" else None,
        seconds=raw["seconds"],
        derivative=raw["derivative"],
        bounds=(bounds[0], bounds[1]) if bounds else None,
        plan=plan,
        engine=raw["engine"],
    )
    return labelled(estimate, contract)
