// Arithmetic on rows, from which payoffs and corrections are composed.
#pragma once

#include "heston_rg/limits.hpp"
#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET::rows {

static void fill(Out out, Size n, double value) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, value);
}

static void accumulate(double* total, double weight, In x, Size n) {
  for (Size i = 0; i < n; i += row_granule) {
    std::array<Real, row_granule * paths_per_word> values;
    std::memcpy(values.data(), x + i, sizeof values);
    double* part = total + i * paths_per_word;
    for (Size k = 0; k < values.size(); ++k) part[k] += weight * values[k];
  }
}

static void affine(Out out, double a, In x, double b, In y, double c, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    store(out + i, fma(load(x + i), a, fma(load(y + i), b, c)));
  }
}

static void clamp(Out out, double a, In x, double c, double low, double high, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    store(out + i, min(max(fma(load(x + i), a, c), low), high));
  }
}

static void exponential(Out out, double a, In x, double c, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, bounded_exp(fma(load(x + i), a, c)));
}

static void logarithm(Out out, In x, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, log(load(x + i)));
}

static void square_root(Out out, In x, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, sqrt(load(x + i)));
}

static void multiply(Out out, In x, In y, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, load(x + i) * load(y + i));
}

static void divide(Out out, In x, In y, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, load(x + i) / load(y + i));
}

static void maximum(Out out, In x, In y, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, max(load(x + i), load(y + i)));
}

static void weighted_sum(Out out, In base, In weights, In rows, Size count, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    Lanes sum = base == nullptr ? Lanes(0.0) : load(base + i);
    Lanes other = count % 2 == 0 ? Lanes(0.0) : load(rows + i) * weights[0];
    for (Size k = count % 2; k < count; k += 2) {
      sum = fma(load(rows + k * n + i), weights[k], sum);
      other = fma(load(rows + (k + 1) * n + i), weights[k + 1], other);
    }
    store(out + i, sum + other);
  }
}

// The inputs are first copied side by side, because rows lie a power of 2 apart and would evict
// each other from the cache.
static void mix(const double* matrix, Size count, In rows, Out out, Size n) {
  alignas(64) std::array<double, limits::assets * lane_count> inputs;  // NOLINT(*-member-init)
  std::array<Real, limits::assets * limits::assets> entries;           // NOLINT(*-member-init)
  for (Size k = 0; k < count * count; ++k) entries[k] = static_cast<Real>(matrix[k]);
  for (Size i = 0; i < n; i += lane_count) {
    for (Size k = 0; k < count; ++k) store(&inputs[k * lane_count], load(rows + k * n + i));
    for (Size row = 0; row < count; row += 2) {
      const Size next = row + 1 < count ? row + 1 : row;
      Lanes first = 0.0;
      Lanes second = 0.0;
      for (Size k = 0; k < count; ++k) {
        const Lanes input = load(&inputs[k * lane_count]);
        first = fma(input, Lanes(broadcast(entries[row * count + k])), first);
        second = fma(input, Lanes(broadcast(entries[next * count + k])), second);
      }
      store(out + row * n + i, first);
      store(out + next * n + i, second);
    }
  }
}

static void log_normal_cdf(Out row, Size n) {
  for (Size i = 0; i < n; i += lane_count)
    store(row + i, log(max(normal_cdf(load(row + i)), least_uniform)));
}

static double dot(In x, In y, Size n) {
  Lanes sum = 0.0;
  for (Size i = 0; i < n; i += lane_count) sum = fma(load(x + i), load(y + i), sum);
  return horizontal_sum(fold(sum));
}

HESTON_RG_INLINE void add_sums(double* sums, const Lanes& x) {
  sums[0] += horizontal_sum(x.a);
  sums[1] += horizontal_sum(x.b);
  sums[2] += horizontal_sum(x.c);
  sums[3] += horizontal_sum(x.d);
}

// It takes four rows by two at a time, so that each load serves several products.
static void gram(In rows, Size count, double* products, Size n) {
  for (Size i = 0; i < count; i += ways) {
    for (Size j = 0; j < i + ways; j += 2) {
      Lanes first = 0.0;
      Lanes second = 0.0;
      for (Size k = 0; k < n; k += batch_words) {
        In at = rows + i * n + k;
        const Lanes four = Pack<Batch>{load_batch(at), load_batch(at + n), load_batch(at + 2 * n),
                                       load_batch(at + 3 * n)};
        first = fma(four, Lanes(load_batch(rows + j * n + k)), first);
        second = fma(four, Lanes(load_batch(rows + (j + 1) * n + k)), second);
      }
      add_sums(products + j * count + i, first);
      add_sums(products + (j + 1) * count + i, second);
    }
  }
}

static void power_sums(In x, double centre, Out sums, Size n) {
  Batch first{};
  Batch second{};
  Batch third{};
  Batch fourth{};
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes d = load(x + i) - centre;
    const Lanes square = d * d;
    first = first + fold(d);
    second = second + fold(square);
    third = third + fold(square * d);
    fourth = fourth + fold(square * square);
  }
  sums[0] += horizontal_sum(first);
  sums[1] += horizontal_sum(second);
  sums[2] += horizontal_sum(third);
  sums[3] += horizontal_sum(fourth);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET::rows
