// Contracts. Dates are increasing year fractions from today; a date of 0 observes today's spot.
// Each strike in a list gets its own price, from the same paths.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <span>
#include <variant>
#include <vector>

namespace heston_rg {

enum class Kind : std::uint8_t { call, put };
enum class Average : std::uint8_t { arithmetic, geometric };
enum class Pays : std::uint8_t { cash, asset };
enum class BarrierStyle : std::uint8_t { up_and_out, up_and_in, down_and_out, down_and_in };

/// Observation dates; std::nullopt observes continuously from today to maturity.
using Schedule = std::optional<std::vector<double>>;

struct European {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
};

/// An option on the equally weighted average of past_fixings (prices) and the spot at fixings.
struct Asian {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  Schedule fixings{};
  Average average{};
  std::vector<double> past_fixings{};
};

/// Pays 1, or the spot, if the option ends in the money.
struct Digital {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  Pays pays{};
};

/// A knock-out's rebate is paid at the hit, a knock-in's at maturity.
struct Barrier {
  std::vector<double> strike{};
  double maturity{};
  Kind kind{};
  double barrier{};
  BarrierStyle style{};
  Schedule monitoring{};
  double rebate{};
};

/// With a strike: a call on the maximum or a put on the minimum. Without: a call struck at the
/// minimum or a put struck at the maximum.
struct Lookback {
  std::optional<std::vector<double>> strike{};
  double maturity{};
  Kind kind{};
  Schedule monitoring{};
  std::optional<double> extreme_so_far{};
};

/// A call pays (S(maturity) - moneyness S(start))+.
struct ForwardStart {
  std::vector<double> moneyness{};
  double start{};
  double maturity{};
  Kind kind{};
};

/// Pays, at the last reset, the bounded sum of the bounded returns from today to the first reset
/// and from each reset to the next.
struct Cliquet {
  std::vector<double> resets{};
  double local_floor = -std::numeric_limits<double>::infinity();
  double local_cap = std::numeric_limits<double>::infinity();
  double global_floor = -std::numeric_limits<double>::infinity();
  double global_cap = std::numeric_limits<double>::infinity();
};

/// Pays the sum of squared log returns from today, per year observed, less the strike.
struct VarianceSwap {
  std::vector<double> strike{};
  double maturity{};
  Schedule fixings{};
};

/// A block of paths, stored date by date: entry (path, date) is at date * paths + path.
struct PathView {
  std::size_t paths{};
  std::size_t dates{};
  const double* spot_data{};
  const double* variance_data{};

  [[nodiscard]] double spot(std::size_t path, std::size_t date) const {
    return spot_data[(date * paths) + path];
  }
  [[nodiscard]] double variance(std::size_t path, std::size_t date) const {
    return variance_data[(date * paths) + path];
  }
};

/// The caller's own payoff, paid at maturity (by default the last of times). It writes one
/// undiscounted value per path, and may be called from several threads at once.
struct Custom {
  std::function<void(const PathView& paths, std::span<double> values)> payoff{};
  std::vector<double> times{};
  std::optional<double> maturity{};
};

using Contract = std::variant<European, Asian, Digital, Barrier, Lookback, ForwardStart, Cliquet,
                              VarianceSwap, Custom>;

/// Throws std::invalid_argument naming the argument, its value and what is allowed.
void validate(const Contract& contract);

}  // namespace heston_rg
