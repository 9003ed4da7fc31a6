// The derivatives of what was done to a block of paths, as a list of linear statements. A sweep
// goes through them backwards, and gives the derivative of one result by every variable.
//
// Storage grows during the first block, and later blocks use it again.
#pragma once

#include <cstdint>
#include <vector>

#include "simd/rows.hpp"

namespace heston_rg::detail {

using Variable = std::uint32_t;
inline constexpr Variable no_variable = UINT32_MAX;

/// A partial derivative: a number, times a row unless that is null.
struct Slope {
  Variable input{};
  double number = 1;
  const double* row{};
};
using Slopes = std::vector<Slope>;

/// The variables whose adjoints make up a StepAdjoints.
struct StepVariables {
  Variable y{}, mean{}, variance{}, integral{}, likelihood{}, given_end{};
  std::array<Variable, step_input::count> inputs{};
};

/// The variables whose adjoints make up a MatchedAdjoints.
struct MatchedVariables {
  Variable y{}, log_spot{}, integral{}, loading{};
  std::array<Variable, step_input::count> inputs{};
  Variable loading_weight{};
  std::array<Variable, modes> w{no_variable, no_variable};
  std::array<Variable, modes> b{no_variable, no_variable};
};

class Tape {
 public:
  /// The first `inputs` variables are those whose adjoints are wanted. A slope in a variable that
  /// depends on none of them is not kept.
  Tape(const Kernels& kernels, std::size_t inputs, std::size_t variables, std::size_t max_width);

  void restart(std::size_t width);
  [[nodiscard]] std::size_t width() const { return width_; }
  /// New rows, and the copies that keep() makes, stay valid until the next restart.
  Rows new_rows(std::size_t count);
  double* new_row() { return new_rows(1).data; }
  double* keep(const double* row);

  /// Starts the statement out = f(inputs). Each call of by() then gives one input and the slope in
  /// it. An input stands for its value before the statement, so it may be `out` itself.
  Tape& assign(Variable out) { return begin(Kind::assign, out); }
  /// Starts the statement out += f(inputs), where `out` is not among the inputs.
  Tape& add_to(Variable out) { return begin(Kind::add, out); }
  Tape& by(Variable input, double number = 1, const double* row = nullptr);
  /// Adds an input that is no variable itself, but has these slopes in variables.
  Tape& by(const Slopes& slopes, double number = 1, const double* row = nullptr);
  /// Whether a variable depends on an input, as the current statement reads it.
  [[nodiscard]] bool is_active(Variable variable) const {
    return variable != no_variable && is_active_[variable] != 0;
  }
  void add_step(const TapedStep& step, const StepVariables& variables);
  void add_step(const TapedMatchedStep& step, const MatchedVariables& variables);

  void sweep(Variable result);
  /// The row stays valid until the next sweep.
  [[nodiscard]] const double* adjoint(Variable variable) const {
    return adjoints_[variable] != nullptr ? adjoints_[variable] : zeros_;
  }

 private:
  enum class Kind : std::uint8_t { assign, add, step, matched_step };
  struct Statement {
    Kind kind;
    Variable out;  // For a step, its index in steps_ or matched_steps_.
    std::uint32_t first_slope;
  };
  struct Step {
    TapedStep taken;
    StepVariables variables;
  };

  struct MatchedStep {
    TapedMatchedStep taken;
    MatchedVariables variables;
    bool by_inputs;  // Whether a parameter, the length or a normal depends on an input of the tape.
  };

  Tape& begin(Kind kind, Variable out);
  void end_statement();
  void activate(std::initializer_list<Variable> variables);
  double* spare_row();
  double* writable(Variable variable);
  void reverse(const Statement& statement, std::size_t end_slope);
  void reverse(const Step& step);
  void reverse(const MatchedStep& step);

  const Kernels* kernels_;
  std::size_t inputs_;
  std::size_t max_width_;
  std::size_t width_{};
  std::vector<RowBuffer> pages_;
  std::size_t next_row_{};
  const double* zeros_{};
  std::vector<Statement> statements_;
  Slopes slopes_;
  std::vector<Step> steps_;
  std::vector<MatchedStep> matched_steps_;
  std::vector<char> is_active_;    // Per variable: whether it depends on an input.
  std::vector<double*> adjoints_;  // Null while an adjoint is 0.
  std::vector<double*> spare_rows_;
};

}  // namespace heston_rg::detail
