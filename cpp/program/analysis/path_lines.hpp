// Synthetic paths of a model's usual size, and families of paths that are shifted from them.
#pragma once

#include <vector>

#include "process/process.hpp"
#include "program/analysis/table_paths.hpp"

namespace heston_rg::detail {

bool has_random_variance(const Process& today);

/// Random walks on these times, from half as wide as the model's to twice as wide.
std::vector<TablePath> ordinary_paths(const std::vector<double>& times, const Process& today,
                                      std::size_t count);

/// The paths that arise when one is shifted by any number of standard deviations. If `number` is
/// odd, the odd assets are shifted the other way.
class PathLine {
 public:
  static constexpr double deviations = 5;  ///< How far a search goes each way.

  PathLine(const std::vector<double>& times, TablePath start, const Process& today,
           std::size_t number);

  [[nodiscard]] TablePath at(double shift) const;

 private:
  TablePath start_;
  double variance_slope_;
  std::vector<double> slopes_;  // The change of each log spot per standard deviation.
};

}  // namespace heston_rg::detail
