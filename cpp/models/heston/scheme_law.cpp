#include "models/heston/scheme_law.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "execution/interrupt.hpp"
#include "heston_rg/limits.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

/// -(log(1 - k) + k) / k^2, for Re k < 1.
Complex log_remainder(Complex k) {
  if (std::norm(k) < 1e-4) {
    return 1.0 / 2 + k * (1.0 / 3 + k * (1.0 / 4 + k * (1.0 / 5 + k * (1.0 / 6 + k / 7.0))));
  }
  const Complex rest = 1.0 - k;
  const Complex log_rest(std::log1p(std::norm(k) - 2 * k.real()) / 2,
                         std::atan(rest.imag() / rest.real()));
  return -(log_rest + k) / (k * k);
}

/// log E[...] = constant + slope y.
struct Affine {
  Complex constant;
  Complex slope;
};

/// log E[exp(s Y + u (change of the log spot) - discounting I)] over one step. It is written in
/// terms of q, the coefficient of the surprise xi, so that nothing divides by sigma.
Affine step_transform(const FactorStep& step, Complex s, Complex u, double discounting) {
  const StepConstants& c = step.constants;
  const Complex per_integral = u * (c.mean_integral + 0.5 * c.orthogonal * u) - discounting;
  const Complex per_end = s + per_integral * c.w;
  const Complex q = c.sigma * per_end + u * c.mean_xi;
  Affine result{per_end * c.inflow + per_integral * c.integral_constant + u * c.mean_constant,
                per_end * c.decay + per_integral * c.w + u * c.mean_y};
  const bool exact = step.transition != Transition::ninomiya_victoir;
  const Complex k = q * (exact ? c.sigma * step.psi / 2 : 2 * c.xi_square);
  if (k.real() >= 1) return {infinity, 0};
  const Complex spread = 0.5 * q * q / (1.0 - k);
  if (exact) {
    result.constant += 0.5 * c.inflow * step.psi * q * q * log_remainder(k);
    result.slope += spread * (c.decay * step.psi);
  } else {
    const Complex gaussian = spread * (c.xi_linear * c.xi_linear);
    result.constant += q * c.xi_constant + 0.5 * k * (1.0 + k * log_remainder(k)) + gaussian * c.p;
    result.slope += gaussian * c.e;
  }
  return result;
}

/// Carries log E[...] = constant + sum of slopes[k] y_k backwards over the steps. The y_k are the
/// factors of a multifactor process, whose value is start + sum of weights[k] y_k.
class Recursion {
 public:
  explicit Recursion(const SquareRoot& process)
      : process_(&process), inverse_weight_(1 / total_weight(process)) {}

  void step_back(const FactorStep& step, Complex u, double discounting) {
    const std::size_t nodes = step.half_decays.size();
    Complex s = nodes == 0 ? plain_slope_ : 0;
    for (std::size_t k = 0; k < nodes; ++k) s += (slopes_[k] *= step.half_decays[k]);
    s *= inverse_weight_;
    const Affine moved = step_transform(step, s, u, discounting);
    constant_ += moved.constant + (moved.slope - s) * process_->start;
    plain_slope_ = moved.slope;
    if (!process_->kernel) return;
    for (std::size_t k = 0; k < nodes; ++k) {
      slopes_[k] += (moved.slope - s) * process_->kernel->weights[k];
      slopes_[k] *= step.half_decays[k];
    }
  }
  [[nodiscard]] Complex value() const { return constant_; }

 private:
  const SquareRoot* process_;
  double inverse_weight_;
  Complex constant_;
  Complex plain_slope_;
  std::array<Complex, limits::kernel_nodes> slopes_{};
};

}  // namespace

/// How a sum of log spots depends on each step: Z = shift + the sum over the steps of at(step)
/// times that step's random move of the log spot.
struct SchemeLaw::Exposure {
  double shift{};
  double log_discount{};
  std::size_t intervals{};      // The number of intervals that matter; later ones do not.
  std::vector<double> weights;  // Per interval.
  double density{};
  double end{};
  double cutoff = infinity;

  [[nodiscard]] double at(std::size_t interval, double middle) const {
    return middle > cutoff ? 0 : weights[interval] + density * std::max(end - middle, 0.0);
  }
};

SchemeLaw::SchemeLaw(const SquareRootModel& model, Discretisation discretisation,
                     std::span<const Term> terms, double accuracy)
    : SquareRootLaw(model, accuracy),
      processes_(processes_of(model)),
      steps_(std::move(discretisation)),
      parts_(terms.back().parts()) {
  std::map<Refinement, double> weights{{Refinement{}, 0.0}};
  for (const Term& term : terms) {
    for (std::uint64_t choice = 0; choice < term.choices(); ++choice) {
      const auto grids = term.grids(choice);
      for (std::size_t i = 0; i < term.grid_count(); ++i) {
        weights[grids[i].refinement] += grids[i].sign;
      }
    }
  }
  grids_.assign(weights.begin(), weights.end());
}

