"""What models are made of: time-dependent parameters, rates, jumps, factors and kernels."""

from typing import Self, TypeAlias

from .. import _core
from .._support.arguments import Floats, real, real_or, reals
from .._support.frozen import Frozen, frozen


@frozen
class Piecewise(Frozen):
    """A parameter equal to `values[i]` until `breaks[i]`, and to the last value ever after.

    So there is one more value than breaks. It can be the kappa, theta, sigma or rho of a `Heston`
    or a `Factor`. The time grid has a point at every break.
    """

    breaks: Floats
    values: Floats

    def __post_init__(self) -> None:
        self._convert(breaks=reals, values=reals)
        _core.validate_part(self)


@frozen
class Curve(Frozen):
    """Continuously compounded `zero_rates` at `times`, for a rate or a dividend yield.

    Forwards are flat between the nodes, and the last holds for ever.
    """

    times: Floats
    zero_rates: Floats

    def __post_init__(self) -> None:
        self._convert(times=reals, zero_rates=reals)
        _core.validate_part(self)


@frozen
class CashDividends(Frozen):
    """The spot falls by `amounts` at `times`, which are after today, to no less than 0.

    An observation at that time sees it after the fall. An `American` may be exercised just before.

    A spot of 0 has an infinite log return. An uncapped variance swap is therefore refused if the
    chance that a dividend takes the spot to 0 is above about 1e-9.
    """

    times: Floats
    amounts: Floats

    def __post_init__(self) -> None:
        self._convert(times=reals, amounts=reals)
        _core.validate_part(self)


@frozen
class CIRRate(Frozen):
    """The short rate dr = kappa (theta - r) dt + sigma sqrt(r) dW, from `r0` today.

    It is independent of the rest. With normal jumps it makes the Bakshi-Cao-Chen model. The rate
    is sampled exactly, and each time grid discounts with its own integral of the rate.
    """

    r0: float
    kappa: float
    theta: float
    sigma: float

    def __post_init__(self) -> None:
        self._convert(r0=real, kappa=real, theta=real, sigma=real)
        _core.validate_part(self)


@frozen
class NormalJumps(Frozen):
    """Bates's jumps: `intensity` a year, each log jump normal with this `mean` and `std`.

    For a log jump J, the drift is lowered by intensity (E[exp(J)] - 1), which keeps the forward.
    Jumps are sampled exactly, and all the grids of one term of the estimator share them.
    """

    intensity: float
    mean: float
    std: float

    def __post_init__(self) -> None:
        self._convert(intensity=real, mean=real, std=real)
        _core.validate_part(self)


@frozen
class DoubleExponentialJumps(Frozen):
    """Kou's jumps: `intensity` a year, each up with probability `p_up`.

    The log jump is exponential, with a mean size of 1 / `eta_up` or 1 / `eta_down`. `eta_up` must
    be above 1, or the spot has no mean. The jumps are compensated and sampled as for `NormalJumps`.
    """

    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    def __post_init__(self) -> None:
        self._convert(intensity=real, p_up=real, eta_up=real, eta_down=real)
        _core.validate_part(self)


@frozen
class Kernel(Frozen):
    """The kernel `K(t) = sum of weights[k] exp(-nodes[k] t)` of a multifactor Heston model."""

    nodes: Floats
    weights: Floats

    def __post_init__(self) -> None:
        self._convert(nodes=reals, weights=reals)
        _core.validate_part(self)

    @classmethod
    def paper(cls) -> Self:
        """The three-factor kernel for H = 0.1 of Alfonsi and Lombardo's section 4.4."""
        return cls(**_core.paper_kernel())


Parameter: TypeAlias = float | Piecewise
parameter = real_or(Piecewise)


@frozen
class Factor(Frozen):
    """One independent variance of a `MultiHeston`. The arguments are those of `Heston`."""

    v0: float
    kappa: Parameter
    theta: Parameter
    sigma: Parameter
    rho: Parameter

    def __post_init__(self) -> None:
        self._convert(v0=real, kappa=parameter, theta=parameter, sigma=parameter, rho=parameter)
        _core.validate_part(self)
