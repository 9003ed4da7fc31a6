#include <cmath>

#include "contracts/builtin.hpp"
#include "contracts/path_payoff.hpp"

namespace heston_rg::detail {
namespace {

// A Brownian maximum exceeds that of its grid points by -zeta(1/2) / sqrt(2 pi) deviations of one
// step (Broadie, Glasserman and Kou, 1999).
constexpr double overshoot = 0.5825971579390107;

class LookbackOption final : public PathPayoff {
 public:
  LookbackOption(const Lookback& contract, const Setting& setting)
      : PathPayoff(with_maturity(contract.monitoring, contract.maturity), contract.maturity,
                   setting),
        row_(reserve(2)),
        strikes_(contract.strike),
        side_(side_of(contract.kind)),
        direction_(strikes_ ? side_ : -side_),
        so_far_(contract.extreme_so_far ? direction_ * std::log(*contract.extreme_so_far) : -1e9) {
    profile_.continuous = !contract.monitoring;
    profile_.order = profile_.continuous ? 1 : 2;
    profile_.unbounded = direction_ > 0 || side_ > 0;
    profile_.step_cost = 2;
    set_strikes(strikes_.value_or(std::vector{last().level()}), last().level(),
                typical_move(*setting.today, profile_.maturity));
  }

  void start(const Path& path, Rows state) const override {
    state.fill(row_, profile_.continuous ? std::max(so_far_, direction_ * path.carry) : so_far_);
  }

  void step(const Path& path, Rows state) const override {
    const Kernels& k = *path.kernels;
    double* reach = path.scratch[0];
    k.affine(reach, 1, path.integral, -1, state[row_ + 1], 0, path.n);
    state.copy(row_ + 1, path.integral);
    k.sqrt(reach, reach, path.n);
    k.affine(reach, overshoot, reach, direction_, path.log_spot, direction_ * path.carry, path.n);
    k.maximum(state[row_], state[row_], reach, path.n);
  }

 private:
  void record(std::size_t date, const Path& path, Rows state) const override {
    if (is_last(date)) return;
    path.kernels->affine(path.scratch[0], direction_, path.log_spot, 0, path.log_spot,
                         direction_ * path.carry, path.n);
    path.kernels->maximum(state[row_], state[row_], path.scratch[0], path.n);
  }

  void pay(const Path& path, Rows state, Rows out) const override {
    const Kernels& k = *path.kernels;
    double* extreme = path.scratch[0];
    k.exp(extreme, direction_, state[row_], 0, path.n);
    if (!strikes_) {
      k.exp(out[0], 1, last().mean(state), 0, path.n);
      k.affine(out[0], 1, out[0], -1, extreme, 0, path.n);
      vanilla(path, out[0], side_, out[0], 0);
      return;
    }
    for (std::size_t i = 0; i < strikes_->size(); ++i) {
      vanilla(path, out[i], side_, extreme, (*strikes_)[i]);
    }
  }

  std::size_t row_;  // The maximum of direction log S; then the last integral of the variance.
  std::optional<std::vector<double>> strikes_;
  double side_;
  double direction_;
  double so_far_;
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const Lookback& contract, const Setting& setting) {
  return std::make_unique<LookbackOption>(contract, setting);
}

}  // namespace heston_rg::detail
