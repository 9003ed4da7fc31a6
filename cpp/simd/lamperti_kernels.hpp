// The step of the log spot x under a leverage L, of weak order 2.
//
// In Lamperti's coordinate y, the integral of dx / L, Heston's shock M simply adds, and y drifts at
// -b v with b = (L + dL/dx) / 2. With I0 + I1 the integral of the variance, split between the ends
// of the step, that drift takes Heun's rule:
//
//   y* = y + M - b(y) (I0 + I1),        y' = y* + (b(y) - b(y*)) I1.
//
// L is linear in x within a cell, so both maps between x and y are exact.
#pragma once

#include "simd/lamperti.hpp"
#include "simd/math.hpp"
#include "simd/records.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

// Below this size of their argument, the two functions that follow take a series.
constexpr double series_reach = 0.1;

/// log(1 + x) / x
HESTON_RG_INLINE Lanes log_growth_ratio(const Lanes& x) {
  constexpr std::array terms{1.0 / 7, -1.0 / 6, 1.0 / 5, -1.0 / 4, 1.0 / 3, -1.0 / 2, 1.0};
  const Lanes series = polynomial(terms, x);
  const Mask is_small = abs(x) < series_reach;
  if (all(is_small)) return series;
  const Lanes large = select(is_small, 1.0, x);
  return select(is_small, series, log(max(large + 1.0, least_variance)) / large);
}

/// (exp(x) - 1) / x
HESTON_RG_INLINE Lanes exp_growth_ratio(const Lanes& x) {
  constexpr std::array terms{1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1.0};
  const Lanes series = polynomial(terms, x);
  const Mask is_small = abs(x) < series_reach;
  if (all(is_small)) return series;
  const Lanes large = select(is_small, 1.0, x);
  return select(is_small, series, (bounded_exp(large) - 1.0) / large);
}

struct Cells {
  Lanes log_spot, coordinate, leverage, slope;
};

// The paths that go through the passes of a step together.
constexpr Size levered_words = 128;
constexpr Size levered_paths = levered_words * sizeof(double) / sizeof(Real);

/// Writes where in the table the cell of each point starts.
template <cell_of::Number Axis>
HESTON_RG_INLINE void find_cells(const Real* cells, const CellSearch& search, const Real* points,
                                 Bits* places, Size count) {
  constexpr int dropped_bits = fraction_bits - bucket_bits;
  constexpr Bits first_bucket = (is_single ? Bits{127} : Bits{1023}) << bucket_bits;
  const Batch farthest = broadcast(static_cast<Real>(search.farthest));
  for (Size i = 0; i < count; i += batch_paths) {
    const Batch point = load_batch(points + i);
    const Batch distance =
        fma(abs(point), broadcast(static_cast<Real>(search.per_width)), broadcast(1));
    const Words bucket =
        (to_words(select(distance < farthest, distance, farthest)) >> dropped_bits) +
        (Bits{0} - first_bucket);
    store_batch(places + i, (bucket << 1) | (to_words(point) >> (8 * sizeof(Bits) - 1)));
  }
  const Real* ends = cells + cell_of::count + Size{Axis};
  for (Size batch = 0; batch < count; batch += batch_paths) {
    for (Size i = batch; i < batch + batch_paths; ++i) {
      Size place = search.first_cells[places[i]];
      // Most buckets meet at most two cells, so the first comparison takes no branch.
      place += Size{cell_of::count} * static_cast<Size>(points[i] > ends[place]);
      while (points[i] > ends[place]) [[unlikely]]
        place += cell_of::count;
      places[i] = static_cast<Bits>(place);
    }
  }
}

HESTON_RG_INLINE Cells cells_at(const Real* cells, const Bits* places) {
  const Record a = load_records(cells, places);
  const Record b = load_records(cells, places + batch_paths);
  const Record c = load_records(cells, places + 2 * batch_paths);
  const Record d = load_records(cells, places + 3 * batch_paths);
  const auto number = [&](cell_of::Number which) HESTON_RG_INLINE_LAMBDA -> Lanes {
    return Pack<Batch>{a[which], b[which], c[which], d[which]};
  };
  return {number(cell_of::log_spot), number(cell_of::coordinate), number(cell_of::leverage),
          number(cell_of::slope)};
}

