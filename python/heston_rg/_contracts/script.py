"""A user's own contract, traced once into a program."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import FrozenInstanceError
from typing import Any, Literal, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support.arguments import is_list, must_be, one_of, tuple_of, whole
from .._support.times import Time, Times, must_match, time, time_or_times
from . import numpy_functions
from .symbol import Symbol, lift

numpy_functions.register()

Assets: TypeAlias = int | Sequence[int] | NDArray[Any]
Party: TypeAlias = Literal["holder", "issuer"]

EVENTS = ("pay", "redeem", "holder", "issuer")  # In the order of the engine's codes.


class Calendar:
    """Gives a draft its times: all as years, or all as the numbers of days."""

    def __init__(self, draft: _core.Draft) -> None:
        self._draft = draft
        self._is_dated: bool | None = None

    def __call__(self, name: str, value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple([self(name, each) for each in value])
        is_date = isinstance(value, dt.date)
        if self._is_dated is None and is_date:
            self._draft.use_dates()
        if self._is_dated == (not is_date):
            raise ValueError(must_match(name, value, "the script's first time"))
        self._is_dated = is_date
        return float(value.toordinal()) if is_date else value


class Path:
    """What a script's function is given: the path's values as symbols, and its events.

    Times are years from today, or else all are dates. Where a time or `asset` is a list, the
    result has that axis, times first.
    """

    def __init__(self) -> None:
        self._draft = _core.Draft()
        self._calendar = Calendar(self._draft)
        self._has_axis = False

    def spot(self, t: Time | Times, asset: Assets = 0) -> Any:
        return self._observe("spot", t, asset)

    def variance(self, t: Time | Times, asset: Assets = 0) -> Any:
        return self._observe("variance", t, asset)

    def minimum(self, start: Time | Times, end: Time | Times, asset: Assets = 0) -> Any:
        """The lowest spot from `start` to `end`, observed continuously."""
        return self._watch("lowest", start, end, asset)

    def maximum(self, start: Time | Times, end: Time | Times, asset: Assets = 0) -> Any:
        """The highest spot from `start` to `end`, observed continuously."""
        return self._watch("highest", start, end, asset)

    def average(self, start: Time | Times, end: Time | Times, asset: Assets = 0) -> Any:
        """The arithmetic average of the spot, observed continuously."""
        return self._watch("average", start, end, asset)

    def realised_variance(self, start: Time | Times, end: Time | Times, asset: Assets = 0) -> Any:
        """The quadratic variation of the log spot per year, jumps included."""
        return self._watch("realised_variance", start, end, asset)

    def pay(self, amount: Any, at: Time, paid: Time | None = None) -> None:
        """A cash flow that is decided at `at` and discounted from `paid`, by default the same time.

        If `amount` has an axis, so has the estimate.
        """
        self._add("pay", amount, at, paid)

    def redeem(self, amount: Any, at: Time, when: Any, paid: Time | None = None) -> None:
        """Where `when` holds, pays `amount` and ends the contract."""
        conditions = lift(self._draft, when, "when")
        if not conditions.is_condition:
            raise TypeError(must_be("when", "a condition, such as path.spot(t) >= 100", when))
        self._add("redeem", amount, at, paid, _entries("when", conditions))
        self._has_axis |= conditions.ndim > 0

    def exercise(
        self, amount: Any, at: Time, by: Party = "holder", paid: Time | None = None
    ) -> None:
        """The holder, or the issuer, may end the contract; the holder then receives `amount`."""
        self._add(one_of(Party)("by", by), amount, at, paid)

    def _add(
        self, kind: str, amount: Any, at: object, paid: object, when: Sequence[int] = ()
    ) -> None:
        amounts = lift(self._draft, amount, "amount")
        date, payment = self._date("at", at), None if paid is None else self._date("paid", paid)
        self._draft.add(EVENTS.index(kind), date, _entries("amount", amounts), when, payment)
        self._has_axis |= amounts.ndim > 0

    def _date(self, name: str, value: object) -> Any:
        return self._calendar(name, time(name, value, "one time (call once for each date)"))

    def _times(self, name: str, value: object) -> Any:
        return self._calendar(name, time_or_times(name, value))

    def _observe(self, name: str, t: object, asset: object) -> Symbol:
        assets = _assets(asset)
        times = _before(assets, self._times("t", t))
        return Symbol(self._draft, self._draft.observe(name, times, assets))

    def _watch(self, name: str, start: object, end: object, asset: object) -> Symbol:
        assets = _assets(asset)
        starts, ends = self._times("start", start), self._times("end", end)
        if np.ndim(starts) and np.ndim(ends) and np.size(starts) != np.size(ends):
            raise ValueError(must_be("end", f"a time, or {np.size(starts)} like start", end))
        nodes = self._draft.watch(name, _before(assets, starts), _before(assets, ends), assets)
        return Symbol(self._draft, nodes)


def _asset(name: str, value: object) -> int:
    if not 0 <= (index := whole(name, value)) < _core.most_assets:
        raise ValueError(must_be(name, f"between 0 and {_core.most_assets - 1}", value))
    return index


def _assets(asset: object) -> int | tuple[int, ...]:
    if not is_list(asset):
        return _asset("asset", asset)
    allowed = "an index or a list of one or more"
    if not (indices := tuple_of("asset", asset, _asset, allowed)):
        raise ValueError(must_be("asset", allowed, asset))
    return indices


def _before(assets: int | tuple[int, ...], times: float | tuple[float, ...]) -> Any:
    """Puts an axis of times before one of assets."""
    return times if isinstance(assets, int) else np.asarray(times, dtype=float)[..., np.newaxis]


def _entries(name: str, symbol: Symbol) -> list[int]:
    if isinstance(symbol.nodes, int):
        return [symbol.nodes]
    if symbol.ndim > 1:
        raise ValueError(must_be(f"the shape of {name}", "() or one axis", symbol.shape))
    entries: list[int] = symbol.nodes.tolist()
    return entries


class Script:
    """A contract written as a `function` of the path, in numpy's language.

    The function is called once, with symbols in place of numbers, and only the program that it
    records is kept. So a script holds no Python, and pickles and compares by value. `print` lists
    its events by date.

        @hrg.Script
        def capped_call(path):
            path.pay(np.clip(path.spot(1) - 100, 0, 20), at=1)

    The path has the observations `spot`, `variance`, `minimum`, `maximum`, `average` and
    `realised_variance`, and the events `pay`, `redeem` and `exercise`. An event is decided `at`
    a time and may be `paid` later; once decided it is owed, even if the contract ends in between.
    Times are years, or else all are dates, for `resolve`. Times that differ only by rounding are
    one, and a window of no length gives the value at its date.

    A symbol never changes: `x += y` makes a new one. As in numpy, a comparison with NaN is false.
    `expm1(x)` is computed as `exp(x) - 1`, and `log1p(x)` as `log(x + 1)`. A spot or a variance
    that the model makes certain equals any value from which it differs only by rounding.

    If today's spot puts a `maximum` or a `minimum` exactly at a tie with a number, delta and gamma
    are those of the side on which the number is chosen. At the zero of an `abs`, they are those of
    the side on which its argument is positive.
    """

    __slots__ = ("_has_axis", "_program")
    _tag = "Script"  # The bindings tell the contracts apart by their tags.
    _has_axis: bool
    _program: _core.Program

    def __init__(self, function: Callable[[Any], object]) -> None:
        if not callable(function):
            raise TypeError(must_be("function", "a function of one argument, the path", function))
        path = Path()
        if (returned := function(path)) is not None:
            allowed = "None: pay with path.pay(amount, at=time)"
            raise ValueError(must_be("what a script's function returns", allowed, returned))
        self._set(path._draft.finish(), path._has_axis)

    def _set(self, program: _core.Program, has_axis: bool) -> None:
        object.__setattr__(self, "_program", program)
        object.__setattr__(self, "_has_axis", has_axis)

    @classmethod
    def _of(cls, program: _core.Program, has_axis: bool) -> "Script":
        script = object.__new__(cls)
        script._set(program, has_axis)
        return script

    @property
    def _is_dated(self) -> bool:
        return self._program.is_dated()

    def _axis(self) -> tuple[float, ...] | None:
        return tuple(range(self._program.outputs())) if self._has_axis else None

    def __getstate__(self) -> dict[str, Any]:
        return {"program": self._program.to_bytes(), "has_axis": self._has_axis}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(_core.Program(state["program"]), state["has_axis"])

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Script):
            return NotImplemented
        return self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self._program.to_bytes())

    def __str__(self) -> str:
        return self._program.describe()

    def __repr__(self) -> str:
        events = str(self).splitlines()
        last_date = events[-1].removeprefix("at ").partition(":")[0]
        axis = f", on an axis of {self._program.outputs()}" if self._has_axis else ""
        count = f"{len(events)} event{'s' * (len(events) > 1)}"
        return f"<Script of {count} until {last_date}{axis}>"
