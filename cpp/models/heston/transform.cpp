// Z is its value on the forward curve plus the integral of W(t) d log(S / forward), where W(t) is
// the weight of the log spots after t. The factors, the jumps and the short rate are independent,
// so their log transforms add.
#include "models/heston/transform.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <utility>

#include "models/heston/fractional_kernel.hpp"
#include "models/heston/jump_average.hpp"
#include "models/heston/volterra.hpp"
#include "process/riccati.hpp"
#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

// On [from, to], W(t) = weight + slope (to - t).
struct WeightSpan {
  double from{};
  double to{};
  double weight{};
  double slope{};
};

// The spans run from the payment back to today.
std::vector<WeightSpan> weight_spans(const LogSum& sum) {
  std::vector<WeightSpan> spans;
  WeightSpan span{.to = sum.payment};
  const auto close_at = [&](double time) {
    span.from = time;
    if (span.to > time) spans.push_back(span);
    span.to = time;
  };
  for (std::size_t j = sum.dates.size(); j-- > 0;) {
    close_at(sum.dates[j]);
    span.weight += sum.weights[j];
  }
  if (sum.density != 0) {
    close_at(sum.end);
    span.slope = sum.density;
  }
  close_at(0);
  return spans;
}

// The integral over [0, end] of curve.integral(t), which is piecewise linear.
double double_integral(const ForwardCurve& curve, double end) {
  double sum = 0;
  double from = 0;
  for (std::size_t i = 0; from < end; ++i) {
    const double to = i < curve.ends.size() ? std::min(curve.ends[i], end) : end;
    sum += curve.forwards[i] * (to - from) * (end - (from + to) / 2);
    from = to;
  }
  return sum;
}

double value_on_forward_curve(const SquareRootModel& model, const LogSum& sum) {
  double value = sum.shift;
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    value += sum.weights[j] * model.log_forward(sum.dates[j]);
  }
  return value +
         sum.density * (sum.end * std::log(model.spot) + double_integral(model.rate, sum.end) -
                        double_integral(model.dividend, sum.end));
}

// Cuts the spans at the parameter breaks, and leaves out the times that add nothing: those after a
// variance's last date, and those before a process first leaves 0.
std::vector<Stretch> stretches_of(const SquareRoot& process, Role role,
                                  const std::vector<WeightSpan>& spans) {
  std::vector<Stretch> stretches;
  std::size_t index = process.pieces.size() - 1;
  for (const WeightSpan& span : spans) {
    if (role == Role::variance && stretches.empty() && span.weight == 0 && span.slope == 0)
      continue;
    for (double to = span.to; to > span.from;) {
      while (index > 0 && process.pieces[index - 1].end >= to) --index;
      const double from = std::max(span.from, index > 0 ? process.pieces[index - 1].end : 0);
      stretches.push_back({.length = to - from,
                           .weight = span.weight + span.slope * (span.to - to),
                           .slope = span.slope,
                           .piece = process.pieces[index]});
      to = from;
    }
  }
  while (process.start == 0 && !stretches.empty() && stretches.back().piece.a == 0) {
    stretches.pop_back();
  }
  return stretches;
}

LogTransform process_transform(const SquareRoot& process, Role role,
                               const std::vector<WeightSpan>& spans, double accuracy) {
  std::vector<Stretch> stretches = stretches_of(process, role, spans);
  const bool sloping = std::ranges::any_of(stretches, [](const auto& s) { return s.slope != 0; });
  if (stretches.empty() || (!sloping && !process.hurst && !process.kernel)) {
    return [role, start = process.start, stretches = std::move(stretches)](Complex z) {
      return closed_form_exponent(role, start, stretches, z);
    };
  }
  double horizon = 0;
  for (const Stretch& stretch : stretches) horizon += stretch.length;
  Kernel kernel = process.hurst ? fractional_kernel(*process.hurst, horizon, accuracy)
                                : process.kernel.value_or(Kernel{.nodes = {0}, .weights = {1}});
  return [solver = std::make_shared<VolterraRiccati>(role, process.start, std::move(kernel),
                                                     std::move(stretches), accuracy)](Complex z) {
    return solver->exponent(z);
  };
}

LogTransform transform_of_jumps(const Jumps& jumps, std::vector<WeightSpan> spans) {
  return [jumps, spans = std::move(spans)](Complex z) {
    Complex sum = 0;
    for (const WeightSpan& span : spans) {
      const double length = span.to - span.from;
      sum += length * (span.slope == 0 ? jump_exponent(jumps, z * span.weight)
                                       : average_jump_exponent(jumps, z * span.slope * length));
    }
    return sum;
  };
}

}  // namespace

LogTransform model_transform(const SquareRootModel& model, const LogSum& sum, double accuracy) {
  const std::vector<WeightSpan> spans = weight_spans(sum);
  std::vector<LogTransform> parts;
  parts.reserve(model.factors.size() + 2);
  for (const SquareRoot& factor : model.factors) {
    parts.push_back(process_transform(factor, Role::variance, spans, accuracy));
  }
  if (model.random_rate) {
    parts.push_back(process_transform(*model.random_rate, Role::short_rate, spans, accuracy));
  }
  if (jump_intensity(model.jumps) > 0) parts.push_back(transform_of_jumps(model.jumps, spans));

  return [parts = std::move(parts), centre = value_on_forward_curve(model, sum),
          log_discount = -model.rate.integral(sum.payment)](Complex z) -> Complex {
    Complex total = 0;
    for (const LogTransform& part : parts) total += part(z);
    if (z.imag() != 0) return total + log_discount + z * centre;
    // A real moment that overflowed on the way counts as exploded.
    if (std::isnan(total.real())) return infinity;
    return total.real() + log_discount + z.real() * centre;
  };
}

// The jumps multiply the transform by a constant times exp(S), where S is the sum over the spans of
// their expected number of jumps times E[exp(z W J)]. The oscillating part, exp(S) - 1, peaks where
// the phases of all spans align.
std::optional<Revivals> jump_revivals(const SquareRootModel& model, const LogSum& sum) {
  const auto* jumps = std::get_if<NormalJumps>(&model.jumps);
  if (jumps == nullptr || jumps->mean == 0) return std::nullopt;
  std::vector<WeightSpan> spans = weight_spans(sum);
  std::erase_if(spans, [](const WeightSpan& span) { return span.weight == 0; });
  double depth = 0;
  for (const WeightSpan& span : spans) {
    depth += jumps->intensity * (span.to - span.from) * span.weight * span.weight;
  }
  // With so few jumps, the troughs between the peaks are too shallow to hide a peak.
  if (depth < 0.5) return std::nullopt;
  const auto headroom = [jumps = *jumps, spans = std::move(spans)](Complex z) {
    double aligned = 0;
    double actual = 0;
    for (const WeightSpan& span : spans) {
      const Complex u = z * span.weight;
      const Complex log = u * (jumps.mean + 0.5 * jumps.std * jumps.std * u);
      const double modulus = jumps.intensity * (span.to - span.from) * std::exp(log.real());
      aligned += modulus;
      actual += modulus * std::cos(log.imag());
    }
    return aligned - actual + std::log(-std::expm1(-aligned));
  };
  return Revivals{.start = std::numbers::pi / std::abs(jumps->mean),
                  .width = 1 / (std::abs(jumps->mean) * std::sqrt(depth)),
                  .headroom = headroom};
}

}  // namespace heston_rg::detail
