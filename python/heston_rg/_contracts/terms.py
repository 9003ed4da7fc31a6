"""What the built-in contracts share."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, Self

from .. import _core
from .._support.arguments import must_be
from .._support.arrays import Array
from .._support.frozen import Frozen
from .._support.times import DAYS_PER_YEAR, day, must_match


class Terms(Frozen):
    """A contract whose fields cpp/bindings/contracts.cpp reads by name into a C++ struct."""

    # The fields that hold times. The first is the maturity, or a schedule that ends with it.
    _times: ClassVar[tuple[str, ...]] = ("maturity",)

    def _axis(self) -> tuple[float, ...] | None:
        """The list that gives a result its entries, or None if the result is a scalar."""
        strike = getattr(self, "strike", None)
        return strike if isinstance(strike, tuple) else None

    def _named_times(self) -> Iterator[tuple[str, Any]]:
        for name in self._times:
            value = getattr(self, name)
            if isinstance(value, tuple):
                yield from ((f"{name}[{i}]", each) for i, each in enumerate(value))
            elif value is not None:
                yield name, value

    @property
    def _is_dated(self) -> bool:
        return isinstance(next(self._named_times(), (None, 0))[1], dt.date)

    def _check(self) -> None:
        is_dated = self._is_dated
        for name, value in self._named_times():
            if isinstance(value, dt.date) != is_dated:
                raise ValueError(must_match(name, value, self._times[0]))
        if not is_dated:
            _core.validate_contract(self)
            return
        self._check_order()
        # A day before the first date, so that no period is empty.
        self._in_years(min(date for _, date in self._named_times()) - dt.timedelta(days=1))

    def _check_order(self) -> None:
        """The engine checks this too, but would show the dates as years."""
        for name in self._times:
            dates = getattr(self, name)
            if name == "payment_dates" or not isinstance(dates, tuple):
                continue
            for i, (before, date) in enumerate(pairwise(dates), start=1):
                if date <= before:
                    raise ValueError(must_be(f"{name}[{i}]", f"after {before}", str(date)))
        end = getattr(self, "maturity", None) or max(
            getattr(self, self._times[0]), default=dt.date.max
        )
        for name, date in self._named_times():
            if date > end and not name.startswith("payment_dates"):
                raise ValueError(must_be(name, f"no later than the maturity, {end}", str(date)))

    def _years_from(self, origin: dt.date) -> dict[str, Any]:
        def years(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(years, value))
            return value and (value - origin).days / DAYS_PER_YEAR

        return {name: years(getattr(self, name)) for name in self._times}

    def _in_years(self, origin: dt.date) -> Self:
        """The same terms for a contract that starts on `origin`, which is none after its dates."""
        return replace(self, **self._years_from(origin))


class WatchingTerms(Terms):
    """A contract that, in years, may watch the spot from today. With dates it has a `start`."""

    start: Any

    @property
    def _watches_from_start(self) -> bool:
        raise NotImplementedError

    def _would_notice(self, spots: Array) -> Any:
        """For each row of the assets' spots, whether it would count if it came after the start."""
        return spots[:, 0] > 0

    def _check(self) -> None:
        if self.start is not None:
            self._convert(start=day)
            if not self._is_dated:
                allowed = "None in a contract in years, which starts today"
                raise ValueError(must_be("start", allowed, str(self.start)))
        super()._check()

    def _check_order(self) -> None:
        super()._check_order()
        name, first = min(self._named_times(), key=lambda each: each[1])
        if self.start is not None and self.start > first:
            raise ValueError(must_be("start", f"no later than {name}, {first}", str(self.start)))

    def _years_from(self, origin: dt.date) -> dict[str, Any]:
        return super()._years_from(origin) | {"start": None}
