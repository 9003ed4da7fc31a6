#include <cmath>

#include "contracts/builtin.hpp"
#include "contracts/path_payoff.hpp"

namespace heston_rg::detail {
namespace {

class CliquetOption final : public PathPayoff {
 public:
  CliquetOption(const Cliquet& contract, const Setting& setting)
      : PathPayoff(contract.resets, contract.resets.back(), setting),
        row_(reserve(2)),
        contract_(contract) {
    profile_.unbounded = std::isinf(contract.local_cap) && std::isinf(contract.global_cap);
    profile_.can_be_negative = true;
    const auto periods = static_cast<double>(contract.resets.size());
    profile_.kernel_sensitivity = 3 * std::sqrt(periods);  // The periods' errors add up.
    profile_.scales = {std::min({typical_move(*setting.today, profile_.maturity),
                                 periods * (contract.local_cap - contract.local_floor),
                                 contract.global_cap - contract.global_floor})};
  }

  void start(const Path& path, Rows state) const override { state.fill(row_ + 1, path.carry); }

 private:
  void record(std::size_t date, const Path& path, Rows state) const override {
    if (profile_.dates[date] == 0) return;  // A reset today only starts the first period.
    const Kernels& k = *path.kernels;
    double* gain = path.scratch[0];
    k.affine(gain, 1, path.log_spot, -1, state[row_ + 1], path.carry, path.n);
    k.affine(state[row_ + 1], 1, path.log_spot, 0, path.log_spot, path.carry, path.n);
    k.exp(gain, 1, gain, 0, path.n);
    k.clamp(gain, 1, gain, -1, contract_.local_floor, contract_.local_cap, path.n);
    k.affine(state[row_], 1, state[row_], 1, gain, 0, path.n);
  }

  void pay(const Path& path, Rows state, Rows out) const override {
    path.kernels->clamp(out[0], 1, state[row_], 0, contract_.global_floor, contract_.global_cap,
                        path.n);
  }

  std::size_t row_;  // The sum of returns; then the log spot at the last reset.
  Cliquet contract_;
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const Cliquet& contract, const Setting& setting) {
  return std::make_unique<CliquetOption>(contract, setting);
}

}  // namespace heston_rg::detail
