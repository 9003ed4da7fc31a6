// The caller's own payoff: it is shown the spot and the variance at its dates.
#include <cmath>
#include <limits>

#include "contracts/builtin.hpp"
#include "contracts/path_payoff.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

class CustomPayoff final : public PathPayoff {
 public:
  CustomPayoff(const Custom& contract, const Setting& setting)
      : PathPayoff(contract.times, contract.maturity.value_or(contract.times.back()), setting),
        row_(reserve(2 * contract.times.size())),
        function_(&contract.payoff) {
    profile_.can_be_negative = true;
    profile_.scales = {std::nullopt};
    // A call into Python costs as much as a thousand steps.
    if (contract.payoff) profile_.least_width = 2048;
    profile_.cost += 4 * static_cast<double>(contract.times.size());
  }

 private:
  void record(std::size_t date, const Path& path, Rows state) const override {
    path.kernels->exp(state[row_ + date], 1, path.log_spot, path.carry, path.n);
    double* variance = state[row_ + profile_.dates.size() + date];
    for (std::size_t i = 0; i < path.factor_count; ++i) {
      path.kernels->affine(variance, 1, variance, 1, path.factors[i], 0, path.n);
    }
  }

  void pay(const Path& path, Rows state, Rows out) const override {
    const PathView view = recorded_paths(profile_, state);
    out.fill(0, std::numeric_limits<double>::quiet_NaN());
    (*function_)(view, {out[0], path.n});
    for (std::size_t i = 0; i < path.n; ++i) {
      if (std::abs(out[0][i]) <= 1e70) continue;
      refuse(
          "every value of payoff", "finite, and at most 1e70 in size",
          show(out[0][i]) + " on a path whose last spot is " + show(view.spot(i, view.dates - 1)));
    }
  }

  std::size_t row_;  // The spot at each date, then the variance.
  const decltype(Custom::payoff)* function_;
};

}  // namespace

PathView recorded_paths(const Profile& profile, Rows state) {
  const std::size_t dates = profile.dates.size();
  return {state.width, dates, state[profile.state_rows - 2 * dates],
          state[profile.state_rows - dates]};
}

std::unique_ptr<Payoff> payoff_of(const Custom& contract, const Setting& setting) {
  return std::make_unique<CustomPayoff>(contract, setting);
}

}  // namespace heston_rg::detail
