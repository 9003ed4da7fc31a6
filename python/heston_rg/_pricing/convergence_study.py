"""Measures the order of convergence of the estimators."""

import math
import secrets
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._contracts import Contract
from .._models import Model
from .._support.arguments import instance, integer, is_list, must_be, real, tuple_of
from .._support.html_table import html_table
from .._support.plotting import new_axes
from .display import NOT_CONVERGED, rounded
from .executors import AnyExecutor
from .functions import fourier_price, price
from .method import Method
from .options import seed_value
from .results import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_PATHS = 2**20
_STDERRS_OF_NOISE = 3
_ROUNDING = 1e-10


@dataclass(frozen=True)
class Error:
    """The error of the estimate at `n`: against the reference, or else the estimate at `next_n`."""

    n: int
    next_n: int | None
    value: float
    stderr: float
    significant: bool

    def __repr__(self) -> str:
        # The generated repr would show the private name under which the class is pickled.
        return f"Error({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Convergence:
    """Estimates on a sequence of grids, and the rate at which their errors fall.

    Attributes:
        estimates: `estimates[nu][n]`.
        reference: The true price, or None if each estimate is compared with the next.
        errors: For each nu, the errors in order of n. Each has `n`, `next_n`, `value`, `stderr`
            and `significant`.
        slopes: For each nu, the order p in error = C / n^p, fitted to the errors that exceed
            three standard errors; None, with a warning, if there are fewer than two of those.
        seed: The seed that repeats the study.
    """

    estimates: dict[int, dict[int, Estimate]]
    reference: float | None
    errors: dict[int, list[Error]]
    slopes: dict[int, float | None]
    seed: int

    def __repr__(self) -> str:
        return f"Convergence(slopes={self.slopes}, reference={self.reference}, seed={self.seed})"

    def _repr_html_(self) -> str:
        heading, *rows = convergence_rows(self)
        notes = convergence_notes(self)
        if self.reference is None:
            notes.append("A change is the value less that at the next n.")
        if not all(each.converged for by_n in self.estimates.values() for each in by_n.values()):
            notes.append(NOT_CONVERGED)
        return html_table("Convergence", heading, rows, notes)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the errors against n on logarithmic axes, on `ax` or new ones, and returns them."""
        ax = new_axes() if ax is None else ax
        for nu, errors in self.errors.items():
            _draw(ax, nu, errors, self.slopes[nu])
        if not all(error.significant for errors in self.errors.values() for error in errors):
            label = "within noise: upper bound"
            ax.errorbar([], [], fmt="v", color="grey", fillstyle="none", label=label)
        ticks = sorted({error.n for errors in self.errors.values() for error in errors})
        ax.set(xscale="log", yscale="log", xlabel="n")
        ax.set_ylabel("|change to the next n|" if self.reference is None else "|error|")
        ax.set_xticks(ticks, [str(n) for n in ticks])
        ax.set_xticks([], minor=True)
        ax.grid(alpha=0.3)
        ax.legend()
        return ax


def convergence_rows(study: Convergence) -> list[list[str]]:
    """Returns the study's table as text, with the heading as its first row."""
    rows = [["nu", "n", "value", "stderr", "change" if study.reference is None else "error", ""]]
    for nu, estimates in study.estimates.items():
        errors = {error.n: error for error in study.errors[nu]}
        for n, each in estimates.items():
            error = errors.get(n)
            rows.append(
                [
                    str(nu),
                    str(n),
                    rounded(each.value, each.stderr),
                    f"{each.stderr:.1e}",
                    "" if error is None else f"{error.value:.2e}",
                    "" if error is None or error.significant else "(noise)",
                ]
            )
    return rows


def convergence_notes(study: Convergence) -> list[str]:
    slopes = [
        f"nu {nu}: " + ("no slope" if slope is None else f"slope {slope:.2f}")
        for nu, slope in study.slopes.items()
    ]
    reference = "" if study.reference is None else f"reference {study.reference:.10g}, "
    return [*slopes, f"{reference}seed {study.seed}"]


