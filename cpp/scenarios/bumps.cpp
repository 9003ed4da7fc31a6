#include "scenarios/bumps.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// The numbers that one name moves together, and the least scale of a bump.
struct Handle {
  std::vector<double*> values;
  double least_scale{};
  double most_scale = HUGE_VAL;
};
using Handles = std::map<std::string, Handle>;

std::vector<double*> values_of(double& value) { return {&value}; }

std::vector<double*> values_of(Parameter& parameter) {
  auto* piecewise = std::get_if<Piecewise>(&parameter);
  if (piecewise == nullptr) return {&std::get<double>(parameter)};
  std::vector<double*> values;
  values.reserve(piecewise->values.size());
  for (double& value : piecewise->values) values.push_back(&value);
  return values;
}

struct Scales {
  double horizon;
  double variance;
};

template <class Variance>
void add_factor(Variance& factor, const std::string& prefix, Scales scales, Handles& handles) {
  handles[prefix + "v0"] = {values_of(factor.v0), scales.variance / 2};
  handles[prefix + "kappa"] = {values_of(factor.kappa), 1 / scales.horizon};
  handles[prefix + "theta"] = {values_of(factor.theta), scales.variance / 2};
  handles[prefix + "sigma"] = {values_of(factor.sigma), 0.2};
  handles[prefix + "rho"] = {values_of(factor.rho), 0.4, 0.4};
}

void add_jumps(Jumps& jumps, Scales scales, Handles& handles) {
  const auto add = [&](const std::string& name, const Handle& handle) {
    handles[name] = handles["jumps." + name] = handle;
  };
  if (auto* normal = std::get_if<NormalJumps>(&jumps)) {
    add("intensity", {{&normal->intensity}, 1 / scales.horizon});
    add("mean", {{&normal->mean}, 0.1, 0.3});
    add("std", {{&normal->std}, 0.1, 0.3});
  }
  if (auto* kou = std::get_if<DoubleExponentialJumps>(&jumps)) {
    add("intensity", {{&kou->intensity}, 1 / scales.horizon});
    add("p_up", {{&kou->p_up}, 0.5});
    add("eta_up", {{&kou->eta_up}, 0, kou->eta_up - 1});
    add("eta_down", {{&kou->eta_down}});
  }
}

void add_own(Heston& model, Scales scales, Handles& handles) {
  add_factor(model, "", scales, handles);
  add_jumps(model.jumps, scales, handles);
  if (!model.a) return;
  handles["a"] = {{&*model.a}, scales.variance / scales.horizon};
  handles["b"] = handles["kappa"];
  handles.erase("kappa");
  handles.erase("theta");
}

void add_own(MultiHeston& model, Scales scales, Handles& handles) {
  for (std::size_t i = 0; i < model.factors.size(); ++i) {
    add_factor(model.factors[i], "factors[" + std::to_string(i) + "].", scales, handles);
  }
  add_jumps(model.jumps, scales, handles);
}

void add_own(RoughHeston& model, Scales scales, Handles& handles) {
  add_factor(model, "", scales, handles);
  if (model.hurst && *model.hurst < 0.5) handles["hurst"] = {{&*model.hurst}, 0.2, 0.2};
}

Handles handles_of(Model& model, Scales scales) {
  Handles handles;
  std::visit(
      [&](auto& own) {
        add_own(own, scales, handles);
        auto* rate = std::get_if<CIRRate>(&own.rate);
        if (rate == nullptr) return;
        handles["rate.r0"] = {{&rate->r0}, 0.05};
        handles["rate.kappa"] = {{&rate->kappa}, 1 / scales.horizon};
        handles["rate.theta"] = {{&rate->theta}, 0.05};
        handles["rate.sigma"] = {{&rate->sigma}, 0.1};
      },
      model);
  return handles;
}

/// Moves sqrt of the total variance, and keeps each factor's share of it.
void shift_volatility(Dynamics& dynamics, double shift) {
  double total = 0;
  for (const SquareRoot& factor : dynamics.factors) total += factor.start;
  const double moved = std::pow(std::sqrt(total) + shift, 2);
  const double even = 1 / static_cast<double>(dynamics.factors.size());
  for (SquareRoot& factor : dynamics.factors) {
    factor.start = moved * (total > 0 ? factor.start / total : even);
  }
}

/// Breaks and curves stay where they are in the calendar.
void shift_time(Dynamics& dynamics, double elapsed) {
  for (SquareRoot& factor : dynamics.factors) {
    for (Piece& piece : factor.pieces) piece.end -= elapsed;
  }
  for (ForwardCurve* curve : {&dynamics.rate, &dynamics.dividend}) {
    for (double& end : curve->ends) end -= elapsed;
  }
}

}  // namespace

bool moves_carry_only(const std::string& input) {
  return input == "spot" || input == "rate" || input == "dividend";
}

Scenario bumped(const Model& model, const std::string& input, double shift) {
  Scenario scenario{make_dynamics(model)};
  Dynamics& dynamics = scenario.dynamics;
  if (input == "spot") {
    dynamics.spot += shift;
  } else if (input == "rate" || input == "dividend") {
    for (double& rate : (input == "rate" ? dynamics.rate : dynamics.dividend).forwards)
      rate += shift;
  } else if (input == "volatility") {
    shift_volatility(dynamics, shift);
  } else if (input == "time") {
    shift_time(dynamics, shift);
    scenario.elapsed = shift;
  } else {
    Model moved = model;
    const Handles handles = handles_of(moved, {1, 1});
    for (double* value : handles.at(input).values) *value += shift;
    const bool was_rough = dynamics.factors[0].hurst.has_value();
    dynamics = make_dynamics(moved);
    if (was_rough && !dynamics.factors[0].hurst) refuse("hurst", "below 0.5", "0.5");
  }
  return scenario;
}

double parameter_scale(const Model& model, const std::string& name, double horizon) {
  Model copy = model;
  const double variance = make_dynamics(model).typical_variance(horizon) / horizon;
  const Handles handles = handles_of(copy, {horizon, std::max(variance, 1e-4)});
  const auto found = handles.find(name);
  if (found == handles.end()) {
    std::string names = "spot, rate, dividend";
    for (const auto& entry : handles) names += ", " + entry.first;
    refuse("each of params", "a parameter of this model (" + names + ")", "'" + name + "'");
  }
  double least = HUGE_VAL;
  for (const double* value : found->second.values) least = std::min(least, std::abs(*value));
  return std::min(std::max(least, found->second.least_scale), found->second.most_scale);
}

}  // namespace heston_rg::detail
