// European puts at an accuracy of the caller's choice: what a calibration prices over and over.
#pragma once

#include <span>
#include <vector>

#include "models/dynamics.hpp"

namespace heston_rg::detail {

struct PutStrip {
  std::vector<double> prices{};
  double forward{};
  double discount{};
};

/// To `accuracy` times each strike. Throws std::runtime_error if a price is far from that.
PutStrip put_strip(const Dynamics& dynamics, double maturity, std::span<const double> strikes,
                   double accuracy);

}  // namespace heston_rg::detail
