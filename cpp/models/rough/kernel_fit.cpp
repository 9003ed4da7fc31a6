// The fractional kernel's Laplace transform is s^-alpha, alpha = H + 1/2, and prices depend on it
// mostly for s at a few times 1 / horizon. The fit is its Pade approximant at one such point c.
// With T of law Beta(1 - alpha, alpha),
//
//   s^-alpha = c^(1 - alpha) E[1 / ((1 - T) s + c T)],
//
// and Gauss's rule for T turns this into a sum of w / (s + x) with positive w and x, which matches
// 2 count Taylor coefficients at c. The rule comes from Jacobi's matrix (Golub and Welsch).
// At H = 0.01 the price errors are up to 2.3 times those at H = 0.1, and at H = 0.3 no larger.
#include "models/rough/kernel_fit.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "support/check.hpp"

namespace heston_rg::detail {

Kernel fit_kernel(double hurst, double horizon, int count) {
  check_positive("hurst", hurst, 0.5);
  check_positive("horizon", horizon, max_years);
  check_between("count", count, 1, max_fitted_nodes);
  // The nodes grow in proportion to c, and a larger c than this no longer lowers the price errors.
  const double centre = (2.5 + 0.4 * count) / horizon;

  Eigen::VectorXd diagonal(count);
  Eigen::VectorXd beside(count - 1);
  for (int k = 0; k < count; ++k) {
    diagonal[k] = 0.5 + hurst / (4 * k * k - 1);
    if (k == 0) continue;
    const double product = (k - 0.5 + hurst) * (k - 0.5 - hurst);
    beside[k - 1] = std::sqrt(k == 1 ? 2 * product : product) / (4 * k - 2);
  }
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> rule;
  rule.computeFromTridiagonal(diagonal, beside);

  Kernel kernel;
  for (int j = 0; j < count; ++j) {
    const double t = std::max(rule.eigenvalues()[j], 0.0);
    const double probability = rule.eigenvectors()(0, j) * rule.eigenvectors()(0, j);
    kernel.nodes.push_back(centre * t / (1 - t));
    kernel.weights.push_back(std::pow(centre, 0.5 - hurst) * probability / (1 - t));
  }
  return kernel;
}

}  // namespace heston_rg::detail

// The table of section 4.4: Bayer and Breneis's kernel BL2 for H = 0.1.
heston_rg::Kernel heston_rg::Kernel::paper() {
  return {.nodes = {0.08399474, 5.64850577, 118.00624702},
          .weights = {0.80386099, 1.60786461, 8.80775525}};
}
