#include "execution/work.hpp"

#include <cstdint>

namespace heston_rg::detail {
namespace {

// The count is an integer, so that the difference of two readings does not depend on earlier calls.
thread_local std::int64_t counted_nanoseconds = 0;

}  // namespace

void count_work(double work) { counted_nanoseconds += static_cast<std::int64_t>(work); }

double work_counted() { return static_cast<double>(counted_nanoseconds); }

}  // namespace heston_rg::detail
