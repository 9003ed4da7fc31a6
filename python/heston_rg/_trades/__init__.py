"""One trade through its life: its dates and fixings, its cash flows, and its fair terms."""

from .flows import CashFlows, cash_flows
from .resolution import resolve
from .solving import solve

__all__ = ["CashFlows", "cash_flows", "resolve", "solve"]
