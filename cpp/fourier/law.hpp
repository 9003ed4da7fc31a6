// Discounted expectations without sampling noise, under the true model or under a scheme.
#pragma once

#include <span>

#include "fourier/inversion.hpp"
#include "models/transform.hpp"

namespace heston_rg::detail {

class Law {
 public:
  /// accuracy is relative to each payoff's bound.
  Law(const Dynamics& dynamics, double accuracy) : dynamics_(&dynamics), accuracy_(accuracy) {}
  Law(const Law&) = delete;
  Law& operator=(const Law&) = delete;
  Law(Law&&) = delete;
  Law& operator=(Law&&) = delete;
  virtual ~Law() = default;

  /// Valid while this law lives.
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
  [[nodiscard]] const Dynamics& dynamics() const { return *dynamics_; }

  [[nodiscard]] double accuracy() const { return accuracy_; }

 private:
  const Dynamics* dynamics_;
  double accuracy_;
};

class ModelLaw final : public Law {
 public:
  using Law::Law;

  [[nodiscard]] LogTransform transform(const LogSum& sum) const override;
  [[nodiscard]] double spot(double date, double payment) const override;
  [[nodiscard]] double average_spot(double end, double payment) const override;
};

/// Z = log S(date).
LogSum log_spot(double date, double payment, std::size_t asset = 0);

}  // namespace heston_rg::detail
