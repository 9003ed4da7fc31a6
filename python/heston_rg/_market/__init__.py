"""Market quotes, option chains and implied volatilities."""

from .chain import Chain
from .day_count import years
from .implied import implied_vol
from .reader import read_chain

__all__ = ["Chain", "implied_vol", "read_chain", "years"]
