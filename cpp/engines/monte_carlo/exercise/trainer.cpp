#include "engines/monte_carlo/exercise/trainer.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "execution/interrupt.hpp"
#include "execution/parallel.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t block_words = block_paths / 2;
constexpr std::size_t most_parts = 16;
constexpr std::size_t blocks_per_part = 8;  // A smaller part would not repay waking a thread.
constexpr std::size_t gram_granule = 4;

// The curvature only steers a step, so it is estimated from this many paths per unknown.
constexpr std::size_t curvature_paths = 64;

// The damping is relative to the total weight of the paths. Its floor keeps the rounding of floats
// out of a step.
constexpr double first_damping = 1e-3;
constexpr double least_damping = 1e-5;
constexpr double damping_rise = 8;
constexpr double damping_fall = 5;
constexpr int most_rejections = 5;
constexpr double hedge_ridge_paths = 1;

// A ridge penalty takes each of the network's numbers to be about this large beforehand. Where
// paths are few, nothing else keeps the units from large values that cancel.
constexpr double prior_size = 3;

// Fitting P unknowns to noise alone lowers the loss by the share P / paths. The fit stops once a
// step gains less than this part of that.
constexpr double noise_share = 0.3;

// Kernels read a row of floats as words.
const double* words(const float* row) { return reinterpret_cast<const double*>(row); }
double* words(float* row) { return reinterpret_cast<double*>(row); }

std::vector<float> first_weights(const Examples& examples) {
  std::vector<float> weights(examples.blocks() * block_paths);
  for (std::size_t block = 0; block < examples.blocks(); ++block)
    std::copy_n(examples.row(block, Examples::live), block_paths, &weights[block * block_paths]);
  return weights;
}

}  // namespace

struct Trainer::Equations {
  Eigen::MatrixXd curvature;
  Eigen::VectorXd gradient;

  /// Adds the damped solution to these numbers, unless it is not finite.
  void step(double damping, double* numbers) const {
    const Eigen::Index count = gradient.size();
    Eigen::MatrixXd damped = curvature.topLeftCorner(count, count);
    damped.diagonal() = damped.diagonal().array() * (1 + least_damping) + damping;
    const Eigen::LLT<Eigen::MatrixXd> root(damped);
    if (root.info() != Eigen::Success) return;
    const Eigen::VectorXd solution = root.solve(gradient);
    if (solution.allFinite()) Eigen::Map<Eigen::VectorXd>(numbers, count) += solution;
  }
};

Trainer::Trainer(const Kernels& kernels, const Examples& examples, std::span<const float> targets,
                 Network start, int threads)
    : kernels_(&kernels),
      examples_(&examples),
      targets_(targets),
      network_(std::move(start)),
      threads_(threads),
      damping_(first_damping),
      weights_(first_weights(examples)),
      values_(targets.size()),
      gains_(targets.size()) {
  apply(network_, values_, gains_);
  double excess = 0;
  double total = 0;
  for (std::size_t i = 0; i < targets.size(); ++i) {
    excess += weights_[i] * (targets[i] - values_[i]);
    total += weights_[i];
  }
  network_.numbers[network_.shape.hedge_weights() - 1] +=
      excess / std::max(total, 1.0) / network_.size();
  apply(network_, values_, gains_);
}

void Trainer::in_parts(
    std::size_t blocks,
    const std::function<void(std::size_t, std::size_t, std::size_t)>& work) const {
  const std::size_t parts = std::clamp(blocks / blocks_per_part, std::size_t{1}, most_parts);
  poll_interrupt();
  parallel_for(parts, threads_, [&]() -> Worker {
    return [&](std::size_t part, const std::atomic<bool>& /*stop*/) {
      work(part, blocks * part / parts, blocks * (part + 1) / parts);
    };
  });
}

void Trainer::apply(const Network& network, std::span<float> values, std::span<float> gains) const {
  in_parts(examples_->blocks(), [&](std::size_t /*part*/, std::size_t first, std::size_t end) {
    for (std::size_t block = first; block < end; ++block) {
      kernels_->apply_network(network.view(), words(examples_->row(block, Examples::regressors)),
                              words(examples_->row(block, examples_->shocks())),
                              words(&values[block * block_paths]),
                              words(&gains[block * block_paths]), block_words);
    }
  });
}

/// The errors of the fit on one block, times the weights and over the network's size.
void Trainer::residuals(std::size_t block, const float* weights, std::span<const float> values,
                        float* out) const {
  const std::size_t first = block * block_paths;
  const double per_size = 1 / network_.size();
  kernels_->affine(words(out), 1, words(&targets_[first]), -1, words(&values[first]), 0,
                   block_words);
  kernels_->affine(words(out), per_size, words(out), -per_size, words(&gains_[first]), 0,
                   block_words);
  kernels_->multiply(words(out), words(out), words(weights), block_words);
}

double Trainer::loss(std::span<const float> values) const {
  double sum = 0;
  std::array<float, block_paths> errors{};
  for (std::size_t block = 0; block < examples_->blocks(); ++block) {
    residuals(block, &weights_[block * block_paths], values, errors.data());
    sum += kernels_->dot(words(errors.data()), words(errors.data()), block_words);
  }
  return sum;
}

