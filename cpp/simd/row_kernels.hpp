// Arithmetic on rows, from which payoffs and corrections are composed.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET::rows {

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

static double dot(In x, In y, Size n) {
  Lanes sum = 0.0;
  for (Size i = 0; i < n; i += lane_count) sum = fma(load(x + i), load(y + i), sum);
  return xsimd::reduce_add(fold(sum));
}

static void power_sums(In x, double centre, Out sums, Size n) {
  Batch first = 0.0;
  Batch second = 0.0;
  Batch third = 0.0;
  Batch fourth = 0.0;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes d = load(x + i) - centre;
    const Lanes square = d * d;
    first += fold(d);
    second += fold(square);
    third += fold(square * d);
    fourth += fold(square * square);
  }
  sums[0] += xsimd::reduce_add(first);
  sums[1] += xsimd::reduce_add(second);
  sums[2] += xsimd::reduce_add(third);
  sums[3] += xsimd::reduce_add(fourth);
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET::rows
