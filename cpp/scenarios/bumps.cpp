#include "scenarios/bumps.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// The numbers that one name moves together, and the least scale of a bump.
struct Handle {
  std::string name;
  std::vector<double*> values;
  double least_scale{};
  double most_scale = HUGE_VAL;
  bool is_list{};  // Each has a name too: this one, and its index.
};
using Handles = std::vector<Handle>;

Handle list(std::string name, std::vector<double>& numbers, double least, double most = HUGE_VAL) {
  Handle handle{std::move(name), {}, least, most, true};
  for (double& value : numbers) handle.values.push_back(&value);
  return handle;
}

Handle handle_of(std::string name, double& value, double least, double most = HUGE_VAL) {
  return {std::move(name), {&value}, least, most};
}

Handle handle_of(std::string name, Parameter& parameter, double least, double most = HUGE_VAL) {
  auto* piecewise = std::get_if<Piecewise>(&parameter);
  return piecewise != nullptr
             ? list(std::move(name), piecewise->values, least, most)
             : handle_of(std::move(name), std::get<double>(parameter), least, most);
}

struct Scales {
  double horizon = 1;
  double variance = 1;
  double rate = 1;
};

template <class Variance>
void add_factor(Variance& factor, const std::string& prefix, Scales scales, Handles& handles) {
  handles.push_back(handle_of(prefix + "v0", factor.v0, scales.variance / 2));
  handles.push_back(handle_of(prefix + "kappa", factor.kappa, 1 / scales.horizon));
  handles.push_back(handle_of(prefix + "theta", factor.theta, scales.variance / 2));
  handles.push_back(handle_of(prefix + "sigma", factor.sigma, 0.2));
  handles.push_back(handle_of(prefix + "rho", factor.rho, 0.4, 0.4));
}

void add_jumps(Jumps& jumps, Scales scales, Handles& handles) {
  if (auto* normal = std::get_if<NormalJumps>(&jumps)) {
    handles.push_back(handle_of("jumps.intensity", normal->intensity, 1 / scales.horizon));
    handles.push_back(handle_of("jumps.mean", normal->mean, 0.1, 0.3));
    handles.push_back(handle_of("jumps.std", normal->std, 0.1, 0.3));
  }
  if (auto* kou = std::get_if<DoubleExponentialJumps>(&jumps)) {
    handles.push_back(handle_of("jumps.intensity", kou->intensity, 1 / scales.horizon));
    handles.push_back(handle_of("jumps.p_up", kou->p_up, 0.5));
    handles.push_back(handle_of("jumps.eta_up", kou->eta_up, 0, kou->eta_up - 1));
    handles.push_back(handle_of("jumps.eta_down", kou->eta_down, 0));
  }
}

void add_own(Heston& model, Scales scales, Handles& handles) {
  add_factor(model, "", scales, handles);
  if (model.a) {
    std::ranges::find(handles, "kappa", &Handle::name)->name = std::string("b");
    *std::ranges::find(handles, "theta", &Handle::name) =
        handle_of("a", *model.a, scales.variance / scales.horizon);
  }
  add_jumps(model.jumps, scales, handles);
}

void add_own(MultiHeston& model, Scales scales, Handles& handles) {
  for (std::size_t i = 0; i < model.factors.size(); ++i) {
    add_factor(model.factors[i], "factors[" + std::to_string(i) + "].", scales, handles);
  }
  add_jumps(model.jumps, scales, handles);
}

void add_own(RoughHeston& model, Scales scales, Handles& handles) {
  add_factor(model, "", scales, handles);
  if (model.hurst && *model.hurst < 0.5)
    handles.push_back(handle_of("hurst", *model.hurst, 0.2, 0.2));
  if (!model.kernel) return;
  handles.push_back(list("kernel.nodes", model.kernel->nodes, 1 / scales.horizon));
  handles.push_back(list("kernel.weights", model.kernel->weights, 0));
}

template <class RateOrDividend>
void add_curve(const std::string& name, RateOrDividend& rate, Scales scales, Handles& handles) {
  if (auto* flat = std::get_if<double>(&rate))
    handles.push_back(handle_of(name, *flat, scales.rate, scales.rate));
  if (auto* curve = std::get_if<Curve>(&rate))
    handles.push_back(list(name, curve->zero_rates, scales.rate, scales.rate));
}

