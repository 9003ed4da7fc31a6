// The values of all layers of a contract on one mesh, as they go back from the last date to today.
// Values are discounted to today, so a flat layer needs no step.
#pragma once

#include "engines/pde/grid/craig_sneyd.hpp"
#include "engines/pde/grid/dates.hpp"
#include "engines/pde/grid/layered_grid.hpp"

namespace heston_rg::detail::pde {

class Sweep {
 public:
  explicit Sweep(const LayeredGrid& grid);

  /// If `later` is given, it receives the values from which the move starts.
  void take(const Move& move, Surfaces* later = nullptr);

  /// All that a later call of `take` depends on.
  struct Snapshot {
    Surfaces values;
    Surfaces gains;
  };
  [[nodiscard]] Snapshot snapshot() const;
  void restore(const Snapshot& snapshot);

  [[nodiscard]] const Surfaces& values() const { return values_; }
  /// The rate at which exercise at any time gains on holding. It is positive where the holder
  /// exercises.
  [[nodiscard]] const Surfaces& gains() const { return gains_; }
  [[nodiscard]] bool has_hidden_peak() const { return date_.has_hidden_peak(); }

 private:
  void pass_date(const Move& move);
  void pay_dividend(const Move& move);
  void step(const Move& move);
  /// Gives the nodes on and beyond each layer's barriers the value of crossing them.
  void close_barriers(std::size_t period, double discount);

  const LayeredGrid* grid_;
  CraigSneyd scheme_;
  MeshLeverage leverage_;
  DateOnMesh date_;
  Surfaces values_;
  Surfaces spare_;
  Surfaces gains_;
  std::vector<double> amounts_;
  OnBarriers crossed_;
};

}  // namespace heston_rg::detail::pde
