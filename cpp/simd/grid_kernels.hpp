// The kernels of simd/grid.hpp. Rows are short, so they work on single registers.
#pragma once

#include "simd/grid.hpp"
#include "simd/lanes.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET::grid {

constexpr Size lanes = batch_words;
// It keeps the far tails of a surface out of the subnormal numbers, on which processors are slow.
constexpr double floor_value = 1e-200;

constexpr Size cached_nodes = 1024;  // So many can be read in any order without delay.

/// A square of numbers, one register for each row.
struct Tile {
  Batch rows[lanes];  // NOLINT(*-avoid-c-arrays): std::array would share its functions.
};

HESTON_RG_INLINE Tile load_transposed(In from, Size stride) {
  Tile tile;
#if defined(__AVX2__) && !defined(__AVX512F__)
  const auto pairs = [&](Size row, Size column) HESTON_RG_INLINE_LAMBDA {
    return _mm256_loadu2_m128d(from + (row + 2) * stride + column, from + row * stride + column);
  };
  for (Size k = 0; k < lanes; k += 2) {
    tile.rows[k] = {_mm256_unpacklo_pd(pairs(0, k), pairs(1, k))};
    tile.rows[k + 1] = {_mm256_unpackhi_pd(pairs(0, k), pairs(1, k))};
  }
#else
  for (Size k = 0; k < lanes; ++k) {
    double column[lanes];  // NOLINT(*-avoid-c-arrays)
    for (Size row = 0; row < lanes; ++row) column[row] = from[row * stride + k];
    tile.rows[k] = load_batch(&column);
  }
#endif
  return tile;
}

/// A block of columns, shifted by -2 to 2.
struct Neighbours {
  Batch shifted[spot_band];  // NOLINT(*-avoid-c-arrays)
};

HESTON_RG_INLINE Neighbours load_neighbours(In u) {
  const Batch left = load_batch(u - 2);
  const Batch middle = load_batch(u);
  const Batch right = load_batch(u + 2);
#if defined(__AVX2__) && !defined(__AVX512F__)
  return {{left,
           {_mm256_shuffle_pd(left.data, middle.data, 5)},
           middle,
           {_mm256_shuffle_pd(middle.data, right.data, 5)},
           right}};
#else
  return {{left, load_batch(u - 1), middle, load_batch(u + 1), right}};
#endif
}

/// One block of diagonals times the columns around it.
HESTON_RG_INLINE Batch along_spot(In diagonals, const Neighbours& u) {
  const auto term = [&](Size k, Batch sum) HESTON_RG_INLINE_LAMBDA {
    return fma(load_batch(diagonals + k * lanes), u.shifted[k], sum);
  };
  return term(4, term(3, term(2, term(1, load_batch(diagonals) * u.shifted[0]))));
}

template <Size Count>
HESTON_RG_INLINE void add_variance_row(const VarianceRow& row, GridShape shape, In u, In slopes,
                                       double pure, double mixed, Out out) {
  Batch of_values[Count];  // NOLINT(*-avoid-c-arrays)
  Batch of_slopes[Count];  // NOLINT(*-avoid-c-arrays)
  for (Size k = 0; k < Count; ++k) {
    of_values[k] = broadcast(pure * row.of_values[k]);
    of_slopes[k] = broadcast(mixed * row.of_slopes[k]);
  }
  for (Size i = 0; i < shape.width; i += lanes) {
    Batch own = load_batch(out + i);
    Batch cross = broadcast(floor_value);
    HESTON_RG_UNROLL(7)
    for (Size k = 0; k < Count; ++k) {
      own = fma(of_values[k], load_batch(u + k * shape.stride + i), own);
      cross = fma(of_slopes[k], load_batch(slopes + k * shape.width + i), cross);
    }
    store_batch(out + i, own + cross);
  }
}

