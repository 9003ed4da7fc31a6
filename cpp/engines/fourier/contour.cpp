#include "engines/fourier/contour.hpp"

#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "execution/interrupt.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

using std::numbers::pi;
// A point whose value is below this share of the tolerance adds nothing to a change of the price.
constexpr double negligible_share = 0.01;
constexpr double panel_ratio = 4;
constexpr double largest_u = 1e15;
constexpr std::size_t max_evaluations = 20'000;

double size(Complex x) { return std::abs(x.real()) + std::abs(x.imag()); }

// The rate at which the phase turns where the transform is largest. The chord gives it to within a
// turn over the panel, whatever branch the logarithm of a signed transform took.
double phase_slope(const Panel& panel) {
  const std::vector<Complex>& logs = panel.logs;
  double chord = (logs.back().imag() - logs.front().imag()) / (panel.to - panel.from);
  if (!std::isfinite(chord)) chord = 0;
  double top = -infinity;
  for (const Complex log : logs) top = std::max(top, log.real());
  double turn = 0;
  double length = 0;
  for (std::size_t j = 0; j < panel.degree(); ++j) {
    const double level = (logs[j].real() + logs[j + 1].real()) / 2 - top;
    if (std::isnan(level) || level < -40) continue;
    const double step = panel.offset(j + 1) - panel.offset(j);
    const double change = logs[j + 1].imag() - logs[j].imag() - chord * step;
    const double weight = std::exp(level / 2);
    turn += weight * (change - 2 * pi * std::round(change / (2 * pi)));
    length += weight * step;
  }
  return length > 0 ? chord + turn / length : chord;
}

// The integral past the last panel. It is at most that of the envelope. Away from the strike at
// which the integrand stops oscillating, one integration by parts gives its value.
class Remainder {
 public:
  Remainder(const Panel& last, PutPayoff payoff)
      : to_(last.to), phase_(last.phase + 2 * last.half() * last.slope), slope_(last.slope) {
    // The envelope falls at least as u^-2 for a vanilla. For a digital, phi must fall too.
    const double fall =
        (last.logs.front().real() - last.logs.back().real()) / std::log(panel_ratio);
    const bool slow = payoff != PutPayoff::vanilla && fall < 1;
    bound_ = last.envelope * last.to / (slow ? std::max(fall, 0.05) : 1);
    revival_error_ = last.revival_bound * last.to * (payoff == PutPayoff::vanilla ? 1 : 4);
    for (std::size_t l = 0; l < last.coefficients.size(); ++l) {
      end_value_ += last.coefficients[l];
      steepness_ += static_cast<double>(l * (l + 1)) * size(last.coefficients[l]) / last.half();
    }
  }

  [[nodiscard]] double error(double log_strike) const {
    const double omega = slope_ - log_strike;
    return revival_error_ + (oscillates(omega) ? steepness_ / (omega * omega) : bound_);
  }

  [[nodiscard]] double value(double log_strike) const {
    if (!oscillates(slope_ - log_strike)) return 0;
    const Complex turned = end_value_ * std::polar(1.0, phase_ - log_strike * to_);
    return -turned.imag() / (slope_ - log_strike);
  }

 private:
  [[nodiscard]] bool oscillates(double omega) const { return steepness_ < bound_ * omega * omega; }

  double to_;
  double phase_;
  double slope_;
  double bound_{};
  double revival_error_{};
  Complex end_value_;
  double steepness_{};  // Twice a bound on the derivative of the series.
};

/// The least degree at which the panel's series still meets the tolerance.
std::size_t least_degree_for(const Panel& panel, double tolerance) {
  std::size_t degree = panel.degree();
  while (degree > least_degree &&
         (size(panel.coefficients[degree / 2]) + size(panel.coefficients[degree / 2 + 1])) *
                 panel.half() <
             tolerance)
    degree /= 2;
  return degree;
}

Complex turn_of(const Panel& panel, double log_strike) {
  return std::polar(panel.half(), panel.phase - log_strike * panel.from +
                                      (panel.slope - log_strike) * panel.half());
}

}  // namespace

Contour::Contour(const LogTransform& transform, const std::optional<Revivals>& revivals,
                 PutPayoff payoff, const Path& path, std::span<const double> log_strikes)
    : transform_(transform),
      revivals_(revivals),
      payoff_(payoff),
      alpha_(path.alpha),
      log_strikes_(log_strikes),
      extremes_(std::ranges::minmax(log_strikes)),
      log_scale_(path.log_scale) {
  if (revivals) log_at_revivals_ = evaluate(revivals->start);
  panels_.push_back(make_panel(0, path.first_width, evaluate(0), evaluate(path.first_width)));
}

