// The stages of a contract with exercise rights, and the network that gives its continuation value
// and its hedge. With x the standardised regressors and u_j = w_j . x + c_j,
//
//   value = sum of a_j f(u_j) + a linear part,    position = sum of b_j f'(u_j) w_j + a constant.
//
// The activation f is |u|, smoothed on [-1, 1]. It needs no division, and like an option's value it
// ends in straight lines.

#pragma once

#include <array>

#include "simd/ledger.hpp"
#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

using Inputs = std::array<Lanes, most_regressors>;

/// A regressor may be undefined on paths whose payoff never uses it.
HESTON_RG_INLINE Lanes finite_or_zero(const Lanes& x) { return select(abs(x) < 1e30, x, 0.0); }

HESTON_RG_INLINE void standardise(const NetworkView& network, In regressors, Size n, Inputs& x) {
  const auto [shape, numbers] = network;
  for (Size f = 0; f < shape.inputs; ++f) {
    x[f] = (finite_or_zero(load(regressors + f * n)) - numbers[NetworkShape::centres + f]) *
           numbers[shape.per_spreads() + f];
  }
}

struct Unit {
  Lanes value, slope;
};

HESTON_RG_INLINE Unit unit_at(const NetworkView& network, Size unit, const Inputs& x) {
  const double* weights = network.numbers + network.shape.hidden(unit);
  Lanes u = weights[network.shape.inputs];
  for (Size f = 0; f < network.shape.inputs; ++f) u = fma(x[f], weights[f], u);
  const Lanes t = min(max(u, -1.0), 1.0);
  const Lanes square = t * t;
  Unit result;
  result.slope = t * fma(square, -0.5, 1.5);
  result.value = fma(u, result.slope, square * fma(square, 0.375, -0.75));
  return result;
}

/// Returns the value, and calls use(regressor, position in it).
template <class Use>
HESTON_RG_INLINE Lanes run_network(const NetworkView& network, In regressors, Size n, Use use) {
  const auto [shape, numbers] = network;
  Inputs x;                              // NOLINT(*-member-init)
  std::array<Lanes, most_units> slopes;  // NOLINT(*-member-init)
  standardise(network, regressors, n, x);
  const double* a = numbers + shape.value_weights();
  const double* b = numbers + shape.hedge_weights();
  // Beyond the range of the fit's paths a position is a guess. It is faded out there, as fast as
  // its shock may grow.
  Lanes beyond = 1.0;
  for (Size f = 0; f < shape.inputs; ++f)
    beyond = max(beyond, abs(x[f]) * (1 / numbers[shape.reaches() + f]));
  const Lanes trust = reciprocal(beyond * beyond);
  Lanes value = a[shape.units + shape.inputs];
  for (Size j = 0; j < shape.units; ++j) {
    const Unit unit = unit_at(network, j, x);
    value = fma(unit.value, a[j], value);
    slopes[j] = unit.slope * b[j];
  }
  for (Size f = 0; f < shape.inputs; ++f) {
    value = fma(x[f], a[shape.units + f], value);
    Lanes position = b[shape.units + f];
    for (Size j = 0; j < shape.units; ++j)
      position = fma(slopes[j], numbers[shape.hidden(j) + f], position);
    use(f, position * trust * (numbers[0] * numbers[shape.per_spreads() + f]));
  }
  return value * numbers[0];
}

static void pass_stage(const StageRule& shared, Out ledger, Size n) {
  const StageRule rule = shared;
  for (Size i = 0; i < n; i += lane_count) {
    const auto row = [&](Size index) { return ledger + index * n + i; };
    Lanes flows = load(row(LedgerRows::flows));
    for (Size f = 0; f < rule.positions; ++f) {
      flows = fnma(load(row(rule.rows.positions() + f)),
                   finite_or_zero(load(row(rule.rows.shocks() + f))), flows);
    }
    Lanes open = load(row(LedgerRows::open));
    Lanes total = fma(open, flows, load(row(LedgerRows::total)));
    const Lanes live = load(row(LedgerRows::live));
    const Lanes discount = load(row(LedgerRows::discount));
    open = open * live;
    if (rule.network.numbers != nullptr) {
      const Lanes worth = run_network(rule.network, row(LedgerRows::regressors), n,
                                      [&](Size f, const Lanes& position) HESTON_RG_INLINE_LAMBDA {
                                        store(row(rule.rows.positions() + f), position * discount);
                                      });
      store(row(LedgerRows::worth), worth + rule.shift);
    }
    if (rule.side != 0) {
      const Lanes amount = load(row(LedgerRows::amount));
      const Lanes stops = select(Lanes(0.0) < (amount - load(row(LedgerRows::worth))) * rule.side,
                                 load(row(LedgerRows::allowed)) * live, 0.0);
      total = fma(open * stops * discount,
                  fma(load(row(LedgerRows::lost_carry)), rule.carry_weight, amount), total);
      open = fnma(open, stops, open);
      store(row(LedgerRows::stops), stops);
    }
    store(row(LedgerRows::total), total);
    store(row(LedgerRows::open), open);
  }
}

static void apply_network(const NetworkView& shared, In regressors, In shocks, Out values,
                          Out gains, Size n) {
  const NetworkView network = shared;
  for (Size i = 0; i < n; i += lane_count) {
    Lanes gain = 0.0;
    store(values + i, run_network(network, regressors + i, n,
                                  [&](Size f, const Lanes& position) HESTON_RG_INLINE_LAMBDA {
                                    gain = fma(position, load(shocks + f * n + i), gain);
                                  }));
    store(gains + i, gain);
  }
}

static void value_slopes(const NetworkView& shared, In regressors, In weights, Out out, Size n) {
  const NetworkView network = shared;
  const NetworkShape shape = network.shape;
  for (Size i = 0; i < n; i += lane_count) {
    const auto row = [&](Size number) { return out + (number - shape.hidden(0)) * n + i; };
    Inputs x;  // NOLINT(*-member-init)
    standardise(network, regressors + i, n, x);
    const Lanes weight = load(weights + i);
    for (Size j = 0; j < shape.units; ++j) {
      const Unit unit = unit_at(network, j, x);
      const Lanes by_bias = weight * unit.slope * network.numbers[shape.value_weights() + j];
      for (Size f = 0; f < shape.inputs; ++f) store(row(shape.hidden(j) + f), by_bias * x[f]);
      store(row(shape.hidden(j) + shape.inputs), by_bias);
      store(row(shape.value_weights() + j), weight * unit.value);
    }
    for (Size f = 0; f < shape.inputs; ++f)
      store(row(shape.value_weights() + shape.units + f), weight * x[f]);
    store(row(shape.hedge_weights() - 1), weight);
  }
}

static void gain_slopes(const NetworkView& shared, In regressors, In shocks, In weights, Out out,
                        Size n) {
  const NetworkView network = shared;
  const auto [shape, numbers] = network;
  for (Size i = 0; i < n; i += lane_count) {
    Inputs x;  // NOLINT(*-member-init)
    standardise(network, regressors + i, n, x);
    Out moves = out + shape.units * n + i;
    for (Size f = 0; f < shape.inputs; ++f) {
      store(moves + f * n,
            load(shocks + f * n + i) * load(weights + i) * numbers[shape.per_spreads() + f]);
    }
    for (Size j = 0; j < shape.units; ++j) {
      Lanes move = 0.0;
      for (Size f = 0; f < shape.inputs; ++f)
        move = fma(load(moves + f * n), numbers[shape.hidden(j) + f], move);
      store(out + j * n + i, move * unit_at(network, j, x).slope);
    }
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
