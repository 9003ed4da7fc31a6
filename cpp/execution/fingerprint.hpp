#pragma once

#include <cstdint>

namespace heston_rg::detail {

/// A hash of the sources that this library was built from. cmake/HashSources.cmake defines it.
std::uint64_t source_fingerprint();

}  // namespace heston_rg::detail
