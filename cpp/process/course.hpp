// A move of all of a model's numbers at once, such as that of a fit which follows its market.
#pragma once

#include <memory>
#include <string>

#include "process/process.hpp"

namespace heston_rg::detail {

/// The input that takes a model through `down` at a shift of -step, and through `up` at +step. The
/// shift is in the units of the input `like`, and no engine shifts it by more than `reach`. Inputs
/// with different indices differ.
Input course_through(const Process& down, const Process& today, const Process& up, double step,
                     const std::string& like, double reach, std::size_t index);

}  // namespace heston_rg::detail
