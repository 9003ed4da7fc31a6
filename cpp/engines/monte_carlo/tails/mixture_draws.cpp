#include "engines/monte_carlo/tails/mixture_draws.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// On a path with a larger density, the spot is close to the largest double. Variances are capped at
// the same number, to keep the shifts finite.
constexpr double largest_density = 1e280;

}  // namespace

MixtureDraws::MixtureDraws(const TermSetup& setup, Source& source, Motions& draws)
    : setup_(&setup),
      mixture_(&setup.simulation->mixture),
      kernels_(setup.simulation->kernels),
      source_(&source),
      draws_(&draws),
      processes_(setup.simulation->joint() ? setup.simulation->valuation->process().asset_count()
                                           : setup.simulation->valuation->process().factor_count()),
      drivers_(setup.simulation->joint() ? 2 * processes_ : processes_),
      first_log_density_(named_count + processes_ + 2 * drivers_),
      buffer_(first_log_density_ + mixture_->components.size(), setup.words()),
      choices_(setup.words()),
      paths_(setup.words()),
      firsts_(mixture_->components.size() + 1) {
  double total = 0;
  for (const Mixture::Component& component : mixture_->components)
    cumulative_shares_.push_back(total += component.drawn_share);
  cumulative_shares_.back() = HUGE_VAL;
}

void MixtureDraws::start_block() {
  const std::size_t width = source_->width();
  double* uniforms = rows()[spare];
  source_->uniforms(setup_->component, 0, uniforms);
  std::ranges::fill(firsts_, 0);
  for (std::size_t path = 0; path < width; ++path) {
    choices_[path] = static_cast<std::size_t>(
        std::ranges::lower_bound(cumulative_shares_, uniforms[path]) - cumulative_shares_.begin());
    ++firsts_[choices_[path]];
  }
  std::partial_sum(firsts_.begin(), firsts_.end(), firsts_.begin());
  for (std::size_t path = width; path-- > 0;) paths_[--firsts_[choices_[path]]] = path;
  std::fill_n(log_density(0), mixture_->components.size() * width, 0.0);
}

const double* MixtureDraws::scale_of(const Mixture::Drift& drift) const {
  return mixture_->components[drift.component].follows_volatility
             ? deviations()[drift.driver % processes_]
             : rows()[root_length];
}

void MixtureDraws::write_shifts(Drifts drifts, std::size_t drivers, double length) {
  kernels_->fill(rows()[root_length], source_->width(), std::sqrt(length));
  kernels_->fill(shifts().data, drivers * source_->width(), 0);
  for (const Mixture::Drift& drift : drifts) {
    const double* scale = scale_of(drift);
    double* shift = shifts()[drift.driver];
    for (const std::size_t path : members(drift.component)) shift[path] += drift.rate * scale[path];
  }
}

/// A normal of mean m has the log density m (x - m / 2) over a standard one.
void MixtureDraws::add_log_density(const Mixture::Drift& drift, const double* normals) {
  const std::size_t width = source_->width();
  const double* scale = scale_of(drift);
  if (scale == rows()[root_length]) {
    const double mean = drift.rate * scale[0];
    double* total = log_density(drift.component);
    return kernels_->affine(total, 1, total, mean, normals, -mean * mean / 2, width);
  }
  double* term = rows()[spare];
  kernels_->affine(term, 1, normals, -drift.rate / 2, scale, 0, width);
  kernels_->multiply(term, term, scale, width);
  kernels_->accumulate(log_density(drift.component), drift.rate, term, width);
}

void MixtureDraws::start_step(std::size_t step, std::size_t interval,
                              std::span<const double* const> levels) {
  step_ = &mixture_->steps[step];
  const Drifts drifts = step_->drifts;
  if (drifts.empty()) return;
  const Simulation& simulation = *setup_->simulation;
  const std::size_t width = source_->width();
  const double length = simulation.grid.step_length(interval);
  for (std::size_t k = 0; k < processes_; ++k) {
    std::copy_n(levels[k], width, deviations()[k]);
    for (std::size_t row = 1; simulation.joint() && row < setup_->steps->variance_rows; ++row)
      kernels_->accumulate(deviations()[k], 1, levels[k] + row * width, width);
    kernels_->clamp(deviations()[k], length, deviations()[k], 0, 0, largest_density, width);
    kernels_->sqrt(deviations()[k], deviations()[k], width);
  }
  write_shifts(drifts, drivers_, length);
  if (simulation.joint()) {
    const SquareRootModel& model = square_root_of(simulation.valuation->process());
    const Mixing& mixing = model.mixings[model.mixing_at(step_->middle)];
    shift_assets(drifts, mixing);
    return add_covariances(drifts, mixing);
  }
  for (std::size_t k = 0; k < processes_; ++k) {
    if (!draws_->is_silent(k)) kernels_->accumulate(draws_->normals(0)[k], 1, shifts()[k], width);
  }
  for (const Mixture::Drift& drift : drifts) {
    if (!draws_->is_silent(drift.driver)) add_log_density(drift, draws_->normals(0)[drift.driver]);
  }
}

