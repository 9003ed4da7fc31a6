// The error of single precision, which is over twice as fast. The same few paths are computed in
// both precisions, and their mean difference bounds the bias.
#pragma once

#include "accuracy/error_source.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

/// Below this log spot, the cube of the spot is still a float.
inline constexpr double largest_single_log_spot = 25;

/// Puts the design in single precision if its programs allow that, and if the bias is a small share
/// of the tolerance.
void try_single_precision(const RunSetup& setup, Design& design, Choices& choices);

/// Its one refinement is to start again in doubles.
class PrecisionError final : public ErrorSource {
 public:
  explicit PrecisionError(Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "double precision"; }
  [[nodiscard]] std::vector<double> bound(double doubt) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;

 private:
  Run* run_;
};

}  // namespace heston_rg::detail
