// Finds a grid for payoffs whose bias must be measured. Measuring it well costs paths, and so does
// a finer grid that makes the measurement matter less: the search weighs one against the other.
#pragma once

#include <functional>
#include <optional>

#include "pricing/measured_bias.hpp"

namespace heston_rg::detail {

struct ProbeRequest {
  Run* run{};
  std::function<Estimator(int n, const ControlSource& controls)> estimator{};
  std::function<std::vector<double>(const Estimator&)> tolerances{};
  std::vector<bool> measured{};  ///< Per output.
  std::vector<double> known_bias{};
  ControlSource controls{};
  int first_n{};
  int most_n{};
  double most_work{};
};

struct Probe {
  MeasuredBias bias;
  std::vector<double> betas;  ///< Those with which it was measured.
  int n;
};

/// Nothing if the price would take more than most_work.
std::optional<Probe> probe_bias(const ProbeRequest& request);

/// An n at which a step is short beside the time scales of the variance.
int natural_n(const Portfolio& portfolio);

}  // namespace heston_rg::detail
