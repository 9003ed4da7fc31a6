"""Draws quotes with the smiles that were fitted to them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .._support.arrays import Array
from .._support.messages import whole_percent
from .._support.smile_plot import Smile, draw_smiles
from .chain import Chain
from .quotes import Quotes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_quotes(
    quotes: Quotes,
    chain: Chain | None,
    smile: Callable[[float, Array], Array],
    name: str,
    rmse: float,
    inside: float | None,
    ax: "Axes | None",
) -> "Axes":
    """`smile` gives the fitted volatilities of a maturity at some strikes."""
    maturities = np.unique(quotes.maturities)
    missing = np.full(len(quotes.vols), np.nan)
    bids, asks = (missing, missing) if chain is None else (chain.bids, chain.asks)
    labels = [f"{time:.3g}" for time in maturities] if chain is None else chain._labels()
    smiles = []
    for label, maturity in zip(labels, maturities, strict=True):
        own = quotes.maturities == maturity
        fitted = partial(smile, maturity)
        smiles.append(
            Smile(label, quotes.strikes[own], quotes.vols[own], bids[own], asks[own], fitted)
        )
    title = f"{name} (lines) and quotes: RMSE {100 * rmse:.2f} vol points"
    if inside is not None:
        title += f"\n{whole_percent(inside)} of the quotes within bid and ask (bars)"
    return draw_smiles(smiles, ax, title, "maturity (years)" if chain is None else "expiry")
