// Records on a tape the derivatives of what the walker does to the paths of the unbumped model.
// Each row of the walker's state or scratch is a variable of the tape, and is found by its address.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/adjoints/tape.hpp"
#include "engines/monte_carlo/walk/term_setup.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

class Recorder {
 public:
  /// The variables that have no row in the walker.
  enum Named : std::uint8_t {
    log_discount,
    first_temporary,
    second_temporary,
    step_length,
    jump_mean,
    jump_variance,
    jump_squares,
    shared_likelihood,  ///< The log density of the draws that all grids share.
    grid_likelihoods,   ///< The first of those of each grid's own draws.
    named_count = grid_likelihoods + max_grids
  };

  /// The sensitivities are slopes in the first `inputs` variables, and must outlive it.
  Recorder(const TermSetup& setup, const Sensitivities& sensitivities, std::size_t inputs,
           std::span<const double> states, std::span<const double> scratch);

  [[nodiscard]] Tape& tape() { return tape_; }
  [[nodiscard]] const TermSetup& setup() const { return *setup_; }
  [[nodiscard]] const Sensitivities& sensitivities() const { return *sensitivities_; }

  /// The variable of a row, or no_variable for one outside the states and the scratch.
  [[nodiscard]] Variable operator()(const double* row) const;
  [[nodiscard]] Variable operator()(Named name) const { return first_named_ + name; }
  [[nodiscard]] Variable likelihood(std::size_t grid) const {
    return (*this)(grid_likelihoods) + static_cast<Variable>(grid);
  }
  [[nodiscard]] Variable carry(std::size_t asset) const {
    return first_carry_ + static_cast<Variable>(asset);
  }
  /// The numbers of the current Mixing, in the order of its fields.
  [[nodiscard]] Variable mixing_input(std::size_t index) const {
    return first_mixing_input_ + static_cast<Variable>(index);
  }
  /// The variables of a, b, sigma, rho and the length, for a step that starts now.
  std::array<Variable, step_input::count> step_inputs(std::size_t interval, std::size_t level,
                                                      std::size_t process);
  /// The variable that a strike's sweep starts from.
  [[nodiscard]] Variable result(std::size_t strike) const {
    return first_result_ + static_cast<Variable>(strike);
  }

  void start_block(std::size_t width) { tape_.restart(width); }
  void start_process(std::size_t process, const double* row);
  void start_interval(std::size_t interval);
  void separate(std::size_t from_grid, std::size_t to_grid, Rows from, Rows to, std::size_t count);
  /// Records the carries and the discount that payoffs see next, at `share` of the way from the
  /// knot to the next one.
  void show(std::size_t knot, double share);
  /// Records sum += amount.
  void add(const double* sum, Variable amount) { tape_.add_to((*this)(sum)).by(amount); }

  /// Theta lets time pass, which shrinks the first interval of the grid. `ages` says whether a time
  /// lies in that interval, and `aging` gives the derivative of a time by the time that has passed.
  [[nodiscard]] double first_knot() const { return first_knot_; }
  [[nodiscard]] bool ages(double time) const { return time < first_knot_; }
  [[nodiscard]] double aging(double time) const { return -std::min(time / first_knot_, 1.0); }

 private:
  [[nodiscard]] Variable piece_input(std::size_t process, std::size_t input) const {
    return first_piece_input_ + static_cast<Variable>(process * step_input::length + input);
  }

  const TermSetup* setup_;
  const Sensitivities* sensitivities_;
  std::vector<const SquareRoot*> processes_;
  std::vector<const Piece*> pieces_;  // Per process: its piece in the last interval.
  std::span<const double> states_;
  std::span<const double> scratch_;
  double first_knot_;
  Variable first_state_;
  Variable first_scratch_;
  Variable first_named_;
  Variable first_carry_;
  Variable first_mixing_input_;
  Variable first_piece_input_;
  Variable first_result_;
  Tape tape_;
};

}  // namespace heston_rg::detail
