"""The contracts. Dates are increasing year fractions from today; 0 observes today's spot."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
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
from .._support.frozen import frozen
from .script import Script
from .terms import Terms

Kind: TypeAlias = Literal["call", "put"]
Average: TypeAlias = Literal["arithmetic", "geometric"]
Pays: TypeAlias = Literal["cash", "asset"]
Style: TypeAlias = Literal["up-and-out", "up-and-in", "down-and-out", "down-and-in"]
Exercise: TypeAlias = Literal["european", "american"]
Knock: TypeAlias = Literal["out", "in"]
Of: TypeAlias = Literal["worst", "best"]
Strike: TypeAlias = float | Floats

_kind = one_of(Kind)
_schedule = optional(reals)


def _bound(absent: float) -> Converter[float]:
    return lambda name, value: absent if value is None else real(name, value)


@frozen
class European(Terms):
    """A call pays (S - strike)+ at maturity, and a put (strike - S)+.

    Attributes:
        strike: A number, or a list, which makes each result an array.
        maturity: In years from today.
        kind: "call" or "put".
    """

    strike: Strike
    maturity: float
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind)
        _core.validate_contract(self)


@frozen
class Asian(Terms):
    """An option on the equally weighted average of `past_fixings` and the spot at `fixings`.

    Arguments not listed are those of `European`.

    Attributes:
        fixings: The dates that remain, which may end before maturity, or be empty if all are past.
            None averages continuously until maturity, and allows no past fixings.
        average: "arithmetic" or "geometric".
        past_fixings: Observed prices.
    """

    strike: Strike
    maturity: float
    kind: Kind
    fixings: Floats | None = None
    average: Average = "arithmetic"
    past_fixings: Floats = ()

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind)
        self._convert(fixings=_schedule, average=one_of(Average), past_fixings=reals)
        _core.validate_contract(self)


@frozen
class Digital(Terms):
    """If the option ends in the money, it `pays` 1 ("cash") or the spot ("asset").

    The other arguments are those of `European`.
    """

    strike: Strike
    maturity: float
    kind: Kind
    pays: Pays = "cash"

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind, pays=one_of(Pays))
        _core.validate_contract(self)


@frozen
class Barrier(Terms):
    """An option that is knocked in or out when the spot touches `barrier`.

    Arguments not listed are those of `European`.

    Attributes:
        style: "up-and-out", "up-and-in", "down-and-out" or "down-and-in".
        monitoring: The dates on which the barrier is watched. None watches continuously.
        rebate: A knock-out pays it at the hit, and a knock-in that was never hit at maturity.
        exercise: With "american", the holder may exercise at any time before a knock-out, or after
            a knock-in. Only finite differences price that.
    """

    strike: Strike
    maturity: float
    kind: Kind
    barrier: float
    style: Style
    monitoring: Floats | None = None
    rebate: float = 0.0
    exercise: Exercise = "european"

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind)
        self._convert(barrier=real, style=one_of(Style), monitoring=_schedule, rebate=real)
        self._convert(exercise=one_of(Exercise))
        _core.validate_contract(self)


@frozen
class DoubleBarrier(Terms):
    """An option that is knocked in or out when the spot touches `lower` or `upper`.

    `style` is "out" or "in". `monitoring`, `rebate` and `exercise` are those of `Barrier`, and the
    other arguments are those of `European`.
    """

    strike: Strike
    maturity: float
    kind: Kind
    lower: float
    upper: float
    style: Knock = "out"
    monitoring: Floats | None = None
    rebate: float = 0.0
    exercise: Exercise = "european"

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind, lower=real, upper=real)
        self._convert(style=one_of(Knock), monitoring=_schedule, rebate=real)
        self._convert(exercise=one_of(Exercise))
        _core.validate_contract(self)


@frozen
class Lookback(Terms):
    """A call on the maximum or a put on the minimum of the spot.

    Arguments not listed are those of `European`.

    Attributes:
        strike: With None, a call is struck at the minimum and a put at the maximum.
        monitoring: The dates that count. None watches continuously.
        extreme_so_far: The running extreme of a contract in mid-life.
    """

    strike: Strike | None
    maturity: float
    kind: Kind
    monitoring: Floats | None
    extreme_so_far: float | None = None

    def __post_init__(self) -> None:
        self._convert(strike=optional(real_or_reals), maturity=real, kind=_kind)
        self._convert(monitoring=_schedule, extreme_so_far=optional(real))
        _core.validate_contract(self)


@frozen
class ForwardStart(Terms):
    """A call pays (S(maturity) - moneyness S(start))+. `moneyness` may be a list.

    The other arguments are those of `European`.
    """

    moneyness: Strike
    start: float
    maturity: float
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(moneyness=real_or_reals, start=real, maturity=real, kind=_kind)
        _core.validate_contract(self)

    def _axis(self) -> tuple[float, ...] | None:
        return self.moneyness if isinstance(self.moneyness, tuple) else None


@frozen
class Cliquet(Terms):
    """Pays, at the last reset and on a notional of 1, the bounded sum of the bounded returns.

    The returns run from today to the first of `resets`, and from each to the next. Each is kept
    between `local_floor` and `local_cap`, and their sum between `global_floor` and `global_cap`.
    A bound that is left out, or None, does not apply.
    """

    resets: Floats
    local_floor: float | None = -math.inf
    local_cap: float | None = math.inf
    global_floor: float | None = -math.inf
    global_cap: float | None = math.inf

    def __post_init__(self) -> None:
        floor, cap = _bound(-math.inf), _bound(math.inf)
        self._convert(
            resets=reals, local_floor=floor, local_cap=cap, global_floor=floor, global_cap=cap
        )
        _core.validate_contract(self)


@frozen
class VarianceSwap(Terms):
    """Pays, at `maturity`, the annualised realised variance less `strike`, which is a variance.

    The log returns run from today through `fixings`. The sum of their squares is divided by the
    years to the last fixing. None takes the quadratic variation, jumps included. At a `maturity`
    of 0 the swap is worth today's variance less the strike.
    """

    strike: Strike
    maturity: float
    fixings: Floats | None = None

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, fixings=_schedule)
        _core.validate_contract(self)


@frozen
class Autocallable(Terms):
    """A note on the performance `spot / initial`. Its levels and its coupon are shares.

    On each of `dates` with a performance of at least `coupon_barrier` (by default the trigger) it
    pays `coupon * notional`, with `memory` also for the dates missed. With at least `trigger` (a
    number, or one per date) it repays the notional and ends. If it never does, it repays on the
    last date the notional, times `min(performance, 1)` if the performance was below `protection`
    on that date or on a `monitoring` date; `monitoring=None` watches continuously.

    A trigger of `inf` means no call on that date, which then pays a coupon only if you give
    `coupon_barrier`.

    Under a `MultiAsset`, `initial` has one level for each asset, and the worst performance counts.
    """

    dates: Floats
    initial: float | Floats
    coupon: float
    trigger: float | Floats = 1.0
    protection: float = 0.6
    coupon_barrier: float | None = None
    memory: bool = True
    monitoring: Floats | None = ()
    notional: float = 100.0

    def __post_init__(self) -> None:
        self._convert(dates=reals, initial=real_or_reals, coupon=real, trigger=real_or_reals)
        self._convert(protection=real, coupon_barrier=optional(real), memory=flag)
        self._convert(monitoring=_schedule, notional=real)
        _core.validate_contract(self)


@frozen
class Basket(Terms):
    """An option on the sum of a `MultiAsset`'s spots times `weights`. Negative ones give spreads.

    The strike may be negative too. The other arguments are those of `European`.
    """

    strike: Strike
    maturity: float
    kind: Kind
    weights: Floats

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind, weights=reals)
        _core.validate_contract(self)


@frozen
class Rainbow(Terms):
    """An option on the worst or the best of `spot / initial` over the assets of a `MultiAsset`.

    Arguments not listed are those of `European`.

    Attributes:
        of: "worst" or "best".
        initial: A number, or one for each asset.
    """

    strike: Strike
    maturity: float
    kind: Kind
    of: Of
    initial: float | Floats = 1.0

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind)
        self._convert(of=one_of(Of), initial=real_or_reals)
        _core.validate_contract(self)


@frozen
class Bermudan(Terms):
    """A call or put that the holder may exercise on each of `dates`. It expires on the last.

    The other arguments are those of `European`.
    """

    strike: Strike
    dates: Floats
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, dates=reals, kind=_kind)
        _core.validate_contract(self)


@frozen
class American(Terms):
    """A call or put that the holder may exercise at any time, also just before a cash dividend.

    The arguments are those of `European`.
    """

    strike: Strike
    maturity: float
    kind: Kind

    def __post_init__(self) -> None:
        self._convert(strike=real_or_reals, maturity=real, kind=_kind)
        _core.validate_contract(self)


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
    times: Floats
    maturity: float | None = None

    def __post_init__(self) -> None:
        if not callable(self.payoff):
            raise TypeError(must_be("payoff", "a function of (spot, variance)", self.payoff))
        self._convert(times=reals, maturity=optional(real))
        _core.validate_contract(self)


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