/// A motion is a weighted sum of independent normals, and its drift moves those by their weights.
void MixtureDraws::shift_assets(Drifts drifts, const Mixing& mixing) {
  const std::size_t width = source_->width();
  for (const std::size_t first : {std::size_t{0}, processes_}) {
    const std::vector<double>& root = first == 0 ? mixing.spot_root : mixing.variance_root;
    const Rows independent = draws_->normals(0).from(first);
    if (root.empty()) {
      kernels_->accumulate(independent.data, 1, shifts()[first], processes_ * width);
      std::copy_n(independent.data, processes_ * width, motions()[first]);
      continue;
    }
    for (std::size_t i = 0; i < root.size(); ++i)
      kernels_->accumulate(independent[i % processes_], root[i], shifts()[first + i / processes_],
                           width);
    kernels_->mix(root.data(), processes_, independent.data, motions()[first], width);
  }
  for (const Mixture::Drift& drift : drifts) add_log_density(drift, motions()[drift.driver]);
}

/// Drifts on two correlated motions add a cross term to the log density of their component.
void MixtureDraws::add_covariances(Drifts drifts, const Mixing& mixing) {
  double* product = rows()[spare];
  for (std::size_t i = 0; i < drifts.size(); ++i) {
    const Mixture::Drift& first = drifts[i];
    const bool moves_spot = first.driver < processes_;
    const std::vector<double>& root = moves_spot ? mixing.spot_root : mixing.variance_root;
    for (const Mixture::Drift& second : drifts.subspan(i + 1)) {
      if (second.component != first.component || root.empty()) break;
      if ((second.driver < processes_) != moves_spot) continue;
      const double* row = &root[first.driver % processes_ * processes_];
      const double correlation = std::inner_product(
          row, row + processes_, &root[second.driver % processes_ * processes_], 0.0);
      kernels_->multiply(product, scale_of(first), scale_of(second), source_->width());
      kernels_->accumulate(log_density(first.component), -correlation * first.rate * second.rate,
                           product, source_->width());
    }
  }
}

const double* MixtureDraws::own_shifts(const double* variance, const double* seen, double length) {
  const Drifts drifts = step_->own_drifts;
  if (drifts.empty()) return nullptr;
  const std::size_t width = source_->width();
  double* deviation = deviations()[0];
  kernels_->affine(deviation, 1, variance, -1, seen, 0, width);
  kernels_->clamp(deviation, 1, deviation, 0, 0, largest_density, width);
  kernels_->sqrt(deviation, deviation, width);
  write_shifts(drifts, 1, length);
  return shifts()[0];
}

void MixtureDraws::add_own_density(const double* normal) {
  for (const Mixture::Drift& drift : step_->own_drifts) add_log_density(drift, normal);
}

void MixtureDraws::finish_block() {
  const std::size_t width = source_->width();
  double* priced = rows()[weight_row];
  double* drawn = rows()[odds_row];
  double* density = rows()[spare];
  kernels_->fill(priced, width, 0);
  kernels_->fill(drawn, width, 0);
  for (std::size_t c = 0; c < mixture_->components.size(); ++c) {
    kernels_->exp(density, 1, log_density(c), 0, width);
    const double share = mixture_->components[c].priced_share;
    if (share > 0) kernels_->accumulate(priced, share, density, width);
    kernels_->accumulate(drawn, mixture_->components[c].drawn_share, density, width);
  }
  for (std::size_t path = 0; path < width; ++path) {
    if (priced[path] > largest_density && !setup_->simulation->tuning.stretched) {
      refuse("contract", "one whose price a sample can reach (give its payoff a cap)",
             "a payoff that owes its mean to spots beyond the range of a double");
    }
    drawn[path] = priced[path] / drawn[path];
    priced[path] = 1 / priced[path];
  }
}

}  // namespace heston_rg::detail
