#include "models/multi_asset/correlation.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <set>
#include <span>

#include "models/multi_asset/assets.hpp"
#include "models/multi_asset/corner.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// The rounding error of an entry that was computed, perhaps in single precision.
constexpr double float_rounding = 1e-6;
// The rounding error of an entry that was given to four decimals.
constexpr double decimal_rounding = 5e-5;
constexpr double null_eigenvalue = 1e-12;  // An eigenvalue this close to 0 counts as 0.
// Dividing by 1 - rho^2 magnifies rounding errors. The checks allow for at most this factor.
constexpr double most_magnification = 20;

Index size_of(const MultiAsset& model) { return static_cast<Index>(model.assets.size()); }

template <class Integer>
std::string entry_name(const std::string& name, Integer i, Integer j) {
  return name + "[" + std::to_string(i) + "," + std::to_string(j) + "]";
}

void check_entries(Checks& checks, const std::string& name, const Correlation& correlation,
                   std::size_t n) {
  const auto* rows = std::get_if<Matrix>(&correlation);
  if (rows == nullptr) return checks.between(name, std::get<double>(correlation), -1, 1);
  const std::string shape = "a number, or " + std::to_string(n) + " rows of " + std::to_string(n) +
                            " numbers (one for each asset)";
  if (rows->size() != n) return checks.refuse(name, shape, std::to_string(rows->size()) + " rows");
  for (std::size_t i = 0; i < n; ++i) {
    const std::vector<double>& row = (*rows)[i];
    if (row.size() != n)
      return checks.refuse(name, shape,
                           std::to_string(row.size()) + " in row " + std::to_string(i));
    for (std::size_t j = 0; j < n; ++j) {
      const bool inside = std::abs(row[j]) <= 1 + float_rounding;
      if (!inside) return checks.between(entry_name(name, i, j), row[j], -1, 1);
      if (i == j && row[j] < 1 - float_rounding)
        return checks.refuse(entry_name(name, i, j), "1", show(row[j]));
      if (j >= i || std::abs(row[j] - (*rows)[j][i]) <= float_rounding) continue;
      return checks.refuse(entry_name(name, i, j),
                           "equal to " + entry_name(name, j, i) + " (" + show((*rows)[j][i]) +
                               "), since the matrix is symmetric",
                           show(row[j]));
    }
  }
}

MatrixXd matrix_of(const Correlation& correlation, Index n) {
  const auto* rows = std::get_if<Matrix>(&correlation);
  MatrixXd matrix = MatrixXd::Identity(n, n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) {
      const double entry = rows == nullptr
                               ? std::get<double>(correlation)
                               : (*rows)[static_cast<std::size_t>(j)][static_cast<std::size_t>(i)];
      matrix(i, j) = matrix(j, i) = std::clamp(entry, -1.0, 1.0);
    }
  }
  return matrix;
}

double least_eigenvalue_of(const MatrixXd& matrix) {
  return Eigen::SelfAdjointEigenSolver<MatrixXd>(matrix, Eigen::EigenvaluesOnly).eigenvalues()(0);
}

/// By Gershgorin's theorem, rounding moves no eigenvalue further than this.
double eigenvalue_rounding(Index n) { return decimal_rounding * static_cast<double>(n - 1); }

void check_matrix(Checks& checks, const std::string& name, const Correlation& correlation,
                  Index n) {
  check_entries(checks, name, correlation, static_cast<std::size_t>(n));
  if (!checks.passed()) return;
  const double least = least_eigenvalue_of(matrix_of(correlation, n));
  if (least >= -eigenvalue_rounding(n)) return;
  if (const auto* number = std::get_if<double>(&correlation)) {
    return checks.refuse(name,
                         "at least " + show(-1 / static_cast<double>(n - 1)) + " for " +
                             std::to_string(n) + " assets",
                         show(*number) + ", which gives the eigenvalue " + show(least));
  }
  checks.refuse(name,
                "positive semidefinite (give it to four decimals, or take the nearest one that is)",
                "a matrix with the eigenvalue " + show(least));
}

