// The draws of the paper's steps, and how those of a step that is cut relate to those of its parts
// (section 4.3).
//
// The normals of the variances, and under the standard coupling that of the spot, are Brownian
// increments that sum over the parts. The other draws, and the spot's normal under the weighted
// coupling, are built up from those of the parts in a way that keeps their law.
#pragma once

#include "paper/discretisation.hpp"
#include "random/motions.hpp"

namespace heston_rg::detail {

/// What one square-root process draws beside its normal, and the Sobol' dimensions of each draw.
struct ProcessDraws {
  Transition transition{};
  /// An exact step of a multifactor process cannot take its end from a finer grid, so its coarse
  /// steps need draws of their own.
  bool built_up{};
  Dimensions gamma{}, second_normal{}, uniforms{}, integral{}, coin{};
};

class CoupledDraws {
 public:
  /// The motions are those of the processes, and then that of the spot if it has one.
  CoupledDraws(std::span<const ProcessDraws> layouts, const Method& method, const Term& term,
               Motions& motions, Source& source, std::size_t max_width);

  void start_block();
  /// These four are called as those of a Stepper are, and move the motions too.
  void draw(std::size_t level, std::size_t left, bool is_cut, Excursions* excursions);
  void open(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part_index);
  void close(std::size_t level);

  /// Adds a part's spot normal, times its deviation, to the sum that makes the whole step's normal
  /// under the weighted coupling.
  void weigh_part(std::size_t level, const double* deviation);

  /// Points the rows of a step at the draws of one process.
  void supply_draws(std::size_t process, std::size_t level, const FactorStep& step, StepRows& out);
  /// The quantiles of this law at the step's gamma uniforms.
  void draw_gammas(std::size_t process, std::size_t level, const GammaQuantile& law, double* out);

  [[nodiscard]] double* spot_normal(std::size_t level) const {
    return motions_->normals(level)[spot()];
  }
  /// Under the one-step coupling, one normal serves all steps since the last date.
  const double* draw_date_normal();
  /// For importance sampling: adds to the spot's normal of a step that is not cut.
  void shift_spot_normal(std::size_t level, const double* shift);

 private:
  enum Row : std::uint8_t {
    gamma_uniform,
    second_normal,
    log_uniforms,
    integral_normal,
    integral_uniform,
    coin,
    count
  };

  struct Progress {
    std::size_t leaves{};
    std::size_t coins{};
    const GammaQuantile* gamma_of{};  // The law whose quantiles the process's gamma row holds.
    Turns gamma_turns{};
  };

  [[nodiscard]] std::size_t spot() const { return layouts_.size(); }
  [[nodiscard]] Rows rows(std::size_t process, std::size_t level) const {
    return buffer_.rows(source_->width()).from((process * term_.levels() + level) * count);
  }
  /// A row for products, and then one row of gammas for each process.
  [[nodiscard]] Rows spare_rows() const { return rows(layouts_.size(), 0); }
  void draw_leaf(std::size_t process, Rows own);

  std::span<const ProcessDraws> layouts_;
  Term term_;
  Motions* motions_;
  Source* source_;
  const Kernels* kernels_;
  std::vector<Progress> processes_;
  bool spot_by_step_;
  bool weighted_;
  bool bernoulli_;
  bool samples_integral_;
  RowBuffer buffer_;
};

}  // namespace heston_rg::detail
