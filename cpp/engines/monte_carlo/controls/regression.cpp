#include "engines/monte_carlo/controls/regression.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

// The ridge acts as if a tenth of a path had moved each control alone by its typical size. A
// control that hardly varied in the pilot then cannot get a huge beta, which would blow up on a
// path that the pilot missed.
constexpr double ridge_paths = 0.1;
// An output's own control is a close copy of it, so its true beta is near 1 for each share.
constexpr double largest_own_beta = 2;
// Each variance is raised by this share, so that collinear controls leave a positive pivot.
constexpr double rounding_guard = 1e-10;

/// The number of shares that an output stands for. Its own control is a put on a single share.
double number_of_shares(const Valuation& valuation, const Output& output) {
  const Profile& profile = valuation.profile(output.contract);
  const Process& process = valuation.process();
  if (profile.notional) return *profile.notional / process.spot();
  const double scale = profile.scales[output.strike].value_or(0);
  const double move = process.spot() * std::min(process.typical_move(profile.maturity), 1.0);
  return scale > 0 && move > 0 ? scale / move : 1;
}

}  // namespace

Regression::Regression(const TermSetup& setup, std::uint64_t seed, std::size_t paths,
                       bool with_coarse, double seconds)
    : valuation_(setup.simulation->valuation.get()),
      origins_(valuation_->combinations().size() * valuation_->rows()),
      sums_(origins_.size()),
      coarse_sums_(valuation_->fitted().size()),
      coarse_products_(coarse_sums_.size()) {
  std::size_t size = 0;
  for (const Output& output : valuation_->fitted()) {
    shared_places_.push_back(output.strike == 0 ? size : shared_places_.back());
    if (output.strike == 0) size += output.controls * output.controls;
    own_places_.push_back(std::exchange(size, size + 2 * (output.controls + 2)));
  }
  products_.resize(size);
  Evaluator evaluator(setup, with_coarse);
  const Kernels& kernels = *setup.simulation->kernels;
  evaluator.for_each_block_within(
      seconds, seed, {0, 0, padded_width(paths, kernels.paths_per_word)}, [&](std::size_t count) {
        add_block(evaluator, kernels.in_double(), with_coarse, paths_ == 0);
        paths_ += static_cast<double>(count);
      });
  count_work(paths_ * setup.cost);
}

std::size_t Regression::row_of(const Output& output, std::size_t variable) const {
  const std::size_t first = Expectations::first_row(*valuation_, output);
  if (variable < output.controls) return first + output.first_control + variable;
  return first + output.row + (variable == output.controls && output.own_control ? 1 : 0);
}

/// The index in products_ of the product of two variables, for j <= i.
std::size_t Regression::place(std::size_t output, std::size_t i, std::size_t j) const {
  const std::size_t shared = valuation_->fitted()[output].controls;
  if (i < shared) return shared_places_[output] + i * shared + j;
  return own_places_[output] + (i - shared) * (shared + 2) + j;
}

void Regression::add_block(const Evaluator& evaluator, const Kernels& kernels, bool with_coarse,
                           bool first) {
  const Rows rows = evaluator.sample(0);
  const std::size_t n = rows.width;
  const std::vector<double> ones(n, 1);
  for (std::size_t row = 0; row < origins_.size(); ++row) {
    if (first) origins_[row] = rows[row][0];
    kernels.affine(rows[row], 1, rows[row], 0, ones.data(), -origins_[row], n);
    sums_[row] += kernels.dot(rows[row], ones.data(), n);
  }
  for (std::size_t o = 0; o < valuation_->fitted().size(); ++o) {
    const Output& output = valuation_->fitted()[o];
    for (std::size_t i = output.strike == 0 ? 0 : output.controls; i < output.controls + 2; ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        products_[place(o, i, j)] +=
            kernels.dot(rows[row_of(output, i)], rows[row_of(output, j)], n);
      }
    }
    if (!with_coarse) continue;
    const double* coarse = evaluator.sample(output.combination, true)[output.row];
    coarse_sums_[o] += kernels.dot(coarse, ones.data(), n);
    coarse_products_[o] += kernels.dot(coarse, rows[row_of(output, output.controls + 1)], n);
  }
}

