// Sizes past which a request is refused, before anything is allocated.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heston_rg::limits {

inline constexpr int n = 16'384;
inline constexpr int levels = 12;
inline constexpr std::size_t dates = 20'000;          ///< Per call, with parameter breaks.
inline constexpr std::size_t strikes = 2'000;         ///< Per call, over all its contracts.
inline constexpr std::size_t derivatives = 250'000;   ///< Greeks times strikes.
inline constexpr std::size_t bumps = 1'000;           ///< Greeks found by finite differences.
inline constexpr std::size_t operations = 1'000'000;  ///< Per program.
inline constexpr std::size_t live_values = 100'000;   ///< Values that one path holds at once.
inline constexpr std::size_t exercise_dates = 1'000;  ///< Work grows with their square.
inline constexpr std::size_t flow_dates = 400;        ///< For simulated cash flows, likewise.
inline constexpr std::size_t layers = 256;  ///< States on one date, for finite differences.
inline constexpr std::size_t assets = 64;
inline constexpr std::size_t factors = 16;
inline constexpr std::size_t kernel_nodes = 64;
inline constexpr std::size_t leverage_spots = 10'000;
inline constexpr std::size_t leverage_values = 4'000'000;  ///< Times times spots.
inline constexpr std::size_t factor_steps = 200'000;       ///< Factors times steps of one path.
inline constexpr double expected_jumps = 10'000;           ///< Intensity times maturity.
inline constexpr std::int64_t paths = 100'000'000'000;
inline constexpr std::int64_t simulated_values = 500'000'000;  ///< Paths x dates x assets: 8 GB.
inline constexpr int threads = 1'024;

}  // namespace heston_rg::limits
