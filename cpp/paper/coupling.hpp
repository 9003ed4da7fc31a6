// The random draws of the paper's steps, and how a coarse step is coupled to the parts that a finer
// grid cuts it into (sections 4.1 and 4.3). The paper's normal G drives the variance, and its N
// drives the spot. Method::coupling chooses how the coarse N relates to the fine ones:
//
//   standard   N^st, the sum of the parts' normals over the root of their number
//   weighted   N^av, in which each part's normal is weighted by its volatility
//   one_step   equation (4.4): all grids share one normal for all their steps
//
// G always takes the standard coupling. An exact step needs no coupling of the variance, since the
// coarse grid takes its end from the finer one.
//
// Departures from the paper. Under the standard coupling the coarse normal is drawn first, and the
// parts are drawn given their sum; the law is the same, and the coarse step gets the best Sobol'
// dimensions. The one-step coupling takes one normal per date on which the spot is read, so it
// serves any contract with discrete dates, and not only Europeans.
#pragma once

#include "paper/discretisation.hpp"
#include "random/motions.hpp"

namespace heston_rg::detail {

/// The draws that one square-root process needs beside its normal, with their Sobol' dimensions.
struct ProcessDraws {
  Transition transition{};
  /// Whether the draws of a coarse step are built up from those of its parts. That is so for the
  /// exact step of a multifactor process, whose variance differs from grid to grid, so that a
  /// coarse step cannot take its end from a finer grid.
  bool built_up{};
  Dimensions gamma{}, second_normal{}, uniforms{}, integral{}, coin{};
};

class CoupledDraws {
 public:
  /// There is one motion for each process, followed by one for the spot if its noise is needed.
  CoupledDraws(std::span<const ProcessDraws> layouts, const Method& method, const Term& term,
               Motions& motions, Source& source, std::size_t max_width);

  void start_block();
  /// These four do the work of the Stepper's functions of the same names, for the motions too.
  void draw(std::size_t level, std::size_t left, bool is_cut, Excursions* excursions);
  void open(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part_index);
  void close(std::size_t level);

  /// Adds one part's spot normal, times its standard deviation, to the numerator of N^av, and the
  /// part's variance to the denominator. It does nothing under the other couplings.
  void weigh_part(std::size_t level, const double* deviation);

  /// Points the rows of a step at the draws of one process.
  void supply_draws(std::size_t process, std::size_t level, const FactorStep& step, StepRows& out);
  /// Writes the quantiles of a gamma law at the uniforms that the step has drawn for its gamma.
  void draw_gammas(std::size_t process, std::size_t level, const GammaQuantile& law, double* out);

  [[nodiscard]] double* spot_normal(std::size_t level) const {
    return motions_->normals(level)[spot()];
  }
  /// Draws the N of equation (4.4), which serves all grids and all steps since the last date.
  const double* draw_date_normal();
  /// For importance sampling: shifts the spot's normal of a step that is not cut.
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
    // How many steps that are not cut, and how many coins, this block has drawn so far.
    std::size_t uncut_steps{};
    std::size_t coins{};
    const GammaQuantile* gamma_of{};  // The law whose quantiles the process's gamma row holds.
    TileRotation gamma_rotation{};
  };

  [[nodiscard]] std::size_t spot() const { return layouts_.size(); }
  [[nodiscard]] Rows rows(std::size_t process, std::size_t level) const {
    return buffer_.rows(source_->width()).from((process * term_.levels() + level) * count);
  }
  /// A row for products, and then one row of gammas for each process.
  [[nodiscard]] Rows spare_rows() const { return rows(layouts_.size(), 0); }
  void draw_uncut(std::size_t process, Rows own);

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
