// Smooth formulas of the spot and the variance on one date, and where they change sign.
#pragma once

#include <array>
#include <cmath>
#include <compare>
#include <optional>
#include <span>
#include <vector>

#include "program/graph.hpp"

namespace heston_rg::detail::pde {

struct Range {
  double low = 0;
  double high = HUGE_VAL;
  auto operator<=>(const Range&) const = default;
};

namespace axis {
enum Index : std::uint8_t { spot, variance };
}
/// A range of spots and a range of variances.
using Box = std::array<Range, 2>;

/// slope spot + intercept, unless it has a curve. Nearly all that term sheets pay is such a line.
struct Formula {
  double intercept{};
  double slope{};
  NodeId curve = no_node;

  [[nodiscard]] bool is_line() const { return curve == no_node; }
  [[nodiscard]] bool is_number() const { return is_line() && slope == 0; }
  [[nodiscard]] bool is_zero() const { return is_number() && intercept == 0; }
  auto operator<=>(const Formula&) const = default;
};

/// The sign of a formula in a box, or else a point at which to cut the box.
struct SignInBox {
  struct Cut {
    axis::Index axis{};
    double at{};
  };
  double sign{};
  std::optional<Cut> cut{};
};

/// Holds the formulas that are not lines.
class Curves {
 public:
  Formula variance();
  /// Takes the four arithmetic operations, exp, log and sqrt.
  Formula apply(Op op, const Formula& x, const Formula& y = {});

  /// Empty if the sign changes along a curve of both the spot and the variance, or cannot be told.
  [[nodiscard]] std::optional<SignInBox> sign(const Formula& formula, const Box& box) const;
  [[nodiscard]] bool reads(const Formula& formula, axis::Index axis) const;

  [[nodiscard]] double at(const Formula& formula, double spot, double variance) const;
  void evaluate(const Formula& formula, std::span<const double> spots, double variance,
                std::span<double> values) const;
  /// Whether an exponential or a quotient may peak between these spots far above its values at
  /// them. A mesh would not see such a peak.
  [[nodiscard]] bool hides_peak(const Formula& formula, std::span<const double> spots,
                                Range variances) const;

 private:
  /// The nodes of a curve from first to last, with inputs that are indices into the list.
  using Steps = std::vector<Node>;

  NodeId node_of(const Formula& formula);
  Formula curve_of(NodeId node);
  [[nodiscard]] const Steps& steps_of(const Formula& formula) const {
    return steps_[static_cast<std::size_t>(formula.curve)];
  }

  Graph graph_;
  std::vector<Steps> steps_;  // By node. Only those that a Formula names are filled in.
};

}  // namespace heston_rg::detail::pde
