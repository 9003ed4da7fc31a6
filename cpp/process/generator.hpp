// The coefficients of a model's pricing equation, for finite differences:
//
//   dS / S = (rate - dividend) dt + L sqrt(v) dW,     dv = (a - b v) dt + sigma sqrt(v) dB.
//
// L is the process's leverage, or else 1.
#pragma once

#include "process/square_root.hpp"

namespace heston_rg::detail {

class Generator {
 public:
  /// The start of the variance, and its coefficients piece by piece.
  [[nodiscard]] virtual const SquareRoot& variance() const = 0;
  /// At least log E[(S / F)^power] at a date, where F is the forward; infinite if that explodes. It
  /// bounds the chance that the spot leaves the grid.
  [[nodiscard]] virtual double log_moment(double power, double date) const = 0;

  virtual ~Generator() = default;
};

/// log E[(S / F)^power] without a leverage.
double log_moment(const SquareRoot& variance, double power, double date);

}  // namespace heston_rg::detail
