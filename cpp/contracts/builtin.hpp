// The payoff of each contract. A new contract adds one file, and one line here.
#pragma once

#include "contracts/payoff.hpp"

namespace heston_rg::detail {

std::unique_ptr<Payoff> payoff_of(const European& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Asian& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Digital& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Barrier& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Lookback& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const ForwardStart& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Cliquet& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const VarianceSwap& contract, const Setting& setting);
std::unique_ptr<Payoff> payoff_of(const Custom& contract, const Setting& setting);

/// The spots and variances that a Custom payoff holds in its state.
PathView recorded_paths(const Profile& profile, Rows state);

/// Pays known amounts, one per strike, at the maturity or at once.
std::unique_ptr<Payoff> known_payoff(std::vector<double> amounts, double maturity, bool paid_now,
                                     const Setting& setting);

/// Pays weight times an option on exp(Z).
std::unique_ptr<Payoff> option_on(const LogSum& sum, PutPayoff type, Kind kind,
                                  std::vector<double> strikes, double weight,
                                  const Setting& setting);

}  // namespace heston_rg::detail