bool Contour::refine(double tolerance) {
  while (finite_ && evaluations_ < max_evaluations) {
    poll_interrupt();
    double open = 0;
    double settled = 0;
    std::size_t worst = 0;
    double worst_error = 0;
    for (std::size_t i = 0; i < panels_.size(); ++i) {
      const Panel& panel = panels_[i];
      (panel.at_rounding ? settled : open) += panel.error;
      if (!panel.at_rounding && panel.error > worst_error) {
        worst = i;
        worst_error = panel.error;
      }
    }
    const double beyond = panels_.back().to < largest_u ? tail_error() : 0;
    if (open + beyond <= std::max(tolerance - settled, tolerance / 2)) break;
    if (beyond > worst_error) {
      extend();
    } else {
      improve(worst);
    }
  }
  return finite_;
}

void Contour::compare_with(std::span<const LogTransform> nearby, double tolerance) {
  for (Panel& panel : panels_) {
    poll_interrupt();
    const std::size_t degree = least_degree_for(panel, tolerance);
    const std::size_t stride = panel.degree() / degree;
    std::vector<Complex> values(degree + 1);
    for (const LogTransform& other : nearby) {
      for (std::size_t j = 0; j <= panel.degree(); j += stride) {
        if (size(panel.values[j]) * panel.half() <= negligible_share * tolerance) continue;
        values[j / stride] = panel.values[j] * (other({alpha_, panel.from + panel.offset(j)}) -
                                                log_scale_ - panel.logs[j]);
      }
      panel.changes.push_back(legendre_coefficients(values));
    }
  }
}

Bounded Contour::at(double log_strike, std::span<double> changes) const {
  const Remainder tail(panels_.back(), payoff_);
  Bounded sum;
  for (const Panel& panel : panels_) {
    const double omega = (panel.slope - log_strike) * panel.half();
    const Complex turn = turn_of(panel, log_strike);
    const Oscillation oscillation(panel.degree(), omega);
    sum.value += (turn * oscillation.integral(panel.coefficients)).real();
    for (std::size_t i = 0; i < changes.size(); ++i)
      changes[i] += (turn * oscillation.integral(panel.changes[i])).real();
    // Rounding errors are like noise, so a fast oscillation averages them out.
    const double damping = std::min(1.0, greatest_degree / std::abs(omega));
    const double rounded_phase = damping * std::abs(log_strike) * panel.half();
    sum.error += (panel.at_rounding ? damping : 1) * panel.error +
                 (4 + rounded_phase) * epsilon * panel.mass;
  }
  return {sum.value + tail.value(log_strike), sum.error + tail.error(log_strike)};
}

Complex Contour::evaluate(double u) {
  ++evaluations_;
  const Complex log = transform_({alpha_, u}) - log_scale_;
  if (log.real() == -infinity) return {-infinity, std::numeric_limits<double>::quiet_NaN()};
  finite_ = finite_ && log.real() < 300 && std::isfinite(log.imag());
  return log;
}

Complex Contour::payoff_transform(double u) const {
  const Complex z{alpha_, u};
  Complex divisor = payoff_ == PutPayoff::cash ? z : 1.0 - z;
  if (payoff_ == PutPayoff::vanilla) divisor *= z;
  return std::conj(divisor) * (1 / std::norm(divisor));
}

Complex Contour::value_at(const Panel& panel, std::size_t j) const {
  const Complex log = panel.logs[j];
  if (log.real() < -300) return 0;
  const double turn = log.imag() - panel.phase - panel.slope * panel.offset(j);
  return std::polar(std::exp(log.real()), turn) * payoff_transform(panel.from + panel.offset(j));
}

