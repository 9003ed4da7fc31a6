// What the benchmarks of the engine share.
#pragma once

#include <algorithm>
#include <chrono>

#include "heston_rg/heston_rg.hpp"

inline const heston_rg::Heston case_a{100, 0.2, 1.0, 0.2, 0.5, -0.7};
inline const heston_rg::Heston case_b{100, 0.1, 1.0, 0.1, 1.0, -0.9};
inline const heston_rg::European put{{105}, 1, heston_rg::Kind::put};

template <class Call>
double least_seconds(Call call, int repeats) {
  double least = 1e300;
  for (int i = 0; i < repeats; ++i) {
    const auto start = std::chrono::steady_clock::now();
    call();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    least = std::min(least, taken.count());
  }
  return least;
}
