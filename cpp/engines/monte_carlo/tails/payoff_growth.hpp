// How a payoff grows, found by running it on paths that leap far beyond any sample.
//
// Far out, a payoff is as large as its largest term, and the log of that term is linear in the log
// returns and the variances of the contract's periods. A leap moves one period far, and shows one
// slope of such a term. Moving the other periods from there shows the rest.
#pragma once

#include <vector>

#include "engines/monte_carlo/tails/poles.hpp"
#include "engines/monte_carlo/tails/tail.hpp"
#include "program/analysis/table_paths.hpp"

namespace heston_rg::detail {

class PayoffGrowth {
 public:
  /// A log return that passes every level, and leaves room below the largest double.
  static constexpr double endless_leap = 64;

  /// The sheet must outlive this. `work` is a budget in nanoseconds, and a small one merges dates
  /// into longer periods. A free-form payoff may hide its growth behind any condition, so it gets a
  /// wider search.
  PayoffGrowth(const TermSheet& sheet, const Process& today, double work, bool is_free_form,
               double longest_leap = endless_leap);

  /// The log of the ratio of the highest cap that stops a leap's growth to the payoff's usual size.
  [[nodiscard]] double log_cap() const { return log_cap_; }
  /// The largest power of the spot that it grows like, in absolute value.
  [[nodiscard]] double steepest_power() const;

  /// A pole of the payoff among ordinary paths, if one is found.
  [[nodiscard]] std::optional<Pole> pole(const Process& today) const;
  /// Above 0 if it outgrows every power of the spot, or every exponential of the variance. Its log
  /// then grows like this times a squared log return, or faster if this is infinite.
  [[nodiscard]] double curvature() const;
  /// The highest power of 1 / variance that it grows like, as this asset's variance nears 0.
  [[nodiscard]] double inverse_variance_power(std::size_t asset) const;
  /// Tails, for all assets alike, that are at least as heavy as any of tails(), and much quicker to
  /// find. They hold the least and the greatest power over the contract's whole life.
  [[nodiscard]] std::vector<AssetTail> envelopes() const;
  /// Each term of the payoff that is the largest along some leap.
  [[nodiscard]] std::vector<Tail> tails() const;

 private:
  enum Kind : std::uint8_t { log_return, more_variance, less_log_variance, kinds };
  /// How far a path lies from an ordinary one, by kind, asset and period.
  using Moves = std::vector<double>;
  /// A long move in one period, of the assets from first_asset up to end_asset.
  struct Leap {
    std::size_t ordinary{};  ///< The index of the ordinary path that it starts from.
    Moves from{};            ///< What is applied to that path before the leap.
    Kind kind{};
    std::size_t first_asset{};
    std::size_t end_asset{};
    std::size_t period{};
    double sign = 1;
    double size{};
    double slope{};  ///< The rise of the payoff's log per unit of the size; 0 unless it grows.
    double curvature{};
    double log_cap{};
  };

  [[nodiscard]] std::size_t periods() const { return last_rows_.size(); }
  [[nodiscard]] std::size_t place(Kind kind, std::size_t asset, std::size_t period) const {
    return (kind * assets_ + asset) * periods() + period;
  }
  void add_leaps(std::size_t least_count);
  [[nodiscard]] Moves moves_of(const Leap& leap, double share) const;
  [[nodiscard]] TablePath path_of(std::size_t ordinary, const Moves& moves) const;
  [[nodiscard]] std::vector<double> log_sizes(const std::vector<Leap*>& leaps,
                                              std::initializer_list<double> shares) const;
  void measure(std::span<Leap> leaps, double usual_log_size) const;
  [[nodiscard]] double decay_of(Leap leap, double log_size) const;
  [[nodiscard]] Moves slopes_from(const Leap& leap) const;
  [[nodiscard]] Tail tail_of(const Moves& slopes) const;

  std::size_t assets_;
  double longest_leap_;
  double log_cap_{};
  std::size_t pole_lines_{};
  std::size_t most_periods_;
  TablePayoff payoff_;
  bool variance_varies_;
  std::vector<std::size_t> last_rows_;  // Per period: its last row in the table of times.
  std::vector<TablePath> ordinary_;
  std::vector<Leap> leaps_;
};

}  // namespace heston_rg::detail
