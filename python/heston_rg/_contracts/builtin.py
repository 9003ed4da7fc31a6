"""The contracts. Their times are years from today, where 0 observes today's spot, or else dates."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support.arguments import (
    Converter,
    Floats,
    flag,
    must_be,
    one_of,
    optional,
    real,
    real_or_reals,
    reals,
)
from .._support.arrays import Array
from .._support.frozen import frozen
from .._support.times import Date, Time, Times, time, times
from .script import Script
from .terms import Terms, WatchingTerms

Kind: TypeAlias = Literal["call", "put"]
Average: TypeAlias = Literal["arithmetic", "geometric"]
Pays: TypeAlias = Literal["cash", "asset"]
Style: TypeAlias = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]
Exercise: TypeAlias = Literal["european", "american"]
Knock: TypeAlias = Literal["out", "in"]
Of: TypeAlias = Literal["worst", "best"]
Strike: TypeAlias = float | Floats

_kind = one_of(Kind)
_schedule = optional(times)


def _bound(absent: float) -> Converter[float]:
    return lambda name, value: absent if value is None else real(name, value)


@frozen
class European(Terms):
    """A call pays (S - strike)+ at maturity, and a put (strike - S)+.

    Attributes:
        strike: A number, or a list, which makes each result an array.
        maturity: In years from today, or a date. A contract with dates is priced once `resolve`
            has turned them into years.
        kind: "call" or "put".
    """

    strike: Strike
    maturity: Time
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind)
        self._check()


@frozen
class Asian(WatchingTerms):
    """An option on the equally weighted average of `past_fixings` and the spot at `fixings`.

    Arguments not listed are those of `European`.

    Attributes:
        fixings: The dates that remain, which may end before maturity, or be empty if all are past.
            None averages continuously until maturity, and allows no past fixings.
        average: "arithmetic" or "geometric".
        past_fixings: Observed prices.
        start: With dates, the day on which a continuous average begins.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    fixings: Times | None = None
    average: Average = "arithmetic"
    past_fixings: Floats = ()
    start: Date | None = None

    _times = ("maturity", "fixings")

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind)
        self._convert(fixings=_schedule, average=one_of(Average), past_fixings=reals)
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return self.fixings is None


@frozen
class Digital(Terms):
    """If the option ends in the money, it `pays` 1 ("cash") or the spot ("asset").

    The other arguments are those of `European`.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    pays: Pays = "cash"

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind, pays=one_of(Pays))
        self._check()


@frozen
class Barrier(WatchingTerms):
    """An option that is knocked in or out when the spot touches `barrier`.

    Arguments not listed are those of `European`.

    Attributes:
        style: "up-and-out", "up-and-in", "down-and-out" or "down-and-in".
        monitoring: The dates on which the barrier is watched. None watches continuously.
        rebate: A knock-out pays it at the hit, and a knock-in that was never hit at maturity.
        exercise: With "american", the holder may exercise at any time before a knock-out, or after
            a knock-in. Only finite differences price that.
        start: With dates, the day from which the barrier is watched continuously.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    barrier: float
    style: Style
    monitoring: Times | None = None
    rebate: float = 0.0
    exercise: Exercise = "european"
    start: Date | None = None

    _times = ("maturity", "monitoring")

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind)
        self._convert(barrier=real, style=one_of(Style), monitoring=_schedule, rebate=real)
        self._convert(exercise=one_of(Exercise))
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return self.monitoring is None

    def _would_notice(self, spots: Array) -> Any:
        return spots[:, 0] >= self.barrier if "up" in self.style else spots[:, 0] <= self.barrier


