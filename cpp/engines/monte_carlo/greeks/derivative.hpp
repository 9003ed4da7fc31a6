// Derivatives, as weighted sums of bumped variants.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"

namespace heston_rg::detail {

/// The derivative by one input of the price: a finite difference, or a direction of a backward
/// sweep.
struct Derivative {
  Input input{};
  int order = 1;
  double step{};
  int side{};             ///< 0 for a central difference, and otherwise the sign of every bump.
  double scale{};         ///< A change of the input that changes the price by about its own size.
  bool less_half_step{};  ///< Subtracts the difference at half the step, to measure truncation.
  bool adjoint{};
  bool of_deltas{};  ///< A gamma that is a central difference of adjoint deltas.
  int accuracy = 2;  ///< The order of the truncation error. Only a central difference can have 4.
  /// The second input of a cross gamma or a vanna. Its step is 0 in any other derivative.
  struct Cross {
    std::size_t asset{};
    double step{};
    int side{};
    double scale{};
    bool is_volatility{};  ///< If not, it is the asset's spot.

    [[nodiscard]] Input input() const {
      return {.names = {is_volatility ? "volatility" : "spot"}, .asset = asset};
    }
  };
  Cross cross{};

  [[nodiscard]] bool is_cross() const { return cross.step != 0; }
};

Units units_of(const Derivative& derivative, const Process& today);

/// Replaces the problem's price by these derivatives, of which the adjoint ones come last.
void add_derivatives(const std::vector<Derivative>& derivatives, Problem& problem);

}  // namespace heston_rg::detail
