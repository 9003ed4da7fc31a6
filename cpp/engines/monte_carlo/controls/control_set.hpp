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
  /// The bands of waves for options on one log sum. A sharply peaked law needs more.
  std::size_t wave_bands = 1;
  /// Use a sum of options as a control. Its mean takes an inversion per option.
  bool option_sums{};
  /// Leave out each strike's own put, whose mean takes an inversion for every bump.
  bool omits_own_puts{};
  bool branches{};  ///< Smooth every level that can be, so that Greeks can be taken path by path.
  /// Heavy tails are sampled by importance. A path's weight is then a control too.
  bool weighs_paths{};
  /// Hedges need no capability but the variance's. The valuation sets these two: the first for a
  /// learned hedge, and the second for that of a rule of exercise.
  bool hedges{};
  bool hedges_ledger{};
};

/// The waves are the cosine and the sine of multiples of a log sum, whose means the transform gives
/// directly. They come in bands of frequencies: the usual one and a higher one.
inline constexpr std::size_t most_wave_bands = 2;

/// The frequency of a wave, in radians per standard deviation of its log sum. Waves are counted
/// over all bands.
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
  /// The rows are paid at the time `payment`.
  ControlSet(Graph& graph, const Process& today, const Reduction& reduction, double payment);

  /// Adds cosines and sines of the sum, a power of its exponential, and the discount factor if that
  /// is random.
  void add_functions_of(const LogSum& sum, Normal law, std::size_t bands = 1);
  /// Adds the usual band and the power, each averaged over the sums of several assets.
  void add_pooled_functions_of(std::vector<LogSum> sums);
  /// Adds an arithmetic average, if its tail is light enough.
  void add_average(const Underlying& average, NodeId value);

  /// Adds a sum of options, if each is bounded or the spot's tail is light enough.
  void add_option_sum(const OptionSum& sum);

  [[nodiscard]] const Reduction& reduction() const { return reduction_; }
  /// The number of puts in the mean of such a sum, whose errors add up.
  [[nodiscard]] double summed_puts() const { return summed_puts_; }
  [[nodiscard]] const std::vector<NodeId>& nodes() const { return nodes_; }
  [[nodiscard]] std::size_t rows() const { return rows_; }
  /// The means of the controls. The rows that follow them may add theirs.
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
  [[nodiscard]] bool takes_controls(const LogSum& sum) const;
  /// Adds a control, and returns its first row.
  std::size_t add(NodeId node);

  Graph* graph_;
  const Process* today_;
  Reduction reduction_;
  std::vector<NodeId> nodes_;
  std::size_t rows_{};
  double summed_puts_{};
};

}  // namespace heston_rg::detail
