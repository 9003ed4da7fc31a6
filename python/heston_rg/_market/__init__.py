"""Market quotes and implied volatilities."""

from .black import implied_vol

__all__ = ["implied_vol"]
