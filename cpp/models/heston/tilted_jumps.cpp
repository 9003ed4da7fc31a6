// The jumps under importance sampling. Only the jumps of the first walk are tilted. Those of the
// other walks follow from them by a rule that is the same in every component of the mixture, so one
// density serves all walks.
#include <algorithm>
#include <cmath>

#include "models/heston/jumps.hpp"
#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

/// A count, and where the uniform fell within that count's probability. That remainder is itself a
/// fresh uniform.
struct Count {
  double value{};
  double rest{};
};

/// Inverts a discrete law, where ratio(k) is the probability of k over that of k - 1.
template <class Ratio>
Count invert(double uniform, double first, double probability, Ratio ratio) {
  double count = first;
  while (uniform > probability) {
    const double next = ratio(count + 1);
    if (next < 1 && probability * next < 1e-18) break;
    uniform -= probability;
    probability *= next;
    count += 1;
  }
  return {count, std::min(uniform / probability, 1.0)};
}

Count poisson_count(const PoissonLaw& law, double uniform) {
  return invert(uniform, law.first, law.first_probability, [&](double k) { return law.mean / k; });
}

/// Turns a Poisson count of mean `from` into one of mean `to`, by adding jumps or by thinning them.
double count_with_mean(Count count, double from, double to) {
  if (to == from) return count.value;
  if (to > from) return count.value + poisson_count(poisson_law(to - from), count.rest).value;
  const double kept = to / from;
  const auto ratio = [&](double k) { return (count.value + 1 - k) / k * (1 - kept) / kept; };
  return count.value - invert(count.rest, 0, std::pow(kept, count.value), ratio).value;
}

/// The chance that a jump lies above, or below, some size. It is held as a log since it may be
/// tiny.
struct TailChance {
  bool above{};
  double log_chance{};
};

double size_at(const DoubleExponentialJumps& law, TailChance tail) {
  const auto log_side = [&](bool up) { return std::log(up ? law.p_up : 1 - law.p_up); };
  if (tail.log_chance >= log_side(tail.above))
    tail = {!tail.above, std::log(-std::expm1(tail.log_chance))};
  return (log_side(tail.above) - tail.log_chance) / (tail.above ? law.eta_up : -law.eta_down);
}

/// Draws a size from the density that is tilted by exp(exponent size), and returns its tail chance
/// under the untilted law. Each walk then takes the size with that tail chance under its own law.
TailChance tilted_tail_chance(const DoubleExponentialJumps& law, double exponent, double uniform) {
  const double up = law.p_up == 0 ? 0 : law.p_up * law.eta_up / (law.eta_up - exponent);
  const double size = size_at({.p_up = up / jump_transform(law, exponent).real(),
                               .eta_up = law.eta_up - exponent,
                               .eta_down = law.eta_down + exponent},
                              {false, std::log(uniform)});
  return size > 0 ? TailChance{true, std::log(law.p_up) - law.eta_up * size}
                  : TailChance{false, std::log(1 - law.p_up) + law.eta_down * size};
}

}  // namespace

void JumpSampler::draw_tilted(JumpUniforms& draws, const MixtureDraws& mixture,
                              std::size_t interval, std::optional<std::size_t> level,
                              std::size_t width) {
  width_ = width;
  const auto mean_of = [&](std::size_t law) {
    const std::size_t walk = law < walks_.size() ? law : 0;
    return jump_intensity(laws_[law]) == 0 ? 0 : walks_[walk].jumps(interval, level, asset_).mean;
  };
  const double mean = mean_of(0);
  const double* uniforms = draws.for_counts();
  double* exponents = rows(0)[spread];
  const auto draw_count = [&](std::size_t path, const PoissonLaw& law, double exponent) {
    const Count drawn = poisson_count(law, uniforms[path]);
    exponents[path] = exponent;
    for (std::size_t i = 0; i < laws_.size(); ++i)
      rows(i)[counts][path] = mean_of(i) == 0 ? 0 : count_with_mean(drawn, mean, mean_of(i));
  };
  const PoissonLaw usual = poisson_law(mean);
  for (std::size_t path = 0; path < width; ++path) draw_count(path, usual, 0);
  for (const Mixture::JumpTilt& tilt : mixture.step().jumps) {
    if (tilt.asset != asset_) continue;
    const PoissonLaw law = poisson_law(mean * tilt.frequency);
    for (const std::size_t path : mixture.members(tilt.component))
      draw_count(path, law, tilt.exponent);
  }

  double most = 0;
  for (std::size_t i = 0; i < laws_.size(); ++i) {
    rows(i).clear(sum);
    rows(i).clear(sum_of_squares);
    most = std::max(most, *std::max_element(rows(i)[counts], rows(i)[counts] + width));
  }
  for (std::size_t round = 0; round < static_cast<std::size_t>(most); ++round)
    draw_tilted_round(draws, static_cast<double>(round), exponents);

  const Kernels& kernels = *setup_->simulation->kernels;
  for (const Mixture::JumpTilt& tilt : mixture.step().jumps) {
    if (tilt.asset != asset_) continue;
    const double per_jump =
        std::log(tilt.frequency / jump_transform(laws_[0], tilt.exponent).real());
    double* total = mixture.log_density(tilt.component);
    kernels.affine(total, 1, total, per_jump, count(), (1 - tilt.frequency) * mean, width);
    kernels.accumulate(total, tilt.exponent, rows(0)[sum], width);
  }
}

void JumpSampler::draw_tilted_round(JumpUniforms& draws, double round, const double* exponents) {
  const double* uniforms = draws.for_sizes();
  double* normals = rows(laws_.size())[0];
  if (normal_) setup_->simulation->kernels->normals(uniforms, normals, width_);
  for (std::size_t i = 0; i < laws_.size(); ++i) {
    const Rows own = rows(i);
    for (std::size_t path = 0; path < width_; ++path) {
      if (own[counts][path] <= round) continue;
      const double exponent = count()[path] > round ? exponents[path] : 0;
      double jump = 0;
      if (const auto* law = std::get_if<NormalJumps>(&laws_[i])) {
        const double shift = exponent == 0 ? 0 : exponent * std::get<NormalJumps>(laws_[0]).std;
        jump = law->mean + law->std * (normals[path] + shift);
      } else {
        jump =
            size_at(std::get<DoubleExponentialJumps>(laws_[i]),
                    exponent == 0 ? TailChance{false, std::log(uniforms[path])}
                                  : tilted_tail_chance(std::get<DoubleExponentialJumps>(laws_[0]),
                                                       exponent, uniforms[path]));
      }
      own[sum][path] += jump;
      own[sum_of_squares][path] += jump * jump;
    }
  }
}

}  // namespace heston_rg::detail
