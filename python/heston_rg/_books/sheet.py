"""The numbers of a report, packed so that a cell takes a few dozen bytes."""

from collections.abc import Hashable, Sequence
from itertools import accumulate, pairwise
from math import prod
from typing import Any

import numpy as np

from .cells import Cell
from .errors import error_of_change

_AXES = {"delta": 1, "gamma": 2, "vega": 1, "vanna": 1, "volga": 1}  # Of assets.


class Sheet:
    """Each array runs over trades, then scenarios, and then the entries of all measures."""

    def __init__(
        self,
        trades: Sequence[Hashable],
        scenarios: Sequence[Hashable],
        measures: Sequence[str],
        assets: tuple[int, ...],
    ) -> None:
        self.trades = {name: place for place, name in enumerate(trades)}
        self.scenarios = {name: place for place, name in enumerate(scenarios)}
        self.measures = {name: place for place, name in enumerate(measures)}
        self.shapes = [assets * _AXES.get(name, 0) for name in measures]
        ends = list(accumulate(map(prod, self.shapes), initial=0))
        self.entries = [slice(*pair) for pair in pairwise(ends)]
        cells = len(trades), len(scenarios)
        self.numbers = np.full((*cells, ends[-1], 5), np.nan)
        self.change_errors = np.zeros((*cells, ends[-1], 2))  # Against the first scenario.
        self.label_codes = np.zeros((*cells, len(measures)), np.int32)
        self.labels: list[tuple[Any, ...]] = [("", False, None, ())]
        self._codes: dict[tuple[Any, ...], int] = {}
        self.errors: dict[int, dict[int, Exception]] = {}  # By trade, and then by scenario.
        self.warnings: dict[int, str] = {}  # The first of each trade.

    def write(self, trade: int, cells: Sequence[Cell]) -> None:
        """Replaces what a trade had."""
        self.numbers[trade], self.label_codes[trade] = np.nan, 0
        self.errors.pop(trade, None)
        self.warnings.pop(trade, None)
        for scenario, cell in enumerate(cells):
            if cell.error is not None:
                self.errors.setdefault(trade, {})[scenario] = cell.error
            if cell.warnings:
                self.warnings.setdefault(trade, cell.warnings[0])
            for place, measured in enumerate(cell.measures):
                entries = trade, scenario, self.entries[place]
                self.numbers[entries] = measured.numbers
                self.label_codes[trade, scenario, place] = self._code_of(measured.labels)
                if scenario > 0 and cells[0].error is None:
                    self.change_errors[entries] = error_of_change(
                        cells[0].measures[place], measured
                    )

    def _code_of(self, labels: tuple[Any, ...]) -> int:
        key = (*labels[:-1], repr(labels[-1]))  # A method may hold a list.
        if key not in self._codes:
            self._codes[key] = len(self.labels)
            self.labels.append(labels)
        return self._codes[key]
