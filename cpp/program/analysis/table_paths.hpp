// A contract's size on paths that are given as tables, however far they lie from any sample.
#pragma once

#include <span>
#include <vector>

#include "program/term_sheet.hpp"

namespace heston_rg::detail {

/// Entries go by time, and then by asset.
struct TablePath {
  std::vector<double> spots{};
  std::vector<double> variances{};
};

class TablePayoff {
 public:
  /// The sheet must outlive this. If it watches the spot continuously, the table also has so many
  /// evenly spaced times.
  TablePayoff(const TermSheet& sheet, std::size_t assets, bool joint, std::size_t watched_times);

  /// The times of a table's rows, from 0 on.
  [[nodiscard]] const std::vector<double>& times() const { return times_; }
  [[nodiscard]] bool reads_instant_variance() const { return reads_instant_variance_; }
  [[nodiscard]] bool reads_variance() const { return reads_instant_variance_ || sums_variance_; }

  /// The value of every node on a path. The sheet must not be that of a Custom payoff.
  [[nodiscard]] PerNode<double> values(const TablePath& path) const;
  /// What is paid, by path and then by output, without discounting. Every right counts as a
  /// payment.
  [[nodiscard]] std::vector<double> amounts(std::span<const TablePath> paths) const;
  /// Per path, the log of the largest of those in absolute value. It is -infinity if nothing is
  /// paid, and +infinity if some amount is not finite.
  [[nodiscard]] std::vector<double> log_sizes(std::span<const TablePath> paths) const;

 private:
  struct Window {
    std::size_t first{};
    std::size_t last{};
  };
  [[nodiscard]] double observe(const Node& node, const TablePath& path) const;
  [[nodiscard]] std::vector<double> call_out(std::span<const TablePath> paths) const;

  const TermSheet* sheet_;
  std::size_t assets_;
  bool joint_;
  bool reads_instant_variance_{};
  bool sums_variance_{};
  std::vector<double> times_{0.0};
  PerNode<Window> rows_;
};

}  // namespace heston_rg::detail