void Contour::interpolate(Panel& panel) const {
  const std::size_t degree = panel.degree();
  double noise = 0;
  panel.envelope = panel.mass = 0;
  for (std::size_t j = 0; j <= degree; ++j) {
    const Complex log = panel.logs[j];
    if (panel.values[j] == 0.0) continue;
    const double u = panel.from + panel.offset(j);
    const double modulus = std::sqrt(std::norm(panel.values[j]));
    noise = std::max(noise, epsilon * modulus * (8 + size(log) + std::abs(log_scale_) + u));
    panel.mass += modulus * 2 * panel.half() / static_cast<double>(degree);
    if (4 * j >= 3 * degree) panel.envelope = std::max(panel.envelope, modulus);
  }
  panel.coefficients = legendre_coefficients(panel.values);
  const auto pair_size = [&](std::size_t l) {
    return size(panel.coefficients[l]) + size(panel.coefficients[l - 1]);
  };
  // The coefficients left out are smaller than the last by their rate of decay, and for no strike
  // does one of them contribute more than its size times a quarter of the panel's length. If they
  // do not decay, the error is taken to be several times the last.
  const double last = pair_size(degree);
  const double decay = last / (pair_size(degree - 4) + 1e-300);
  panel.at_rounding = last <= 4 * noise || panel.half() < 1e-6 * panel.to;
  double share = last <= 4 * noise ? 0.1 : std::clamp(10 * decay, 0.2, 4.0);
  // Where no strike oscillates the rule is Clenshaw and Curtis's, which gains a factor degree^3.
  const auto n = static_cast<double>(degree);
  const double fastest = std::max(panel.slope - extremes_.min, extremes_.max - panel.slope);
  if (decay < 0.05 && fastest * panel.half() < n / 4) share *= 100 / (n * n * n);
  panel.error = share * last * panel.half();
  if (revivals_) allow_for_revivals(panel);
}

// A revival of the transform may lie past the panel, or between two points that are further apart
// than its peak is wide.
void Contour::allow_for_revivals(Panel& panel) const {
  const auto peak = [&](double u, Complex log) {
    const double at = std::max(u, revivals_->start);
    const double height =
        (at > u ? log_at_revivals_ : log).real() + revivals_->headroom({alpha_, at});
    return std::exp(height) * size(payoff_transform(at));
  };
  panel.revival_bound = peak(panel.to, panel.logs.back());
  const double gap = pi * panel.half() / static_cast<double>(panel.degree());
  if (panel.to < revivals_->start || gap < 2 * revivals_->width) return;
  const double unseen = peak(panel.from, panel.logs.front()) * 2 * panel.half();
  if (unseen > panel.error) panel.at_rounding = false;
  panel.error += unseen;
}

Panel Contour::make_panel(double from, double to, Complex first, Complex last) {
  Panel panel{.from = from, .to = to, .logs = std::vector<Complex>(least_degree + 1)};
  panel.logs.front() = first;
  panel.logs.back() = last;
  for (std::size_t j = 1; j < least_degree; ++j) panel.logs[j] = evaluate(from + panel.offset(j));
  if (!finite_) return panel;
  panel.phase = std::isfinite(first.imag()) ? first.imag() : 0;
  panel.slope = phase_slope(panel);
  panel.values.resize(least_degree + 1);
  for (std::size_t j = 0; j <= least_degree; ++j) panel.values[j] = value_at(panel, j);
  interpolate(panel);
  return panel;
}

void Contour::extend() {
  const double from = panels_.back().to;
  const double to = panel_ratio * from;
  panels_.push_back(make_panel(from, to, panels_.back().logs.back(), evaluate(to)));
}

// Doubles the degree, or halves a panel that has the greatest.
void Contour::improve(std::size_t index) {
  Panel& panel = panels_[index];
  if (panel.degree() < greatest_degree) {
    panel.points = panel_points(2 * panel.degree());
    panel.logs.resize(panel.points.size());
    panel.values.resize(panel.points.size());
    for (std::size_t j = panel.degree(); j > 0; --j) {
      panel.logs[j] = j % 2 == 0 ? panel.logs[j / 2] : evaluate(panel.from + panel.offset(j));
      panel.values[j] = j % 2 == 0 ? panel.values[j / 2] : value_at(panel, j);
    }
    if (finite_) interpolate(panel);
    return;
  }
  const std::vector<Complex> old = panel.logs;
  const double middle = panel.from + panel.half();
  Panel right = make_panel(middle, panel.to, old[greatest_degree / 2], old.back());
  panel = make_panel(panel.from, middle, old.front(), old[greatest_degree / 2]);
  panels_.insert(panels_.begin() + static_cast<std::ptrdiff_t>(index) + 1, std::move(right));
}

double Contour::tail_error() const {
  const Remainder rest(panels_.back(), payoff_);
  double worst = 0;
  for (const double log_strike : log_strikes_) worst = std::max(worst, rest.error(log_strike));
  return worst;
}

}  // namespace heston_rg::detail
