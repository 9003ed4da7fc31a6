"""The arguments of `read_chain`, checked."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from .._models import CashDividends, Curve
from .._support.arguments import flag, instance_of, must_be, one_of, optional, real, real_or
from .._support.frozen import Frozen, frozen
from .._support.times import moment
from .implied import Exercise
from .units import SCALES


@frozen
class ChainArguments(Frozen):
    """The caller's statements about a file. None, or an empty dict, means that the file decides."""

    date: dt.datetime | None
    spot: float | None
    rate: float | Curve | None
    dividend: float | Curve | None
    cash_dividends: CashDividends | None
    exercise: Exercise | None
    underlying: str | None
    sheet: str | None
    columns: Mapping[str, str | None]
    units: Mapping[str, str]
    dayfirst: bool | None

    def __post_init__(self) -> None:
        self._convert(date=optional(moment), spot=optional(_spot))
        self._convert(rate=optional(_yearly), dividend=optional(_yearly))
        self._convert(cash_dividends=instance_of(CashDividends | None))
        self._convert(exercise=optional(one_of(Exercise)), dayfirst=optional(flag))
        self._convert(underlying=optional(_name), sheet=optional(_name))
        self._convert(columns=_columns, units=_units)


def _spot(name: str, value: object) -> float:
    if not 0 < (spot := real(name, value)) < math.inf:
        raise ValueError(must_be(name, "positive and finite", spot))
    return spot


def _yearly(name: str, value: object) -> Any:
    rate = real_or(Curve)(name, value)
    if isinstance(rate, float) and not abs(rate) <= 1:
        raise ValueError(must_be(name, "a fraction between -1 and 1 (0.04 for 4%)", rate))
    return rate


def _name(name: str, value: object) -> str:
    """Accepts text or an integer, since some vendors number their underlyings."""
    if isinstance(value, bool) or not (isinstance(value, str) or hasattr(value, "__index__")):
        raise TypeError(must_be(name, "a name, as text", value))
    return str(value)


def _mapping(name: str, value: Any, example: str) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(must_be(name, f"a dict such as {example}", value))
    return dict(value)


def _columns(name: str, value: object) -> dict[str, str | None]:
    given = _mapping(name, value, "{'strike': 'Basispreis'}")
    return {key: optional(_name)(f"{name}[{key!r}]", each) for key, each in given.items()}


def _units(name: str, value: object) -> dict[str, str]:
    given = _mapping(name, value, "{'vol': 'percent'}")
    for key, unit in given.items():
        if key not in SCALES:
            raise ValueError(must_be(f"each key of {name}", f"one of {list(SCALES)}", key))
        if not isinstance(unit, str) or unit not in SCALES[key]:
            raise ValueError(must_be(f"{name}[{key!r}]", f"one of {list(SCALES[key])}", unit))
    return given