@frozen
class DoubleBarrier(WatchingTerms):
    """An option that is knocked in or out when the spot touches `lower` or `upper`.

    `style` is "out" or "in". `monitoring`, `rebate`, `exercise` and `start` are those of `Barrier`,
    and the other arguments are those of `European`.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    lower: float
    upper: float
    style: Knock = "out"
    monitoring: Times | None = None
    rebate: float = 0.0
    exercise: Exercise = "european"
    start: Date | None = None

    _times = ("maturity", "monitoring")

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind, lower=real, upper=real)
        self._convert(style=one_of(Knock), monitoring=_schedule, rebate=real)
        self._convert(exercise=one_of(Exercise))
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return self.monitoring is None

    def _would_notice(self, spots: Array) -> Any:
        return (spots[:, 0] <= self.lower) | (spots[:, 0] >= self.upper)


@frozen
class Lookback(WatchingTerms):
    """A call on the maximum or a put on the minimum of the spot.

    Arguments not listed are those of `European`.

    Attributes:
        strike: With None, a call is struck at the minimum and a put at the maximum.
        monitoring: The dates that count. None watches continuously.
        extreme_so_far: The running extreme of a contract in mid-life.
        start: With dates, the day from which the spot is watched continuously.
    """

    strike: Strike | None
    maturity: Time
    kind: Kind
    monitoring: Times | None
    extreme_so_far: float | None = None
    start: Date | None = None

    _times = ("maturity", "monitoring")

    def __post_init__(self) -> None:
        self._convert(strike=optional(real_or_reals), maturity=time, kind=_kind)
        self._convert(monitoring=_schedule, extreme_so_far=optional(real))
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return self.monitoring is None


@frozen
class ForwardStart(Terms):
    """A call pays (S(maturity) - moneyness S(start))+. `moneyness` may be a list.

    The other arguments are those of `European`.
    """

    moneyness: Strike
    start: Time
    maturity: Time
    kind: Kind

    _times = ("maturity", "start")

    def __post_init__(self) -> None:
        self._convert(moneyness=real_or_reals, start=time, maturity=time, kind=_kind)
        self._check()

    def _axis(self) -> tuple[float, ...] | None:
        return self.moneyness if isinstance(self.moneyness, tuple) else None


@frozen
class Cliquet(WatchingTerms):
    """Pays, at the last reset and on a notional of 1, the bounded sum of the bounded returns.

    The returns run from today to the first of `resets`, and from each to the next. Each is kept
    between `local_floor` and `local_cap`, and their sum between `global_floor` and `global_cap`.
    A bound that is left out, or None, does not apply.

    With dates, the first return runs from `start`, which may be the first of `resets`.
    """

    resets: Times
    local_floor: float | None = -math.inf
    local_cap: float | None = math.inf
    global_floor: float | None = -math.inf
    global_cap: float | None = math.inf
    start: Date | None = None

    _times = ("resets",)

    def __post_init__(self) -> None:
        floor, cap = _bound(-math.inf), _bound(math.inf)
        self._convert(
            resets=times, local_floor=floor, local_cap=cap, global_floor=floor, global_cap=cap
        )
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return True


@frozen
class VarianceSwap(WatchingTerms):
    """Pays, at `maturity`, the annualised realised variance less `strike`, which is a variance.

    The log returns run from today through `fixings`. The sum of their squares is divided by the
    years to the last fixing. None takes the quadratic variation, jumps included. At a `maturity`
    of 0 the swap is worth today's variance less the strike.

    With dates, the first return runs from `start`, which may be the first of `fixings`.
    """

    strike: Strike
    maturity: Time
    fixings: Times | None = None
    start: Date | None = None

    _times = ("maturity", "fixings")

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, fixings=_schedule)
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return True


@frozen
class Autocallable(WatchingTerms):
    """A note on the performance `spot / initial`. Its levels and its coupon are shares.

    On each of `dates` with a performance of at least `coupon_barrier` (by default the trigger) it
    pays `coupon * notional`, with `memory` also for the dates missed. With at least `trigger` (a
    number, or one per date) it repays the notional and ends. If it never does, it repays on the
    last date the notional, times `min(performance, 1)` if the performance was below `protection`
    on that date or on a `monitoring` date; `monitoring=None` watches continuously.

    A trigger of `inf` means no call on that date, which then pays a coupon only if you give
    `coupon_barrier`.

    Under a `MultiAsset`, `initial` has one level for each asset, and the worst performance counts.

    `payment_dates` has one entry for each of `dates`, on which that date's flows are paid. With
    dates, `start` is the day from which the protection is watched continuously.
    """

    dates: Times
    initial: float | Floats
    coupon: float
    trigger: float | Floats = 1.0
    protection: float = 0.6
    coupon_barrier: float | None = None
    memory: bool = True
    monitoring: Times | None = ()
    notional: float = 100.0
    payment_dates: Times | None = None
    start: Date | None = None

    _times = ("dates", "monitoring", "payment_dates")

    def __post_init__(self) -> None:
        self._convert(dates=times, initial=real_or_reals, coupon=real, trigger=real_or_reals)
        self._convert(protection=real, coupon_barrier=optional(real), memory=flag)
        self._convert(monitoring=_schedule, notional=real, payment_dates=_schedule)
        self._check()

    @property
    def _watches_from_start(self) -> bool:
        return self.monitoring is None

    def _would_notice(self, spots: Array) -> Any:
        return (spots / np.asarray(self.initial) < self.protection).any(axis=1)

    def _check_order(self) -> None:
        super()._check_order()
        pairs: Any = zip(self.dates, self.payment_dates or (), strict=False)
        for i, (date, paid) in enumerate(pairs):
            if paid < date:
                raise ValueError(
                    must_be(f"payment_dates[{i}]", f"no earlier than {date}", str(paid))
                )


@frozen
class Basket(Terms):
    """An option on the sum of a `MultiAsset`'s spots times `weights`. Negative ones give spreads.

    The strike may be negative too. The other arguments are those of `European`.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    weights: Floats

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind, weights=reals)
        self._check()