static void levered_step(const LampertiView& shared_table, const LeveredRows& shared, Size n) {
  const LampertiView table = shared_table;
  const LeveredRows rows = shared;
  const auto* cells = static_cast<const Real*>(table.cells);
  const double early_share = rows.starts_today ? 0 : 0.5;
  alignas(64) Real points[levered_paths];
  alignas(64) Bits places[levered_paths];
  alignas(64) double starts[levered_words];
  alignas(64) double drifts[levered_words];
  const auto keep = [&](Size path, const Lanes& point) HESTON_RG_INLINE_LAMBDA {
    std::memcpy(points + path, &point, sizeof point);
  };
  constexpr Size per_word = levered_paths / levered_words;
  for (Size from = 0; from < n; from += levered_words) {
    const Size words = n - from < levered_words ? n - from : levered_words;
    for (Size j = 0, i = from; j < words; j += lane_count, i += lane_count) {
      Lanes place = load(rows.log_spot + i) + rows.shift;
      if (rows.log_share != nullptr) place = place + load(rows.log_share + i);
      store(starts + j, place);
      keep(j * per_word, place);
    }
    find_cells<cell_of::log_spot>(cells, table.by_log_spot, points, places, words * per_word);
    for (Size j = 0, i = from; j < words; j += lane_count, i += lane_count) {
      const Cells cell = cells_at(cells, places + j * per_word);
      const Lanes into = load(starts + j) - cell.log_spot;
      const Lanes ratio = into * reciprocal(cell.leverage);
      const Lanes y = fma(ratio, log_growth_ratio(ratio * cell.slope), cell.coordinate);
      const Lanes leverage = fma(cell.slope, into, cell.leverage);
      const Lanes drift = 0.5 * (leverage + cell.slope);
      const Lanes deviation = positive_sqrt(load(rows.own_variance + i) + least_variance);
      const Lanes noise = deviation * load(rows.normal + i);
      const Lanes whole = load(rows.own_integral + i);
      const Lanes early =
          early_share * fma(load(rows.start + i) - load(rows.end + i), rows.end_weight, whole);
      // Heston's mean holds the drift -I / 2, which is no part of its shock.
      keep(j * per_word, fma(whole, 0.5 - drift, y + load(rows.own_mean + i) + noise));
      store(drifts + j, drift);
      store(rows.own_integral + i, whole - early);
      store(rows.deviation + i, deviation);
      add_to(rows.integral + i, leverage * leverage * early);
      if (rows.spot_shock == nullptr) continue;
      add_to(rows.spot_shock + i, leverage * (load(rows.own_shock + i) + noise));
      store(rows.own_shock + i, 0.0);
    }
    find_cells<cell_of::coordinate>(cells, table.by_coordinate, points, places, words * per_word);
    for (Size j = 0, i = from; j < words; j += lane_count, i += lane_count) {
      const Cells cell = cells_at(cells, places + j * per_word);
      Lanes predicted;
      std::memcpy(&predicted, points + j * per_word, sizeof predicted);
      const Lanes beyond = predicted - cell.coordinate;
      const Lanes into = cell.leverage * beyond * exp_growth_ratio(cell.slope * beyond);
      const Lanes leverage = fma(cell.slope, into, cell.leverage);
      const Lanes late = load(rows.own_integral + i);
      const Lanes correction = fnma(leverage + cell.slope, 0.5, load(drifts + j)) * late;
      add_to(rows.log_spot + i,
             fma(leverage, correction, (cell.log_spot - load(starts + j)) + into));
      add_to(rows.integral + i, leverage * leverage * late);
      store(rows.own_mean + i, 0.0);
      store(rows.own_variance + i, 0.0);
      store(rows.own_integral + i, 0.0);
    }
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