/// A correlation matrix, less its negative eigenvalues, as the product of `root` and its transpose.
struct Root {
  MatrixXd root;
  MatrixXd inverse;  // The pseudo-inverse of the root.
  double least_eigenvalue{};
};

// The symmetric root is smooth in the matrix, as Greeks need. A reflection then makes the first
// column the move that all assets share, which gets the best Sobol' dimensions.
Root root_of(const MatrixXd& matrix) {
  const Index n = matrix.rows();
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver(matrix);
  const auto power = [&](double exponent) -> MatrixXd {
    const VectorXd values = solver.eigenvalues().unaryExpr(
        [=](double x) { return x > null_eigenvalue ? std::pow(x, exponent) : 0; });
    return solver.eigenvectors() * values.asDiagonal() * solver.eigenvectors().transpose();
  };
  const VectorXd normal =
      (VectorXd::Constant(n, 1 / std::sqrt(static_cast<double>(n))) - VectorXd::Unit(n, 0))
          .normalized();
  const MatrixXd reflection = MatrixXd::Identity(n, n) - 2 * normal * normal.transpose();
  const MatrixXd root = power(0.5) * reflection;
  const VectorXd lengths = root.rowwise().norm();
  return {lengths.cwiseInverse().asDiagonal() * root,
          reflection * power(-0.5) * lengths.asDiagonal(), solver.eigenvalues()(0)};
}

MatrixXd semidefinite(const MatrixXd& matrix) {
  if (least_eigenvalue_of(matrix) >= -null_eigenvalue) return matrix;
  const MatrixXd root = root_of(matrix).root;
  return root * root.transpose();
}

/// The ends of the periods in which no parameter of any asset changes.
std::set<double> ends_of_periods(const MultiAsset& model) {
  std::set ends{HUGE_VAL};
  for (const Model& asset : model.assets) {
    for (const SquareRoot& factor : factors_of(asset)) {
      for (const Piece& piece : factor.pieces) ends.insert(piece.end);
    }
  }
  return ends;
}

const Piece& piece_before(const SquareRoot& factor, double end) {
  return *std::ranges::lower_bound(factor.pieces, end, {}, &Piece::end);
}

/// Within one period, the motions that drive the variances are Z = rho W + own B.
struct VarianceLoadings {
  VectorXd rho;
  VectorXd own;

  explicit VarianceLoadings(const VectorXd& rhos)
      : rho(rhos), own(((1 - rhos.array()) * (1 + rhos.array())).sqrt()) {}
  /// The part of the correlation of the Z that comes from the spots' motions W.
  [[nodiscard]] MatrixXd through(const MatrixXd& spots) const {
    return rho.asDiagonal() * spots * rho.asDiagonal();
  }
  /// The correlation that the B must have for the Z to have the correlation `variances`.
  [[nodiscard]] MatrixXd own_correlation(const MatrixXd& spots, const MatrixXd& variances) const {
    const VectorXd inverse = own.unaryExpr([](double x) { return x > 0 ? 1 / x : 0; });
    MatrixXd matrix = inverse.asDiagonal() * (variances - through(spots)) * inverse.asDiagonal();
    matrix.diagonal().setOnes();
    return matrix;
  }
};

VarianceLoadings loadings_before(const MultiAsset& model, double end) {
  VectorXd rhos(size_of(model));
  std::ranges::transform(model.assets, rhos.data(),
                         [&](const Model& asset) { return mean_rho_before(asset, end); });
  return VarianceLoadings(rhos);
}

