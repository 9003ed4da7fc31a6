"""Columns of dates as days, once the order of their day and month is settled."""

import datetime as dt
from typing import Any

import numpy as np

from .._tables.columns import Column
from .._tables.dates import ORDERS, Days, Order, readings

STRAY_SHARE = 0.03  # So few rows decide nothing.
LONGEST_WAIT = 800  # Days, from the quotes to their first expiry.


def usual(days: Days) -> Days:
    """The distinct days, without those of a few stray rows."""
    distinct, counts = np.unique(days[days > 0], return_counts=True)
    return np.asarray(
        distinct[counts >= min(STRAY_SHARE * counts.sum(), counts.max(initial=0) / 2)]
    )


def latest(days: Days) -> int:
    return int(usual(days).max(initial=0))


def is_weekend(days: Any) -> Any:
    return (days - 1) % 7 >= 5


class DateOrder:
    """Settles whether 03/04/25 is in March or in April, by what else the file shows."""

    def __init__(
        self, texts: dict[str, Column], symbols: Days, date: dt.date | None, dayfirst: bool | None
    ) -> None:
        fields = ("expiry", "date", "traded", "title")
        self._columns = {field: texts[field] for field in fields if field in texts}
        self._readings = {field: readings(column) for field, column in self._columns.items()}
        self._symbols, self._date, self._dayfirst = symbols, date, dayfirst

    def resolve(self) -> dict[str, Days]:
        possible = {field: self._readable(field) for field in self._columns}
        shared = [order for order in ORDERS if all(order in own for own in possible.values())]
        days: dict[str, Days] = {}
        for field in ("title", "traded", "date", "expiry"):
            if field not in self._columns:
                continue
            orders = self._likely(field, shared or possible[field], days)
            if self._differ(field, orders) and field in ("title", "traded") and self._date:
                continue
            if self._differ(field, orders):
                orders = [order for order in orders if order in self._likely_for_expiries(orders)]
            if self._differ(field, orders):
                self._refuse(field, orders)
            days[field] = self._days(field, orders[0])
            shared = [order for order in shared if order in orders]
        return days

    def _days(self, field: str, order: Order) -> Days:
        return self._columns[field].spread(self._readings[field][order])

    def _differ(self, field: str, orders: list[Order]) -> bool:
        own, counts = self._readings[field], self._columns[field].counts()
        first = own[orders[0]]
        clashes = [(own[order] != first) & (own[order] > 0) & (first > 0) for order in orders]
        return any(counts[clash].sum() > 0 for clash in clashes)

    def _readable(self, field: str) -> list[Order]:
        counts = self._columns[field].counts()
        read = {order: counts[days > 0].sum() for order, days in self._readings[field].items()}
        orders = [order for order in ORDERS if read[order] >= max(read.values()) - 1]
        asked: Order = "dmy" if self._dayfirst else "mdy"
        if self._dayfirst is not None and asked in orders:
            return [asked]
        if self._dayfirst is False and "ymd" in orders:
            return ["ymd"]  # Here too the month comes before the day.
        return sorted(orders, key=lambda order: -read[order])

    def _likely_for_expiries(self, orders: list[Order]) -> list[Order]:
        return self._likely("expiry", orders, {}) if "expiry" in self._columns else orders

    def _likely(self, field: str, orders: list[Order], known: dict[str, Days]) -> list[Order]:
        """Keeps the orders that pass each test which some order passes."""
        today = self._date.toordinal() if self._date else 0
        for source in ("date", "title", "traded"):
            today = today or (latest(known[source]) if source in known else 0)
        symbols = self._symbols if field == "expiry" else np.zeros_like(self._symbols)
        first_expiry = self._first_expiry()

        def tests(days: Days) -> list[bool]:
            if not (read := days[days > 0]).size:
                return [False] * 3
            if field != "expiry":
                wait = first_expiry - latest(days)
                return [latest(days) == today, -7 <= wait <= LONGEST_WAIT, True]
            is_near = today - 7 <= np.quantile(read, STRAY_SHARE) <= today + LONGEST_WAIT
            on_weekdays = len(np.unique(read)) > 2 and is_weekend(read).mean() < STRAY_SHARE
            return [bool(np.mean(days == symbols) > 0.5), bool(is_near), bool(on_weekdays)]

        if self._differ(field, orders):
            passed = {order: tests(self._days(field, order)) for order in orders}
            for test in range(3):
                orders = [order for order in orders if passed[order][test]] or orders
        return orders

    def _first_expiry(self) -> int:
        if self._symbols.any():
            return int(usual(self._symbols)[0])
        if "expiry" not in self._columns or self._differ(
            "expiry", orders := self._readable("expiry")
        ):
            return 0
        return int(usual(self._days("expiry", orders[0])).min(initial=10**7))

    def _refuse(self, field: str, orders: list[Order]) -> None:
        own = np.array([self._readings[field][order] for order in orders])
        index = next(i for i, days in enumerate(own.T) if len(set(days) - {0}) > 1)
        meanings = " or ".join(sorted({str(dt.date.fromordinal(d)) for d in own[:, index] if d}))
        raise ValueError(
            f"the date {self._columns[field].cells[index]!r} could be {meanings}: "
            "pass dayfirst=True (--dayfirst) if the day comes first, "
            "or dayfirst=False (--no-dayfirst) if the month does"
        )
