// The capabilities of a Process that have functions of their own.
#pragma once

#include <memory>
#include <vector>

#include "process/process.hpp"

namespace heston_rg::detail {

class ErrorSource;
class Law;
struct Run;
struct ModelVariant;
enum class TermKind : std::uint8_t;

class Transform {
 public:
  /// The true law. The accuracy is relative to each payoff's bound. The model must outlive it.
  [[nodiscard]] virtual std::unique_ptr<const Law> law(double accuracy) const = 0;

  /// Whether the steps of this complete method have a transform too.
  [[nodiscard]] virtual bool has_scheme_law(const Method& method) const = 0;
  /// If so: the signed measure of the sum of these terms.
  [[nodiscard]] virtual std::unique_ptr<const Law> scheme_law(const Simulation& simulation,
                                                              const ModelVariant& variant,
                                                              const std::vector<TermKind>& kinds,
                                                              double accuracy) const = 0;
  /// The work of one value of that measure's transform.
  [[nodiscard]] virtual double scheme_cost(const Term& term) const = 0;

  virtual ~Transform() = default;
};

inline constexpr int max_fitted_nodes = 12;

/// A rough model is simulated with a sum of exponentials in place of its fractional kernel.
class KernelFit {
 public:
  /// The model with a kernel of so many nodes to simulate. Its true law stays the rough one. A
  /// probe of the kernel's error may scale the volatility of variance by `sigma_share`.
  [[nodiscard]] virtual std::shared_ptr<const Process> with_nodes(int nodes, double horizon,
                                                                  double sigma_share) const = 0;
  /// The multifactor model that is simulated, as a model in its own right.
  [[nodiscard]] virtual std::shared_ptr<const Process> as_simulated() const = 0;
  /// The fewest nodes that leave at most this error on a few puts.
  [[nodiscard]] virtual int nodes_for(const Valuation& valuation, double error) const = 0;
  /// For the accuracy loop, which adds nodes while their error is above its share.
  [[nodiscard]] virtual std::unique_ptr<ErrorSource> error_source(Run& run) const = 0;

  virtual ~KernelFit() = default;
};

/// The share of a tolerance that the error of a fitted kernel may take.
inline constexpr double kernel_share = 0.25;

}  // namespace heston_rg::detail
