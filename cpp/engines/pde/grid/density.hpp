// The transpose of a Sweep: the density of each layer, from today forwards. Its product with the
// values is the price at all times, so it tells how much a change of the equation at any time and
// place changes the price.
#pragma once

#include "engines/pde/grid/sweep.hpp"

namespace heston_rg::detail::pde {

class Density {
 public:
  /// It starts as the weights by which today's price is read.
  Density(const LayeredGrid& grid, const Reading& spot, const Stencil& variance,
          bool values_payments);

  /// What one move adds to the price, per unit of each coefficient that it uses.
  struct Terms {
    std::array<double, term_of::count> generator{};  ///< Per year.
    std::vector<double> log_leverage{};  ///< Per year, at each column. Empty without a leverage.
    double dividend{};
    std::map<double, double> payments{};  ///< Per log of the amounts, by the date of payment.
  };
  /// Takes the move forwards in time. `earlier` and `later` are the sweep's values at its two ends.
  Terms take(const Move& move, const Surfaces& earlier, const Surfaces& later);

 private:
  void pass_date(const Move& move, const Surfaces& later);
  double pay_dividend(const Move& move, const Surfaces& later);
  void step(const Move& move, const Surfaces& earlier, const Surfaces& later, Terms& terms);
  void step_layer(const Move& move, std::size_t index, const Surfaces& earlier,
                  const Surfaces& later, Terms& terms);
  /// Hands the mass on and beyond each barrier to the layer that follows the crossing.
  void cross_barriers(std::size_t period, const Surfaces& values, double discount);
  [[nodiscard]] double mass_of(std::size_t layer) const;

  const LayeredGrid* grid_;
  bool values_payments_;
  CraigSneyd scheme_;
  MeshLeverage leverage_;
  DateOnMesh date_;
  Surfaces masses_;
  Surfaces spare_;
  Surfaces gains_;  // The transpose of Sweep::gains.
  std::vector<double> amounts_;
  OnBarriers absorbed_;
};

}  // namespace heston_rg::detail::pde
