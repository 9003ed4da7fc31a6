// A weighted sum Z of log spots along a path, and the control variates that its transform gives.
#pragma once

#include "contracts/payoff.hpp"

namespace heston_rg::detail {

class LogVariable {
 public:
  static constexpr std::size_t state_rows = 4;
  static constexpr std::size_t waves_per_band = 4;
  static constexpr std::size_t most_bands = 4;  ///< The usual one, a finer, a coarser, a finest.

  /// Of a wave, counted over all bands, in radians per deviation of Z.
  static double frequency(std::size_t wave);

  /// If conditional, it follows Z's mean and variance given the variance path, and else Z itself.
  LogVariable(LogSum sum, bool conditional, std::size_t first_row, const Setting& setting,
              std::size_t bands = 1);

  [[nodiscard]] const LogSum& sum() const { return sum_; }
  /// A typical exp(Z), and Z's typical deviation, before any bump.
  [[nodiscard]] double level() const;
  [[nodiscard]] double deviation() const { return deviation_; }

  void start(Rows state) const { state.fill(row_, sum_.shift); }
  void step(const Path& path, Rows state) const;
  void observe(std::size_t date, const Path& path, Rows state) const;

  /// Of a Z that was followed itself: takes a normal part of that variance out of it again.
  void average_over(const Path& path, Rows state, const double* noise,
                    const double* variance) const;

  [[nodiscard]] double* mean(Rows state) const { return state[row_]; }
  [[nodiscard]] const double* variance(Rows state) const { return state[row_ + 1]; }
  /// out = E[exp(power Z + shift)]
  void moment(const Path& path, Rows state, double power, double shift, double* out) const;
  /// Fills the path's first three scratch rows.
  [[nodiscard]] LognormalRows lognormal(const Path& path, Rows state) const;

  /// Cosines and sines of Z, a power of exp(Z), and a random discount factor; each varies by
  /// about 1.
  [[nodiscard]] std::size_t controls() const {
    return 2 * waves_ + (power_ > 0 ? 1 : 0) + (discounts_ ? 1 : 0);
  }
  [[nodiscard]] double transforms() const { return static_cast<double>(waves_ + 1); }
  void write_controls(const Path& path, Rows state, Rows out) const;
  void control_means(const Law& law, Means& means, std::size_t first_row) const;

 private:
  LogSum sum_;
  bool conditional_;
  std::size_t row_;
  std::vector<double> variance_weights_;
  double centre_{};
  double deviation_{};
  double power_{};
  std::size_t waves_{};
  bool discounts_{};
};

/// Black's terms for a call or put of that type, times weight.
BlackTerms black_terms(PutPayoff type, double side, double strike, double weight = 1);

/// Equal weights that sum to total, or a constant density if there are no dates.
LogSum log_average(const Schedule& dates, double end, double payment, double total = 1);

/// Gives each strike's own control, a put on exp(Z), its mean.
void set_own_put_means(const Law& law, const LogSum& sum, std::span<const double> strikes,
                       const Profile& profile, Means& means);

}  // namespace heston_rg::detail
