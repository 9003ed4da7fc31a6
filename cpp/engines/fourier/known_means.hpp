// Rows whose discounted mean a transform gives: control variates, and the prices of options.
#pragma once

#include <vector>

#include "engines/fourier/law.hpp"
#include "program/analysis/option_strip.hpp"

namespace heston_rg::detail {

/// One number per row, with a bound on its error.
struct Means {
  std::vector<double> values{};
  std::vector<double> errors{};
};

/// Roughly how many values of a transform one strip of puts takes.
inline constexpr double transforms_per_strip = 150;

/// Each row is a sum of claims on a few underlyings U. Rows without any have the mean 0.
class KnownMeans {
 public:
  using Index = std::size_t;
  Index add_underlying(Underlying underlying);

  void add_line(std::size_t row, Index underlying, Line line);
  /// Adds a leg that pays below its strike, on an underlying that is not arithmetic.
  void add_put(std::size_t row, Index underlying, const Leg& leg);
  /// Adds weight (U / exp(centre))^power. If the power is not real, the next row takes the
  /// imaginary part.
  void add_power(std::size_t row, Index underlying, Complex power, double centre, double weight);

  /// The mean of each row once `elapsed` has passed, with the spot unchanged.
  [[nodiscard]] Means under(const Law& whole, const Process& process, double elapsed,
                            std::size_t rows) const;
  /// Roughly how many values of a transform `under` takes.
  [[nodiscard]] double transforms() const;
  /// The work of those values if each solves an equation from date to date: the number of such
  /// periods, and a few more for starting each.
  [[nodiscard]] double stretches() const;

 private:
  struct LineClaim {
    std::size_t row;
    Line line;
  };
  struct PowerClaim {
    std::size_t row;
    Complex power;
    double centre;
    double weight;
  };
  struct PutClaims {
    std::vector<std::size_t> rows;
    std::vector<double> strikes;
    std::vector<double> weights;
  };
  struct Claims {
    Underlying underlying;
    std::vector<LineClaim> lines{};
    std::vector<PowerClaim> powers{};
    std::array<PutClaims, 3> puts{};  // By PutPayoff.

    /// The values of a transform that the powers and the puts take.
    [[nodiscard]] double transforms() const;
  };

  std::vector<Claims> claims_;
};

}  // namespace heston_rg::detail
