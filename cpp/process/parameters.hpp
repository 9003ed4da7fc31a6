// A model's numbers by name, for the Greeks that the caller asks for in `params`.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "market/market.hpp"
#include "process/input.hpp"

namespace heston_rg::detail {

/// Points at the numbers of a model that one name moves together. Their scale, which is the size of
/// a shift that matters, is that of the smallest of them, kept between the two bounds.
struct Handle {
  std::string name;
  std::vector<double*> values;
  double least_scale{};
  double most_scale = HUGE_VAL;
  bool is_list{};  ///< Whether each number also has a name of its own, such as "sigma[2]".
  std::size_t matrix_rows{};  ///< The size of the matrix whose upper triangle it lists, or else 0.
};
using Handles = std::vector<Handle>;

/// The typical sizes of a time, a variance and a rate in the problem at hand.
struct Scales {
  double horizon = 1;
  double variance = 1;
  double rate = 1;
};

Handle list_handle(std::string name, std::vector<double>& numbers, double least,
                   double most = HUGE_VAL);
Handle handle_of(std::string name, double& value, double least, double most = HUGE_VAL);
Handle handle_of(std::string name, Parameter& parameter, double least, double most = HUGE_VAL);

template <class RateOrDividend>
void add_curve(const std::string& name, RateOrDividend& rate, Scales scales, Handles& handles) {
  if (auto* flat = std::get_if<double>(&rate))
    handles.push_back(handle_of(name, *flat, scales.rate, scales.rate));
  if (auto* curve = std::get_if<Curve>(&rate))
    handles.push_back(list_handle(name, curve->zero_rates, scales.rate, scales.rate));
}

/// These two refuse a name that is not among the handles.
void shift_parameters(const Handles& handles, const Input& input, double shift);
double scale_of(const Handles& handles, const Input& input);
std::vector<std::string> names_of(const Handles& handles);
std::vector<double> values_of(const Handles& handles);

}  // namespace heston_rg::detail
