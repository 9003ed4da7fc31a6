"""What the built-in contracts share."""

from .._support.frozen import Frozen


class Terms(Frozen):
    """A contract whose fields cpp/bindings/contracts.cpp reads by name into a C++ struct."""

    def _axis(self) -> tuple[float, ...] | None:
        """The list that gives a result its entries, or None if the result is a scalar."""
        strike = getattr(self, "strike", None)
        return strike if isinstance(strike, tuple) else None
