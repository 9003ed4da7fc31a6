"""The change of a price per unit of each quoted volatility."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._contracts import Contract
from .._market.quotes import Quotes
from .._models import OneAssetModel
from .._pricing.directions import directional_derivatives
from .._pricing.display import ESTIMATE_HEADING, Index, label
from .._pricing.executors import AnyExecutor
from .._pricing.options import Options
from .._pricing.results import Estimate, Term, Value, estimate_cells, labelled, run_notes
from .._support.arguments import integer, must_be
from .._support.arrays import Array
from .._support.html_table import html_table, shown_places
from .._support.plotting import new_axes
from .refit import Refit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12
_MOST_ROWS = 300  # A typical grid of quotes is shown in full. The plot suits larger ones.


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class QuoteVegas(Estimate):
    """An `Estimate` in the shape of the quotes, with NaN for a missing one.

    A contract's list of strikes adds a last axis. The other attributes are those of `Estimate`.

    Attributes:
        strikes: Of the quotes.
        maturities: Of the quotes.
    """

    strikes: Array
    maturities: Array

    def plot(self, ax: "Axes | None" = None, *, index: int | None = None) -> "Axes":
        """Draws a heat map by strike and maturity, on `ax` or new axes, and returns the axes.

        Where the contract has a list of strikes, `index` picks one of them.
        """
        present = ~np.isnan(self.strikes)
        values = self._one_contract(index)[present]
        ax = new_axes() if ax is None else ax
        strikes, maturities = self.strikes[present], self.maturities[present]
        rows = np.unique(maturities)
        largest = float(np.abs(values).max()) or 1.0
        style: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
        for row, maturity in enumerate(rows):
            own = maturities == maturity
            levels, places = np.unique(strikes[own], return_inverse=True)
            sums = np.bincount(places, values[own])
            mesh = ax.pcolormesh(_edges(levels), [row - 0.5, row + 0.5], sums[None, :], **style)
        ticks = range(0, len(rows), -(-len(rows) // _MOST_TICKS))
        ax.set_yticks(ticks, [f"{rows[tick]:.3g}" for tick in ticks])
        ax.set(xlabel="strike", ylabel="maturity (years)", facecolor="0.8")
        ax.set_title(f"Vega by quote: {values.sum():.4g} in all")
        ax.figure.colorbar(mesh, ax=ax, label="price per unit of volatility")
        return ax

    def _repr_html_(self) -> str:
        quoted = ~np.isnan(self.strikes)
        has_axis = self.value.ndim > self.strikes.ndim
        indices = np.argwhere(
            np.broadcast_to(quoted[..., None] if has_axis else quoted, self.value.shape)
        )
        axis, entries = self._strip or ("entry", range(self.value.shape[-1] if has_axis else 0))

        def row(index: Index) -> list[str]:
            quote = index[: quoted.ndim]
            strikes = [self.strikes[quote], *(entries[place] for place in index[quoted.ndim :])]
            maturity = f"{self.maturities[quote]:.6g}"
            return [maturity, *map(label, strikes), *estimate_cells(self, index)]

        places = shown_places(len(indices), _MOST_ROWS)
        rows = [None if place is None else row(tuple(indices[place])) for place in places]
        heading = [
            "maturity",
            "strike",
            *([f"contract's {axis}"] if has_axis else []),
            *ESTIMATE_HEADING,
        ]
        totals = self.value[quoted].sum(axis=0)
        if has_axis:
            sums = [
                "…"
                if place is None
                else f"{axis} {label(entries[place])}: {totals[place]:.4g} in all"
                for place in shown_places(len(totals))
            ]
        else:
            sums = [f"{totals:.4g} in all"]
        return html_table(
            "Vega by quote", heading, rows, ["; ".join(sums), *run_notes({"vega": self})]
        )

    def _one_contract(self, index: int | None) -> Array:
        if self.value.ndim == self.strikes.ndim:
            if index is not None:
                raise ValueError(must_be("index", "None for a contract with one strike", index))
            return np.asarray(self.value)
        count = self.value.shape[-1]
        if index is None or not -count <= integer("index", index) < count:
            allowed = f"the place of one of the contract's strikes, 0 to {count - 1}"
            raise ValueError(must_be("index", allowed, index))
        return np.asarray(self.value[..., index])


def _edges(strikes: Array) -> Array:
    """Returns the edges of the heat map's cells, which meet halfway between the strikes."""
    if len(strikes) == 1:
        return np.array([0.99 * strikes[0], 1.01 * strikes[0]])
    middles = (strikes[1:] + strikes[:-1]) / 2
    return np.concatenate([2 * strikes[:1] - middles[:1], middles, 2 * strikes[-1:] - middles[-1:]])


def quote_vegas(
    model: OneAssetModel,
    quotes: Quotes,
    refit: Refit,
    contract: Contract,
    options: Options,
    executor: AnyExecutor | None,
    progress: bool | None,
) -> QuoteVegas:
    directions, loadings = parameter_directions(refit)
    drift_form = getattr(model, "a", None) is not None
    names = ["b" if drift_form and name == "kappa" else name for name in refit.names]
    parts = directional_derivatives(model, contract, names, directions, options, executor, progress)
    return combined_vegas(parts, loadings, quotes, contract, refit.is_minimum)


def parameter_directions(refit: Refit) -> tuple[Array, Array]:
    """The refit's singular vectors, and for each quote its loading on each.

    The Greeks of single parameters would largely cancel in a quote's vega, while their errors would
    add up. The singular vectors avoid that cancellation.
    """
    left, sizes, right = np.linalg.svd(refit.slopes / refit.scales[:, None], full_matrices=False)
    moves = sizes > np.finfo(float).eps * sizes[0]
    # The directions are scaled by this, so that no quote's error adds up to more than tol.
    reach = np.abs(right[moves]).sum(axis=0).max()
    return (left * sizes * reach).T[moves] * refit.scales, right[moves].T / reach


def combined_vegas(
    parts: list[Estimate], loadings: Array, quotes: Quotes, contract: Contract, is_minimum: bool
) -> QuoteVegas:
    """Each quote's vega is its row of loadings times the parts."""

    def total(values: list[Value]) -> Array:
        return quotes.scatter(loadings @ np.array(values))

    def bound(errors: list[Value]) -> Array:
        return quotes.scatter(np.abs(loadings) @ np.array(errors))

    def term(terms: list[Term]) -> Term:
        return Term(
            mean=total([each.mean for each in terms]),
            stderr=bound([each.stderr for each in terms]),
            variance=bound([np.sqrt(each.variance) for each in terms]) ** 2,
            paths=terms[0].paths,
        )

    first = parts[0]
    value = total([part.value for part in parts])
    half_width = bound([part.ci[1] - part.value for part in parts])
    vegas = QuoteVegas(
        value=value,
        stderr=bound([part.stderr for part in parts]),
        bias=None if first.bias is None else bound([part.bias for part in parts]),
        ci=(value - half_width, value + half_width),
        converged=is_minimum and all(part.converged for part in parts),
        terms={
            name: term([part.terms[name] for part in parts])
            for name in first.terms
            if all(name in part.terms for part in parts)
        },
        method=first.method,
        kernel=first.kernel,
        seed=first.seed,
        seconds=first.seconds,
        derivative="bump" if any(part.derivative == "bump" for part in parts) else "adjoint",
        engine=first.engine,
        strikes=quotes.scatter(quotes.strikes),
        maturities=quotes.scatter(quotes.maturities),
    )
    return labelled(vegas, contract)
