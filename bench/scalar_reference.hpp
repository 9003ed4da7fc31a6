// What one would write without this library: one path at a time, on the standard distributions.
#pragma once

#include <cstdint>

struct ScalarJob {
  double v0, kappa, theta, sigma, rho;
  int steps;
  std::int64_t paths;
};

/// The paper's estimator of order 2 for a put struck at 105, with spot 100 and maturity 1.
double scalar_ninomiya_victoir(const ScalarJob& job);
double scalar_exact(const ScalarJob& job);
