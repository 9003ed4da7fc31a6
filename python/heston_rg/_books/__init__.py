"""Whole books: many trades under several scenarios."""

from .result import Report
from .run import report

__all__ = ["Report", "report"]