/// Going down the rows keeps the slope's diagonals in registers.
HESTON_RG_INLINE void apply_along_spot(const GridOperator& generator, In u, double pure, In base,
                                       double base_weight, Out slopes, Out out) {
  const auto [rows, width, stride] = generator.shape;
  for (Size i = 0; i < width; i += lanes) {
    Batch slope[spot_band];  // NOLINT(*-avoid-c-arrays)
    for (Size k = 0; k < spot_band; ++k)
      slope[k] = load_batch(generator.slope + i * spot_band + k * lanes);
    In diagonals = generator.spot + i * spot_band;
    for (Size j = 0, at = i; j < rows; ++j, at += stride, diagonals += spot_band * width) {
      const Neighbours near = load_neighbours(u + at);
      const Batch own = along_spot(diagonals, near);
      Batch sum = slope[0] * near.shifted[0];
      HESTON_RG_UNROLL(4)
      for (Size k = 1; k < spot_band; ++k) sum = fma(slope[k], near.shifted[k], sum);
      store_batch(out + at,
                  fma(own, broadcast(pure), broadcast(base_weight) * load_batch(base + at)));
      store_batch(slopes + j * width + i, sum);
    }
  }
}

static void apply(const GridOperator& generator, In u, double pure, double mixed, In base,
                  double base_weight, Out slopes, Out out) {
  const GridShape shape = generator.shape;
  const auto [rows, width, stride] = shape;
  const double weight = base != nullptr ? base_weight : 0;
  In added = base != nullptr ? base : u;
  const Size group = cached_nodes / width + 2;
  for (Size j = 0; j < rows; j += group) {
    const GridShape part{j + group < rows ? group : rows - j, width, stride};
    apply_along_spot({part, generator.spot + j * spot_band * width, generator.slope},
                     u + j * stride, pure, added + j * stride, weight, slopes + j * width,
                     out + j * stride);
  }
  for (Size j = 0; j < rows; ++j) {
    const VarianceRow& row = generator.variance[j];
    In values = u + row.first * stride;
    In own_slopes = slopes + row.first * width;
    if (row.count == spot_band) {
      add_variance_row<spot_band>(row, shape, values, own_slopes, pure, mixed, out + j * stride);
    } else if (row.count == spot_band + 1) {
      add_variance_row<spot_band + 1>(row, shape, values, own_slopes, pure, mixed,
                                      out + j * stride);
    } else {
      add_variance_row<spot_band + 2>(row, shape, values, own_slopes, pure, mixed,
                                      out + j * stride);
    }
  }
}

template <Size Count>
HESTON_RG_INLINE void eliminate(const Elimination& line, GridShape shape, In in, Out out,
                                Out total) {
  Batch weights[Count + 1];  // NOLINT(*-avoid-c-arrays)
  weights[Count] = broadcast(line.scale);
  for (Size k = 0; k + 1 <= Count; ++k) weights[k] = broadcast(line.weights[k]);
  In source = in + line.row * shape.stride;
  In others = out + line.first * shape.stride;
  Out target = out + line.row * shape.stride;
  Out sums = total != nullptr ? total + line.row * shape.stride : nullptr;
  for (Size i = 0; i < shape.width; i += lanes) {
    Batch sum = weights[Count] * load_batch(source + i);
    HESTON_RG_UNROLL(4)
    for (Size k = 0; k + 1 <= Count; ++k)
      sum = fnma(weights[k], load_batch(others + k * shape.stride + i), sum);
    store_batch(target + i, sum);
    if (sums != nullptr) store_batch(sums + i, load_batch(sums + i) + sum);
  }
}

static void solve_variance(GridShape shape, const Elimination* eliminations, In in, Out out,
                           Out total) {
  for (Size k = 0; k < 2 * shape.rows; ++k) {
    const Elimination& line = eliminations[k];
    In source = k < shape.rows ? in : out;
    Out sums = k < shape.rows ? nullptr : total;
    if (line.count == 2) {
      eliminate<2>(line, shape, source, out, sums);
    } else if (line.count == 0) {
      eliminate<0>(line, shape, source, out, sums);
    } else if (line.count == 1) {
      eliminate<1>(line, shape, source, out, sums);
    } else if (line.count == 3) {
      eliminate<3>(line, shape, source, out, sums);
    } else {
      eliminate<4>(line, shape, source, out, sums);
    }
  }
}

static void assemble_spot(GridShape shape, const SpotParts& parts, In variances, Out out) {
  const auto [spread, carried, upwind, per_peclet] = parts;
  const Size size = spot_band * shape.width;
  for (Size j = 0; j < shape.rows; ++j, out += size) {
    const Batch variance = broadcast(variances[j]);
    for (Size k = 0; k < size; k += lanes) {
      Batch sum = variance * load_batch(spread + k);
      if (carried != nullptr) {
        const Batch share =
            max(fnma(variance, load_batch(per_peclet + k), broadcast(1)), broadcast(0));
        sum = fma(share, load_batch(upwind + k), sum + load_batch(carried + k));
      }
      store_batch(out + k, sum);
    }
  }
}

