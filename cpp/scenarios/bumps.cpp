#include "scenarios/bumps.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <span>

#include "models/correlation.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::detail {
namespace {

/// The numbers that one name moves together, and the least scale of a bump.
struct Handle {
  std::string name;
  std::vector<double*> values;
  double least_scale{};
  double most_scale = HUGE_VAL;
  bool is_list{};             // Each has a name too: this one, and its index.
  std::size_t matrix_rows{};  // If it lists the upper triangle of a matrix.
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

template <class OneAsset>
void add_asset(OneAsset& asset, Scales scales, Handles& handles, bool with_rate) {
  handles.push_back(handle_of("spot", asset.spot, 0));
  add_own(asset, scales, handles);
  if (with_rate) add_curve("rate", asset.rate, scales, handles);
  if (auto* rate = std::get_if<CIRRate>(&asset.rate)) {
    handles.push_back(handle_of("rate.r0", rate->r0, 0.05));
    handles.push_back(handle_of("rate.kappa", rate->kappa, 1 / scales.horizon));
    handles.push_back(handle_of("rate.theta", rate->theta, 0.05));
    handles.push_back(handle_of("rate.sigma", rate->sigma, 0.1));
  }
  add_curve("dividend", asset.dividend, scales, handles);
  if (asset.cash_dividends.amounts.empty()) return;
  const double move = asset.spot * std::clamp(scales.rate * scales.horizon, least_move, 1.0);
  handles.push_back(list("cash_dividends.amounts", asset.cash_dividends.amounts, move, move));
}

/// Of a whole matrix: the entries above its diagonal, which complete() then mirrors.
void add_correlation(const std::string& name, Correlation& correlation, Handles& handles) {
  constexpr double scale = 0.4;
  Matrix& matrix = std::get<Matrix>(correlation);
  if (matrix.size() == 1) return;
  Handle handle{name, {}, scale, scale, true, matrix.size()};
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = i + 1; j < matrix.size(); ++j) handle.values.push_back(&matrix[i][j]);
  }
  handles.push_back(std::move(handle));
}

/// The rate of the first asset stands for that of all.
void add_assets(MultiAsset& model, Scales scales, Handles& handles) {
  model = repaired(std::move(model));
  for (std::size_t i = 0; i < model.assets.size(); ++i) {
    const std::size_t first = handles.size();
    add_asset(model.assets[i], scales, handles, false);
    for (Handle& handle : std::span(handles).subspan(first))
      handle.name.insert(0, "assets[" + std::to_string(i) + "].");
  }
  add_curve("rate", model.assets[0].rate, scales, handles);
  add_correlation("correlation", model.correlation, handles);
  if (model.variance_correlation)
    add_correlation("variance_correlation", *model.variance_correlation, handles);
}

/// Copies what handles have moved to where else it stands.
void complete(MultiAsset& model) {
  const auto mirror = [](Correlation& correlation) {
    Matrix& matrix = std::get<Matrix>(correlation);
    for (std::size_t i = 0; i < matrix.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) matrix[i][j] = matrix[j][i];
    }
  };
  mirror(model.correlation);
  if (model.variance_correlation) mirror(*model.variance_correlation);
  for (Heston& asset : std::span(model.assets).subspan(1)) asset.rate = model.assets[0].rate;
}

Handles handles_of(AnyModel& model, Scales scales = {}) {
  Handles handles;
  std::visit(
      [&]<class Own>(Own& own) {
        if constexpr (std::is_same_v<Own, MultiAsset>) {
          add_assets(own, scales, handles);
        } else {
          add_asset(own, scales, handles, true);
        }
      },
      model);
  return handles;
}

std::string entry_name(const Handle& handle, std::size_t index) {
  if (handle.matrix_rows == 0) return handle.name + "[" + std::to_string(index) + "]";
  std::size_t row = 0;
  for (; index >= handle.matrix_rows - 1 - row; ++row) index -= handle.matrix_rows - 1 - row;
  return handle.name + "[" + std::to_string(row) + "," + std::to_string(row + 1 + index) + "]";
}

/// Of the entry whose name ends in this "[2]", or for a matrix "[0,2]" or "[2, 0]".
std::optional<std::size_t> entry_index(const Handle& handle, std::string brackets) {
  const auto number_after = [&](std::size_t mark) {
    std::size_t number = 0;
    std::from_chars(brackets.data() + mark + 1, brackets.data() + brackets.size(), number);
    return number;
  };
  if (handle.matrix_rows == 0) {
    const std::size_t index = number_after(0);
    const bool is_entry =
        index < handle.values.size() && handle.name + brackets == entry_name(handle, index);
    return is_entry ? std::optional(index) : std::nullopt;
  }
  std::erase(brackets, ' ');
  const std::size_t first = number_after(0);
  const std::size_t second = number_after(std::min(brackets.find(','), brackets.size() - 1));
  const std::size_t row = std::min(first, second);
  const std::size_t column = std::max(first, second);
  if (row == column || column >= handle.matrix_rows ||
      brackets != "[" + std::to_string(first) + "," + std::to_string(second) + "]")
    return std::nullopt;
  return row * handle.matrix_rows - row * (row + 1) / 2 + column - row - 1;
}

