// Contracts. Dates are increasing year fractions from today; a date of 0 observes today's spot.
// Each strike in a list gets its own price, from the same paths. A maturity of 0 gives the
// intrinsic value. program() checks a contract, and returns what is priced in its place.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <string_view>
#include <variant>
#include <vector>

#include "heston_rg/program.hpp"

namespace heston_rg {

enum class Kind : std::uint8_t { call, put };
enum class Average : std::uint8_t { arithmetic, geometric };
enum class Pays : std::uint8_t { cash, asset };
enum class BarrierStyle : std::uint8_t { up_and_out, up_and_in, down_and_out, down_and_in };
enum class Knock : std::uint8_t { out, in };
enum class Exercise : std::uint8_t { european, american };
enum class Of : std::uint8_t { worst, best };

/// Observation dates; std::nullopt observes continuously from today to maturity.
using Schedule = std::optional<std::vector<double>>;

struct European {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};

  static constexpr std::string_view name = "European";
  [[nodiscard]] Program program() const;
};

/// An option on the equally weighted average of past_fixings (prices) and the spot at fixings.
struct Asian {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  Schedule fixings{};
  Average average{};
  std::vector<double> past_fixings{};

  static constexpr std::string_view name = "Asian";
  [[nodiscard]] Program program() const;
};

/// Pays 1, or the spot, if the option ends in the money.
struct Digital {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  Pays pays{};

  static constexpr std::string_view name = "Digital";
  [[nodiscard]] Program program() const;
};

/// A knock-out's rebate is paid at the hit, a knock-in's at maturity. An American one can be
/// exercised at any time before it is knocked out, or after it is knocked in.
struct Barrier {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  double barrier{};
  BarrierStyle style{};
  Schedule monitoring{};
  double rebate{};
  Exercise exercise{};

  static constexpr std::string_view name = "Barrier";
  [[nodiscard]] Program program() const;
};

/// As Barrier, but hit at either level.
struct DoubleBarrier {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  double lower{};
  double upper{};
  Knock style{};
  Schedule monitoring{};
  double rebate{};
  Exercise exercise{};

  static constexpr std::string_view name = "DoubleBarrier";
  [[nodiscard]] Program program() const;
};

/// With a strike: a call on the maximum or a put on the minimum. Without: a call struck at the
/// minimum or a put struck at the maximum.
struct Lookback {
  std::optional<std::vector<double>> strike{};
  double maturity{};
  Kind kind{};
  Schedule monitoring{};
  std::optional<double> extreme_so_far{};

  static constexpr std::string_view name = "Lookback";
  [[nodiscard]] Program program() const;
};

/// A call pays (S(maturity) - moneyness S(start))+.
struct ForwardStart {
  std::vector<double> moneyness{};
  double start{};
  double maturity{};
  Kind kind{};

  static constexpr std::string_view name = "ForwardStart";
  [[nodiscard]] Program program() const;
};

/// Pays, at the last reset, the bounded sum of the bounded returns from today to the first reset
/// and from each reset to the next.
struct Cliquet {
  std::vector<double> resets{};
  double local_floor = -std::numeric_limits<double>::infinity();
  double local_cap = std::numeric_limits<double>::infinity();
  double global_floor = -std::numeric_limits<double>::infinity();
  double global_cap = std::numeric_limits<double>::infinity();

  static constexpr std::string_view name = "Cliquet";
  [[nodiscard]] Program program() const;
};

/// Pays the sum of squared log returns from today, per year observed, less the strike.
struct VarianceSwap {
  std::vector<double> strike{};
  double maturity{};
  Schedule fixings{};

  static constexpr std::string_view name = "VarianceSwap";
  [[nodiscard]] Program program() const;
};

/// Levels are shares of `initial`. On each date at or above the coupon barrier it pays a coupon,
/// with memory also those missed; at or above the trigger it repays the notional and ends.
/// Otherwise it repays on the last date, less the spot's loss if that was below `protection` then
/// or when monitored.
struct Autocallable {
  std::vector<double> dates{};
  std::vector<double> initial{};     ///< One per asset; the worst performance counts.
  double coupon{};                   ///< Per date, as a share of the notional.
  std::vector<double> trigger{1.0};  ///< One for all dates, or one each.
  double protection = 0.6;
  std::optional<double> coupon_barrier{};  ///< By default the trigger.
  bool memory = true;
  Schedule monitoring = std::vector<double>{};
  double notional = 100;
  /// When the flows of each of `dates` are paid. By default it is on those dates.
  std::optional<std::vector<double>> payment_dates{};

  static constexpr std::string_view name = "Autocallable";
  [[nodiscard]] Program program() const;
};

/// An option on the weighted sum of the assets' spots. Negative weights give spreads, whose strikes
/// may be negative too.
struct Basket {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  std::vector<double> weights{};  ///< One per asset.

  static constexpr std::string_view name = "Basket";
  [[nodiscard]] Program program() const;
};

/// An option on the worst or the best, over the assets, of spot / initial.
struct Rainbow {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  Of of{};
  std::vector<double> initial{1.0};  ///< One for all assets, or one each.

  static constexpr std::string_view name = "Rainbow";
  [[nodiscard]] Program program(std::size_t assets) const;
};

/// The holder may exercise on each date, and it expires on the last.
struct Bermudan {
  std::vector<double> strike{};
  std::vector<double> dates{};
  Kind kind{};

  static constexpr std::string_view name = "Bermudan";
  [[nodiscard]] Program program() const;
};

/// The holder may exercise at any time, also today and just before a cash dividend.
struct American {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};

  static constexpr std::string_view name = "American";
  [[nodiscard]] Program program() const;
};

/// A block of paths, stored date by date: entry (path, date) is at date * paths + path. Under
/// MultiAsset each date has one such row for each asset.
struct PathView {
  std::size_t paths{};
  std::size_t dates{};
  const double* spot_data{};
  const double* variance_data{};
  std::optional<std::size_t> assets{};  ///< Empty under a model of one asset.
  /// These paths are far more extreme than a sample's, and only show how the payoff grows. Where it
  /// is undefined on them, write NaN and do not throw.
  bool stretched{};

  [[nodiscard]] double spot(std::size_t path, std::size_t date, std::size_t asset = 0) const {
    return spot_data[(((date * assets.value_or(1)) + asset) * paths) + path];
  }
  [[nodiscard]] double variance(std::size_t path, std::size_t date, std::size_t asset = 0) const {
    return variance_data[(((date * assets.value_or(1)) + asset) * paths) + path];
  }
};

/// The caller's own payoff, paid at maturity (by default the last of times). It writes one
/// undiscounted value per path, and may be called from several threads at once.
struct Custom {
  std::function<void(const PathView& paths, std::span<double> values)> payoff{};
  std::vector<double> times{};
  std::optional<double> maturity{};

  static constexpr std::string_view name = "Custom";
  [[nodiscard]] Program program(std::size_t assets = 1) const;
};

using Contract =
    std::variant<European, Asian, Digital, Barrier, Lookback, ForwardStart, Cliquet, VarianceSwap,
                 Custom, Program, Autocallable, DoubleBarrier, Basket, Rainbow, Bermudan, American>;

/// Throws std::invalid_argument naming the argument, its value and what is allowed.
void validate(const Contract& contract);

}  // namespace heston_rg