@frozen
class Rainbow(Terms):
    """An option on the worst or the best of `spot / initial` over the assets of a `MultiAsset`.

    Arguments not listed are those of `European`.

    Attributes:
        of: "worst" or "best".
        initial: A number, or one for each asset.
    """

    strike: Strike
    maturity: Time
    kind: Kind
    of: Of
    initial: float | Floats = 1.0

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind)
        self._convert(of=one_of(Of), initial=real_or_reals)
        self._check()


@frozen
class Bermudan(Terms):
    """A call or put that the holder may exercise on each of `dates`. It expires on the last.

    The other arguments are those of `European`.
    """

    strike: Strike
    dates: Times
    kind: Kind

    _times = ("dates",)

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, dates=times, kind=_kind)
        self._check()


@frozen
class American(Terms):
    """A call or put that the holder may exercise at any time, also just before a cash dividend.

    The arguments are those of `European`.
    """

    strike: Strike
    maturity: Time
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=time, kind=_kind)
        self._check()


@frozen
class Custom(Terms):
    """Pays `payoff(spot, variance)` at `maturity`, by default the last of `times`.

    The function takes two arrays of shape (paths, len(times)) and returns one undiscounted value
    per path. Under a `MultiAsset` the arrays have a last axis of assets. They are its own to keep
    or overwrite.

    It is called on many blocks of up to 2,048 paths, from several threads, and must depend on
    nothing but its arguments. Its exceptions reach the caller. It also sees a few paths far more
    extreme than any sample's, which show how it grows; on those alone it may fail or return NaN.
    """

    payoff: Callable[[NDArray[np.float64], NDArray[np.float64]], ArrayLike]
    times: Times
    maturity: Time | None = None

    _times = ("times", "maturity")

    def __post_init__(self) -> None:
        if not callable(self.payoff):
            raise TypeError(must_be("payoff", "a function of (spot, variance)", self.payoff))
        self._convert(times=times, maturity=optional(time))
        self._check()


Contract: TypeAlias = (
    European
    | Asian
    | Digital
    | Barrier
    | DoubleBarrier
    | Lookback
    | ForwardStart
    | Cliquet
    | VarianceSwap
    | Autocallable
    | Basket
    | Rainbow
    | Bermudan
    | American
    | Script
    | Custom
)
"""The union of the contract classes, for annotations and `isinstance`."""
