#include "contracts/log_variable.hpp"

#include <array>
#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr double discount_units = 30;

}  // namespace

double LogVariable::frequency(std::size_t wave) {
  constexpr std::array<double, most_bands> lowest{0.7, 3.5, 0.14, 17.5};
  return lowest[wave / waves_per_band] * static_cast<double>(1 + wave % waves_per_band);
}

LogVariable::LogVariable(LogSum sum, bool conditional, std::size_t first_row,
                         const Setting& setting, std::size_t bands)
    : sum_(std::move(sum)),
      conditional_(conditional),
      row_(first_row),
      variance_weights_(sum_.dates.size()),
      centre_(sum_.shift) {
  const Dynamics& today = *setting.today;
  double variance = 0;
  double later = 0;
  for (std::size_t j = sum_.dates.size(); j-- > 0;) {
    // A move up to date j counts with the weights of j and later; sum by parts.
    variance_weights_[j] = sum_.weights[j] * (sum_.weights[j] + 2 * later);
    later += sum_.weights[j];
    const double total = today.typical_variance(sum_.dates[j]);
    variance += variance_weights_[j] * total;
    centre_ += sum_.weights[j] * (today.log_forward(sum_.dates[j]) - total / 2);
  }
  if (sum_.density > 0) {
    const double weight = sum_.density * sum_.end;
    variance = weight * weight * today.typical_variance(sum_.end / 3);
    centre_ += weight * (today.log_forward(sum_.end / 2) - today.typical_variance(sum_.end) / 4);
  }
  deviation_ = std::sqrt(std::max(variance, 0.0));
  if (setting.reduction.controls && today.typical_variance(sum_.payment) > 1e-16) {
    deviation_ = std::max(deviation_, 1e-8);
    power_ = setting.reduction.power;
    waves_ = waves_per_band * bands;
    discounts_ = bands > 0 && today.random_rate;
  }
}

double LogVariable::level() const {
  return std::exp(std::clamp(centre_ + deviation_ * deviation_ / 2, -200.0, 200.0));
}

// The trapezoid rule gives the move of each step the weight that remains at its middle.
void LogVariable::step(const Path& path, Rows state) const {
  const Kernels& k = *path.kernels;
  const double weight = sum_.density * (sum_.end - path.time + path.step / 2);
  const auto add_move = [&](std::size_t row, const double* now, double times, double extra) {
    k.affine(state[row + 2], 1, now, -1, state[row + 2], 0, path.n);
    k.affine(state[row], 1, state[row], times, state[row + 2], extra, path.n);
    state.copy(row + 2, now);
  };
  add_move(row_, conditional_ ? path.mean : path.log_spot, weight,
           sum_.density * path.step * (path.carry + path.carry_before) / 2);
  if (conditional_) add_move(row_ + 1, path.variance, weight * weight, 0);
}

void LogVariable::observe(std::size_t date, const Path& path, Rows state) const {
  const Kernels& k = *path.kernels;
  const double weight = sum_.weights[date];
  k.affine(state[row_], 1, state[row_], weight, conditional_ ? path.mean : path.log_spot,
           weight * path.carry, path.n);
  if (!conditional_) return;
  k.affine(state[row_ + 1], 1, state[row_ + 1], variance_weights_[date], path.variance, 0, path.n);
}

void LogVariable::average_over(const Path& path, Rows state, const double* noise,
                               const double* variance) const {
  path.kernels->affine(state[row_], 1, state[row_], -1, noise, 0, path.n);
  state.copy(row_ + 1, variance);
}

void LogVariable::moment(const Path& path, Rows state, double power, double shift,
                         double* out) const {
  path.kernels->affine(out, power, mean(state), power * power / 2, variance(state), shift, path.n);
  path.kernels->exp(out, 1, out, 0, path.n);
}

LognormalRows LogVariable::lognormal(const Path& path, Rows state) const {
  const LognormalRows rows{mean(state), path.scratch[0], path.scratch[1], path.scratch[2]};
  path.kernels->lognormal(variance(state), rows, path.n);
  return rows;
}

void LogVariable::write_controls(const Path& path, Rows state, Rows out) const {
  if (!path.wants_controls) return;
  for (std::size_t first = 0; first < waves_; first += waves_per_band) {
    path.kernels->waves(frequency(first) / deviation_, centre_, waves_per_band, mean(state),
                        variance(state), out[2 * first], path.n);
  }
  if (power_ > 0) {
    moment(path, state, power_, -power_ * centre_ - std::log(power_ * deviation_), out[2 * waves_]);
  }
  if (discounts_) out.fill(controls() - 1, discount_units);
}

void LogVariable::control_means(const Law& law, Means& means, std::size_t first_row) const {
  if (controls() == 0) return;
  const LogTransform transform = law.transform(sum_);
  const auto centred = [&](Complex z) { return std::exp(transform(z) - z * centre_); };
  std::size_t row = first_row;
  for (std::size_t k = 0; k < waves_; ++k) {
    const Complex wave = centred({0, frequency(k) / deviation_});
    means.values[row++] = wave.real();
    means.values[row++] = wave.imag();
  }
  if (power_ > 0) means.values[row++] = centred(power_).real() / (power_ * deviation_);
  if (discounts_) means.values[row] = discount_units * centred(0).real();
}

BlackTerms black_terms(PutPayoff type, double side, double strike, double weight) {
  BlackTerms terms{.side = side, .strike = strike, .log_strike = -1e12};
  if (strike > 0) terms.log_strike = std::log(strike);
  if (type == PutPayoff::vanilla) {
    terms.asset = weight * side;
    terms.cash = -weight * side * strike;
  } else {
    (type == PutPayoff::cash ? terms.cash : terms.asset) = weight;
  }
  return terms;
}

LogSum log_average(const Schedule& dates, double end, double payment, double total) {
  if (!dates) return {.payment = payment, .density = total / end, .end = end};
  return {.payment = payment,
          .dates = *dates,
          .weights = std::vector(dates->size(), total / static_cast<double>(dates->size()))};
}

void set_own_put_means(const Law& law, const LogSum& sum, std::span<const double> strikes,
                       const Profile& profile, Means& means) {
  if (!profile.own_controls) return;
  const PutPrices puts = law.puts(sum, PutPayoff::vanilla, strikes);
  for (std::size_t i = 0; i < strikes.size(); ++i) {
    means.values[profile.payoff_row(i) + 1] = puts.values[i];
    means.errors[profile.payoff_row(i) + 1] = puts.errors[i];
  }
}

}  // namespace heston_rg::detail
