// Discounted expectations without sampling noise, under the true model or under a scheme.
#pragma once

#include <span>

#include "engines/fourier/inversion.hpp"
#include "process/process.hpp"

namespace heston_rg::detail {

class Law {
 public:
  /// accuracy is relative to each payoff's bound.
  explicit Law(double accuracy) : accuracy_(accuracy) {}
  Law(const Law&) = delete;
  Law& operator=(const Law&) = delete;
  Law(Law&&) = delete;
  Law& operator=(Law&&) = delete;
  virtual ~Law() = default;

  /// The result is valid while this law lives.
  [[nodiscard]] virtual LogTransform transform(const LogSum& sum) const = 0;
  /// E[D S(date)], D the discount factor to the payment.
  [[nodiscard]] virtual double spot(double date, double payment) const;
  /// E[D times the average of S over [0, end]].
  [[nodiscard]] virtual double average_spot(double end, double payment) const = 0;

  /// E[D exp(Z)]
  [[nodiscard]] double forward(const LogSum& sum) const;
  [[nodiscard]] double discount(double payment) const;
  [[nodiscard]] PutPrices puts(const LogSum& sum, PutPayoff payoff,
                               std::span<const double> strikes) const;
  /// Empty unless jumps make the transform come back after it has faded.
  [[nodiscard]] virtual std::optional<Revivals> revivals(const LogSum& /*sum*/) const { return {}; }
  /// The law of one asset of several.
  [[nodiscard]] virtual const Law& of_asset(std::size_t /*asset*/) const { return *this; }

  [[nodiscard]] double accuracy() const { return accuracy_; }

 private:
  double accuracy_;
};

}  // namespace heston_rg::detail