def convergence(
    model: Model,
    contract: Contract,
    *,
    n: Sequence[int],
    nu: int | Sequence[int] = (1, 2),
    reference: float | None = None,
    tol: float | None = None,
    paths: int | None = None,
    method: Method | None = None,
    seed: int | None = None,
    confidence: float = 0.95,
    threads: int | None = None,
    max_seconds: float | None = None,
    executor: AnyExecutor | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Prices the contract independently for each `nu` and `n`, and returns their `Convergence`.

    Arguments not listed are those of `price`, and apply to each price. With neither `tol` nor
    `paths`, each term gets 2^20 paths.

    Args:
        contract: One with a single strike.
        n: The grids. Each contains the contract's dates, so with 12 fixings the steps shorten only
            as `n` passes a multiple of 12: study such a contract at 12, 24 and 48.
        nu: The orders.
        reference: The true price, by default the Fourier price. Where there is none, each
            estimate is compared with the next.
        method: Gives the other fields. Its own `nu` and `n`, if it has them, must be among these.
    """
    instance("model", model, Model)
    if instance("contract", contract, Contract)._axis() is not None:
        raise ValueError("contract must have a single strike for convergence, got a list")
    template = instance("method", method, Method | None) or Method()
    orders = _distinct("nu", nu if is_list(nu) else [nu], least=1)
    reference = _reference(model, contract, reference)
    grids = _distinct("n", n, least=3 if reference is None else 2)
    for name, studied in (("nu", orders), ("n", grids)):
        if (own := getattr(template, name)) not in (None, *studied):
            raise ValueError(must_be(f"method.{name}", f"None or among {name} = {studied}", own))
    if template.levels > 0 and orders != [1]:
        raise ValueError(must_be("levels", "0 unless nu is 1", template.levels))
    methods = {k: {m: replace(template, nu=k, n=m) for m in grids} for k in orders}
    seed = secrets.randbits(32) if seed is None else seed_value("seed", seed)

    def estimate(how: Method) -> Estimate:
        stream = np.random.SeedSequence([seed, how.nu or 0, how.n or 0])
        return price(
            model,
            contract,
            tol=tol,
            paths=_DEFAULT_PATHS if tol is None and paths is None else paths,
            method=how,
            seed=int(stream.generate_state(1, np.uint64)[0]),
            confidence=confidence,
            threads=threads,
            max_seconds=max_seconds,
            executor=executor,
            progress=progress,
        )

    estimates = {k: {m: estimate(how) for m, how in row.items()} for k, row in methods.items()}
    errors = {k: _errors(row, reference) for k, row in estimates.items()}
    slopes = {k: fit_slope([e for e in row if e.significant]) for k, row in errors.items()}
    for k in (k for k, slope in slopes.items() if slope is None):
        advice = (
            "its errors are lost in the noise; use more paths or smaller n, but an n below the "
            "number of the contract's dates changes no grid"
        )
        _core.report(
            warnings.warn, f"no slope for nu = {k}: {advice}", RuntimeWarning, stacklevel=2
        )
    return Convergence(
        estimates=estimates, reference=reference, errors=errors, slopes=slopes, seed=seed
    )


def fit_slope(errors: Sequence[Error]) -> float | None:
    """Returns the order, to 0.01, whose power law fits the errors best on a logarithmic scale."""
    if len(errors) < 2:
        return None
    orders = np.arange(-1000, 2001) / 100
    orders = orders[orders != 0]
    misfit = _log_constants(errors, orders[:, np.newaxis]).var(axis=1)
    return float(orders[np.argmin(misfit)])


def _power_law(errors: Sequence[Error], order: Any) -> NDArray[np.float64]:
    """Returns n^-p for errors against a reference, and |n^-p - next_n^-p| for the others."""
    law = np.array([float(error.n) for error in errors]) ** -order
    if errors[0].next_n is not None:
        law -= np.array([error.next_n for error in errors], dtype=float) ** -order
    return np.asarray(np.abs(law))


def _log_constants(errors: Sequence[Error], order: Any) -> NDArray[np.float64]:
    sizes = np.array([abs(error.value) for error in errors])
    return np.asarray(np.log(sizes / _power_law(errors, order)))


def _distinct(name: str, values: object, least: int) -> list[int]:
    distinct = sorted(set(tuple_of(name, values, integer, "a list of integers")))
    if len(distinct) < least:
        raise ValueError(must_be(name, f"a list of {least} or more different integers", values))
    return distinct


def _reference(model: Model, contract: Contract, given: float | None) -> float | None:
    if given is not None:
        if not math.isfinite(real("reference", given)):
            raise ValueError(must_be("reference", "a finite number", given))
        return float(given)
    try:
        return float(fourier_price(model, contract))
    except ValueError:  # The contract has no Fourier price.
        return None


def _errors(row: dict[int, Estimate], reference: float | None) -> list[Error]:
    def error(n: int, next_n: int | None, target: float, target_stderr: float) -> Error:
        value, stderr = row[n].value - target, math.hypot(row[n].stderr, target_stderr)
        noise = _STDERRS_OF_NOISE * stderr + _ROUNDING * abs(target)
        return Error(n, next_n, value, stderr, abs(value) > noise)

    if reference is not None:
        return [error(n, None, reference, 0.0) for n in row]
    return [error(n, next_n, row[next_n].value, row[next_n].stderr) for n, next_n in pairwise(row)]


def _draw(ax: "Axes", nu: int, errors: list[Error], slope: float | None) -> None:
    colour = f"C{nu - 1}"
    clear = [error for error in errors if error.significant]
    noisy = [error for error in errors if not error.significant]
    grids = [error.n for error in clear]
    ax.errorbar(
        grids,
        [abs(error.value) for error in clear],
        yerr=[2 * error.stderr for error in clear],
        fmt="o",
        color=colour,
        capsize=3,
        label=rf"$\nu = {nu}$" + ("" if slope is None else f": slope {slope:.2f}"),
    )
    if slope is not None:
        constant = np.exp(_log_constants(clear, slope).mean())
        ax.plot(grids, constant * _power_law(clear, slope), color=colour, linewidth=1)
    bounds = [max(abs(error.value) + 2 * error.stderr, _ROUNDING) for error in noisy]
    ax.plot([error.n for error in noisy], bounds, "v", color=colour, fillstyle="none")
