// How far a sum of exponentials moves prices from those of the rough model, judged by a few puts.
#pragma once

#include <vector>

#include "engine/book.hpp"

namespace heston_rg::detail {

class KernelError {
 public:
  /// accuracy is relative to the spot's typical move.
  KernelError(const Dynamics& rough, double horizon, double accuracy);

  /// The largest change of the puts under this model's kernel, over the spot's typical move.
  [[nodiscard]] double of(const Dynamics& fitted) const;

 private:
  [[nodiscard]] std::vector<double> puts(const Dynamics& dynamics) const;

  double horizon_;
  double accuracy_;
  std::vector<double> rough_puts_;
};

/// The fewest nodes that price those puts to `error`; 1 if the model needs no fit.
int nodes_for(const Book& book, double error);

}  // namespace heston_rg::detail
