"""What the records of all types share."""

import math
from collections.abc import Sequence
from typing import Any

from .._support.arguments import must_be

_NOT_FINITE = ("inf", "-inf", "nan")  # JSON has no such numbers, so they are text.


def from_number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def to_number(value: Any) -> Any:
    """Anything else stays as it is."""
    return float(value) if value in _NOT_FINITE else value


def check_fields(name: str, record: Any, required: Sequence[str], known: Sequence[str]) -> None:
    if not isinstance(record, dict):
        raise ValueError(must_be(name, f"an object with {', '.join(known)}", record))
    for key in record:
        if key not in known:
            raise ValueError(
                f"{name} has an unknown field: {must_be('each', 'among ' + ', '.join(known), key)}"
            )
    if missing := [key for key in required if key not in record]:
        raise ValueError(f"{name} needs the field {', '.join(missing)}")
