// The kernel's Laplace transform is s^-(H + 1/2), and prices up to the horizon depend on it mostly
// for s near 1 / horizon and somewhat above. The fit matches that transform and its derivative at
// `count` points in geometric progression. It is Galerkin's projection of the fractional kernel
// onto the functions 1 / (x + s_j) of the node x, so nodes and weights come out positive from one
// small symmetric eigenproblem, with no search.
#include "models/kernel_fit.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "models/fractional_kernel.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// In units of 1 / horizon.
double matching_point(int index, int count) {
  (void)count;
  return 1.0 * std::pow(4.0, index);
}

}  // namespace

Kernel fit_kernel(double hurst, double horizon, int count) {
  check_positive("hurst", hurst, 0.5);
  check_positive("horizon", horizon, max_years);
  check_between("count", count, 1, max_fitted_nodes);
  hurst = std::min(hurst, 0.5 - 1e-12);  // At 1/2 a single node holds all the weight.
  const Kernel fine = fractional_kernel(hurst, 1, 1e-12);
  const auto size = static_cast<Eigen::Index>(fine.nodes.size());
  const Eigen::ArrayXd nodes = Eigen::Map<const Eigen::ArrayXd>(fine.nodes.data(), size);
  const Eigen::ArrayXd roots = Eigen::Map<const Eigen::ArrayXd>(fine.weights.data(), size).sqrt();

  // Rational Arnoldi: an orthonormal basis of the roots / (nodes + s_j).
  Eigen::MatrixXd basis(size, count);
  Eigen::VectorXd column = roots;
  for (int j = 0; j < count; ++j) {
    column.array() /= nodes + matching_point(j, count);
    for (int pass = 0; pass < 2; ++pass) {
      for (int i = 0; i < j; ++i) column -= basis.col(i).dot(column) * basis.col(i);
    }
    column.normalize();
    basis.col(j) = column;
  }
  const Eigen::MatrixXd scaled = basis.array().colwise() * nodes;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes(basis.transpose().lazyProduct(scaled));
  const Eigen::VectorXd loadings = basis.transpose().lazyProduct(roots.matrix());

  Kernel kernel;
  for (int j = 0; j < count; ++j) {
    const double loading = modes.eigenvectors().col(j).dot(loadings);
    kernel.nodes.push_back(std::max(modes.eigenvalues()[j], 0.0) / horizon);
    kernel.weights.push_back(loading * loading * std::pow(horizon, hurst - 0.5));
  }
  return kernel;
}

}  // namespace heston_rg::detail