Trainer::Equations Trainer::equations(std::size_t unknowns, std::size_t paths_for_curvature,
                                      const Slopes& slopes) const {
  const std::size_t blocks = examples_->blocks();
  const std::size_t padded = (unknowns + gram_granule - 1) / gram_granule * gram_granule;
  const std::size_t wanted_blocks = (paths_for_curvature + block_paths - 1) / block_paths;
  const std::size_t every = std::max(blocks / wanted_blocks, std::size_t{1});
  const Equations none{
      Eigen::MatrixXd::Zero(static_cast<Eigen::Index>(padded), static_cast<Eigen::Index>(padded)),
      Eigen::VectorXd::Zero(static_cast<Eigen::Index>(unknowns))};
  std::array<Equations, most_parts> parts;
  in_parts(blocks, [&](std::size_t part, std::size_t first, std::size_t end) {
    Equations& own = parts[part] = none;
    const RowBuffer buffer(padded, block_words);
    const Rows rows = buffer.rows(block_words);
    std::array<float, block_paths> errors{};
    for (std::size_t block = first; block < end; ++block) {
      residuals(block, slopes(block, rows.data), values_, errors.data());
      for (std::size_t i = 0; i < unknowns; ++i) {
        own.gradient.data()[i] += kernels_->dot(rows[i], words(errors.data()), block_words);
      }
      if (block % every == 0) kernels_->gram(rows.data, padded, own.curvature.data(), block_words);
    }
  });
  Equations total = none;
  for (const Equations& part : parts) {
    if (part.gradient.size() == 0) continue;
    total.curvature += part.curvature;
    total.gradient += part.gradient;
  }
  const std::size_t used_blocks = (blocks + every - 1) / every;
  total.curvature *= static_cast<double>(blocks) / static_cast<double>(used_blocks);
  return total;
}

bool Trainer::fit_value(int steps) {
  const NetworkShape shape = network_.shape;
  const std::size_t unknowns = shape.hedge_weights() - shape.hidden(0);
  std::vector<float> values(values_.size());
  std::vector<float> unused(values_.size());
  double least = loss(values_);
  const double decay = least / static_cast<double>(values.size()) / (prior_size * prior_size);
  // The penalty applies to every number of the value but its constant.
  const auto numbers_of = [&](const Network& network) {
    return Eigen::Map<const Eigen::VectorXd>(&network.numbers[shape.hidden(0)],
                                             static_cast<Eigen::Index>(unknowns - 1));
  };
  least += decay * numbers_of(network_).squaredNorm();
  for (int step = 0; step < steps; ++step) {
    Equations sums =
        equations(unknowns, curvature_paths * unknowns, [&](std::size_t block, double* rows) {
          const float* weights = &weights_[block * block_paths];
          kernels_->value_slopes(network_.view(),
                                 words(examples_->row(block, Examples::regressors)), words(weights),
                                 rows, block_words);
          return weights;
        });
    const auto constant = static_cast<Eigen::Index>(unknowns - 1);
    const double weight = std::max(sums.curvature(constant, constant), 1.0);
    sums.curvature.diagonal().head(constant).array() += decay;
    sums.gradient.head(constant) -= decay * numbers_of(network_);
    const double before = least;
    for (int tries = 0; least == before && tries < most_rejections; ++tries) {
      Network trial = network_;
      sums.step(damping_ * weight, &trial.numbers[shape.hidden(0)]);
      apply(trial, values, unused);
      const double found = loss(values) + decay * numbers_of(trial).squaredNorm();
      damping_ = found < least ? std::max(damping_ / damping_fall, least_damping)
                               : damping_ * damping_rise;
      if (!std::isless(found, least)) continue;
      least = found;
      network_ = std::move(trial);
      std::swap(values, values_);
    }
    if (before - least <=
        noise_share * least * static_cast<double>(unknowns) / static_cast<double>(values.size()))
      return false;
  }
  return true;
}

void Trainer::fit_hedge() {
  const NetworkShape shape = network_.shape;
  const std::size_t unknowns = shape.units + shape.inputs;
  double* hedge = &network_.numbers[shape.hedge_weights()];
  std::fill_n(hedge, unknowns, 0);
  std::ranges::fill(gains_, 0);
  const Equations sums = equations(unknowns, values_.size(), [&](std::size_t block, double* rows) {
    const float* live = examples_->row(block, Examples::live);
    kernels_->gain_slopes(network_.view(), words(examples_->row(block, Examples::regressors)),
                          words(examples_->row(block, examples_->shocks())), words(live), rows,
                          block_words);
    return live;
  });
  sums.step(hedge_ridge_paths, hedge);
  apply(network_, values_, gains_);
}

double Trainer::deviation() const {
  const double total = std::inner_product(weights_.begin(), weights_.end(), weights_.begin(), 0.0);
  return network_.size() * std::sqrt(loss(values_) / std::max(total, 1.0));
}

}  // namespace heston_rg::detail
