// The control variates that all outputs of a program share. Each varies by about 1.
#pragma once

#include <vector>

#include "engines/fourier/known_means.hpp"
#include "engines/monte_carlo/smoothing/conditioning.hpp"

namespace heston_rg::detail {

/// The forms of variance reduction in use.
struct Reduction {
  bool conditioning{};
  bool controls{};
  bool parity{};   ///< Simulate the put, whose payoff is bounded, in place of a call.
  double power{};  ///< The highest power of the spot whose tail is light enough for a control.
  std::size_t wave_bands = 1;  ///< For options on one sum of logs; more for a peaked law.
  bool option_sums{};          ///< Their means take an inversion for each option.
  bool omits_own_puts{};       ///< Likewise, for each of many Greeks.
  bool branches{};             ///< For Greeks: smooth every level that can be.
  bool weighs_paths{};         ///< For heavy tails. A path's weight is then a control too.
};

inline constexpr std::size_t most_wave_bands = 4;  ///< The usual one, a finer, a coarser, a finest.

/// Of a wave, counted over all bands, in radians per deviation of its log sum.
double wave_frequency(std::size_t wave);

/// A log sum's typical value and deviation.
struct Spread {
  double centre{};
  double deviation{};

  /// A typical exp(sum).
  [[nodiscard]] double level() const;
};
Spread spread_of(const LogSum& sum, const Process& model);

class ControlSet {
 public:
  /// For rows that are paid at this time.
  ControlSet(Graph& graph, const Process& today, const Reduction& reduction, double payment);

  /// Cosines and sines of the sum, a power of its exponential, and a random discount factor.
  void add_functions_of(const LogSum& sum, Normal law, std::size_t bands = 1);
  /// The same, each averaged over the sums of several assets.
  void add_pooled_functions_of(std::vector<LogSum> sums);
  /// An arithmetic average, if its tail is light enough.
  void add_average(const Underlying& average, NodeId value);

  /// A sum of options, if each is bounded or the spot's tail is light enough.
  void add_option_sum(const OptionSum& sum);

  [[nodiscard]] const Reduction& reduction() const { return reduction_; }
  /// The puts in the mean of such a sum, whose errors add up.
  [[nodiscard]] double summed_puts() const { return summed_puts_; }
  [[nodiscard]] const std::vector<NodeId>& nodes() const { return nodes_; }
  [[nodiscard]] std::size_t rows() const { return rows_; }
  /// Of these rows; the rows that follow may add theirs.
  KnownMeans means;

 private:
  /// A log sum whose functions count in a control with this weight.
  struct Member {
    KnownMeans::Index underlying;
    Spread spread;
    double weight;
  };

  /// One band of waves, from the wave `first` on. Adds their means to the next free rows.
  NodeId waves(const Member& member, Normal law, std::size_t first);
  /// A power of exp(sum), scaled to vary by about 1. Adds its mean to the row.
  NodeId scaled_power(const Member& member, Normal law, std::size_t row);
  [[nodiscard]] bool useful(const LogSum& sum) const;
  /// Returns the node's first row.
  std::size_t add(NodeId node);

  Graph* graph_;
  const Process* today_;
  Reduction reduction_;
  std::vector<NodeId> nodes_;
  std::size_t rows_{};
  double summed_puts_{};
};

}  // namespace heston_rg::detail
