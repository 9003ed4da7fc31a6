// The caller's own use of the templates that the library uses. It runs before main.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cstdlib>
#include <unsupported/Eigen/SpecialFunctions>

namespace {

bool algebra_is_right() {
  constexpr int size = 13;  // Whole vector registers and a remainder.
  const Eigen::VectorXd ones = Eigen::VectorXd::Ones(size);
  const Eigen::MatrixXd matrix = Eigen::MatrixXd::Identity(size, size) + ones * ones.transpose();
  const Eigen::VectorXd solution = matrix.ldlt().solve(ones);

  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(ones, Eigen::VectorXd::Ones(size - 1));

  return (matrix * solution).isApprox(ones) && solver.eigenvectors().isUnitary() &&
         Eigen::internal::isApprox(Eigen::numext::igamma(1.0, 1.0), 1 - std::exp(-1.0));
}

[[maybe_unused]] const bool checked = [] {
  if (!algebra_is_right()) std::abort();
  return true;
}();

}  // namespace
