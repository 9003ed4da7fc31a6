// Given the variance path, the spot at the start and the return after it are independent.
#include "contracts/builtin.hpp"
#include "contracts/log_variable.hpp"
#include "grids/grid.hpp"

namespace heston_rg::detail {
namespace {

class ForwardStartOption final : public Payoff {
 public:
  ForwardStartOption(const ForwardStart& contract, double start, double end, const Setting& setting)
      : first_(log_spot(start, end), setting.reduction.conditioning,
               reserve(LogVariable::state_rows), setting, 0),
        last_(log_spot(end, end), setting.reduction.conditioning, reserve(LogVariable::state_rows),
              setting, 0),
        gain_({.payment = end, .dates = {start, end}, .weights = {-1, 1}},
              setting.reduction.conditioning, reserve(LogVariable::state_rows), setting),
        parity_(contract.kind == Kind::call && setting.reduction.parity) {
    for (const double moneyness : contract.moneyness) {
      terms_.push_back(
          black_terms(PutPayoff::vanilla, parity_ ? -1 : side_of(contract.kind), moneyness));
      profile_.scales.emplace_back(first_.level() * std::min(moneyness + 0.5, 3.0) *
                                   std::min(typical_move(*setting.today, end), 1.0));
    }
    set_dates({contract.start, contract.maturity}, contract.maturity, setting);
    profile_.realised = !setting.reduction.conditioning;
    profile_.unbounded = true;
    profile_.controls = first_.controls() + last_.controls() + gain_.controls();
    profile_.transforms = gain_.transforms() + 4;
    profile_.cost = 10 + 3 * static_cast<double>(terms_.size());
  }

  void observe(std::size_t date, const Path& path, Rows state) const override {
    (date == 0 ? first_ : last_).observe(0, path, state);
    gain_.observe(date, path, state);
  }

  void settle(const Path& path, Rows state, Rows out) const override {
    first_.write_controls(path, state, out);
    last_.write_controls(path, state, out.from(first_.controls()));
    gain_.write_controls(path, state, out.from(first_.controls() + last_.controls()));
    const LognormalRows rows = gain_.lognormal(path, state);
    first_.moment(path, state, 1, 0, path.scratch[3]);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      double* value = out[profile_.payoff_row(i)];
      path.kernels->black(terms_[i], rows, value, path.n);
      path.kernels->multiply(value, value, path.scratch[3], path.n);
    }
  }

 private:
  void fill_means(const Law& law, Means& means) const override {
    first_.control_means(law, means, 0);
    last_.control_means(law, means, first_.controls());
    gain_.control_means(law, means, first_.controls() + last_.controls());
    if (!parity_) return;
    const double first = law.spot(profile_.dates[0], profile_.payment);
    const double last = law.spot(profile_.dates[1], profile_.payment);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      means.values[profile_.payoff_row(i)] = last - terms_[i].strike * first;
    }
  }

  LogVariable first_;
  LogVariable last_;
  LogVariable gain_;
  bool parity_;
  std::vector<BlackTerms> terms_;
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const ForwardStart& contract, const Setting& setting) {
  return std::make_unique<ForwardStartOption>(contract, aged(contract.start, setting.elapsed),
                                              aged(contract.maturity, setting.elapsed), setting);
}

}  // namespace heston_rg::detail