// Refuses a variance_correlation that no correlation of the B can produce.
void check_attainable(Checks& checks, const VarianceLoadings& loadings, double end,
                      const MatrixXd& spots, const MatrixXd& variances) {
  const std::string period = end == HUGE_VAL ? "" : " before time " + show(end);
  const auto rounded = [](double x) { return show(std::round(x * 1e4) / 1e4); };
  const MatrixXd centres = loadings.through(spots);
  for (Index j = 0; j < spots.rows(); ++j) {
    for (Index i = 0; i < j; ++i) {
      const double reach = loadings.own(i) * loadings.own(j);
      if (std::abs(variances(i, j) - centres(i, j)) <= reach + 2 * decimal_rounding) continue;
      return checks.refuse(entry_name("variance_correlation", i, j),
                           (reach == 0 ? rounded(centres(i, j))
                                       : "between " + rounded(centres(i, j) - reach) + " and " +
                                             rounded(centres(i, j) + reach)) +
                               ", given " + entry_name("correlation", i, j) +
                               " and the rho of both assets" + period,
                           show(variances(i, j)));
    }
  }
  const double least = least_eigenvalue_of(loadings.own_correlation(spots, variances));
  const double magnification = std::min(std::pow(loadings.own.minCoeff(), -2), most_magnification);
  if (least >= -2 * magnification * eigenvalue_rounding(spots.rows())) return;
  return checks.refuse(
      "variance_correlation",
      "within reach of correlation and the assets' rho (move each entry towards rho_i rho_j "
      "correlation[i,j], or leave it out)",
      "one for which the variances' own motions need a correlation with the eigenvalue " +
          show(least));
}

std::vector<double> by_rows(const MatrixXd& matrix) {
  const MatrixXd transposed = matrix.transpose();
  return {transposed.data(), transposed.data() + transposed.size()};
}

// The common motion has covariances in proportion to `own` with W and to -rho with B, so it is
// independent of Z.
void set_common_motion(Mixing& mixing, const VarianceLoadings& loadings, const Root& spots,
                       const Root& variances) {
  constexpr double most_miss = 1e-7;
  const Index n = loadings.rho.size();
  VectorXd weights(2 * n);
  weights << spots.inverse * loadings.own, -variances.inverse * loadings.rho;
  const double miss = (spots.root * weights.head(n) - loadings.own).norm() +
                      (variances.root * weights.tail(n) + loadings.rho).norm();
  mixing.loading = miss <= most_miss ? 1 / weights.norm() : 0;
  mixing.common = by_rows(mixing.loading * weights);
}

/// The fewest degrees of freedom of any factor of the asset, in the period that ends then.
double degrees_before(const SquareRootModel& asset, double end) {
  double least = HUGE_VAL;
  for (const SquareRoot& factor : asset.factors) {
    const Piece& piece = piece_before(factor, end);
    if (piece.sigma > 0) least = std::min(least, 4 * piece.a / (piece.sigma * piece.sigma));
  }
  return least;
}

/// Sets the roots of the trends, and the corner's order, from the correlations of the W and the B.
void set_trends(Mixing& mixing, std::span<const SquareRootModel> assets,
                const VarianceLoadings& loadings, const MatrixXd& spots, const MatrixXd& own) {
  const MatrixXd variances =
      loadings.through(spots) + loadings.own.asDiagonal() * own * loadings.own.asDiagonal();
  VectorXd degrees(spots.rows());
  std::ranges::transform(assets, degrees.data(), [&](const SquareRootModel& asset) {
    return degrees_before(asset, mixing.end);
  });
  MatrixXd shares = MatrixXd::Identity(spots.rows(), spots.rows());
  mixing.corner_order = HUGE_VAL;
  for (Index i = 0; i < spots.rows(); ++i) {
    for (Index j = 0; j < i; ++j) {
      const Corner corner{degrees(i), degrees(j), variances(i, j)};
      shares(i, j) = shares(j, i) = corner.trend_share();
      mixing.corner_order = std::min(mixing.corner_order, corner.order());
    }
  }
  mixing.spot_trend_root = by_rows(root_of(spots.cwiseProduct(shares)).root);
  if (!mixing.variance_root.empty())
    mixing.variance_trend_root = by_rows(root_of(own.cwiseProduct(shares)).root);
}

}  // namespace

