#include "engines/monte_carlo/tails/tail.hpp"

#include <algorithm>
#include <cmath>

#include "process/riccati.hpp"

namespace heston_rg::detail {
namespace {

/// The equation of riccati.hpp for real powers, under a kernel of one or more nodes. Its steps are
/// implicit, so fast nodes do no harm, and the moment explodes where a step has no solution.
class RealRiccati {
 public:
  explicit RealRiccati(const SquareRoot& process)
      : start_(process.start),
        kernel_(process.kernel.value_or(Kernel{.nodes = {0}, .weights = {1}})),
        parts_(kernel_.nodes.size()) {}

  /// Multiplies the moment by exp(weight y) at the present time.
  void observe(double weight) {
    for (double& part : parts_) part += weight;
    log_mean_ += weight * start_;
  }

  /// Goes back by one step, and returns the solution there.
  double step(const Piece& piece, double source, double decay, double length) {
    if (length != length_) set_length(length);
    double inherited = 0;
    for (std::size_t k = 0; k < parts_.size(); ++k)
      inherited += kernel_.weights[k] * parts_[k] * decays_[k];
    const double linear = 1 + gain_ * decay;
    const double constant = inherited + gain_ * source;
    const double square = piece.sigma * piece.sigma;
    const double discriminant = linear * linear - 2 * gain_ * square * constant;
    if (discriminant < 0 || linear <= 0) {
      has_exploded_ = true;
    } else if (!has_exploded_) {
      solution_ = 2 * constant / (linear + std::sqrt(discriminant));
      const double slope = source + solution_ * (square * solution_ / 2 - decay);
      for (std::size_t k = 0; k < parts_.size(); ++k)
        parts_[k] = parts_[k] * decays_[k] + spans_[k] * slope;
      log_mean_ += length * (start_ * slope + piece.a * solution_);
    }
    // A process that cannot leave 0 does not feel the explosion.
    if (has_exploded_ && (start_ > 0 || piece.a > 0)) log_mean_ = HUGE_VAL;
    return solution_;
  }

  [[nodiscard]] double log_mean() const { return log_mean_; }

 private:
  void set_length(double length) {
    length_ = length;
    decays_.clear();
    spans_.clear();
    gain_ = 0;
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      decays_.push_back(std::exp(-kernel_.nodes[k] * length));
      spans_.push_back(psi(kernel_.nodes[k], length));
      gain_ += kernel_.weights[k] * spans_[k];
    }
  }

  double start_;
  Kernel kernel_;
  std::vector<double> parts_;  // Per node. The solution is their weighted sum.
  std::vector<double> decays_;
  std::vector<double> spans_;
  double length_{};
  double gain_{};
  double solution_{};
  double log_mean_{};
  bool has_exploded_{};
};

/// The integral over time of the product of the two tails' powers.
double overlap(const AssetTail& first, const AssetTail& second) {
  double sum = 0;
  double start = 0;
  for (const TailPeriod& period : first) {
    sum += period.power * power_at(second, (start + period.end) / 2) * (period.end - start);
    start = period.end;
  }
  return sum;
}

}  // namespace

double power_at(const AssetTail& tail, double time) {
  const auto period = std::ranges::lower_bound(tail, time, {}, &TailPeriod::end);
  return period == tail.end() ? 0 : period->power * period->leverage;
}

double TailMoment::push_at(std::size_t process, double time) const {
  const auto start = std::ranges::lower_bound(starts, time, std::greater{});
  return pushes[process][static_cast<std::size_t>(start - starts.begin())];
}

TailMoment tail_moment(const SquareRootModel& asset, const AssetTail& tail, double multiple,
                       std::size_t steps) {
  const std::vector<const SquareRoot*> processes = processes_of(asset);
  std::vector<RealRiccati> equations;
  equations.reserve(processes.size());
  for (const SquareRoot* process : processes) equations.emplace_back(*process);

  // The first entry stands for all times after the tail's last.
  const double horizon = tail.empty() ? 0 : tail.back().end;
  TailMoment moment{0, {horizon}, std::vector(processes.size(), std::vector{0.0})};
  for (std::size_t j = tail.size(); j-- > 0;) {
    const double start = j > 0 ? tail[j - 1].end : 0;
    const double span = tail[j].end - start;
    const double power = multiple * tail[j].power;
    const double leverage = tail[j].leverage;
    moment.log_mean += span * jump_exponent(asset.jumps, power).real();
    for (std::size_t i = 0; i < asset.factors.size(); ++i)
      equations[i].observe(multiple * tail[j].variance_weight);
    const double count = std::ceil(static_cast<double>(steps) * span / horizon);
    const double length = span / count;
    for (auto left = static_cast<std::size_t>(count); left-- > 0;) {
      moment.starts.push_back(start + static_cast<double>(left) * length);
      for (std::size_t i = 0; i < processes.size(); ++i) {
        const Piece& piece = processes[i]->piece_at(moment.starts.back() + length / 2);
        // A short rate raises the spot and discounts the payment, which is part of the tail.
        const double source =
            i < asset.factors.size()
                ? leverage * leverage * riccati_source(Role::variance, power).real()
                : power - multiple;
        const double decay = riccati_decay(piece, leverage * power).real();
        moment.pushes[i].push_back(piece.sigma * equations[i].step(piece, source, decay, length));
      }
    }
  }
  for (const RealRiccati& equation : equations) moment.log_mean += equation.log_mean();
  if (std::isnan(moment.log_mean)) moment.log_mean = HUGE_VAL;
  return moment;
}

double reinforcement(const SquareRootModel& model, const Tail& tail, std::size_t asset) {
  const double own = overlap(tail[asset], tail[asset]);
  double multiple = 1;
  for (std::size_t other = 0; other < tail.size() && own > 0; ++other) {
    if (other == asset) continue;
    const double shared = model.correlation(asset, other) * overlap(tail[asset], tail[other]);
    multiple += std::max(shared / own, 0.0);
  }
  return multiple;
}

}  // namespace heston_rg::detail
