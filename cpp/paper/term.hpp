// The paper's random-grid operators (section 2.2), as data. Each is a sum of terms. A term is a
// signed sum of the payoff f on a few grids, whose indices are drawn uniformly, times a weight.
// With N coarse steps, and f(k) the payoff when step k is cut into n parts:
//
//   term       sample                                       weight
//   base       f(coarse)                                    1
//   refine     f(k) - f(coarse)                             N
//   nested     f(k, and its part j cut again) - f(k)        N n
//   pair       f(k1, k2) - f(k1) - f(k2) + f(coarse)        N (N - 1) / 2
//   halved     f(every step halved) - f(coarse)             1
//   reshaped   f(less skewed integrals) - f(more skewed)    1
//
// `base` has order 2. With `refine` it is the operator of order 4: equation (2.7), in the random
// form (2.9) that (4.1) estimates. `nested` and `pair` raise the order to 6, the case nu = 3 of
// (2.10) and of Theorem 2.1; for that formula the paper refers to its authors' earlier work. The
// paper has N = n equal steps, but the table holds for unequal steps too.
//
// The last two are not in the paper. `halved` is the correction of multilevel Monte Carlo.
// `reshaped` is no part of a price: it bounds the bias of a sampled integral.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <string>
#include <vector>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

enum class TermKind : std::uint8_t { base, refine, nested, pair, halved, reshaped };

/// The terms whose sum has weak order 2 nu.
std::vector<TermKind> terms_of_order(int nu);

std::string term_name(TermKind kind);

/// The steps of the coarse grid that one grid cuts into parts. With `first` alone, which is the
/// paper's kappa, this is the grid Pi^1 of section 4.1.
struct Refinement {
  static constexpr std::size_t none = SIZE_MAX;
  std::size_t first = none;
  std::size_t second = none;
  std::size_t inner = none;  ///< The part of `first` that is cut again.
  bool all = false;

  /// Whether a step is cut. At level 0 the index counts coarse steps, and at level 1 it counts the
  /// parts of the step that is being cut.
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
  /// How many step lengths its grids use, out of h, h / parts and h / parts^2.
  [[nodiscard]] std::size_t levels() const;
  [[nodiscard]] std::size_t grid_count() const;
  /// The number of equally likely choices of its indices, which is also the term's weight.
  [[nodiscard]] std::uint64_t choices() const;
  /// The number of steps on its finest grid.
  [[nodiscard]] std::size_t finest_steps() const;

  /// The grids of one choice, the coarsest first. Only the first grid_count() entries are set.
  [[nodiscard]] std::array<SignedGrid, max_grids> grids(std::uint64_t choice) const;

 private:
  TermKind kind_;
  std::size_t steps_;
  std::size_t parts_;
};

}  // namespace heston_rg::detail
