#include <cmath>

#include "contracts/builtin.hpp"
#include "contracts/log_variable.hpp"
#include "grids/grid.hpp"

namespace heston_rg::detail {
namespace {

/// The average is past + weight times the average over what remains; for a geometric one, in logs.
struct Remaining {
  Schedule dates;
  double maturity;
  double past;
  double weight;
};

Remaining remaining_of(const Asian& asian, const Setting& setting) {
  const auto counted = [&](double price) {
    return asian.average == Average::geometric ? std::log(price) : price;
  };
  Remaining remaining{asian.fixings, aged(asian.maturity, setting.elapsed), 0, 0};
  if (!asian.fixings) {
    remaining.past = setting.elapsed / asian.maturity * counted(setting.dynamics->spot);
    remaining.weight = remaining.maturity / asian.maturity;
    return remaining;
  }
  const auto count = static_cast<double>(asian.past_fixings.size() + asian.fixings->size());
  for (const double price : asian.past_fixings) remaining.past += counted(price) / count;
  remaining.dates->clear();
  for (const double date : *asian.fixings) {
    if (date == 0) {
      remaining.past += counted(setting.dynamics->spot) / count;
    } else {
      remaining.dates->push_back(aged(std::min(date, asian.maturity), setting.elapsed));
    }
  }
  remaining.weight = static_cast<double>(remaining.dates->size()) / count;
  return remaining;
}

/// Pays weight times an option on the remaining average. Its controls are the put on the
/// geometric average, functions of that average, and the arithmetic average itself.
///
/// The noise up to the first fixing scales every fixing alike, so Black's formula averages over it.
/// That rounds the payoff's kink, which Sobol' points, corrections and gamma all gain from.
class ArithmeticAsian final : public Payoff {
 public:
  ArithmeticAsian(const Remaining& remaining, Kind kind, std::vector<double> strikes,
                  const Setting& setting)
      : geometric_(log_average(remaining.dates, remaining.maturity, remaining.maturity), false,
                   reserve(LogVariable::state_rows), setting),
        sum_row_(reserve(3)),
        strikes_(std::move(strikes)),
        weight_(remaining.weight),
        parity_(kind == Kind::call && setting.reduction.parity),
        side_(parity_ ? -1 : side_of(kind)),
        smooth_(setting.reduction.conditioning && remaining.dates),
        average_is_control_(geometric_.controls() > 0 && setting.reduction.power == 1) {
    profile_.dates = geometric_.sum().dates;
    profile_.maturity = profile_.payment = remaining.maturity;
    profile_.continuous = !remaining.dates;
    profile_.realised = true;
    profile_.unbounded = side_ > 0;
    profile_.own_controls = geometric_.controls() > 0;
    profile_.controls = geometric_.controls() + (average_is_control_ ? 1 : 0);
    for (const double strike : strikes_) {
      terms_.push_back(black_terms(PutPayoff::vanilla, side_, strike, weight_));
      control_terms_.push_back(black_terms(PutPayoff::vanilla, -1, strike));
    }
    const auto dates = static_cast<double>(profile_.dates.size());
    profile_.transforms = transforms_per_strip + dates / 2;
    profile_.cost = 10 + 1.5 * dates + (smooth_ ? 8 : 1) * static_cast<double>(strikes_.size());
    profile_.step_cost = 2;
    set_strikes(strikes_, geometric_.level(),
                weight_ * typical_move(*setting.today, remaining.maturity));
  }

  void start(const Path& path, Rows state) const override {
    if (profile_.continuous) state.fill(sum_row_ + 1, std::exp(path.carry));
  }

  void step(const Path& path, Rows state) const override {
    const Kernels& k = *path.kernels;
    double* sum = state[sum_row_];
    double* spot = state[sum_row_ + 1];
    const double half = path.step / 2 / profile_.maturity;
    k.affine(sum, 1, sum, half, spot, 0, path.n);
    k.affine(spot, std::exp(path.carry), path.growth(), 0, spot, 0, path.n);
    k.affine(sum, 1, sum, half, spot, 0, path.n);
    if (profile_.own_controls) geometric_.step(path, state);
  }

  void observe(std::size_t date, const Path& path, Rows state) const override {
    const double weight = std::exp(path.carry) * geometric_.sum().weights[date];
    path.kernels->affine(state[sum_row_], 1, state[sum_row_], weight, path.growth(), 0, path.n);
    if (profile_.own_controls) geometric_.observe(date, path, state);
    if (!smooth_ || date > 0) return;
    state.copy(sum_row_ + 1, path.noise);
    state.copy(sum_row_ + 2, path.variance);
  }

