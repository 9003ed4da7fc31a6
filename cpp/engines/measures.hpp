// What the engines without paths compute, and how they report it.
#pragma once

#include <memory>
#include <stdexcept>
#include <vector>

#include "process/process.hpp"

namespace heston_rg::detail {

/// Says why an engine cannot price a contract under a model.
class Unsuitable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The derivative of the price by each of these inputs in turn. Without any, it is the price.
using Measure = std::vector<Input>;

/// A value, and a bound on its error.
struct WithError {
  double value{};
  double error{};
};

/// A change of an input that changes a price with this horizon by about its own size.
double scale_of(const Input& input, const Process& process, double horizon);
/// One over the product of the scales: the size of a Greek of a contract of size 1.
double unit_of(const Measure& measure, const Process& process, double horizon);

/// One point of a finite difference.
struct Bumped {
  std::vector<std::pair<Input, double>> shifts{};  ///< None is 0, so equal points compare equal.
  double weight{};
};

/// A difference of order 2 with one step for each input of the measure. It is central where the
/// inputs' ranges allow, and it refuses an input that cannot move.
std::vector<Bumped> difference_of(const Measure& measure, const std::vector<double>& steps,
                                  const Process& process);

std::shared_ptr<const Process> shifted(std::shared_ptr<const Process> process, const Bumped& point);

}  // namespace heston_rg::detail
