#include "engines/monte_carlo/controls/hedge_fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "execution/parallel.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

// The ridge acts as if each regressor had moved alone, by its typical size, over this many
// rebalancings. The polynomials are nearly collinear, and would otherwise be wild where the pilot
// has no path.
constexpr double ridge_rebalancings = 4;
// The ridge of the controls, which each vary by about 1, is counted in paths.
constexpr double control_ridge_paths = 0.1;
constexpr std::size_t gram_granule = 4;
// The sums of each part are kept apart, so that threads do not change their order.
constexpr std::uint64_t most_parts = 16;

}  // namespace

HedgeLearner::HedgeLearner(const TermSetup& setup, std::uint64_t seed, int threads)
    : setup_(&setup), seed_(seed), threads_(threads) {
  for (const Output& output : setup.simulation->valuation->outputs()) {
    const std::size_t terms = setup.simulation->hedge.gains(equations_.size());
    const std::size_t regressors = terms + output.controls + (output.own_control ? 1 : 0);
    const std::size_t size = (regressors + 2 + gram_granule - 1) / gram_granule * gram_granule;
    equations_.push_back({terms, regressors, size, std::vector<double>(size * size)});
    most_rows_ = std::max(most_rows_, size);
  }
}

void HedgeLearner::reach(double paths) {
  const std::uint64_t width = setup_->width;
  const auto blocks =
      static_cast<std::uint64_t>(std::ceil(paths / static_cast<double>(width) - 0.4));
  if (blocks <= blocks_) return;
  const std::uint64_t more = blocks - blocks_;
  std::vector parts(std::clamp<std::uint64_t>(more / 2, 1, most_parts), equations_);
  parallel_for(parts.size(), threads_, [&]() -> Worker {
    const auto evaluator = std::make_shared<Evaluator>(*setup_, false);
    const auto buffer = std::make_shared<RowBuffer>(most_rows_, width);
    return [&, evaluator, buffer](std::size_t part, const std::atomic<bool>& stop) {
      for (Equations& own : parts[part]) std::ranges::fill(own.products, 0);
      const std::uint64_t first = blocks_ + more * part / parts.size();
      const std::uint64_t end = blocks_ + more * (part + 1) / parts.size();
      evaluator->for_each_block(
          seed_, {0, first * width, (end - first) * width}, stop,
          [&](std::size_t /*paths*/) { add_block(*evaluator, *buffer, parts[part]); });
    };
  });
  for (const std::vector<Equations>& part : parts) {
    for (std::size_t o = 0; o < part.size(); ++o) {
      std::vector<double>& total = equations_[o].products;
      std::ranges::transform(total, part[o].products, total.begin(), std::plus{});
    }
  }
  count_work(static_cast<double>(more * width) * setup_->cost);
  blocks_ = blocks;
}

void HedgeLearner::add_block(const Evaluator& evaluator, const RowBuffer& buffer,
                             std::vector<Equations>& sums) const {
  const Rows sample = evaluator.sample(0);
  const Rows rows = buffer.rows(sample.width);
  for (std::size_t o = 0; o < sums.size(); ++o) {
    Equations& own = sums[o];
    const Output& output = setup_->simulation->valuation->outputs()[o];
    std::fill_n(rows.data, own.size * rows.width, 0.0);
    evaluator.add_regressors(o, rows);
    std::copy_n(sample[output.first_control], output.controls * rows.width, rows[own.terms]);
    if (output.own_control) rows.copy(own.regressors - 1, sample[output.row + 1]);
    std::fill_n(rows[own.regressors], rows.width, 1.0);
    rows.copy(own.regressors + 1, sample[output.row]);
    setup_->simulation->kernels->in_double().gram(rows.data, own.size, own.products.data(),
                                                  rows.width);
  }
}

HedgeFit HedgeLearner::fit() const {
  const auto paths = static_cast<double>(blocks_ * setup_->width);
  const double ridge_paths =
      ridge_rebalancings / static_cast<double>(setup_->simulation->hedge.rebalancings());
  HedgeFit fit;
  for (const Equations& own : equations_) {
    const auto terms = static_cast<Eigen::Index>(own.terms);
    const auto count = static_cast<Eigen::Index>(own.regressors);
    const auto size = static_cast<Eigen::Index>(own.size);
    const Eigen::Map<const Eigen::MatrixXd> sums(own.products.data(), size, size);
    const double payoff_sum = sums(count + 1, count);
    const Eigen::VectorXd means = sums.row(count).head(count) / paths;
    const Eigen::VectorXd target = sums.row(count + 1).head(count).transpose() - payoff_sum * means;
    Eigen::MatrixXd matrix = sums.topLeftCorner(count, count) - paths * means * means.transpose();
    matrix.diagonal().head(terms) *= 1 + ridge_paths / paths;
    matrix.diagonal().tail(count - terms).array() += control_ridge_paths;
    Eigen::VectorXd solution = matrix.ldlt().solve(target);
    if (!solution.allFinite()) solution.setZero();
    fit.coefficients.insert(fit.coefficients.end(), solution.data(), solution.data() + terms);
    const double squares = sums(count + 1, count + 1) - payoff_sum * payoff_sum / paths;
    fit.variances.push_back(std::max(squares - solution.dot(target), 0.0) /
                            std::max(paths - static_cast<double>(count), 1.0));
  }
  return fit;
}

// If the moves, weighed by the squared residuals, are normal with the mean m and the variance 1,
// the best lean is m / 2. One standard error is taken off m, so that noise seldom makes a lean.
double best_lean(const TermSetup& setup, const Coefficients& coefficients, std::uint64_t seed,
                 std::uint64_t paths) {
  struct Sums {
    double squares{}, moves{}, fourth_powers{};
  };
  std::vector<Sums> outputs(coefficients.centres.size());
  Evaluator evaluator(setup, false);
  evaluator.for_each_block(seed, {0, 0, paths}, false, [&](std::size_t count) {
    for (std::size_t o = 0; o < outputs.size(); ++o) {
      const double* values = evaluator.residuals(o, coefficients);
      for (std::size_t i = 0; i < count; ++i) {
        const double square = std::pow(values[i] - coefficients.centres[o], 2);
        outputs[o].squares += square;
        outputs[o].moves += square * evaluator.lean()->moves()[i];
        outputs[o].fourth_powers += square * square;
      }
    }
  });
  count_work(static_cast<double>(paths) * setup.cost);

  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const auto& [squares, moves, fourth_powers] : outputs) {
    const double mean =
        std::copysign(std::max(std::abs(moves) - std::sqrt(fourth_powers), 0.0), moves) / squares;
    if (!std::isfinite(mean)) continue;
    lowest = std::min(lowest, mean);
    highest = std::max(highest, mean);
  }
  return lowest <= highest ? std::clamp(0.0, lowest, highest) / 2 : 0;
}

}  // namespace heston_rg::detail
