// The terms of the estimator as data: signed grids and a weight. With N coarse steps:
//
//   base     f(coarse)                                                 1
//   refine   f(k) - f(coarse)                                          N
//   nested   f(k, and its sub-step j again) - f(k)                     N n
//   pair     f(k1, k2) - f(k1) - f(k2) + f(coarse)                     N (N - 1) / 2
//   halved   f(every step halved) - f(coarse)                          1
//   reshaped f(less skewed integrals) - f(more skewed ones)            1
//
// The last is no part of a price: it bounds the bias of a drawn integral.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

enum class TermKind : std::uint8_t { base, refine, nested, pair, halved, reshaped };

/// The terms whose sum has weak order 2 nu.
std::vector<TermKind> terms_of_order(int nu);

std::string term_name(TermKind kind);

/// The steps of the coarse grid that one grid cuts into parts.
struct Refinement {
  static constexpr std::size_t none = SIZE_MAX;
  std::size_t first = none;
  std::size_t second = none;
  std::size_t inner = none;  ///< The part of `first` that is cut again.
  bool all = false;

  /// Level 0 counts coarse steps, and level 1 the parts of the one being cut.
  [[nodiscard]] bool cuts(std::size_t level, std::size_t index) const {
    return level == 0 ? all || index == first || index == second : level == 1 && index == inner;
  }
  auto operator<=>(const Refinement&) const = default;
};

struct SignedGrid {
  Refinement refinement{};
  double sign{};
  IntegralLaw integral_law{};
};

inline constexpr std::size_t max_grids = 4;

class Term {
 public:
  Term(TermKind kind, std::size_t steps, int n);

  [[nodiscard]] TermKind kind() const { return kind_; }
  [[nodiscard]] std::size_t parts() const { return parts_; }
  /// Step lengths in use: h, h / parts, h / parts^2.
  [[nodiscard]] std::size_t levels() const;
  [[nodiscard]] std::size_t grid_count() const;
  /// The equally likely choices of indices; their number is the term's weight.
  [[nodiscard]] std::uint64_t choices() const;
  /// Steps of the finest grid.
  [[nodiscard]] std::size_t finest_steps() const;

  /// The first grid_count() entries count; the coarsest comes first.
  [[nodiscard]] std::array<SignedGrid, max_grids> grids(std::uint64_t choice) const;

 private:
  TermKind kind_;
  std::size_t steps_;
  std::size_t parts_;
};

}  // namespace heston_rg::detail