/// "jumps." may be left out.
Handle find_handle(const Handles& handles, const std::string& name) {
  const std::string whole = name.ends_with(']') ? name.substr(0, name.rfind('[')) : name;
  const std::string of_jumps = std::string(whole).insert(whole.rfind('.') + 1, "jumps.");
  const auto found = std::ranges::find_if(handles, [&](const Handle& handle) {
    return handle.name == whole || handle.name == of_jumps;
  });
  if (found != handles.end() && whole == name) return *found;
  if (found != handles.end() && found->is_list) {
    if (const auto index = entry_index(*found, name.substr(whole.size()))) {
      return {name, {found->values[*index]}, found->least_scale, found->most_scale};
    }
  }
  std::string names = R"("all")";
  for (const Handle& handle : handles) {
    if (handle.name.starts_with("assets[") && !handle.name.starts_with("assets[0]")) {
      if (handle.name == "assets[1].spot") names += ", the like for each further asset";
      continue;
    }
    names += ", " + handle.name;
    if (handle.is_list)
      names += ", " + entry_name(handle, 0) + " to " + entry_name(handle, handle.values.size() - 1);
  }
  refuse("each of params", "a parameter of this model (" + names + ")", "'" + name + "'");
}

/// A model may be indefinite by rounding, but no bump may make it so.
void check_still_definite(const MultiAsset& model, const Dynamics& moved) {
  constexpr double rounding = 1e-11;
  const double least = least_eigenvalue(moved);
  if (least >= -rounding || least >= least_eigenvalue(make_dynamics(repaired(model))) - rounding)
    return;
  refuse("correlation", "positive semidefinite", "a matrix with the eigenvalue " + show(least));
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
  for (Mixing& mixing : dynamics.mixings) mixing.end -= elapsed;
  for (Dynamics& asset : dynamics.assets) shift_time(asset, elapsed);
}

}  // namespace

bool moves_carry_only(const Input& input) {
  return std::ranges::all_of(input.names, [](std::string_view name) {
    if (name.starts_with("assets[")) name.remove_prefix(name.find('.') + 1);
    return name == "spot" || name == "rate" || name.starts_with("rate[") ||
           name.starts_with("dividend") || name.starts_with("cash_dividends");
  });
}

bool moves_cash_dividends(const Input& input) {
  return std::ranges::any_of(input.names, [](const std::string& name) {
    return name.find("cash_dividends") != std::string::npos;
  });
}

Scenario bumped(const AnyModel& model, const Input& input, double shift) {
  poll_interrupt();
  const bool moves_dynamics =
      input.is("spot") || input.is("rate") || input.is("volatility") || input.is("time");
  if (!moves_dynamics) {
    AnyModel moved = model;
    const Handles handles = handles_of(moved);
    for (std::size_t i = 0; i < input.names.size(); ++i) {
      for (double* value : find_handle(handles, input.names[i]).values)
        *value += shift * input.shares[i];
    }
    const auto* rough = std::get_if<RoughHeston>(&moved);
    if (rough != nullptr && rough->hurst == 0.5 && std::get<RoughHeston>(model).hurst != 0.5) {
      refuse("hurst", "below 0.5", "0.5");
    }
    auto* assets = std::get_if<MultiAsset>(&moved);
    if (assets != nullptr) complete(*assets);
    Scenario scenario{make_dynamics(moved)};
    if (assets != nullptr) check_still_definite(std::get<MultiAsset>(model), scenario.dynamics);
    return scenario;
  }
  Scenario scenario{make_dynamics(model)};
  Dynamics& dynamics = scenario.dynamics;
  if (input.is("spot")) {
    dynamics.each_asset()[input.asset].spot += shift;
  } else if (input.is("rate")) {
    for (Dynamics& asset : dynamics.each_asset()) {
      for (double& rate : asset.rate.forwards) rate += shift;
    }
  } else if (input.is("volatility")) {
    shift_volatility(dynamics.each_asset()[input.asset], shift);
  } else {
    shift_time(dynamics, shift);
    scenario.elapsed = shift;
  }
  return scenario;
}

double parameter_scale(const AnyModel& model, const Input& input, const Dynamics& dynamics,
                       double horizon) {
  constexpr double least_variance = 1e-4;
  AnyModel copy = model;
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

std::vector<std::string> expanded_names(const AnyModel& model,
                                        const std::vector<std::string>& params) {
  std::vector<std::string> names = params;
  if (std::erase(names, "all") == 0) return names;
  AnyModel copy = model;
  for (const Handle& handle : handles_of(copy)) {
    for (std::size_t i = 0; i < handle.values.size(); ++i) {
      names.push_back(handle.is_list ? entry_name(handle, i) : handle.name);
    }
  }
  return names;
}

}  // namespace heston_rg::detail