  void settle(const Path& path, Rows state, Rows out) const override {
    const Kernels& k = *path.kernels;
    double* average = state[sum_row_];
    if (smooth_) geometric_.average_over(path, state, state[sum_row_ + 1], state[sum_row_ + 2]);
    geometric_.write_controls(path, state, out);
    if (smooth_) {
      LognormalRows rows = geometric_.lognormal(path, state);
      for (std::size_t i = 0; i < strikes_.size() && profile_.own_controls; ++i) {
        k.black(control_terms_[i], rows, out[profile_.payoff_row(i) + 1], path.n);
      }
      rows.mean = average;
      k.log(average, average, path.n);
      k.affine(average, 1, average, -1, state[sum_row_ + 1], 0, path.n);
      k.lognormal(state[sum_row_ + 2], rows, path.n);
      for (std::size_t i = 0; i < strikes_.size(); ++i) {
        k.black(terms_[i], rows, out[profile_.payoff_row(i)], path.n);
      }
      average = rows.forward;
    } else {
      if (profile_.own_controls) k.exp(path.scratch[0], 1, geometric_.mean(state), 0, path.n);
      for (std::size_t i = 0; i < strikes_.size(); ++i) {
        const std::size_t row = profile_.payoff_row(i);
        vanilla(path, out[row], side_, average, strikes_[i], weight_);
        if (profile_.own_controls) vanilla(path, out[row + 1], -1, path.scratch[0], strikes_[i]);
      }
    }
    if (!average_is_control_) return;
    k.affine(out[profile_.controls - 1], control_scale(), average, 0, average, 0, path.n);
  }

 private:
  [[nodiscard]] double control_scale() const {
    return 1 / (geometric_.level() * geometric_.deviation());
  }

  [[nodiscard]] double average_mean(const Law& law) const {
    if (profile_.continuous) return law.average_spot(profile_.maturity, profile_.payment);
    double sum = 0;
    for (const double date : profile_.dates) sum += law.spot(date, profile_.payment);
    return sum / static_cast<double>(profile_.dates.size());
  }

  void fill_means(const Law& law, Means& means) const override {
    geometric_.control_means(law, means, 0);
    set_own_put_means(law, geometric_.sum(), strikes_, profile_, means);
    if (!average_is_control_ && !parity_) return;
    const double average = average_mean(law);
    if (average_is_control_) means.values[profile_.controls - 1] = control_scale() * average;
    if (!parity_) return;
    const double discount = law.discount(profile_.payment);
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      means.values[profile_.payoff_row(i)] = weight_ * (average - strikes_[i] * discount);
    }
  }

  LogVariable geometric_;
  // The average so far; then the last spot if continuous, or the first fixing's noise and variance.
  std::size_t sum_row_;
  std::vector<double> strikes_;
  double weight_;
  bool parity_;
  double side_;
  bool smooth_;
  bool average_is_control_;
  std::vector<BlackTerms> terms_;
  std::vector<BlackTerms> control_terms_;
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const Asian& contract, const Setting& setting) {
  const Remaining remaining = remaining_of(contract, setting);
  const bool geometric = contract.average == Average::geometric;
  std::vector<double> strikes = contract.strike;
  if (remaining.weight == 0) {
    const double average = geometric ? std::exp(remaining.past) : remaining.past;
    for (double& x : strikes) x = std::max(side_of(contract.kind) * (average - x), 0.0);
    return known_payoff(std::move(strikes), contract.maturity, false, setting);
  }
  if (geometric) {
    LogSum sum =
        log_average(remaining.dates, remaining.maturity, remaining.maturity, remaining.weight);
    sum.shift = remaining.past;
    return option_on(sum, PutPayoff::vanilla, contract.kind, std::move(strikes), 1, setting);
  }
  for (double& strike : strikes) strike = (strike - remaining.past) / remaining.weight;
  if (remaining.dates && remaining.dates->size() == 1) {
    return option_on(log_spot(remaining.dates->front(), remaining.maturity), PutPayoff::vanilla,
                     contract.kind, std::move(strikes), remaining.weight, setting);
  }
  return std::make_unique<ArithmeticAsian>(remaining, contract.kind, std::move(strikes), setting);
}

}  // namespace heston_rg::detail
