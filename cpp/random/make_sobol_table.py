"""Writes sobol_table.hpp from the direction numbers of Joe and Kuo that scipy ships."""

import textwrap
from pathlib import Path

import numpy as np
import scipy.stats

DIMENSIONS = 256
HEADER = """\
// Written by make_sobol_table.py from new-joe-kuo-6.21201, copyright (c) 2008 Frances Y. Kuo and
// Stephen Joe; their notice is in licenses/. For each dimension after the first: its primitive
// polynomial, then as many initial direction numbers as the polynomial's degree.
#pragma once

#include <array>
#include <cstdint>

namespace heston_rg::detail {

// clang-format off
"""


def main() -> None:
    table = np.load(Path(scipy.stats.__file__).with_name("_sobol_direction_numbers.npz"))
    numbers: list[int] = []
    for polynomial, initial in zip(
        table["poly"][1:DIMENSIONS], table["vinit"][1:DIMENSIONS], strict=True
    ):
        numbers += [int(polynomial), *map(int, initial[: int(polynomial).bit_length() - 1])]
    body = textwrap.indent(textwrap.fill(", ".join(map(str, numbers)), 96), "    ")
    Path(__file__).with_name("sobol_table.hpp").write_text(
        f"{HEADER}inline constexpr std::array<std::uint16_t, {len(numbers)}> sobol_table = {{\n"
        f"{body}\n}};\n// clang-format on\n\n}}  // namespace heston_rg::detail\n"
    )


if __name__ == "__main__":
    main()
