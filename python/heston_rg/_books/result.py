"""What `report` returns."""

import math
import statistics
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._pricing.display import with_assets
from .._pricing.method import Method, method_from
from .._pricing.plan import Engine
from .._pricing.results import Estimate, estimate_cells
from .._support.arguments import must_be
from .._support.arrays import Array
from .._support.data_frames import data_frame
from .._support.html_table import html_table, shown_places
from .._support.plotting import new_axes
from .errors import BIAS, STDERR, VALUE, noise_and_bias
from .sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = (
    *("trade", "scenario", "measure", "quantity"),
    *("value", "low", "high", "stderr", "bias", "engine", "converged", "error"),
)
_ENGINES: tuple[Engine, ...] = ("monte_carlo", "pde", "fourier")  # A total is named by the first.


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The measures of each trade under each scenario."""

    _sheet: Sheet
    _quantities: Array
    _seed: int
    _seeds: NDArray[np.uint64]  # Those of the trades.
    _confidence: float
    _seconds: float

    @property
    def failures(self) -> dict[tuple[Any, Any], Exception]:
        """The error of each pair of a trade and a scenario that has no numbers."""
        trades, scenarios = list(self._sheet.trades), list(self._sheet.scenarios)
        return {
            (trades[trade], scenarios[scenario]): error
            for trade, errors in sorted(self._sheet.errors.items())
            for scenario, error in errors.items()
        }

    def estimate(self, trade: Any, measure: str = "price", scenario: Any = "base") -> Estimate:
        """The `measure` of one unit of a `trade` under a `scenario`. It keeps no terms and no plan.

        If no scenario is named "base", that name stands for the first.
        """
        sheet = self._sheet
        row = _place("trade", trade, sheet.trades)
        column, place = self._scenario(scenario), _place("measure", measure, sheet.measures)
        if error := sheet.errors.get(row, {}).get(column):
            raise ValueError(f"trade {trade!r} failed under {scenario!r}: {error}") from error
        engine, converged, derivative, method = sheet.labels[sheet.label_codes[row, column, place]]
        return self._estimate(
            place,
            sheet.numbers[row, column, sheet.entries[place]],
            engine=engine,
            converged=converged,
            derivative=derivative,
            method=method_from(**{key: _hashable(each) for key, each in method}),
            seed=int(self._seeds[row]) if engine == "monte_carlo" else None,
        )

    def total(self, measure: str = "price", scenario: Any = "base") -> Estimate:
        """The sum of a `measure` over the positions under a `scenario` in which none failed."""
        place, column = _place("measure", measure, self._sheet.measures), self._scenario(scenario)
        numbers = self._numbers(place, column)
        return self._sum(place, [column], numbers[..., VALUE], *noise_and_bias(numbers))

    def change(self, scenario: Any, measure: str = "price") -> Estimate:
        """The total of a `measure` under a `scenario`, less that under the first.

        Errors that the two have in common cancel, so the interval is narrower than those of the
        totals would give.
        """
        place, column = _place("measure", measure, self._sheet.measures), self._scenario(scenario)
        values = self._numbers(place, column)[..., VALUE] - self._numbers(place, 0)[..., VALUE]
        errors = self._sheet.change_errors[:, column, self._sheet.entries[place]]
        return self._sum(place, [0, column], values, errors[..., 0], errors[..., 1])

    def to_frame(self) -> Any:
        """A pandas data frame with a row for each trade, scenario and measure, for one unit.

        A measure of several assets has a row for each entry, such as "gamma[0, 1]". A trade that
        failed has NaN for its numbers, and its message under "error".
        """
        columns = list(zip(*self._rows(), strict=True)) or [()] * len(COLUMNS)
        return data_frame(dict(zip(COLUMNS, map(list, columns), strict=True)))

    def plot(self, ax: "Axes | None" = None, *, measure: str | None = None) -> "Axes":
        """Draws the total of a `measure`, by default the first, on `ax` or on new axes."""
        measure = next(iter(self._sheet.measures)) if measure is None else measure
        totals = [self.total(measure, scenario) for scenario in self._sheet.scenarios]
        ax = new_axes() if ax is None else ax
        for index in np.ndindex(np.shape(totals[0].value)):
            value, low, high = np.array(
                [[np.asarray(x)[index] for x in (each.value, *each.ci)] for each in totals]
            ).T
            errors = [value - low, high - value]
            ax.errorbar(
                range(len(totals)), value, errors, fmt="o", label=with_assets(measure, index)
            )
        names = list(map(str, self._sheet.scenarios))
        ax.set_xticks(range(len(names)), names, parse_math=False, rotation=30, ha="right")
        ax.set(xlabel="scenario", ylabel=f"total {measure}")
        if np.ndim(totals[0].value):
            ax.legend()
        return ax

    def __repr__(self) -> str:
        sheet = self._sheet
        failed = f", {len(sheet.errors)} failed" if sheet.errors else ""
        return (
            f"<Report of {_counted(len(sheet.trades), 'trade')}{failed}, "
            f"{_counted(len(sheet.scenarios), 'scenario')}: {', '.join(sheet.measures)}>"
        )

    def _repr_html_(self) -> str:
        totals = list(self._total_rows())
        rows = [None if place is None else totals[place] for place in shown_places(len(totals))]
        notes = [f"{repr(self)[1:-1]}, {self._seconds:.3f} s"]
        for (trade, scenario), error in list(self.failures.items())[:3]:
            notes.append(f"{trade} failed under {scenario}: {error}")
        return html_table("Report", ["scenario", "measure", "total", "interval"], rows, notes)

    def _total_rows(self) -> Iterator[list[str]]:
        """Those of each scenario in which no trade failed."""
        failed = {scenario for errors in self._sheet.errors.values() for scenario in errors}
        for scenario, column in self._sheet.scenarios.items():
            for measure in () if column in failed else self._sheet.measures:
                total = self.total(measure, scenario)
                for index in np.ndindex(np.shape(total.value)):
                    yield [
                        str(scenario),
                        with_assets(measure, index),
                        *estimate_cells(total, index)[:2],
                    ]

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        """The cells under COLUMNS."""
        sheet = self._sheet
        entries = [
            (with_assets(measure, index), place)
            for measure, place in sheet.measures.items()
            for index in np.ndindex(sheet.shapes[place])
        ]
        for trade, row in sheet.trades.items():
            for scenario, column in sheet.scenarios.items():
                error = str(sheet.errors.get(row, {}).get(column, ""))
                numbers, codes = sheet.numbers[row, column].tolist(), sheet.label_codes[row, column]
                for (measure, place), own in zip(entries, numbers, strict=True):
                    labels = sheet.labels[codes[place]][:2]
                    yield (
                        trade,
                        scenario,
                        measure,
                        float(self._quantities[row]),
                        *own,
                        *labels,
                        error,
                    )

    def _scenario(self, name: Hashable) -> int:
        scenarios = self._sheet.scenarios
        return scenarios.get(name, 0) if name == "base" else _place("scenario", name, scenarios)

    def _numbers(self, place: int, column: int) -> Array:
        sheet = self._sheet
        if failed := sorted(row for row, errors in sheet.errors.items() if column in errors):
            raise ValueError(
                f"a total needs every trade, and {len(failed)} failed under "
                f"{list(sheet.scenarios)[column]!r} (see failures), such as "
                f"{list(sheet.trades)[failed[0]]!r}: {sheet.errors[failed[0]][column]}"
            )
        return sheet.numbers[:, column, sheet.entries[place]]

    def _sum(
        self, place: int, columns: list[int], values: Array, noise: Array, bias: Array
    ) -> Estimate:
        sheet = self._sheet
        value = self._quantities @ values
        noise, bias = np.sqrt(self._quantities**2 @ noise**2), np.abs(self._quantities) @ bias
        own = sheet.numbers[:, columns, sheet.entries[place]]
        if len(columns) == 1:
            stderr = np.sqrt(self._quantities**2 @ own[:, 0, :, STDERR] ** 2)
        else:
            stderr = noise / statistics.NormalDist().inv_cdf((1 + self._confidence) / 2)
        allowance = bias + (math.nan if np.isnan(own[..., BIAS]).any() else 0)
        labels = [sheet.labels[code] for code in np.unique(sheet.label_codes[:, columns, place])]
        engine = next((e for e in _ENGINES if any(label[0] == e for label in labels)), "fourier")
        return self._estimate(
            place,
            np.array([value, value - noise - bias, value + noise + bias, stderr, allowance]).T,
            engine=engine,
            converged=all(label[1] for label in labels),
            method=Method(),
            seed=self._seed if engine == "monte_carlo" else None,
        )

    def _estimate(self, place: int, numbers: Array, **labels: Any) -> Estimate:
        shape = self._sheet.shapes[place]
        value, low, high, stderr, bias = (
            column.reshape(shape).copy() if shape else column.item() for column in numbers.T
        )
        return Estimate(
            value=value,
            stderr=stderr,
            bias=None if np.isnan(bias).any() else bias,
            ci=(low, high),
            terms={},
            kernel=None,
            seconds=self._seconds,
            **labels,
        )


def _place(name: str, key: Any, places: Mapping[Any, int]) -> int:
    if not isinstance(key, Hashable) or key not in places:
        first = ", ".join(repr(each) for each, place in places.items() if place < 8)
        raise ValueError(must_be(name, f"one of the report's, such as {first}", key))
    return places[key]


def _hashable(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