Handles handles_of(Model& model, Scales scales = {}) {
  Handles handles;
  std::visit(
      [&](auto& own) {
        handles.push_back(handle_of("spot", own.spot, 0));
        add_own(own, scales, handles);
        add_curve("rate", own.rate, scales, handles);
        if (auto* rate = std::get_if<CIRRate>(&own.rate)) {
          handles.push_back(handle_of("rate.r0", rate->r0, 0.05));
          handles.push_back(handle_of("rate.kappa", rate->kappa, 1 / scales.horizon));
          handles.push_back(handle_of("rate.theta", rate->theta, 0.05));
          handles.push_back(handle_of("rate.sigma", rate->sigma, 0.1));
        }
        add_curve("dividend", own.dividend, scales, handles);
      },
      model);
  return handles;
}

std::string entry_name(const Handle& handle, std::size_t index) {
  return handle.name + "[" + std::to_string(index) + "]";
}

/// "jumps." may be left out.
Handle find_handle(const Handles& handles, const std::string& name) {
  const std::string whole = name.ends_with(']') ? name.substr(0, name.rfind('[')) : name;
  const auto found = std::ranges::find_if(handles, [&](const Handle& handle) {
    return handle.name == whole || handle.name == "jumps." + whole;
  });
  if (found != handles.end() && whole == name) return *found;
  if (found != handles.end() && found->is_list) {
    std::size_t index = 0;
    std::from_chars(name.data() + whole.size() + 1, name.data() + name.size(), index);
    if (index < found->values.size() && entry_name(*found, index) == name) {
      return {name, {found->values[index]}, found->least_scale, found->most_scale};
    }
  }
  std::string names = R"("all")";
  for (const Handle& handle : handles) {
    names += ", " + handle.name;
    if (handle.is_list)
      names += ", " + entry_name(handle, 0) + " to " + entry_name(handle, handle.values.size() - 1);
  }
  refuse("each of params", "a parameter of this model (" + names + ")", "'" + name + "'");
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

bool moves_carry_only(const Input& input) {
  return std::ranges::all_of(input.names, [](const std::string& name) {
    return name == "spot" || name == "rate" || name.starts_with("rate[") ||
           name.starts_with("dividend");
  });
}

Scenario bumped(const Model& model, const Input& input, double shift) {
  const bool moves_dynamics =
      input.is("spot") || input.is("rate") || input.is("volatility") || input.is("time");
  if (!moves_dynamics) {
    Model moved = model;
    const Handles handles = handles_of(moved);
    for (std::size_t i = 0; i < input.names.size(); ++i) {
      for (double* value : find_handle(handles, input.names[i]).values)
        *value += shift * input.shares[i];
    }
    const auto* rough = std::get_if<RoughHeston>(&moved);
    if (rough != nullptr && rough->hurst == 0.5 && std::get<RoughHeston>(model).hurst != 0.5) {
      refuse("hurst", "below 0.5", "0.5");
    }
    return {make_dynamics(moved)};
  }
  Scenario scenario{make_dynamics(model)};
  Dynamics& dynamics = scenario.dynamics;
  if (input.is("spot")) {
    dynamics.spot += shift;
  } else if (input.is("rate")) {
    for (double& rate : dynamics.rate.forwards) rate += shift;
  } else if (input.is("volatility")) {
    shift_volatility(dynamics, shift);
  } else {
    shift_time(dynamics, shift);
    scenario.elapsed = shift;
  }
  return scenario;
}

double parameter_scale(const Model& model, const Input& input, const Dynamics& dynamics,
                       double horizon) {
  constexpr double least_variance = 1e-4;
  Model copy = model;
  const double variance = std::max(dynamics.typical_variance(horizon) / horizon, least_variance);
  const Handles handles = handles_of(copy, {horizon, variance, rate_scale(dynamics, horizon)});
  double inverse = 0;
  for (std::size_t i = 0; i < input.names.size(); ++i) {
    const Handle handle = find_handle(handles, input.names[i]);
    double least = HUGE_VAL;
    for (const double* value : handle.values) least = std::min(least, std::abs(*value));
    inverse += std::abs(input.shares[i]) /
               std::min(std::max(least, handle.least_scale), handle.most_scale);
  }
  return 1 / inverse;
}

double rate_scale(const Dynamics& dynamics, double horizon) {
  return std::clamp(typical_move(dynamics, horizon), least_move, 1.0) / horizon;
}

std::vector<std::string> expanded_names(const Model& model,
                                        const std::vector<std::string>& params) {
  std::vector<std::string> names = params;
  if (std::erase(names, "all") == 0) return names;
  Model copy = model;
  for (const Handle& handle : handles_of(copy)) {
    for (std::size_t i = 0; i < handle.values.size(); ++i) {
      names.push_back(handle.is_list ? entry_name(handle, i) : handle.name);
    }
  }
  return names;
}

}  // namespace heston_rg::detail
