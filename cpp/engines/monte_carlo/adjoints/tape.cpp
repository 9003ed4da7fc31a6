#include "engines/monte_carlo/adjoints/tape.hpp"

#include <algorithm>
#include <span>
#include <utility>

#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// Rows that are asked for together must fit on one page, and no operation asks for more than this.
constexpr std::size_t page_rows = 2 * std::max(limits::kernel_nodes, limits::assets);

}  // namespace

Tape::Tape(const Kernels& kernels, std::size_t inputs, std::size_t variables, std::size_t max_width)
    : kernels_(&kernels),
      inputs_(inputs),
      max_width_(max_width),
      is_active_(variables),
      adjoints_(variables) {}

void Tape::restart(std::size_t width) {
  width_ = width;
  next_row_ = 0;
  statements_.clear();
  slopes_.clear();
  steps_.clear();
  matched_steps_.clear();
  spare_rows_.clear();
  std::ranges::fill(adjoints_, nullptr);
  std::ranges::fill(is_active_, 0);
  std::fill_n(is_active_.begin(), inputs_, 1);
  const Rows zeros = new_rows(1);
  zeros.clear(0);
  zeros_ = zeros.data;
}

Rows Tape::new_rows(std::size_t count) {
  const std::size_t page = (next_row_ + count - 1) / page_rows;
  const std::size_t first = std::max(next_row_, page * page_rows);
  if (page == pages_.size()) pages_.emplace_back(page_rows, max_width_);
  next_row_ = first + count;
  return pages_[page].rows(width_).from(first % page_rows);
}

double* Tape::keep(const double* row) {
  const Rows copy = new_rows(1);
  copy.copy(0, row);
  return copy.data;
}

// A statement may read the variable that it assigns, so that changes only when the statement ends.
void Tape::end_statement() {
  if (statements_.empty()) return;
  const auto [kind, out, first_slope] = statements_.back();
  const bool has_slopes = slopes_.size() > first_slope;
  if (kind == Kind::assign || (kind == Kind::add && has_slopes))
    is_active_[out] = has_slopes ? 1 : 0;
}

void Tape::activate(std::initializer_list<Variable> variables) {
  for (const Variable variable : variables) is_active_[variable] = 1;
}

Tape& Tape::begin(Kind kind, Variable out) {
  end_statement();
  statements_.push_back({kind, out, static_cast<std::uint32_t>(slopes_.size())});
  return *this;
}

Tape& Tape::by(Variable input, double number, const double* row) {
  if (number != 0 && is_active(input)) slopes_.push_back({input, number, row});
  return *this;
}

Tape& Tape::by(const Slopes& slopes, double number, const double* row) {
  for (const Slope& slope : slopes) by(slope.input, number * slope.number, row);
  return *this;
}

void Tape::add_step(const TapedStep& step, const StepVariables& variables) {
  begin(Kind::step, static_cast<Variable>(steps_.size()));
  steps_.push_back({step, variables});
  activate(
      {variables.y, variables.mean, variables.variance, variables.integral, variables.likelihood});
}

void Tape::add_step(const TapedMatchedStep& step, const MatchedVariables& variables) {
  begin(Kind::matched_step, static_cast<Variable>(matched_steps_.size()));
  const auto moves = [&](Variable one) { return is_active(one); };
  const auto parameters = std::span(variables.inputs).first(step_input::length);
  matched_steps_.push_back({step, variables,
                            step.ages || std::ranges::any_of(parameters, moves) ||
                                std::ranges::any_of(variables.w, moves) ||
                                std::ranges::any_of(variables.b, moves)});
  activate({variables.y, variables.log_spot, variables.integral, variables.loading});
}

double* Tape::spare_row() {
  if (spare_rows_.empty()) return new_row();
  double* row = spare_rows_.back();
  spare_rows_.pop_back();
  return row;
}

double* Tape::writable(Variable variable) {
  double*& row = adjoints_[variable];
  if (row == nullptr) kernels_->fill(row = spare_row(), width_, 0);
  return row;
}

void Tape::reverse(const Statement& statement, std::size_t end_slope) {
  double* const from = adjoints_[statement.out];
  if (from == nullptr) return;
  bool is_spare = statement.kind == Kind::assign;
  if (is_spare) adjoints_[statement.out] = nullptr;
  // The first slope is handled last, so that its input can take over the row without a copy.
  for (std::size_t k = end_slope; k-- > statement.first_slope;) {
    const auto [input, number, row] = slopes_[k];
    double*& to = adjoints_[input];
    const double* sum = to;
    if (to == nullptr) {
      to = k == statement.first_slope && std::exchange(is_spare, false) ? from : spare_row();
    }
    if (to == from && number == 1 && row == nullptr) continue;
    kernels_->slopes->chain(to, sum, number, row, from, width_);
  }
  if (is_spare) spare_rows_.push_back(from);
}

void Tape::reverse(const Step& step) {
  const StepVariables& of = step.variables;
  StepAdjoints rows{writable(of.y), adjoint(of.mean), adjoint(of.variance), adjoint(of.integral),
                    adjoint(of.likelihood)};
  if (step.taken.transition == Transition::given) rows.given_end = writable(of.given_end);
  const std::size_t inputs = step.taken.ages ? step_input::count : step_input::length;
  for (std::size_t i = 0; i < inputs; ++i) rows.inputs[i] = writable(of.inputs[i]);
  kernels_->slopes->step_back(step.taken, rows, width_);
}

void Tape::reverse(const MatchedStep& step) {
  const MatchedVariables& of = step.variables;
  MatchedAdjoints rows{writable(of.y), adjoint(of.log_spot), adjoint(of.integral),
                       adjoint(of.loading)};
  const std::size_t inputs = step.taken.ages ? step_input::count : step_input::length;
  for (std::size_t i = 0; i < inputs && step.by_inputs; ++i)
    rows.inputs[i] = writable(of.inputs[i]);
  rows.loading_weight = writable(of.loading_weight);
  for (std::size_t mode = 0; mode < modes; ++mode) {
    if (of.w[mode] != no_variable) rows.w[mode] = writable(of.w[mode]);
    if (of.b[mode] != no_variable) rows.b[mode] = writable(of.b[mode]);
  }
  kernels_->slopes->matched_step_back(step.taken, rows, width_);
}

void Tape::sweep(Variable result) {
  for (double*& row : adjoints_) {
    if (row != nullptr) spare_rows_.push_back(std::exchange(row, nullptr));
  }
  kernels_->fill(adjoints_[result] = spare_row(), width_, 1);
  std::size_t end_slope = slopes_.size();
  for (std::size_t i = statements_.size(); i-- > 0;) {
    const Statement& statement = statements_[i];
    if (statement.kind == Kind::step) {
      reverse(steps_[statement.out]);
    } else if (statement.kind == Kind::matched_step) {
      reverse(matched_steps_[statement.out]);
    } else {
      reverse(statement, end_slope);
    }
    end_slope = statement.first_slope;
  }
}

}  // namespace heston_rg::detail
