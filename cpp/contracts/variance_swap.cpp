#include "contracts/builtin.hpp"

namespace heston_rg::detail {
namespace {

class VarianceSwapPayoff final : public Payoff {
 public:
  VarianceSwapPayoff(const VarianceSwap& contract, const Setting& setting)
      : strikes_(contract.strike),
        every_instant_(!contract.fixings),
        years_(contract.fixings ? contract.fixings->back() : contract.maturity) {
    reserve(2);
    set_dates(contract.fixings.value_or(std::vector{contract.maturity}), contract.maturity,
              setting);
    const Jumps& jumps = setting.dynamics->jumps;
    // The payoff is linear, so the squared jumps of a continuous sum may enter by their mean.
    if (every_instant_)
      known_ = jump_intensity(jumps) * mean_square_jump(jumps) * profile_.maturity;
    profile_.realised = !every_instant_ && !setting.reduction.conditioning;
    profile_.kernel_sensitivity = 15;  // A variance moves five times as much as a put.
    profile_.can_be_negative = true;
    profile_.cost = 1 + static_cast<double>(profile_.dates.size());
    const double move = typical_move(*setting.today, years_);
    profile_.scales.assign(strikes_.size(), move * move / years_);
  }

  void start(const Path& path, Rows state) const override { state.fill(last, path.carry); }

  void observe(std::size_t date, const Path& path, Rows state) const override {
    if (every_instant_) {
      state.copy(sum, path.integral);
      return;
    }
    const Kernels& k = *path.kernels;
    const double* now = profile_.realised ? path.log_spot : path.mean;
    double* square = path.scratch[0];
    k.affine(square, 1, now, -1, state[last], path.carry, path.n);
    k.affine(state[last], 1, now, 0, now, path.carry, path.n);
    k.multiply(square, square, square, path.n);
    k.affine(state[sum], 1, state[sum], 1, square, 0, path.n);
    // Given the variance path, a squared return has mean (its mean)^2 + its variance.
    if (!profile_.realised && date + 1 == profile_.dates.size()) {
      k.affine(state[sum], 1, state[sum], 1, path.variance, 0, path.n);
    }
  }

  void settle(const Path& path, Rows state, Rows out) const override {
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      path.kernels->affine(out[i], 1 / years_, state[sum], 0, state[sum],
                           known_ / years_ - strikes_[i], path.n);
    }
  }

 private:
  enum Row : std::uint8_t { sum, last };

  std::vector<double> strikes_;
  bool every_instant_;
  double years_;
  double known_{};
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const VarianceSwap& contract, const Setting& setting) {
  return std::make_unique<VarianceSwapPayoff>(contract, setting);
}

}  // namespace heston_rg::detail
