"""What the functions return. Numbers are arrays where the contract's strike is a list."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import lru_cache
from operator import itemgetter
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._contracts import Contract
from .._models.parts import Kernel
from .method import Method

# A float or an array, as the strike is: a union would make every caller narrow it.
Value: TypeAlias = Any

TERMS = ("base", "refine", "nested", "pair", "halved")


@dataclass(frozen=True, eq=False)
class _Result:
    """Compares arrays as wholes, which the generated __eq__ cannot."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [each.name for each in fields(self) if each.compare]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


def _same(left: Any, right: Any) -> bool:
    if isinstance(left, dict):
        return left.keys() == right.keys() and all(_same(left[key], right[key]) for key in left)
    return np.array_equal(left, right, equal_nan=np.asarray(left).dtype.kind == "f")


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(_Result):
    """One term of the estimator. `variance` is that of one weighted sample: the paper's V(n)."""

    mean: Value
    stderr: Value
    variance: Value
    paths: int


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Estimate(_Result):
    """A simulated value with its interval. Two are equal if all but `seconds` is the same.

    Attributes:
        value: The estimate.
        stderr: Its sampling error.
        bias: The allowance for discretisation error; None when the caller fixed `n`.
        ci: (low, high), the sampling interval widened by `bias`.
        converged: False when a limit stopped the run before `tol`; `ci` is then wider.
        terms: Those of "base", "refine", "nested", "pair" and "halved" that were run.
            One on another grid than the base term is named with its n, as "halved@24".
        method: What was run, with every choice filled in.
        kernel: The sum of exponentials that was simulated in place of a rough kernel.
        seed: The seed that repeats this run.
        seconds: The time that the call took.
        derivative: How a Greek was found, "adjoint" or "bump"; None for a price.
        bounds: With early exercise, a lower and an upper estimate whose means enclose the price.
            `ci` covers both, and `bias` includes half of the gap between them. Else None.
    """

    value: Value
    stderr: Value
    bias: Value | None
    ci: tuple[Value, Value]
    converged: bool
    terms: dict[str, Term]
    method: Method
    kernel: Kernel | None
    seed: int
    seconds: float = field(compare=False)
    derivative: Literal["adjoint", "bump"] | None = None
    bounds: "tuple[Estimate, Estimate] | None" = None

    def __repr__(self) -> str:
        low, high = self.ci
        digits = decimals(float(np.nanmax(high - low)) / 2)

        def show(value: Value) -> str:
            return np.array2string(
                np.asarray(value),
                formatter={"float_kind": lambda x: f"{x:.{digits}f}"},
                separator=", ",
                threshold=9 if np.ndim(value) > 1 else 8,
                max_line_width=1000,
            ).replace("\n", "")

        warning = "" if self.converged else ", converged=False"
        return (
            f"{type(self).__name__}(value={show(self.value)}, ci=({show(low)}, {show(high)}), "
            f"nu={self.method.nu}, n={self.method.n}, seed={self.seed}{warning})"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Greeks(_Result):
    """Sensitivities of a price, each with its own interval.

    `vega` is per unit of sqrt(v0), `theta` per year passing and `rho` per unit of the rate.
    `params` holds the derivative in each model parameter that was named. Under a `MultiAsset`,
    `delta` and `vega` have a last axis of assets, and `gamma` has two.
    """

    delta: Estimate
    gamma: Estimate
    vega: Estimate
    theta: Estimate
    rho: Estimate
    params: dict[str, Estimate]


@dataclass(frozen=True, eq=False, kw_only=True)
class SchemeValue(_Result):
    """The exact mean of the estimator on a fixed grid, and that of each of its terms."""

    value: Value
    terms: dict[str, Value]


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths(_Result):
    """`spot` and `variance` have one row per path and one column for each of `times`.

    Under a `MultiAsset` they have a last axis of assets.
    """

    times: NDArray[np.float64]
    spot: NDArray[np.float64]
    variance: NDArray[np.float64]
    method: Method
    seed: int


def decimals(error: float) -> int:
    """The decimal places that show two digits of this error."""
    if not 0 < error < math.inf:
        return 6
    return min(max(1 - math.floor(math.log10(error)), 0), 12)


def shaper(contract: Contract, axes: tuple[int, ...] = ()) -> Callable[[list[float]], Value]:
    """Turns the engine's list, by strike and then by these axes, into a float or an array."""
    if axes:
        shape = axes if contract._axis() is None else (-1, *axes)
        return lambda values: np.reshape(values, shape)
    return itemgetter(0) if contract._axis() is None else np.array


# Checking a Method anew would take a noticeable part of a quick price.
_reported_method = lru_cache(maxsize=256)(Method)


def _place(term: str) -> tuple[int, int]:
    kind, _, n = term.partition("@")
    return TERMS.index(kind), int(n or 0)


def make_estimate(raw: dict[str, Any], contract: Contract, axes: tuple[int, ...] = ()) -> Estimate:
    """Builds an Estimate from the dictionary that the bindings return."""
    shaped = shaper(contract, axes)
    bounds = [make_estimate(bound, contract, axes) for bound in raw["bounds"]]
    return Estimate(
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
        method=_reported_method(**raw["method"]),
        kernel=None if raw["kernel"] is None else Kernel(**raw["kernel"]),
        seed=raw["seed"],
        seconds=raw["seconds"],
        derivative=raw["derivative"],
        bounds=(bounds[0], bounds[1]) if bounds else None,
    )