/// Calls visit(interval, level, the step's middle).
template <class Visit>
void SchemeLaw::for_each_step_backwards(const Refinement& refinement, std::size_t intervals,
                                        Visit visit) const {
  const Grid& grid = steps_.grid();
  std::size_t coarse = grid.total_steps();
  for (std::size_t interval = grid.intervals(); interval-- > 0;) {
    const auto descend = [&](const auto& self, std::size_t level, std::size_t first_index,
                             std::size_t count, double start) -> void {
      const double h = steps_.length(interval, level);
      for (std::size_t i = count; i-- > 0;) {
        const double from = start + static_cast<double>(i) * h;
        if (refinement.cuts(level, first_index + i)) {
          self(self, level + 1, 0, parts_, from);
        } else {
          visit(interval, level, from + h / 2);
        }
      }
    };
    coarse -= grid.steps(interval);
    if (interval >= intervals) continue;
    descend(descend, 0, coarse, grid.steps(interval), grid.knots()[interval]);
  }
}

SchemeLaw::Exposure SchemeLaw::exposure_of(const LogSum& sum) const {
  const Grid& grid = steps_.grid();
  const std::vector<double>& knots = grid.knots();
  const double last = sum.dates.empty() ? sum.end : sum.dates.back();
  Exposure exposure{.shift = sum.shift,
                    .log_discount = -model().rate.integral(sum.payment),
                    .intervals = grid.knot_of(model().random_rate ? sum.payment : last),
                    .weights = {},
                    .density = sum.density,
                    .end = sum.end};
  exposure.weights.resize(exposure.intervals);
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    exposure.shift += sum.weights[j] * model().log_forward(sum.dates[j]);
    const std::size_t knot = grid.knot_of(sum.dates[j]);
    if (knot > 0) exposure.weights[knot - 1] += sum.weights[j];
  }
  std::partial_sum(exposure.weights.rbegin(), exposure.weights.rend(), exposure.weights.rbegin());
  for (std::size_t i = 0; i < grid.knot_of(sum.end); ++i) {
    exposure.shift += sum.density * (knots[i + 1] - knots[i]) * model().log_forward(grid.middle(i));
  }
  return exposure;
}

/// The log transform of the random part of Z, on one grid.
Complex SchemeLaw::log_transform(const Refinement& refinement, const Exposure& exposure,
                                 Complex z) const {
  poll_interrupt();
  Complex total = 0;
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    const double discounting = i < model().factors.size() ? 0 : 1;
    Recursion recursion(*processes_[i]);
    for_each_step_backwards(refinement, exposure.intervals,
                            [&](std::size_t interval, std::size_t level, double t) {
                              recursion.step_back(steps_.step(interval, level, i),
                                                  z * exposure.at(interval, t), discounting);
                            });
    total += recursion.value();
  }
  if (jump_intensity(model().jumps) > 0) {
    double weight = 0;
    Complex per_year = 0;
    for_each_step_backwards(
        refinement, exposure.intervals, [&](std::size_t interval, std::size_t level, double t) {
          if (std::exchange(weight, exposure.at(interval, t)) != exposure.at(interval, t)) {
            per_year = jump_exponent(model().jumps, z * weight);
          }
          total += steps_.length(interval, level) * per_year;
        });
  }
  return std::isfinite(total.real()) ? total : infinity;
}

LogTransform SchemeLaw::transform(const LogSum& sum) const {
  return [this, exposure = exposure_of(sum)](Complex z) -> Complex {
    const Complex certain = z * exposure.shift + exposure.log_discount;
    if (grids_.size() == 1 && grids_[0].second == 1) {
      return certain + log_transform({}, exposure, z);
    }
    // Sum the grids' transforms relative to a reference. Its size is that of the largest, so that
    // nothing overflows. Its phase is that of the coarse grid, which sorts last, so that the
    // imaginary part of the result stays continuous.
    std::vector<Complex> logs;
    logs.reserve(grids_.size());
    double largest = -infinity;
    for (const auto& [refinement, weight] : grids_) {
      logs.push_back(log_transform(refinement, exposure, z));
      largest = std::max(largest, logs.back().real());
    }
    if (largest == infinity) return infinity;
    const Complex reference(largest, logs.back().imag());
    Complex rest = 0;
    for (std::size_t i = 0; i < logs.size(); ++i) {
      rest += grids_[i].second * std::exp(logs[i] - reference);
    }
    return certain + reference + std::log(rest);
  };
}

// Each grid integrates the spot by the trapezoid rule on its own steps, as in section 4.2.
double SchemeLaw::average_spot(double end, double payment) const {
  Exposure exposure = exposure_of(log_spot(end, payment));
  double total = 0;
  for (const auto& grid : grids_) {
    const auto spot_at = [&](double time) {
      exposure.cutoff = time;
      return std::exp(log_transform(grid.first, exposure, 1).real() + exposure.log_discount +
                      model().log_forward(time));
    };
    double later = spot_at(end);
    for_each_step_backwards(grid.first, steps_.grid().knot_of(end),
                            [&](std::size_t interval, std::size_t level, double middle) {
                              const double h = steps_.length(interval, level);
                              const double earlier = spot_at(middle - h / 2);
                              total += grid.second * h * (earlier + later) / 2;
                              later = earlier;
                            });
  }
  return total / end;
}

}  // namespace heston_rg::detail