// For each band of `lanes` rows and each column, the factors are these registers.
enum Factor : Size { lower_far, lower_near, inverse_pivot, upper_near, upper_far };

static void factorise_spot(const GridOperator& generator, double scale, Out factors) {
  const auto [rows, width, stride] = generator.shape;
  const Batch one = broadcast(1);
  for (Size j = 0; j < rows; j += lanes) {
    Out band = factors + j * spot_band * width;
    for (Size k = 0; k < spot_band; ++k) {
      for (Size i = 0; i < width; i += lanes) {
        const Tile tile = load_transposed(generator.spot + (j * width + i) * spot_band + k * lanes,
                                          spot_band * width);
        for (Size c = 0; c < lanes; ++c)
          store_batch(band + ((i + c) * spot_band + k) * lanes, tile.rows[c] * broadcast(-scale));
      }
    }
    // The upper factors of the last two columns, divided by their pivots.
    Batch near_1 = broadcast(0);
    Batch far_1 = near_1;
    Batch near_2 = near_1;
    Batch far_2 = near_1;
    for (Size i = 0; i < width; ++i) {
      Out own = band + i * spot_band * lanes;
      const auto entry = [&](Size k) { return load_batch(own + k * lanes); };
      const Batch second = entry(lower_far);
      const Batch first = fnma(second, near_2, entry(lower_near));
      const Batch inverse =
          one / fnma(first, near_1, fnma(second, far_2, one + entry(inverse_pivot)));
      near_2 = near_1;
      far_2 = far_1;
      near_1 = fnma(first, far_2, entry(upper_near)) * inverse;
      far_1 = entry(upper_far) * inverse;
      store_batch(own + lower_far * lanes, second * inverse);
      store_batch(own + lower_near * lanes, first * inverse);
      store_batch(own + inverse_pivot * lanes, inverse);
      store_batch(own + upper_near * lanes, near_1);
      store_batch(own + upper_far * lanes, far_1);
    }
  }
}

/// Each column waits for the one before, so several bands of rows go in step to fill that time.
template <Size Bands>
HESTON_RG_INLINE void solve_bands(GridShape shape, In factors, In in, Out scratch, Out out) {
  const auto [rows, width, stride] = shape;
  const auto factor = [&](Size band, Size column, Factor which) HESTON_RG_INLINE_LAMBDA {
    return load_batch(factors + ((band * width + column) * spot_band + which) * lanes);
  };
  Batch last[Bands];    // NOLINT(*-avoid-c-arrays)
  Batch before[Bands];  // NOLINT(*-avoid-c-arrays)
  for (Size b = 0; b < Bands; ++b) last[b] = before[b] = broadcast(0);
  for (Size i = 0; i < width; i += lanes) {
    HESTON_RG_UNROLL(3)
    for (Size b = 0; b < Bands; ++b) {
      const Tile tile = load_transposed(in + b * lanes * stride + i, stride);
      HESTON_RG_UNROLL(8)
      for (Size c = 0; c < lanes; ++c) {
        const Batch own = tile.rows[c] * factor(b, i + c, inverse_pivot);
        const Batch rest = fnma(factor(b, i + c, lower_far), before[b], own);
        before[b] = last[b];
        last[b] = fnma(factor(b, i + c, lower_near), last[b], rest);
        store_batch(scratch + (b * width + i + c) * lanes, last[b]);
      }
    }
  }
  for (Size b = 0; b < Bands; ++b) last[b] = before[b] = broadcast(0);
  for (Size i = width; i > 0; i -= lanes) {
    HESTON_RG_UNROLL(3)
    for (Size b = 0; b < Bands; ++b) {
      HESTON_RG_UNROLL(8)
      for (Size c = 1; c <= lanes; ++c) {
        Out own = scratch + (b * width + i - c) * lanes;
        const Batch rest = fnma(factor(b, i - c, upper_far), before[b], load_batch(own));
        before[b] = last[b];
        last[b] = fnma(factor(b, i - c, upper_near), last[b], rest);
        store_batch(own, last[b]);
      }
      const Tile tile = load_transposed(scratch + (b * width + i - lanes) * lanes, lanes);
      HESTON_RG_UNROLL(8)
      for (Size row = 0; row < lanes; ++row) {
        store_batch(out + (b * lanes + row) * stride + i - lanes, tile.rows[row]);
      }
    }
  }
}

