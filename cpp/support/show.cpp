// The text that std::to_chars gives a double, which macOS lacks before 13.3.
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// A number that is not negative, as d.ddd times 10^exponent.
struct Decimal {
  std::string digits;
  int exponent{};
};

// snprintf and strtod use the same locale, so the round trip works under any. The locale's decimal
// point is then dropped.
Decimal shortest_decimal(double size) {
  std::array<char, 48> text{};
  for (int places = 0; places < std::numeric_limits<double>::max_digits10; ++places) {
    std::snprintf(text.data(), text.size(), "%.*e", places, size);
    if (std::strtod(text.data(), nullptr) == size) break;
  }
  Decimal decimal;
  const char* at = text.data();
  for (; *at != 'e'; ++at) {
    if (*at >= '0' && *at <= '9') decimal.digits += *at;
  }
  decimal.exponent = static_cast<int>(std::strtol(at + 1, nullptr, 10));
  return decimal;
}

std::string scientific(const Decimal& decimal) {
  std::string text = decimal.digits;
  if (text.size() > 1) text.insert(1, 1, '.');
  const int power = std::abs(decimal.exponent);
  text += decimal.exponent < 0 ? "e-" : "e+";
  if (power < 10) text += '0';
  return text + std::to_string(power);
}

std::string positional(const Decimal& decimal) {
  const auto power = static_cast<std::size_t>(std::abs(decimal.exponent));
  std::string text =
      decimal.exponent < 0 ? std::string(power, '0') + decimal.digits : decimal.digits;
  const std::size_t whole = decimal.exponent < 0 ? 1 : power + 1;
  if (text.size() > whole) return text.insert(whole, 1, '.');
  return text.append(whole - text.size(), '0');
}

}  // namespace

std::string show(double value) {
  const std::string sign = std::signbit(value) ? "-" : "";
  if (std::isnan(value)) return "nan";  // Its sign depends on the processor.
  if (std::isinf(value)) return sign + "inf";
  const Decimal decimal = shortest_decimal(std::abs(value));
  const std::string plain = positional(decimal);
  const std::string with_power = scientific(decimal);
  return sign + (plain.size() <= with_power.size() ? plain : with_power);
}

}  // namespace heston_rg::detail
