"""A Custom contract in mid-life. Its payoff is code, so no pass can put the past into it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._contracts import Contract, Custom, Script
from .._support.arrays import Array
from .._support.times import DAYS_PER_YEAR
from .fixings import Fixings, refuse_missing

_TRIAL_PATHS = 256


@dataclass(frozen=True, eq=False)
class PayoffWithPast:
    """Puts the fixed spots before the first `ahead` simulated ones."""

    payoff: Callable[[Array, Array], ArrayLike]
    fixed: Array  # By date and asset.
    ahead: int
    past_variance: float = np.nan

    def __call__(self, spot: Array, variance: Array) -> ArrayLike:
        assets = spot.shape[2] if spot.ndim > 2 else 1
        if assets != self.fixed.shape[1]:
            raise ValueError(
                f"fixings must have one spot for each of the model's {assets} assets, "
                f"got {self.fixed.shape[1]}"
            )
        shape = (len(spot), len(self.fixed), *spot.shape[2:])
        fixed = np.broadcast_to(self.fixed.reshape(shape[1:]), shape)
        return self.payoff(
            np.concatenate([fixed, spot[:, : self.ahead]], axis=1),
            np.concatenate([np.full(shape, self.past_variance), variance[:, : self.ahead]], axis=1),
        )


def resolve_custom(contract: Custom, today: dt.date, known: Fixings) -> Contract:
    dates: Any = contract.times
    maturity: Any = contract.maturity or dates[-1]
    if maturity < today:
        return Script(lambda path: path.pay(0.0, at=0))
    spots = known.by_day()
    past = [date for date in dates if date < today or date.toordinal() in spots]
    if not past:
        return contract._in_years(today)
    absent = [np.nan] * known.assets
    fixed = np.array([spots.get(date.toordinal(), absent) for date in past])
    if missing := [(past[i].toordinal(), int(j)) for i, j in np.argwhere(np.isnan(fixed))]:
        refuse_missing(missing, known.assets)
    ahead = [(date - today).days / DAYS_PER_YEAR for date in dates[len(past) :]]
    payoff = PayoffWithPast(contract.payoff, fixed, len(ahead))
    _check_ignores_past_variance(payoff, past[0])
    return Custom(
        payoff=payoff, times=ahead or [0.0], maturity=(maturity - today).days / DAYS_PER_YEAR
    )


def _check_ignores_past_variance(payoff: PayoffWithPast, first: dt.date) -> None:
    moves = np.random.default_rng(0).normal(
        0, 0.3, (_TRIAL_PATHS, payoff.ahead, payoff.fixed.shape[1])
    )
    spot = payoff.fixed[-1] * np.exp(moves)
    spot = spot[..., 0] if payoff.fixed.shape[1] == 1 else spot
    low, high = (
        replace(payoff, past_variance=level)(spot, np.full_like(spot, 0.04))
        for level in (1e-6, 4.0)
    )
    if not np.array_equal(low, high, equal_nan=True):
        raise ValueError(
            "contract must not depend on a past variance, which no fixing gives, got a payoff that "
            f"reads the variances from {first} on"
        )
