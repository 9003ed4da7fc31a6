// The draws of one step, and how those of a step that is cut relate to those of its parts.
//
// Normals go from the top down: the parts are drawn given that they sum to the whole. The other
// draws, and the spot's normal under the weighted coupling, are built up from the parts' so that
// they keep their law.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "engine/joint_noise.hpp"
#include "engine/simulation.hpp"

namespace heston_rg::detail {

class Noise {
 public:
  Noise(const TermSetup& setup, Source& source);

  void start_block();

  /// Draws for the next step of a level; `left` counts the parts that remain, this one included.
  void draw(std::size_t level, std::size_t left, bool is_cut);
  /// Around the parts of a step that is cut, and after each part.
  void open(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part_index);
  void close(std::size_t level);
  /// Adds a part's spot normal to the weighted sum that is the whole step's.
  void weigh_part(std::size_t level, const double* deviation);

  /// Points out at the draws of one process.
  void supply_draws(std::size_t process, std::size_t level, const FactorStep& step, StepRows& out);
  /// The quantiles of this law at the step's gamma uniforms.
  void draw_gammas(std::size_t process, std::size_t level, const GammaQuantile& law, double* out);
  [[nodiscard]] const double* spot_normal(std::size_t level) const;
  /// For importance sampling: a process's normal of the coarse step, before any part is drawn.
  [[nodiscard]] double* coarse_normal(std::size_t process) { return rows(process, 0)[normal]; }
  /// Likewise, adds to the spot's normal of a step that is not cut.
  void shift_spot_normal(std::size_t level, const double* shift);
  /// The log of a uniform, for the extremes within the step.
  [[nodiscard]] const double* excursion(std::size_t level) const {
    return spot_rows(level)[log_uniforms];
  }
  /// Under MultiAsset.
  [[nodiscard]] const JointNoise& joint() const { return *joint_; }
  /// The spot's normal for all steps since the last date.
  const double* draw_date_normal();

  [[nodiscard]] const double* draw_jump_count_uniforms();
  [[nodiscard]] const double* draw_jump_size_uniforms();

 private:
  enum Row : std::uint8_t {
    normal,
    sum,
    gamma_uniform,
    second_normal,
    log_uniforms,
    integral_normal,
    integral_uniform,
    coin,
    count
  };
  struct Process {
    Brownian motion;
    std::size_t fine_draws{};
    std::size_t leaves{};
    std::size_t coins{};
    bool built_up{};                  // Its coarse steps need exact draws of their own.
    const GammaQuantile* gamma_of{};  // Whose quantiles its gamma row holds.
    Turns gamma_turns{};
  };

  [[nodiscard]] Rows rows(std::size_t process, std::size_t level) const;
  [[nodiscard]] Rows spot_rows(std::size_t level) const { return rows(processes_.size(), level); }
  [[nodiscard]] Rows spare_rows() const { return rows(processes_.size() + 1, 0); }
  void draw_leaf(std::size_t process, Rows own);
  void draw_excursion(std::size_t level);

  const TermSetup* setup_;
  Source* source_;
  const Kernels* kernels_;
  std::vector<Process> processes_;
  std::optional<Brownian> spot_motion_;
  std::optional<JointNoise> joint_;  // In place of those two.

  bool spot_by_step_;
  bool weighted_;
  bool bernoulli_;
  bool drawn_;
  bool extremes_;
  std::size_t excursions_{};
  std::size_t spot_fine_draws_{};
  std::size_t jump_counts_{};
  std::size_t jump_sizes_{};
  RowBuffer buffer_;
};

}  // namespace heston_rg::detail
