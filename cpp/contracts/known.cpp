// A contract whose payoff is already known: every fixing is past, or the barrier has been hit.
#include "contracts/builtin.hpp"

namespace heston_rg::detail {
namespace {

class KnownPayoff final : public Payoff {
 public:
  KnownPayoff(std::vector<double> amounts, double maturity, bool paid_now, const Setting& setting)
      : amounts_(std::move(amounts)) {
    set_dates({}, maturity, setting);
    if (paid_now) profile_.payment = 0;
    profile_.has_transform = true;
    profile_.scales.assign(amounts_.size(), 0.0);
  }

  void settle(const Path& /*path*/, Rows /*state*/, Rows out) const override {
    for (std::size_t i = 0; i < amounts_.size(); ++i) out.fill(i, amounts_[i]);
  }

  [[nodiscard]] PutPrices exact(const Law& law) const override {
    PutPrices prices{amounts_, std::vector<double>(amounts_.size())};
    const double discount = law.discount(profile_.payment);
    for (double& value : prices.values) value *= discount;
    return prices;
  }

 private:
  std::vector<double> amounts_;
};

}  // namespace

std::unique_ptr<Payoff> known_payoff(std::vector<double> amounts, double maturity, bool paid_now,
                                     const Setting& setting) {
  return std::make_unique<KnownPayoff>(std::move(amounts), maturity, paid_now, setting);
}

}  // namespace heston_rg::detail
