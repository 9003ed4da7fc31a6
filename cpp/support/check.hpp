// Argument checks. Each message names the argument, its value and what is allowed.
#pragma once

#include <cstddef>
#include <span>
#include <string>

namespace heston_rg::detail {

/// The shortest text that reads back as the same number.
std::string show(double value);

/// Throws std::invalid_argument: "<name> must be <allowed>, got <value>".
[[noreturn]] void refuse(const std::string& name, const std::string& allowed,
                         const std::string& value);

void check_between(const std::string& name, double value, double low, double high);
void check_positive(const std::string& name, double value, double high);
void check_count(const std::string& name, std::size_t count, std::size_t low, std::size_t high);

/// Requires strictly increasing dates in [0, last].
void check_dates(const std::string& name, std::span<const double> dates, double last);

inline constexpr double max_years = 200;
inline constexpr double min_years = 1e-10;  ///< The shortest maturity other than 0.
inline constexpr double max_amount = 1e15;
inline constexpr double min_amount = 1e-15;

/// The same checks for a caller who asks whether values are allowed. The first refusal is kept, and
/// nothing is thrown.
class Checks {
 public:
  void refuse(const std::string& name, const std::string& allowed, const std::string& value);
  void between(const std::string& name, double value, double low, double high);
  void each_between(const std::string& name, std::span<const double> values, double low,
                    double high);
  void positive(const std::string& name, double value, double high);
  void count(const std::string& name, std::size_t count, std::size_t low, std::size_t high);
  /// `rule` says where the length comes from, such as "one for each of times".
  void length(const std::string& name, std::size_t count, std::size_t length,
              const std::string& rule);
  void dates(const std::string& name, std::span<const double> dates, double last);
  /// Takes over the refusal of a part of the argument, with the part's name in front.
  void include(const std::string& part, const Checks& checks);

  [[nodiscard]] bool passed() const { return refusal_.empty(); }
  void throw_if_refused() const;

 private:
  std::string refusal_;
};

/// Throws unless check(checks, value) passes.
template <class Value>
void check_or_throw(const Value& value, void (*check)(Checks&, const Value&)) {
  Checks checks;
  check(checks, value);
  checks.throw_if_refused();
}

}  // namespace heston_rg::detail
