// Options on the exponential of a sum of log spots: European, digital and geometric Asian.
#include "contracts/builtin.hpp"
#include "contracts/log_variable.hpp"
#include "grids/grid.hpp"

namespace heston_rg::detail {
namespace {

class LognormalOption final : public Payoff {
 public:
  LognormalOption(const LogSum& sum, PutPayoff type, Kind kind, std::vector<double> strikes,
                  double weight, const Setting& setting)
      : variable_(sum, setting.reduction.conditioning, reserve(LogVariable::state_rows), setting,
                  setting.reduction.wave_bands),
        type_(type),
        call_(kind == Kind::call),
        parity_(call_ && setting.reduction.parity),
        strikes_(std::move(strikes)),
        weight_(weight) {
    for (const double strike : strikes_) {
      terms_.push_back(black_terms(type, call_ && !parity_ ? 1 : -1, strike, weight));
    }
    profile_.dates = sum.dates;
    profile_.maturity = profile_.payment = sum.payment;
    profile_.continuous = sum.dates.empty();
    profile_.realised = !setting.reduction.conditioning;
    profile_.has_transform = true;
    profile_.unbounded = call_ && !parity_ && type != PutPayoff::cash;
    profile_.controls = variable_.controls();
    profile_.transforms = variable_.transforms() + 2;
    profile_.cost = 6 + 3 * static_cast<double>(strikes_.size());
    profile_.step_cost = 1;
    const double move = typical_move(*setting.today, sum.payment);
    if (type == PutPayoff::cash) {
      profile_.scales.assign(strikes_.size(), move > 0 ? 1 : 0);
    } else {
      const bool jumps_at_strike = type == PutPayoff::asset && move > 0;
      set_strikes(strikes_, variable_.level(),
                  jumps_at_strike ? std::max(move, 1.0) : weight * move);
    }
  }

  void start(const Path& /*path*/, Rows state) const override { variable_.start(state); }
  void step(const Path& path, Rows state) const override { variable_.step(path, state); }
  void observe(std::size_t date, const Path& path, Rows state) const override {
    variable_.observe(date, path, state);
  }

  void settle(const Path& path, Rows state, Rows out) const override {
    variable_.write_controls(path, state, out);
    out = out.from(profile_.controls);
    if (profile_.realised && type_ == PutPayoff::vanilla) {
      path.kernels->exp(path.scratch[0], 1, variable_.mean(state), 0, path.n);
      for (std::size_t i = 0; i < terms_.size(); ++i) {
        vanilla(path, out[i], terms_[i].side, path.scratch[0], strikes_[i], weight_);
      }
      return;
    }
    const LognormalRows rows = variable_.lognormal(path, state);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      BlackTerms terms = terms_[i];
      if (parity_) {
        terms.asset *= put_sign();
        terms.cash *= put_sign();
      }
      path.kernels->black(terms, rows, out[i], path.n);
    }
  }

  [[nodiscard]] PutPrices exact(const Law& law) const override {
    PutPrices prices = law.puts(variable_.sum(), type_, strikes_);
    const std::vector<double> known = call_ ? known_parts(law) : std::vector<double>();
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      prices.values[i] *= weight_;
      prices.errors[i] *= weight_;
      if (call_) prices.values[i] = known[i] + put_sign() * prices.values[i];
    }
    return prices;
  }

 private:
  /// call = known part + put_sign put
  [[nodiscard]] double put_sign() const { return type_ == PutPayoff::vanilla ? 1 : -1; }

  [[nodiscard]] std::vector<double> known_parts(const Law& law) const {
    const double forward = type_ == PutPayoff::cash ? 0 : law.forward(variable_.sum());
    const double discount = law.discount(profile_.payment);
    std::vector<double> parts;
    for (const double strike : strikes_) {
      const BlackTerms call = black_terms(type_, 1, strike, weight_);
      parts.push_back(call.asset * forward + call.cash * discount);
    }
    return parts;
  }

  void fill_means(const Law& law, Means& means) const override {
    variable_.control_means(law, means, 0);
    if (parity_) std::ranges::copy(known_parts(law), &means.values[profile_.controls]);
  }

  LogVariable variable_;
  PutPayoff type_;
  bool call_;
  bool parity_;
  std::vector<double> strikes_;
  double weight_;
  std::vector<BlackTerms> terms_;
};

LogSum final_spot(double maturity, const Setting& setting) {
  return log_spot(aged(maturity, setting.elapsed), aged(maturity, setting.elapsed));
}

}  // namespace

std::unique_ptr<Payoff> option_on(const LogSum& sum, PutPayoff type, Kind kind,
                                  std::vector<double> strikes, double weight,
                                  const Setting& setting) {
  return std::make_unique<LognormalOption>(sum, type, kind, std::move(strikes), weight, setting);
}

std::unique_ptr<Payoff> payoff_of(const European& contract, const Setting& setting) {
  return option_on(final_spot(contract.maturity, setting), PutPayoff::vanilla, contract.kind,
                   contract.strike, 1, setting);
}

std::unique_ptr<Payoff> payoff_of(const Digital& contract, const Setting& setting) {
  return option_on(final_spot(contract.maturity, setting),
                   contract.pays == Pays::cash ? PutPayoff::cash : PutPayoff::asset, contract.kind,
                   contract.strike, 1, setting);
}

}  // namespace heston_rg::detail
