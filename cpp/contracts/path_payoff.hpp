// The common part of payoffs that follow the spot itself and have no formula. Their controls are
// functions of the last log spot and of the average log spot.
#pragma once

#include "contracts/log_variable.hpp"

namespace heston_rg::detail {

class PathPayoff : public Payoff {
 public:
  void observe(std::size_t date, const Path& path, Rows state) const final;
  void settle(const Path& path, Rows state, Rows out) const final;

 protected:
  PathPayoff(std::vector<double> dates, double maturity, const Setting& setting);

  /// The schedule's dates and then the maturity, which may repeat the last of them.
  static std::vector<double> with_maturity(const Schedule& dates, double maturity);

  virtual void record(std::size_t date, const Path& path, Rows state) const = 0;
  /// out starts at the first payoff row.
  virtual void pay(const Path& path, Rows state, Rows out) const = 0;
  void fill_means(const Law& law, Means& means) const override;

  /// The log spot at the last date.
  [[nodiscard]] const LogVariable& last() const { return last_; }
  [[nodiscard]] bool is_last(std::size_t date) const { return date + 1 == profile_.dates.size(); }

 private:
  LogVariable last_;
  std::optional<LogVariable> average_;
};

}  // namespace heston_rg::detail
