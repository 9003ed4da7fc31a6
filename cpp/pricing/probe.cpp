#include "pricing/probe.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

using Numbers = std::vector<double>;

constexpr double time_share = 0.5;

/// The choice between grids up to four times finer than the one measured.
class Search {
 public:
  Search(const ProbeRequest& request, const Estimator& base, MeasuredBias& bias)
      : request_(&request),
        base_(&base),
        bias_(&bias),
        tols_(request.tolerances(base)),
        quantile_(base.quantile(true)),
        level_(*base.job().method.n) {
    const double root = 1.0 / *base.job().method.nu;
    for (const double finer : {1.0, 2.0, 3.0, 4.0}) {
      const auto n = static_cast<int>(std::ceil(level_ * std::pow(finer, root)));
      candidates_.push_back(std::min(n, std::max(request.most_n, level_)));
    }
  }

  /// Samples just enough to guard the next grid against a bias that vanishes by chance.
  void glance() {
    Numbers errors = tols_;
    for (std::size_t o = 0; o < errors.size(); ++o) {
      errors[o] = request_->measured[o] ? tols_[o] : HUGE_VAL;
    }
    while (bias_->terms().grow(errors, time_share) && excess(2) <= 1) {
    }
  }

  /// By how much even the finest candidate's bias surely passes a third of the tolerance.
  [[nodiscard]] double excess(double errors) const {
    const Bias bias = bias_->at(candidates_.back(), errors);
    double worst = 0;
    for (std::size_t o = 0; o < tols_.size(); ++o) {
      worst = std::max(worst, 3 * bias.size[o] / (tols_[o] - request_->known_bias[o]));
    }
    return worst;
  }

  struct Choice {
    int n;
    double work;  // Infinite if the bias leaves no room.
  };

  /// The cheapest candidate, were the measurement's errors `shrink` times what they are.
  [[nodiscard]] Choice best(double shrink) const {
    Choice choice{candidates_.back(), HUGE_VAL};
    for (const int n : candidates_) {
      Bias bias = bias_->at(n, 1 - shrink);
      bool fits = true;
      for (std::size_t o = 0; o < tols_.size(); ++o) {
        bias.size[o] += request_->known_bias[o];
        bias.noise[o] *= shrink;
        fits = fits && bias.size[o] + quantile_ * bias.noise[o] <= 0.85 * tols_[o];
      }
      if (!fits) continue;
      const double work = work_at(n, wanted_errors(bias, tols_, quantile_));
      if (work < choice.work) choice = {n, work};
    }
    return choice;
  }

  /// The least work of the measurement and the price, were there no bias at all.
  [[nodiscard]] double least_work() const {
    const Numbers none(tols_.size());
    Numbers errors = bias_->factors(candidates_.back());
    for (std::size_t o = 0; o < errors.size(); ++o) errors[o] = tols_[o] / (4 * errors[o]);
    return bias_->terms().work_for(errors, 1) +
           work_at(level_, wanted_errors({none, none}, tols_, quantile_));
  }

  /// One more round of measuring, if that should save more than it costs.
  bool measure_more() {
    const double spent = bias_->terms().work_done();
    double least = best(1).work;
    double chosen = 1;
    for (const double growth : {2.0, 4.0, 16.0}) {
      const double shrink = 1 / std::sqrt(growth);
      const double work = best(shrink).work + (growth - 1) * spent;
      if (work < least || least == HUGE_VAL) chosen = shrink;
      least = std::min(least, work);
    }
    if (chosen == 1) return false;
    Numbers errors = bias_->terms().errors();
    for (std::size_t o = 0; o < errors.size(); ++o) {
      errors[o] = request_->measured[o] ? errors[o] * chosen : HUGE_VAL;
    }
    return bias_->terms().grow(errors, time_share);
  }

 private:
  [[nodiscard]] double work_at(int n, const Numbers& errors) const {
    const Simulation& job = base_->job();
    const auto steps = static_cast<double>(Grid(job.portfolio->dates(), n).total_steps());
    const double longer = steps / static_cast<double>(job.grid.total_steps());
    const double work = base_->work_for(errors, usual_gain);
    return std::max(work, 8192 * base_->path_cost()) * (0.3 + 0.7 * longer);
  }

  const ProbeRequest* request_;
  const Estimator* base_;
  MeasuredBias* bias_;
  Numbers tols_;
  double quantile_;
  int level_;
  std::vector<int> candidates_;
};

}  // namespace

std::optional<Probe> probe_bias(const ProbeRequest& request) {
  Run& run = *request.run;
  std::optional<MeasuredBias> coarser;
  double work = 0;
  for (int n = std::min(request.first_n, request.most_n);;) {
    const Estimator base = request.estimator(n, request.controls);
    const int level = *base.job().method.n;
    const int nu = *base.job().method.nu;
    ControlSource controls = request.controls;
    controls.betas = base.betas();
    MeasuredBias bias(run, base.shared_job(), controls, request.measured);
    Search search(request, base, bias);
    const auto too_costly = [&] { return work + search.least_work() > request.most_work; };
    if (too_costly()) return std::nullopt;
    if (request.most_work == HUGE_VAL && !run.options().paths) run.expect(search.least_work());
    search.glance();
    if (coarser) bias.respect(*coarser);
    // Dense dates may have made the first grid fine enough to trust alone.
    const bool guarded = coarser || level >= 2 * request.first_n;
    const auto is_last = [&] {
      return 2 * level > request.most_n || run.affordable_work(time_share / 2) == 0;
    };
    while ((guarded || is_last()) && search.excess(2) <= 1 && search.measure_more()) {
      if (too_costly()) return std::nullopt;
    }
    const Search::Choice choice = search.best(1);
    if (is_last() || (guarded && choice.work < HUGE_VAL)) {
      return Probe{std::move(bias), std::move(controls.betas), choice.n};
    }
    const double growth = std::clamp(std::pow(search.excess(1), 0.5 / nu), nu == 1 ? 2 : 1.5, 4.0);
    n = std::min(static_cast<int>(std::ceil(level * growth)), request.most_n);
    work += bias.terms().work_done();
    coarser.emplace(std::move(bias));
  }
}

int natural_n(const Portfolio& portfolio) {
  const double horizon = portfolio.horizon();
  const double variance = portfolio.dynamics().typical_variance(horizon) / horizon;
  double rate = 0;
  for (const SquareRoot& factor : portfolio.dynamics().factors) {
    const double weight = total_weight(factor);
    for (const Piece& piece : factor.pieces) {
      const double spread = variance > 0 ? weight * piece.sigma * piece.sigma / (2 * variance) : 0;
      rate = std::max({rate, weight * std::abs(piece.b), spread});
      if (piece.end >= horizon) break;
    }
  }
  return static_cast<int>(
      std::ceil(std::clamp(rate * horizon, portfolio.continuous() ? 8.0 : 4.0, 32.0)));
}

}  // namespace heston_rg::detail