static void solve_spot(GridShape shape, In factors, In in, Out scratch, Out out) {
  for (Size j = 0; j < shape.rows;) {
    const Size left = (shape.rows - j + lanes - 1) / lanes;
    const Size bands = left == 1 || left == 3 ? left : 2;
    In own = factors + j * spot_band * shape.width;
    const Size at = j * shape.stride;
    if (bands == 1) solve_bands<1>(shape, own, in + at, scratch, out + at);
    if (bands == 2) solve_bands<2>(shape, own, in + at, scratch, out + at);
    if (bands == 3) solve_bands<3>(shape, own, in + at, scratch, out + at);
    j += bands * lanes;
  }
}

static void exercise(GridShape shape, In amounts, double step, Out values, Out gains) {
  const Batch length = broadcast(step);
  const Batch inverse = broadcast(1 / step);
  for (Size j = 0; j < shape.rows; ++j) {
    for (Size i = 0, at = j * shape.stride; i < shape.width; i += lanes, at += lanes) {
      const Batch held = fnma(length, load_batch(gains + at), load_batch(values + at));
      const Batch value = max(held, load_batch(amounts + i));
      store_batch(values + at, value);
      store_batch(gains + at, (value - held) * inverse);
    }
  }
}

static void add_terms(const GridOperator& differences, In variances, In density, In before,
                      In after, Out mean, Out slopes, Out sums, Out by_column) {
  const auto [rows, width, stride] = differences.shape;
  for (Size j = 0; j < rows; ++j) {
    for (Size i = 0, at = j * stride; i < width; i += lanes, at += lanes)
      store_batch(mean + at, broadcast(0.5) * (load_batch(before + at) + load_batch(after + at)));
  }
  for (Size j = 0; j < rows; ++j) {
    for (Size i = 0; i < width; i += lanes)
      store_batch(slopes + j * width + i, along_spot(differences.slope + i * spot_band,
                                                     load_neighbours(mean + j * stride + i)));
  }
  Batch totals[term_of::count]{};  // NOLINT(*-avoid-c-arrays)
  for (Size j = 0; j < rows; ++j) {
    const VarianceRow& row = differences.variance[j];
    for (Size i = 0; i < width; i += lanes) {
      Batch first = broadcast(0);
      Batch second = first;
      Batch mixed = first;
      HESTON_RG_UNROLL(5)
      for (Size k = 0; k < spot_band; ++k) {
        const Batch value = load_batch(mean + (row.first + k) * stride + i);
        first = fma(broadcast(row.of_values[k]), value, first);
        second = fma(broadcast(row.of_slopes[k]), value, second);
        mixed = fma(broadcast(row.of_values[k]), load_batch(slopes + (row.first + k) * width + i),
                    mixed);
      }
      const Batch mass = load_batch(density + j * stride + i);
      const Batch weighted = mass * broadcast(variances[j]);
      const auto add = [&](term_of::Generator term, Batch x, Batch y)
                           HESTON_RG_INLINE_LAMBDA { totals[term] = fma(x, y, totals[term]); };
      add(term_of::value, mass, load_batch(mean + j * stride + i));
      add(term_of::slope, mass, load_batch(slopes + j * width + i));
      add(term_of::drift, mass, first);
      add(term_of::reversion, weighted, first);
      add(term_of::diffusion, weighted, second);
      add(term_of::mixed, weighted, mixed);
      if (by_column == nullptr) continue;
      const Batch bend =
          along_spot(differences.spot + i * spot_band, load_neighbours(mean + j * stride + i));
      const Batch kept = broadcast(j > 0 ? 1 : 0);
      store_batch(by_column + i, fma(weighted, mixed, kept * load_batch(by_column + i)));
      store_batch(by_column + width + i,
                  fma(weighted, bend, kept * load_batch(by_column + width + i)));
    }
  }
  for (Size term = 0; term < term_of::count; ++term) sums[term] += horizontal_sum(totals[term]);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET::grid
