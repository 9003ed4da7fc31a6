#include "scalar_reference.hpp"

#include <algorithm>
#include <cmath>
#include <random>

namespace {

template <class NextVariance>
double put_price(const ScalarJob& job, NextVariance next_variance) {
  std::mt19937_64 random(1);
  std::normal_distribution<double> normal;
  const double h = 1.0 / job.steps;
  const double leverage = job.rho / job.sigma;
  const double drift = -leverage * job.kappa * job.theta * h;
  const double per_integral = leverage * job.kappa - 0.5;
  const double orthogonal = 1 - job.rho * job.rho;
  double sum = 0;
  for (std::int64_t path = 0; path < job.paths; ++path) {
    double x = 0;
    double y = job.v0;
    for (int step = 0; step < job.steps; ++step) {
      const double next = next_variance(y, random, normal);
      const double integral = (y + next) * h / 2;
      x += drift + leverage * (next - y) + per_integral * integral +
           std::sqrt(orthogonal * integral) * normal(random);
      y = next;
    }
    sum += std::max(105 - 100 * std::exp(x), 0.0);
  }
  return sum / static_cast<double>(job.paths);
}

}  // namespace

double scalar_ninomiya_victoir(const ScalarJob& job) {
  const double h = 1.0 / job.steps;
  const double e = std::exp(-job.kappa * h / 2);
  const double p = (job.kappa * job.theta - job.sigma * job.sigma / 4) * (1 - e) / job.kappa;
  const double noise = job.sigma * std::sqrt(h) / 2;
  return put_price(job, [=](double y, auto& random, auto& normal) {
    const double root = std::sqrt(p + e * y) + noise * normal(random);
    return p + e * root * root;
  });
}

double scalar_exact(const ScalarJob& job) {
  const double decay = std::exp(-job.kappa / job.steps);
  const double scale = job.sigma * job.sigma * (1 - decay) / (2 * job.kappa);
  const double shape = 2 * job.kappa * job.theta / (job.sigma * job.sigma);
  std::poisson_distribution<int> poisson;
  std::gamma_distribution<double> gamma;
  return put_price(job, [&](double y, auto& random, auto& /*normal*/) {
    const int count = y > 0 ? poisson(random, decltype(poisson)::param_type(y * decay / scale)) : 0;
    return gamma(random, decltype(gamma)::param_type(shape + count, scale));
  });
}
