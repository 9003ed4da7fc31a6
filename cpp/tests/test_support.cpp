#include <doctest/doctest.h>

#include <array>
#include <atomic>
#include <bit>
#include <charconv>
#include <chrono>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <limits>
#include <map>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "execution/cpu_quota.hpp"
#include "execution/parallel.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

TEST_CASE("a number is shown in the fewest characters that read back as it") {
  const std::map<double, std::string> texts{{0, "0"},
                                            {-1.5, "-1.5"},
                                            {0.1, "0.1"},
                                            {0.1 + 0.2, "0.30000000000000004"},
                                            {100, "100"},
                                            {10000, "10000"},
                                            {1e5, "1e+05"},
                                            {123456, "123456"},
                                            {0.001, "0.001"},
                                            {1e-4, "1e-04"},
                                            {0.00012, "0.00012"},
                                            {-2.5e-300, "-2.5e-300"},
                                            {5e-324, "5e-324"},
                                            {HUGE_VAL, "inf"},
                                            {-HUGE_VAL, "-inf"}};
  for (const auto& entry : texts) CHECK(show(entry.first) == entry.second);
  CHECK(show(std::numeric_limits<double>::quiet_NaN()) == "nan");
#ifdef __cpp_lib_to_chars
  std::mt19937_64 random(1);
  for (int i = 0; i < 2000; ++i) {
    const auto rounded = static_cast<double>(random() % 100'000) * std::pow(10.0, i % 20 - 12);
    for (const double value : {rounded, std::bit_cast<double>(random() >> 2U)}) {
      std::array<char, 32> text{};
      char* end = std::to_chars(text.data(), text.data() + text.size(), value).ptr;
      REQUIRE(show(value) == std::string(text.data(), end));
    }
  }
#endif
}

#ifdef __linux__
std::optional<int> quota_of(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("heston_rg_" + std::to_string(std::random_device()()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const std::optional<int> quota = cpu_quota(root.string());
  fs::remove_all(root);
  return quota;
}

TEST_CASE("a quota of cgroup version 2 is the least of a group and those above it") {
  const auto quota = [](const std::string& group, const std::string& top, const std::string& pod,
                        const std::string& own) {
    return quota_of({{"proc/self/mountinfo",
                      "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                      "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"},
                     {"proc/self/cgroup", "0::" + group + "\n"},
                     {"sys/fs/cgroup/cpu.max", top},
                     {"sys/fs/cgroup/pod/cpu.max", pod},
                     {"sys/fs/cgroup/pod/a:b/cpu.max", own}});
  };
  const std::string none = "max 100000\n";
  CHECK(quota("/", "200000 100000\n", "100000 100000\n", none) == 2);
  CHECK(quota("/", "5000 100000\n", none, none) == 1);
  CHECK(quota("/pod/a:b", none, none, "250000 100000\n") == 3);
  CHECK(quota("/pod/a:b", none, "200000 50000\n", "800000 100000\n") == 4);
  CHECK(quota("/../elsewhere", "600000 100000\n", none, none) == 6);
  CHECK_FALSE(quota("/pod/a:b", none, none, none));
  CHECK_FALSE(quota("/pod/a:b", "", "100000 0\n", "words\n"));
  CHECK_FALSE(quota_of({}));
}

TEST_CASE("a quota of cgroup version 1 is read where the cpu controller is mounted") {
  const auto quota = [](const std::string& top, const std::string& microseconds) {
    return quota_of({{"proc/self/mountinfo",
                      "31 22 0:27 " + top + " /set rw - cgroup cgroup rw,cpuset\n" + "32 22 0:28 " +
                          top + " /cpu rw - cgroup cgroup rw,cpu,cpuacct\n"},
                     {"proc/self/cgroup", "5:cpuset:/\n4:cpu,cpuacct:/docker/job\n0::/\n"},
                     {"set/cpu.cfs_quota_us", "100000\n"},
                     {"set/cpu.cfs_period_us", "100000\n"},
                     {"cpu/cpu.cfs_quota_us", microseconds},
                     {"cpu/cpu.cfs_period_us", "100000\n"},
                     {"cpu/job/cpu.cfs_quota_us", "300000\n"},
                     {"cpu/job/cpu.cfs_period_us", "100000\n"}});
  };
  CHECK(quota("/docker/job", "450000\n") == 5);
  CHECK(quota("/docker", "450000\n") == 3);
  CHECK_FALSE(quota("/docker/job", "-1\n"));
}
#endif

TEST_CASE("the threads that are asked for run at once") {
  constexpr int threads = 4;
  std::atomic<int> arrived = 0;
  std::atomic<int> met_all = 0;
  parallel_for(threads, threads, [&]() -> Worker {
    return [&](std::size_t, const std::atomic<bool>&) {
      ++arrived;
      for (int tries = 0; arrived < threads && tries < 10'000; ++tries) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
      if (arrived == threads) ++met_all;
    };
  });
  CHECK(met_all == threads);
}

TEST_CASE("every piece is done once, with several callers and with work inside work") {
  constexpr std::size_t pieces = 7;
  constexpr int rounds = 100;
  std::array<std::atomic<int>, pieces * pieces> counts{};
  const auto share = [](int threads, const std::function<void(std::size_t)>& piece) {
    parallel_for(pieces, threads, [&]() -> Worker {
      return [&](std::size_t index, const std::atomic<bool>&) { piece(index); };
    });
  };
  std::vector<std::thread> callers;
  for (const int threads : {2, 3, 5}) {
    callers.emplace_back([&, threads] {
      for (int round = 0; round < rounds; ++round) {
        share(threads,
              [&](std::size_t i) { share(2, [&](std::size_t j) { ++counts[i * pieces + j]; }); });
      }
    });
  }
  for (std::thread& caller : callers) caller.join();
  for (const std::atomic<int>& count : counts) CHECK(count == 3 * rounds);
}

}  // namespace
}  // namespace heston_rg::detail
