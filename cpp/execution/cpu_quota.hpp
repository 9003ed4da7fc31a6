// The processor time that Linux's control groups, and so containers, allow this process.
#pragma once

#include <optional>
#include <string>

namespace heston_rg::detail {

/// In processors, rounded up: the least quota of the process's group and of those above it. Nothing
/// if there is none, or none can be read. `root` goes before every path.
std::optional<int> cpu_quota(const std::string& root);

}  // namespace heston_rg::detail
