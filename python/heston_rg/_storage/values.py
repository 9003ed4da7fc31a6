"""Models, their parts and contracts as records: a "type", and the arguments of that class."""

import datetime as dt
from dataclasses import MISSING, fields
from typing import Any, get_args

import numpy as np

from .. import _models
from .._contracts import Contract, Custom, Script
from .._support.arguments import must_be
from .._support.frozen import Frozen
from .records import check_fields, from_number, to_number
from .scripts import from_script_record, to_script_record

_EXPORTS = [*(getattr(_models, name) for name in _models.__all__), *get_args(Contract)]
_CLASSES = {
    each.__name__: each for each in _EXPORTS if isinstance(each, type) and each is not Custom
}


def to_record(value: Any) -> dict[str, Any]:
    if isinstance(value, Script):
        return {"type": "Script"} | to_script_record(value)
    if isinstance(value, Custom):
        raise TypeError(
            "value must hold only data, got a Custom, whose payoff is code: write a Script"
        )
    names = [each.name for each in fields(_CLASSES[value._tag]) if each.init]
    return {"type": value._tag} | {name: _written(getattr(value, name)) for name in names}


def _written(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_written(each) for each in value]
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, Frozen):
        return to_record(value)
    if isinstance(value, dt.date):
        return value.isoformat()
    return from_number(value) if isinstance(value, float) else value


def from_record(record: dict[str, Any], place: str = "") -> Any:
    name = record.get("type")
    if not isinstance(name, str) or name not in _CLASSES:
        raise ValueError(must_be(f"{place}type", f"among {', '.join(sorted(_CLASSES))}", name))
    given = {key: value for key, value in record.items() if key != "type"}
    if name == "Script":
        return from_script_record(given)
    own = [each for each in fields(_CLASSES[name]) if each.init]
    check_fields(name, given, [f.name for f in own if f.default is MISSING], [f.name for f in own])
    arguments = {key: _read(value, f"{place}{key}") for key, value in given.items()}
    try:
        return _CLASSES[name](**arguments)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}{error}") from None


def _read(value: Any, place: str) -> Any:
    if isinstance(value, list):
        return [_read(each, f"{place}[{i}]") for i, each in enumerate(value)]
    return from_record(value, f"{place}.") if isinstance(value, dict) else to_number(value)
