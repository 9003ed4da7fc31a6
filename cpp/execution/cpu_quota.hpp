// The processor time that Linux's control groups, and so containers, allow this process.
#pragma once

#include <optional>
#include <string>

namespace heston_rg::detail {

/// The least quota of the process's group and of those above it, in processors and rounded up. It
/// is empty if there is none, or none can be read. `root` is put before every path, for tests.
std::optional<int> cpu_quota(const std::string& root);

}  // namespace heston_rg::detail
