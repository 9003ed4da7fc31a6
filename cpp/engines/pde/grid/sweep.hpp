// The values of all layers of a contract on one mesh, as they go back from the last date to today.
// Values are discounted to today, so a flat layer needs no step.
#pragma once

#include "engines/pde/grid/craig_sneyd.hpp"
#include "engines/pde/grid/dates.hpp"

namespace heston_rg::detail::pde {

/// One contract on one mesh. All that it points to must outlive its users.
struct LayeredGrid {
  const Layers* layers{};
  Frame frame{};
  Mesh mesh{};
  const GridKernels* kernels{};

  [[nodiscard]] const std::vector<Layer>& layers_in(std::size_t period) const {
    return layers->periods[period].layers;
  }
  /// Room for the layers of any period.
  [[nodiscard]] Surfaces surfaces() const;
  /// The same if the holder can exercise at any time, and else none.
  [[nodiscard]] Surfaces surfaces_for_gains() const;
  [[nodiscard]] double bytes_per_copy() const;
  [[nodiscard]] double dividend_in(std::size_t period) const {
    return frame.market->cash_dividends.amounts[*layers->periods[period].dividend];
  }
};

/// Where the value of a layer at some spot is read: in that layer, or beyond its barriers in
/// another.
struct Reading {
  std::size_t layer{};
  double rebates{};
  Stencil stencil{};
};
/// Takes the spot on a date over the frame's growth until then.
Reading reading_at(const LayeredGrid& grid, std::size_t period, std::size_t layer, double spot,
                   std::size_t nodes);

/// The nodes from which a value is read after a cash dividend.
inline constexpr std::size_t dividend_nodes = 4;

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
  DateOnMesh date_;
  Surfaces values_;
  Surfaces spare_;
  Surfaces gains_;
  std::vector<double> amounts_;
  OnBarriers crossed_;
};

}  // namespace heston_rg::detail::pde
