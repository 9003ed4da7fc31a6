// heston-rg: option prices under Heston-family models by random grids of weak order 2, 4 and 6.
//
// Bad input throws std::invalid_argument. Every function may be called from several threads at
// once, and one seed gives the same bits for any number of threads on one instruction set.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "heston_rg/contracts.hpp"
#include "heston_rg/estimate.hpp"
#include "heston_rg/limits.hpp"
#include "heston_rg/method.hpp"
#include "heston_rg/models.hpp"

namespace heston_rg {

/// Callbacks of a long run, all made on the calling thread. One that throws stops the run.
struct Monitor {
  std::function<void()> poll{};                     ///< Called many times a second.
  std::function<void(double fraction)> progress{};  ///< Share of the expected work that is done.
  std::function<void(const std::string& message)> warn{};
};

/// Runs tasks elsewhere: returns run_task's answer to each, in order. Tasks and answers are opaque
/// bytes that only a build of the same sources can read. If it gives up after seconds_left(), it
/// returns no answers, and the call goes on without it.
using Executor = std::function<std::vector<std::string>(const std::vector<std::string>& tasks)>;

/// How long an Executor may still wait, or infinity without max_seconds. Call it from within the
/// Executor, on the thread that called that.
double seconds_left();

/// Thrown if max_seconds passes before there is any estimate.
class OutOfTime : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Options {
  /// The largest half-width of the interval. Give tol or paths; with neither, tol is 1e-4 of each
  /// contract's size, which for an option on the spot is the spot.
  std::optional<double> tol{};
  std::optional<std::int64_t> paths{};  ///< Per term.
  Method method{};
  std::optional<std::uint64_t> seed{};  ///< Drawn afresh when empty.
  double confidence = 0.95;
  std::optional<int> threads{};  ///< By default, every processor that the process may use.
  std::optional<double> max_seconds{};
  Executor executor{};
  Monitor monitor{};
  /// An earlier estimate's plan, in place of tol, paths, method, engine and max_seconds. The call
  /// then takes its steps and decides nothing. It takes the plan's seed too, unless one is given.
  std::shared_ptr<const Plan> plan{};
  /// By default monte_carlo if seed, paths, method or executor is given, and else automatic.
  std::optional<Engine> engine{};
  bool second_order{};  ///< Whether greeks also gives vanna and volga.
};

/// The discounted price.
Estimate price(const AnyModel& model, const Contract& contract, const Options& options = {});

/// Several contracts. Those that are simulated share their paths.
std::vector<Estimate> price(const AnyModel& model, const std::vector<Contract>& contracts,
                            const Options& options = {});

/// The five Greeks and the derivative in each model parameter named, such as "sigma", "kappa[2]" or
/// "jumps.mean"; "all" names every one. tol applies to each. With neither tol nor paths, plain
/// options take the tolerance of a price, and other contracts 2^18 paths or the grid of a price.
Greeks greeks(const AnyModel& model, const Contract& contract,
              const std::vector<std::string>& params = {}, const Options& options = {});

/// The semi-analytic price, per strike, of a European, digital or geometric Asian option.
std::vector<double> fourier_price(const AnyModel& model, const Contract& contract,
                                  const Monitor& monitor = {});

/// What price converges to on the grid of method.n as the paths grow, without sampling noise.
/// For the contracts of fourier_price and the Strang composition; nu defaults to 1.
SchemeValue scheme_value(const AnyModel& model, const Contract& contract, const Method& method,
                         const Monitor& monitor = {});

struct SimulateOptions {
  std::int64_t paths{};
  Method method{};
  std::optional<std::uint64_t> seed{};
  std::optional<int> threads{};
  Monitor monitor{};
};

/// Entry (path, date) is at path * times.size() + date. Under MultiAsset it is a run of one value
/// for each asset.
struct Paths {
  std::vector<double> spot{};
  std::vector<double> variance{};
  Method method{};
  std::uint64_t seed{};
};

/// Paths of the order-2 scheme.
Paths simulate(const AnyModel& model, const std::vector<double>& times,
               const SimulateOptions& options);

/// Black's volatility of a discounted price; NaN where no volatility gives that price.
double implied_vol(double price, double forward, double strike, double maturity, Kind kind,
                   double discount = 1);

/// A worker's side of an Executor. The model and contracts are those of the original call.
std::string run_task(const AnyModel& model, const std::vector<Contract>& contracts,
                     const std::string& task, std::optional<int> threads = {});

/// "baseline", "avx2", "avx512" or "neon": the processor's best, unless HESTON_RG_ISA names one.
std::string instruction_set();

/// The instruction sets that this build and this processor share.
std::vector<std::string> instruction_sets();

}  // namespace heston_rg
