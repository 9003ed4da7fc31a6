#include "support/check.hpp"

#include <stdexcept>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {

void refuse(const std::string& name, const std::string& allowed, const std::string& value) {
  throw std::invalid_argument(name + " must be " + allowed + ", got " + value);
}

void check_between(const std::string& name, double value, double low, double high) {
  if (value >= low && value <= high) return;
  refuse(name, "between " + show(low) + " and " + show(high), show(value));
}

void check_positive(const std::string& name, double value, double high) {
  if (value > 0 && value <= high) return;
  refuse(name, "positive and at most " + show(high), show(value));
}

void check_count(const std::string& name, std::size_t count, std::size_t low, std::size_t high) {
  if (count >= low && count <= high) return;
  refuse(name, "a list of " + std::to_string(low) + " to " + std::to_string(high) + " entries",
         std::to_string(count));
}

void check_dates(const std::string& name, std::span<const double> dates, double last) {
  check_count(name, dates.size(), 0, limits::dates);
  for (std::size_t i = 0; i < dates.size(); ++i) {
    const bool inside = dates[i] >= 0 && dates[i] <= last;
    if (!inside) check_between(name + "[" + std::to_string(i) + "]", dates[i], 0, last);
    if (i > 0 && dates[i] <= dates[i - 1]) {
      refuse(name, "strictly increasing (sort them and drop repeats)",
             show(dates[i]) + " after " + show(dates[i - 1]));
    }
  }
}

}  // namespace heston_rg::detail
