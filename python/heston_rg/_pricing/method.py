"""How a price is simulated."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, Self, TypeAlias

from .. import _core
from .._support.arguments import choice, flag, integer, is_list, must_be, one_of, optional, tuple_of
from .._support.frozen import Frozen, frozen

Scheme: TypeAlias = Literal["nv", "exact"]
Coupling: TypeAlias = Literal["standard", "weighted", "one_step"]
Composition: TypeAlias = Literal["strang", "bernoulli"]
Quadrature: TypeAlias = Literal["tanh", "trapezoid", "drawn"]
Sampler: TypeAlias = Literal["mt19937", "sobol", "latin"]
ControlMeans: TypeAlias = Literal["scheme", "model"]


def _schemes(name: str, value: object) -> str | tuple[str, ...]:
    if isinstance(value, str) and value == "matched":  # No choice: a MultiAsset reports it.
        return value
    if not is_list(value):
        return choice(name, value, Scheme)
    allowed = "'nv', 'exact' or a list with one of them for each factor"
    schemes = tuple_of(name, value, one_of(Scheme), allowed)
    if not schemes:
        raise ValueError(must_be(name, allowed, value))
    return schemes


def _count(name: str, value: object) -> int:
    return 0 if value is None else integer(name, value)


@frozen
class Method(Frozen):
    """The estimator and its grid. The library chooses whatever is None.

    A field that is given is honoured, or the call raises a `ValueError` that says why it cannot be.

    Attributes:
        nu: 1, 2 or 3, for weak order 2, 4 or 6.
        n: Steps are at most maturity / n long, and a refinement cuts one step into n.
        scheme: The variance step, "nv" (Ninomiya-Victoir) or "exact"; a list gives one for each
            factor. A `MultiAsset` has only one step, "matched".
        coupling: How a refined grid shares its noise with the coarse one: "standard", "weighted"
            or "one_step", the paper's N^st, N^av and one-step.
        composition: How the steps of the spot and of the variance are interleaved: "strang" or
            "bernoulli".
        quadrature: The rule for the integral of the variance: "tanh", the paper's "trapezoid", or
            "drawn", which allows one step a date. "drawn" needs one asset without a kernel, a
            contract that watches only dates, the exact step, the Strang composition, `nu` = 1 and
            no `levels`.
        sampler: "mt19937" for pseudo-random points, "sobol" for scrambled Sobol' points, or
            "latin" for Latin tiles, the cheapest.
        variance_reduction: Conditioning and control variates.
        control_means: "scheme" leaves each term's mean as the paper defines it; "model" also
            removes the bias that the controls share. The default is "scheme" when `n` is given,
            except with a drawn integral or a `MultiAsset`. It needs `variance_reduction`.
        kernel_nodes: How many exponentials stand in for the kernel of `RoughHeston(hurst=)`, up to
            12. With 0 or None the library chooses. Other models refuse it.
        levels: With `n` given and `nu` = 1, how often every step is halved for a correction, up to
            12. The last one is extrapolated at order 2.
    """

    nu: int | None = None
    n: int | None = None
    scheme: Scheme | Literal["matched"] | Sequence[Scheme] | None = None
    coupling: Coupling | None = None
    composition: Composition = "strang"
    quadrature: Quadrature | None = None
    sampler: Sampler | None = None
    variance_reduction: bool = True
    control_means: ControlMeans | None = None
    kernel_nodes: int = 0
    levels: int = 0

    def __post_init__(self) -> None:
        self._convert(
            nu=optional(integer),
            n=optional(integer),
            scheme=optional(_schemes),
            coupling=optional(one_of(Coupling)),
            composition=one_of(Composition),
            quadrature=optional(one_of(Quadrature)),
            sampler=optional(one_of(Sampler)),
            variance_reduction=flag,
            control_means=optional(one_of(ControlMeans)),
            kernel_nodes=_count,
            levels=_count,
        )
        _core.validate_method(self)

    @classmethod
    def paper(
        cls,
        *,
        nu: int,
        n: int,
        scheme: Scheme | Sequence[Scheme],
        coupling: Coupling | None = None,
        composition: Composition = "strang",
    ) -> Self:
        """The paper's estimator as printed: trapezoid, MT19937-64, no variance reduction.

        The arguments are those of `Method`. The paper's precision epsilon is a standard error, so
        `tol = 1.96 * epsilon`.
        """
        return cls(
            nu=nu,
            n=n,
            scheme=scheme,
            coupling=coupling,
            composition=composition,
            quadrature="trapezoid",
            sampler="mt19937",
            variance_reduction=False,
        )


# This is cached because validating a Method takes a noticeable part of a quick price.
method_from = lru_cache(maxsize=256)(Method)
