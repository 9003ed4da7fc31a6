"""Writes coefficients.hpp: Chebyshev interpolants of the functions in math.hpp. Needs mpmath."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpmath as mp

mp.mp.dps = 60
Function = Callable[[Any], Any]


def quantile_ratio(w: Any) -> Any:
    v = mp.sqrt(1 - mp.exp(-w))
    return mp.sqrt(2) * mp.erfinv(v) / v


def tail_ratio(t: Any) -> Any:
    x = 5 / t - 5
    return mp.ncdf(-x) * mp.exp(x * x / 2) / t


def bessel_excess(t: Any) -> Any:
    z = max(8 / max(t + 1, mp.mpf(1e-20)) - 4, mp.mpf(1e-20))
    return z / 2 * (mp.besseli(0, z) / mp.besseli(1, z) - 1)


def truncated_shift(w: Any) -> Any:
    w = max(w, mp.mpf(1e-6))
    inverse = 1 / w - 1

    def log_spread_ratio(b: Any) -> Any:
        square = (1 + b**2) * mp.ncdf(b) + b * mp.npdf(b)
        fourth = (b**4 + 6 * b**2 + 3) * mp.ncdf(b) + (b**3 + 5 * b) * mp.npdf(b)
        return mp.log((fourth / square**2 - 1) * inverse**2 / 4)

    return (mp.findroot(log_spread_ratio, inverse - w) - inverse) / w


def square_tail_root(x: Any) -> Any:
    twice = 2 * ((1 + x**2) * mp.ncdf(-x) - x * mp.npdf(x))
    return (twice ** (-1 / mp.mpf(16)) - 1) / x


def odd_part(function: Function) -> Function:
    return lambda square: function(mp.sqrt(square)) / mp.sqrt(square)


# Name, meaning, function, range of its argument, number of coefficients.
FITS: list[tuple[str, str, Function, tuple[float, float], int]] = [
    ("exp", "(exp(r) - 1) / r", lambda r: mp.expm1(r) / r, (-0.3466, 0.3466), 10),
    ("log", "2 atanh(s) / s in s^2", odd_part(lambda s: 2 * mp.atanh(s)), (0, 0.02944), 7),
    ("log_near_one", "log(1 + r) / r", lambda r: mp.log1p(r) / r, (-0.0304, 0.0304), 8),
    ("sine", "sin(2 pi r) / r in r^2", odd_part(lambda r: mp.sinpi(2 * r)), (0, 0.25), 10),
    ("cosine", "cos(2 pi r) in r^2", lambda q: mp.cospi(2 * mp.sqrt(q)), (0, 0.25), 10),
    (
        "quantile_centre",
        "z / (2u - 1) in w - 3.125, where u = Phi(z) and w = -log(4u(1 - u))",
        lambda x: quantile_ratio(x + 3.125),
        (-3.125, 3.125),
        14,
    ),
    (
        "quantile_tail",
        "The same in sqrt(w) - 4.3",
        lambda x: quantile_ratio((x + 4.3) ** 2),
        (-1.8, 1.8),
        22,
    ),
    (
        "normal_tail",
        "Phi(-x) exp(x^2 / 2) / t in t - 1/2, where t = 5 / (5 + x)",
        lambda s: tail_ratio(s + 0.5),
        (-0.5, 0.5),
        16,
    ),
    (
        "bessel_excess",
        "(z / 2) (I_0(z) / I_1(z) - 1) in 8 / (z + 4) - 1",
        bessel_excess,
        (-1, 1),
        14,
    ),
    (
        "truncated_shift",
        "(b - 2 / r) / w in w = r / (r + 2), where max(Z + b, 0)^2 deviates by r times its mean",
        truncated_shift,
        (0, 0.9),
        10,
    ),
    (
        "square_tail_root",
        "((2 E[max(Z - x, 0)^2])^(-1/16) - 1) / x",
        square_tail_root,
        (0, 5.5),
        9,
    ),
    ("short_exp", "exp, for single precision", lambda r: mp.expm1(r) / r, (-0.3466, 0.3466), 6),
    ("short_log", "log(1 + r) / r, likewise", lambda r: mp.log1p(r) / r, (-0.293, 0.4143), 9),
    (
        "short_quantile_centre",
        "quantile_centre, likewise",
        lambda x: quantile_ratio(x + 3.125),
        (-3.125, 3.125),
        10,
    ),
    (
        "short_quantile_tail",
        "The same in sqrt(w) - 3.25",
        lambda x: quantile_ratio((x + 3.25) ** 2),
        (-0.75, 0.75),
        8,
    ),
    (
        "tail_root",
        "((2 Phi(-x))^(-1/16) - 1) / x",
        lambda x: ((2 * mp.ncdf(-x)) ** (-1 / mp.mpf(16)) - 1) / x,
        (0, 5.5),
        9,
    ),
    ("short_normal_tail", "normal_tail, likewise", lambda s: tail_ratio(s + 0.5), (-0.5, 0.5), 10),
]


def array(name: str, values: list[Any]) -> list[str]:
    texts = [f"{float(value)!r}," for value in values]
    body = ["    " + " ".join(texts[i : i + 3]) for i in range(0, len(texts), 3)]
    return [f"constexpr std::array<double, {len(texts)}> {name} = {{", *body, "};"]


def main() -> None:
    lines = [
        "// Written by fit_coefficients.py. Highest power first.",
        "#pragma once\n\n#include <array>\n",
        "namespace heston_rg::detail::coefficients {\n\n// clang-format off",
        "// NOLINTBEGIN(modernize-use-std-numbers)",
    ]
    for name, meaning, function, interval, count in FITS:
        values, error = mp.chebyfit(function, interval, count, error=True)
        lines.append(f"\n// {meaning}.\n// Largest error {mp.nstr(error, 1)}.")
        lines += array(name, values)
    factors = [1 / (1 + (i + 0.5) / 16) for i in range(16)]
    lines.append("\n// 1 / the middle of each sixteenth of [1, 2], and minus its log.")
    lines += array("log_factors", factors)
    lines += array("log_offsets", [-mp.log(factor) for factor in factors])
    lines.append("\n// NOLINTEND(modernize-use-std-numbers)\n// clang-format on\n")
    lines.append("}  // namespace heston_rg::detail::coefficients\n")
    Path(__file__).with_name("coefficients.hpp").write_text("\n".join(lines))


if __name__ == "__main__":
    main()