void check_correlations(Checks& checks, const MultiAsset& model) {
  check_matrix(checks, "correlation", model.correlation, size_of(model));
  if (!model.variance_correlation) return;
  check_matrix(checks, "variance_correlation", *model.variance_correlation, size_of(model));
  if (!checks.passed()) return;
  const MatrixXd spots = matrix_of(model.correlation, size_of(model));
  const MatrixXd variances = matrix_of(*model.variance_correlation, size_of(model));
  for (const double end : ends_of_periods(model))
    check_attainable(checks, loadings_before(model, end), end, spots, variances);
}

std::optional<std::string> rounding_warning(const MultiAsset& model) {
  const auto warning = [](const std::string& fault, double least) {
    return fault + " (eigenvalue " + show(least) + "), as rounding to four decimals can leave it" +
           std::string(repair_note);
  };
  const MatrixXd spots = matrix_of(model.correlation, size_of(model));
  if (const double least = least_eigenvalue_of(spots); least < -null_eigenvalue) {
    return warning("correlation is not positive semidefinite", least);
  }
  if (!model.variance_correlation) return std::nullopt;
  const MatrixXd variances = matrix_of(*model.variance_correlation, size_of(model));
  for (const double end : ends_of_periods(model)) {
    const double least =
        least_eigenvalue_of(loadings_before(model, end).own_correlation(spots, variances));
    if (least < -most_magnification * null_eigenvalue)
      return warning("variance_correlation is just out of reach", least);
  }
  return std::nullopt;
}

MultiAsset repaired(MultiAsset model) {
  const auto repair = [&](Correlation& correlation) {
    const MatrixXd matrix = semidefinite(matrix_of(correlation, size_of(model)));
    Matrix rows;
    for (const auto& row : matrix.rowwise()) rows.emplace_back(row.begin(), row.end());
    correlation = std::move(rows);
  };
  repair(model.correlation);
  if (model.variance_correlation) repair(*model.variance_correlation);
  return model;
}

std::vector<Mixing> mixings_of(const MultiAsset& model,
                               const std::vector<SquareRootModel>& assets) {
  const Index n = size_of(model);
  const Root spots = root_of(matrix_of(model.correlation, n));
  const MatrixXd spot_matrix = spots.root * spots.root.transpose();
  // No one motion is independent of two factors whose rho differ.
  const bool has_common_motion = std::ranges::all_of(
      assets, [](const SquareRootModel& asset) { return asset.factors.size() == 1; });
  std::vector<Mixing> mixings;
  for (const double end : ends_of_periods(model)) {
    Mixing& mixing = mixings.emplace_back(Mixing{.end = end, .spot_root = by_rows(spots.root)});
    const VarianceLoadings loadings = loadings_before(model, end);
    Root variances{MatrixXd::Identity(n, n), MatrixXd::Identity(n, n), 1};
    if (model.variance_correlation) {
      variances =
          root_of(loadings.own_correlation(spot_matrix, matrix_of(*model.variance_correlation, n)));
      mixing.variance_root = by_rows(variances.root);
    }
    mixing.least_eigenvalue = std::min(spots.least_eigenvalue, variances.least_eigenvalue);
    set_trends(mixing, assets, loadings, spot_matrix, variances.root * variances.root.transpose());
    if (!has_common_motion) continue;
    // These are the rho of the coefficients, which is 0 for an asset without volatility of
    // variance.
    VectorXd rhos(n);
    std::ranges::transform(assets, rhos.data(), [&](const SquareRootModel& asset) {
      return piece_before(asset.factors[0], end).rho;
    });
    set_common_motion(mixing, VarianceLoadings(rhos), spots, variances);
  }
  return mixings;
}

}  // namespace heston_rg::detail