double Regression::covariance(std::size_t output, std::size_t i, std::size_t j) const {
  const Output& own = valuation_->fitted()[output];
  const double means = sums_[row_of(own, i)] * sums_[row_of(own, j)] / paths_;
  return (products_[place(output, std::max(i, j), std::min(i, j))] - means) / paths_;
}

std::vector<double> Regression::betas(const Expectations& means,
                                      const std::vector<double>& allowed_errors) const {
  std::vector<double> result(valuation_->betas());
  Eigen::LDLT<Eigen::MatrixXd> shared;
  for (std::size_t o = 0; o < valuation_->fitted().size(); ++o) {
    const Output& output = valuation_->fitted()[o];
    const std::size_t own = output.controls;
    if (own == 0 || paths_ < sobol_run) continue;  // A fit on so few paths would add noise.
    const double shares = output.own_control ? number_of_shares(*valuation_, output) : 1;
    const auto usable = [&](std::size_t i) {
      const std::size_t row = row_of(output, i);
      return std::isfinite(means.rows.values[row]) && std::isfinite(covariance(o, i, i)) &&
             (i < own || shares * means.rows.errors[row] <= allowed_errors[o]);
    };
    const auto with_shared = [&](std::size_t j) {
      Eigen::VectorXd column(own);
      for (std::size_t i = 0; i < own; ++i) column.data()[i] = usable(i) ? covariance(o, i, j) : 0;
      return column;
    };
    if (output.strike == 0) {
      const auto size = static_cast<Eigen::Index>(own);
      Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
      for (std::size_t j = 0; j < own; ++j) {
        if (usable(j)) matrix.col(static_cast<Eigen::Index>(j)) = with_shared(j);
      }
      const double unit = output.units.size;
      matrix.diagonal() *= 1 + rounding_guard;
      matrix.diagonal().array() += ridge_paths * unit * unit / paths_;
      shared.compute(matrix);
    }
    Eigen::VectorXd target = with_shared(own + 1);
    double own_beta = 0;
    if (output.own_control && usable(own)) {
      const Eigen::VectorXd link = with_shared(own);
      const Eigen::VectorXd explained = shared.solve(link);
      const double rest = covariance(o, own, own) * (1 + rounding_guard) - explained.dot(link);
      if (rest > 0) own_beta = (covariance(o, own, own + 1) - explained.dot(target)) / rest;
      own_beta = std::clamp(own_beta, -largest_own_beta * shares, largest_own_beta * shares);
      target -= own_beta * link;
    }
    const Eigen::VectorXd solution = -shared.solve(target);
    if (!solution.allFinite()) continue;
    std::copy_n(solution.data(), own, &result[output.first_beta]);
    result[output.first_beta + own] = -own_beta;
  }
  return result;
}

double Regression::mean(std::size_t output, const std::vector<double>& betas) const {
  const Output& own = valuation_->fitted()[output];
  double sum = 0;
  for (std::size_t i = 0; i < own.controls + 2; ++i) {
    const double weight = i <= own.controls ? betas[own.first_beta + i] : 1;
    if (weight != 0) sum += weight * (origins_[row_of(own, i)] + sums_[row_of(own, i)] / paths_);
  }
  return sum;
}

double Regression::variance(std::size_t output, const std::vector<double>& betas) const {
  const Output& own = valuation_->fitted()[output];
  const auto weight = [&](std::size_t i) {
    return i <= own.controls ? betas[own.first_beta + i] : 1;
  };
  double sum = 0;
  for (std::size_t i = 0; i < own.controls + 2; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double both = weight(i) * weight(j) * (i == j ? 1 : 2);
      if (both != 0) sum += both * covariance(output, i, j);
    }
  }
  return std::max(sum, 0.0);
}

double Regression::payoff_variance(std::size_t output) const {
  const std::size_t payoff = valuation_->fitted()[output].controls + 1;
  return std::max(covariance(output, payoff, payoff), 0.0);
}

double Regression::coarse_covariance(std::size_t output) const {
  const Output& own = valuation_->fitted()[output];
  const double mean = sums_[row_of(own, own.controls + 1)] / paths_;
  return (coarse_products_[output] - coarse_sums_[output] * mean) / paths_;
}

}  // namespace heston_rg::detail
