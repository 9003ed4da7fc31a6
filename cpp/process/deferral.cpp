#include "process/deferral.hpp"

#include <cmath>

#include "process/square_root.hpp"

namespace heston_rg::detail {

Deferral deferral_of(const Process& process, double date, double paid) {
  if (paid == date) return {};
  const ForwardCurve& curve = process.market().rate;
  const double log_factor = curve.integral(date) - curve.integral(paid);
  if (!process.has_random_rate()) return {std::exp(log_factor)};

  // The bond price of Cox, Ingersoll and Ross, in a form that holds as sigma goes to 0.
  const Piece& rate = square_root_of(process).random_rate->pieces[0];
  const double lag = paid - date;
  const double root = std::sqrt(rate.b * rate.b + 2 * rate.sigma * rate.sigma);
  if (root == 0) return {std::exp(log_factor - rate.a * lag * lag / 2), lag};
  const double span = psi(root, lag);
  const double convexity = -rate.sigma * rate.sigma * span / (rate.b + root);
  const double log_share = convexity == 0 ? 1 : std::log1p(convexity) / convexity;
  return {std::exp(log_factor + 2 * rate.a / (rate.b + root) * (span * log_share - lag)),
          span / (1 + convexity)};
}

double expected_deferral(const Process& process, double date, double paid) {
  const auto [factor, duration] = deferral_of(process, date, paid);
  if (duration == 0) return factor;
  return factor * std::exp(-duration * square_root_of(process).random_rate->start);
}

}  // namespace heston_rg::detail
