"""The models. Times are year fractions from today; rates are continuously compounded."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self, TypeAlias

from .. import _core
from .._support.arguments import instance_of, optional, real, real_or, tuple_of
from .._support.frozen import Frozen, frozen
from .parts import (
    CashDividends,
    CIRRate,
    Curve,
    DoubleExponentialJumps,
    Factor,
    Kernel,
    NormalJumps,
    Parameter,
    parameter,
)

Rate: TypeAlias = float | Curve | CIRRate
Dividend: TypeAlias = float | Curve
Jumps: TypeAlias = NormalJumps | DoubleExponentialJumps | None

_LARGEST_THETA = 100  # The engine refuses a larger long-run variance.

_rate = real_or(Curve | CIRRate)
_dividend = real_or(Curve)
_jumps = instance_of(Jumps)
_cash_dividends = instance_of(CashDividends | None)


def _factors(name: str, values: object) -> tuple[Factor, ...]:
    return tuple_of(name, values, instance_of(Factor), "a list of Factor")


@frozen
class Heston(Frozen):
    """The Heston model; with `jumps`, the Bates or Heston-Kou model.

        dS / S = (rate - dividend) dt + sqrt(V) (rho dW + sqrt(1 - rho^2) dB) + compensated jumps
        dV     = kappa (theta - V) dt + sigma sqrt(V) dW,    V(0) = v0

    Attributes:
        spot: The asset's price today.
        v0: Its variance today.
        kappa: The speed of mean reversion. This and the next three may be `Piecewise`.
        theta: The long-run variance.
        sigma: The volatility of the variance. A value below 1e-9 counts as 0.
        rho: The correlation of the spot with its variance.
        rate: A number, a `Curve` or a `CIRRate`.
        dividend: The yield: a number or a `Curve`.
        jumps: `NormalJumps` or `DoubleExponentialJumps`.
        a: Set only by `from_drift`, for a drift that has no long-run variance.
        cash_dividends: `CashDividends`, beside the yield.
    """

    spot: float
    v0: float
    kappa: Parameter
    theta: Parameter
    sigma: Parameter
    rho: Parameter
    rate: Rate = 0.0
    dividend: Dividend = 0.0
    jumps: Jumps = None
    a: float | None = None
    cash_dividends: CashDividends | None = None

    def __post_init__(self) -> None:
        self._convert(spot=real, rate=_rate, dividend=_dividend, jumps=_jumps, a=optional(real))
        self._convert(v0=real, kappa=parameter, theta=parameter, sigma=parameter, rho=parameter)
        self._convert(cash_dividends=_cash_dividends)
        _core.validate_model(self)

    @classmethod
    def from_drift(
        cls,
        *,
        spot: float,
        v0: float,
        a: float,
        b: float,
        sigma: Parameter,
        rho: Parameter,
        rate: Rate = 0.0,
        dividend: Dividend = 0.0,
        jumps: Jumps = None,
        cash_dividends: CashDividends | None = None,
    ) -> Self:
        """The paper's form, dV = (a - b V) dt + sigma sqrt(V) dW, in which `b` may be 0 or less.

        There is then no long-run variance: the result has `kappa=b` and `theta=0`, and keeps `a`.
        `greeks` then takes the names "a" and "b" in place of "kappa" and "theta".
        The other arguments are those of `Heston`.
        """
        a, b = real("a", a), real("b", b)
        model = cls(
            spot=spot,
            v0=v0,
            kappa=b,
            theta=0.0,
            sigma=sigma,
            rho=rho,
            rate=rate,
            dividend=dividend,
            jumps=jumps,
            a=a,
            cash_dividends=cash_dividends,
        )
        if b > 0 and a / b <= _LARGEST_THETA:
            return replace(model, theta=a / b, a=None)
        return model


@frozen
class MultiHeston(Frozen):
    """The spot's variance is a sum of independent `factors`, each a `Factor`.

    Two factors make the double Heston model. The variance that `simulate` returns and that a
    contract observes is their sum. The other arguments are those of `Heston`.
    """

    spot: float
    factors: Sequence[Factor]
    rate: Rate = 0.0
    dividend: Dividend = 0.0
    jumps: Jumps = None
    cash_dividends: CashDividends | None = None

    def __post_init__(self) -> None:
        self._convert(spot=real, factors=_factors, rate=_rate, dividend=_dividend, jumps=_jumps)
        self._convert(cash_dividends=_cash_dividends)
        _core.validate_model(self)


@frozen
class RoughHeston(Frozen):
    """Rough Heston, or a multifactor model. Give either `hurst` or `kernel`.

        V(t) = v0 + integral of K(t - s) [kappa (theta - V) ds + sigma sqrt(V) dW]

    H = 1/2 gives plain Heston. For a smaller H, the simulation replaces K by a sum of up to 12
    exponentials, which `Estimate.kernel` reports and whose error counts in `Estimate.bias`. If you
    fix `n`, no bias is reported, and the sum is one that prices puts to a quarter of `tol`.

    Arguments not listed are those of `Heston`, but none is piecewise.

    Attributes:
        hurst: H of the rough model, K(t) = t^(H - 1/2) / Gamma(H + 1/2).
        kernel: A `Kernel`, for that multifactor model exactly.
    """

    spot: float
    v0: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    hurst: float | None = None
    kernel: Kernel | None = None
    rate: Rate = 0.0
    dividend: Dividend = 0.0
    cash_dividends: CashDividends | None = None

    def __post_init__(self) -> None:
        self._convert(spot=real, rate=_rate, dividend=_dividend)
        self._convert(v0=real, kappa=real, theta=real, sigma=real, rho=real)
        self._convert(hurst=optional(real), kernel=instance_of(Kernel | None))
        self._convert(cash_dividends=_cash_dividends)
        _core.validate_model(self)


OneAssetModel: TypeAlias = Heston | MultiHeston | RoughHeston
