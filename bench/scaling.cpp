// Two threads against two independent processes, and peak memory against the number of paths.
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "engine_timing.hpp"

namespace {

using namespace heston_rg;

/// Prices in new processes at once, and returns the peak memory of the last to end, in megabytes.
double in_processes(int processes, int threads, std::int64_t paths) {
  for (int i = 0; i < processes; ++i) {
    if (fork() != 0) continue;
    price(
        case_a, put,
        {.paths = paths, .method = Method::paper(2, 5, Scheme::nv), .seed = 1, .threads = threads});
    _exit(0);
  }
  rusage usage{};
  for (int i = 0; i < processes; ++i) {
    int status = 1;
    if (wait3(&status, 0, &usage) < 0 || status != 0) std::abort();
  }
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

}  // namespace

int main() {
  constexpr std::int64_t paths = 10'000'000;
  double one = 1e300;
  double processes = one;
  double threads = one;
  // In turn, so that a slow spell of the machine falls on all three.
  for (int round = 0; round < 8; ++round) {
    one = std::min(one, least_seconds([] { in_processes(1, 1, paths); }, 1));
    processes = std::min(processes, least_seconds([] { in_processes(2, 1, paths / 2); }, 1));
    threads = std::min(threads, least_seconds([] { in_processes(1, 2, paths); }, 1));
  }
  std::printf(
      "One thread %.2f s, two processes %.2f s, two threads %.2f s: %.0f%% of their speed\n", one,
      processes, threads, 100 * processes / threads);
  const double small = in_processes(1, 2, paths);
  const double large = in_processes(1, 2, 10 * paths);
  std::printf("Peak memory %.1f MB at 10^7 paths, %.1f MB at 10^8: %.2fx\n", small, large,
              large / small);
}
