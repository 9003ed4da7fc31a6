"""Imports pandas, which is optional, only when a data frame is asked for."""

from collections.abc import Mapping
from typing import Any


def data_frame(columns: Mapping[str, Any]) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame needs pandas: run pip install pandas") from error
    return pandas.DataFrame(columns)
