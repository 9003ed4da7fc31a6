#include "support/check.hpp"

#include <stdexcept>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

std::string refusal_of(const std::string& name, const std::string& allowed,
                       const std::string& value) {
  return name + " must be " + allowed + ", got " + value;
}

}  // namespace

void refuse(const std::string& name, const std::string& allowed, const std::string& value) {
  throw std::invalid_argument(refusal_of(name, allowed, value));
}

void check_between(const std::string& name, double value, double low, double high) {
  Checks checks;
  checks.between(name, value, low, high);
  checks.throw_if_refused();
}

void check_positive(const std::string& name, double value, double high) {
  Checks checks;
  checks.positive(name, value, high);
  checks.throw_if_refused();
}

void check_count(const std::string& name, std::size_t count, std::size_t low, std::size_t high) {
  Checks checks;
  checks.count(name, count, low, high);
  checks.throw_if_refused();
}

void check_dates(const std::string& name, std::span<const double> dates, double last) {
  Checks checks;
  checks.dates(name, dates, last);
  checks.throw_if_refused();
}

void Checks::refuse(const std::string& name, const std::string& allowed, const std::string& value) {
  if (passed()) refusal_ = refusal_of(name, allowed, value);
}

void Checks::between(const std::string& name, double value, double low, double high) {
  if (value >= low && value <= high) return;
  refuse(name, "between " + show(low) + " and " + show(high), show(value));
}

void Checks::each_between(const std::string& name, std::span<const double> values, double low,
                          double high) {
  for (std::size_t i = 0; i < values.size() && passed(); ++i) {
    const bool inside = values[i] >= low && values[i] <= high;
    if (!inside) between(name + "[" + std::to_string(i) + "]", values[i], low, high);
  }
}

void Checks::positive(const std::string& name, double value, double high) {
  if (value > 0 && value <= high) return;
  refuse(name, "positive and at most " + show(high), show(value));
}

void Checks::count(const std::string& name, std::size_t count, std::size_t low, std::size_t high) {
  if (count >= low && count <= high) return;
  refuse(name, "a list of " + std::to_string(low) + " to " + std::to_string(high) + " entries",
         std::to_string(count));
}

void Checks::length(const std::string& name, std::size_t count, std::size_t length,
                    const std::string& rule) {
  if (count == length) return;
  refuse(name, "a list of " + std::to_string(length) + " entries (" + rule + ")",
         std::to_string(count));
}

void Checks::dates(const std::string& name, std::span<const double> dates, double last) {
  count(name, dates.size(), 0, limits::dates);
  each_between(name, dates, 0, last);
  for (std::size_t i = 1; i < dates.size() && passed(); ++i) {
    if (dates[i] > dates[i - 1]) continue;
    refuse(name, "strictly increasing (sort them and drop repeats)",
           show(dates[i]) + " after " + show(dates[i - 1]));
  }
}

void Checks::include(const std::string& part, const Checks& checks) {
  if (passed() && !checks.passed()) refusal_ = part + ": " + checks.refusal_;
}

void Checks::throw_if_refused() const {
  if (!passed()) throw std::invalid_argument(refusal_);
}

}  // namespace heston_rg::detail
