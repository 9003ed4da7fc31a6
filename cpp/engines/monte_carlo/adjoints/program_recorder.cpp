#include "engines/monte_carlo/adjoints/program_recorder.hpp"

#include <cmath>
#include <limits>

#include "engines/monte_carlo/adjoints/recorder.hpp"

namespace heston_rg::detail {
namespace {

constexpr double largest = std::numeric_limits<double>::max();

/// Runs and records one instruction on one block.
class Operation {
 public:
  Operation(Recorder& recorder, const Instruction& instruction, PathRows* paths, const Banks& banks)
      : of_(recorder),
        tape_(recorder.tape()),
        kernels_(*recorder.setup().simulation->kernels),
        slopes_(recorder.sensitivities()),
        own_slopes_(slopes_.assets[instruction.asset]),
        carry_(recorder.carry(instruction.asset)),
        instruction_(instruction),
        paths_(paths),
        path_(paths[instruction.asset]),
        banks_(banks),
        out_(rows_at(instruction.out)) {}

  /// Returns false if the instruction checks an amount, and that is not finite.
  bool run() {
    const Op op = instruction_.op;
    if (is_arithmetic(op) && op != Op::exp) {
      arithmetic();
    } else if (op == Op::black) {
      black();
    } else if (op == Op::survive && input(0).data != nullptr) {
      survive();
      return true;
    }
    const bool passed =
        kernels_.interpret(&instruction_, &instruction_ + 1, paths_, banks_) != &instruction_;
    if (is_observation(op)) observation();
    if (is_running(op)) start_running();
    if (op == Op::exp) exponential();
    if (op == Op::lognormal) lognormal();
    if (op == Op::waves) waves();
    if (op == Op::survive) start_survivor();
    return passed;
  }

  /// Takes a running value over the step that has just ended.
  void update() {
    if (instruction_.op == Op::running_survival || instruction_.op == Op::running_extreme) {
      return bridge();
    }
    const bool ages = of_.ages(path_.time - path_.step / 2);
    const double step_slope = ages ? of_.aging(path_.step) : 0;
    const double* gain = update_rows(ages ? out_[row_of::value] : nullptr);
    const Variable previous = of_(out_[row_of::previous]);
    const Variable now = of_(Recorder::first_temporary);
    tape_.assign(now);
    by_integrand();
    tape_.add_to(of_(out_[row_of::value]));
    if (instruction_.op == Op::running_integral_variance) {
      const double weight = instruction_.numbers[0] - path_.time + path_.step / 2;
      const double weight_slope = ages ? step_slope / 2 - 1 - of_.aging(path_.time) : 0;
      tape_.by(now, weight * weight).by(previous, -weight * weight);
      tape_.by(slopes_.elapsed, 2 * weight_slope / weight, gain);
    } else {
      tape_.by(now, path_.step / 2).by(previous, path_.step / 2);
      tape_.by(slopes_.elapsed, step_slope / path_.step, gain);
    }
    tape_.assign(previous).by(now);
  }

 private:
  [[nodiscard]] Rows rows_at(Operand operand) const {
    if (operand.bank == Bank::number) return {};
    return Rows{banks_[static_cast<std::size_t>(operand.bank)], path_.n}.from(operand.row);
  }
  [[nodiscard]] Rows input(std::size_t k) const { return rows_at(instruction_.inputs[k]); }
  [[nodiscard]] Variable variable(std::size_t k) const { return of_(input(k).data); }

  void by_log_spot(double number = 1, const double* row = nullptr) {
    tape_.by(of_(path_.log_spot), number, row).by(carry_, number, row);
  }

  void arithmetic() {
    const Op op = instruction_.op;
    const Variable x = variable(0);
    const Variable y = variable(1);
    const bool multiplies = op == Op::multiply || op == Op::weigh;
    tape_.assign(of_(out_.data));
    const bool subtracts = op == Op::subtract || op == Op::cancel;
    if (op == Op::add || subtracts || op == Op::copy || op == Op::checked) {
      tape_.by(x).by(y, subtracts ? -1 : 1);
    } else if (multiplies && (x == no_variable || y == no_variable)) {
      tape_.by(x, instruction_.numbers[1]).by(y, instruction_.numbers[0]);
    } else if (op == Op::divide && y == no_variable) {
      tape_.by(x, 1 / instruction_.numbers[1]);
    } else {
      for (const std::size_t k : {0U, 1U}) {
        if (!tape_.is_active(variable(k))) continue;
        double* slope = tape_.new_row();
        kernels_.slopes->arithmetic_slope(instruction_, banks_, k, slope, path_.n);
        tape_.by(variable(k), 1, slope);
      }
    }
  }

  void exponential() {
    double* slope = tape_.new_row();
    kernels_.clamp(slope, 1, out_.data, 0, 0, largest, path_.n);
    tape_.assign(of_(out_.data)).by(variable(0), 1, slope);
  }

  /// The discount factor of each path, under a random rate.
  const double* discount_row() {
    double* row = tape_.new_row();
    kernels_.exp(row, -1, path_.rate_integral, path_.log_discount, path_.n);
    return row;
  }

  void by_log_discount(double number, const double* row) {
    tape_.by(of_(Recorder::log_discount), number, row).by(of_(path_.rate_integral), -number, row);
  }

  void observation() {
    const double weight = instruction_.numbers[3];
    tape_.assign(of_(out_.data)).by(variable(0));
    switch (instruction_.op) {
      case Op::spot:
        return by_log_spot(weight, tape_.keep(path_.shared_spot));
      case Op::log_spot:
        return by_log_spot(weight);
      case Op::variance:
        for (std::size_t k = 0; k < path_.factor_count; ++k) {
          tape_.by(of_(path_.factors + k * path_.n), weight);
        }
        break;
      case Op::process:
        tape_.by(of_(path_.factors + static_cast<std::size_t>(instruction_.numbers[1]) * path_.n),
                 weight);
        break;
      case Op::cash_dividend:
        break;
      case Op::spot_today:
        tape_.by(own_slopes_.spot, weight);
        break;
      case Op::conditional_mean:
        tape_.by(of_(path_.mean), weight).by(carry_, weight);
        break;
      case Op::conditional_variance:
        tape_.by(of_(path_.variance), weight);
        break;
      case Op::noise:
        tape_.by(of_(path_.noise), weight);
        break;
      case Op::common_motion:
        tape_.by(of_(path_.common_motion), weight);
        break;
      case Op::common_loading:
        tape_.by(of_(path_.common_loading), weight);
        break;
      case Op::quadratic_variation:
        tape_.by(of_(path_.integral), weight).by(of_(path_.jump_squares), weight);
        break;
      case Op::smoothed_quadratic_variation:
        tape_.by(of_(path_.integral), weight)
            .by(own_slopes_.jump_variance_rate, weight * path_.time)
            .by(slopes_.elapsed, weight * path_.jump_variance_rate * of_.aging(path_.time));
        break;
      default:
        if (path_.rate_integral != nullptr) return by_log_discount(weight, discount_row());
        by_log_discount(weight * std::exp(path_.log_discount), nullptr);
    }
  }

  /// black() takes the whole slope in the deviation, so the inverse deviation needs no derivative.
  void lognormal() {
    const double* forward = tape_.keep(out_[row_of::forward]);
    const double* inverse = tape_.keep(out_[row_of::inverse_deviation]);
    tape_.assign(of_(out_[row_of::forward]))
        .by(variable(0), 1, forward)
        .by(variable(1), 0.5, forward);
    tape_.assign(of_(out_[row_of::deviation])).by(variable(1), 0.5, inverse);
  }

  void black() {
    const Rows rows = tape_.new_rows(slope_of::black_count);
    kernels_.slopes->option_slopes(instruction_, banks_, rows.data, path_.n);
    tape_.assign(of_(out_.data))
        .by(variable(0), 1, rows[slope_of::by_mean])
        .by(of_(input(1)[row_of::deviation]), 1, rows[slope_of::by_deviation])
        .by(variable(2), 1, rows[slope_of::by_known]);
  }

  void waves() {
    for (std::size_t k = 0; k < waves_per_band; ++k) {
      const double frequency = static_cast<double>(k + 1) * instruction_.numbers[0];
      const double damping = -frequency * frequency / 2;
      const double* cosine = tape_.keep(out_[2 * k]);
      const double* sine = tape_.keep(out_[2 * k + 1]);
      tape_.assign(of_(out_[2 * k]))
          .by(variable(0), -frequency, sine)
          .by(variable(1), damping, cosine);
      tape_.assign(of_(out_[2 * k + 1]))
          .by(variable(0), frequency, cosine)
          .by(variable(1), damping, sine);
    }
  }

  void start_survivor() {
    tape_.assign(of_(out_[row_of::survival]));
    tape_.assign(of_(out_[row_of::offset]));
    see_path();
  }

  void see_path() {
    tape_.assign(of_(out_[row_of::seen_variance])).by(of_(path_.variance));
    tape_.assign(of_(out_[row_of::seen_noise])).by(of_(path_.noise));
  }

  void survive() {
    const Rows before = input(0);
    const bool moves_both = input(2).data != nullptr;
    const Rows rows = tape_.new_rows(moves_both ? std::size_t{slope_of::moving_survivor_count}
                                                : std::size_t{slope_of::survivor_count});
    kernels_.slopes->survive(instruction_, path_, {before.data, input(1).data, input(2).data},
                             out_.data, rows.data);
    const Variable centre = of_(Recorder::first_temporary);
    const Variable variance = of_(Recorder::second_temporary);
    const Variable offset = of_(before[row_of::offset]);
    const Variable seen_noise = of_(before[row_of::seen_noise]);
    // Moving all levels up is the same as moving the centre down.
    tape_.assign(centre).by(carry_).by(offset).by(of_(path_.mean)).by(seen_noise);
    tape_.by(variable(moves_both ? 2 : 1), -1);
    tape_.assign(variance).by(of_(before[row_of::seen_variance]), -1).by(of_(path_.variance));
    tape_.assign(of_(out_[row_of::survival]))
        .by(of_(before[row_of::survival]), 1, rows[slope_of::survival_by_survival])
        .by(centre, 1, rows[slope_of::survival_by_centre])
        .by(variance, 1, rows[slope_of::survival_by_variance]);
    if (moves_both) by_lower_alone(rows[slope_of::survival_by_lower]);
    tape_.assign(of_(out_[row_of::offset]))
        .by(offset)
        .by(centre, 1, rows[slope_of::offset_by_centre])
        .by(variance, 1, rows[slope_of::offset_by_variance])
        .by(of_(path_.noise), 1, rows[slope_of::offset_by_noise])
        .by(seen_noise, -1, rows[slope_of::offset_by_noise]);
    if (moves_both) by_lower_alone(rows[slope_of::offset_by_lower]);
    see_path();
  }

  /// Adds the slope in how much further the lower level has moved than the upper one.
  void by_lower_alone(const double* slope) {
    tape_.by(variable(1), 1, slope).by(variable(2), -1, slope);
  }

  /// Adds the slopes of what a running integral has just observed, which its row `previous` holds.
  void by_integrand() {
    const Op op = instruction_.op;
    if (op == Op::running_integral_variance) {
      tape_.by(of_(path_.variance));
    } else if (op == Op::running_mean_integral) {
      tape_.by(of_(path_.mean)).by(carry_);
    } else {
      by_log_spot(1,
                  op == Op::running_spot_integral ? tape_.keep(out_[row_of::previous]) : nullptr);
    }
  }

  [[nodiscard]] bool pays_touch() const {
    return instruction_.op == Op::running_survival && instruction_.numbers[3] != 0;
  }

  /// A bridge on a spot with cash dividends is never recorded. A dividend can carry the spot across
  /// the level, which makes the payoff jump, so those Greeks are bumped.
  void start_bridge() {
    if (pays_touch()) {
      tape_.assign(of_(out_[row_of::last_log_discount]));
      by_log_discount(1, nullptr);
    }
    tape_.assign(of_(out_[row_of::last_log_spot]));
    by_log_spot();
    tape_.assign(of_(out_[row_of::last_integral])).by(of_(path_.integral));
  }

  void start_running() {
    const Op op = instruction_.op;
    tape_.assign(of_(out_[row_of::value]));
    if (op == Op::running_extreme) by_log_spot(instruction_.numbers[0]);
    if (op == Op::running_survival) tape_.assign(of_(out_[row_of::paid]));
    if (op == Op::running_extreme || op == Op::running_survival) return start_bridge();
    if (op != Op::running_integral_variance && path_.time == 0) {
      tape_.by(slopes_.elapsed, 1, tape_.keep(out_[row_of::previous]));
    }
    tape_.assign(of_(out_[row_of::previous]));
    by_integrand();
  }

  /// Runs the update, and returns what it added to the watched row. Null if no row is watched.
  const double* update_rows(const double* watched) {
    double* gain = watched != nullptr ? tape_.keep(watched) : nullptr;
    kernels_.update_running(&instruction_, &instruction_ + 1, paths_, banks_[0]);
    if (gain != nullptr) kernels_.affine(gain, 1, watched, -1, gain, 0, path_.n);
    return gain;
  }

  void bridge() {
    const bool pays = pays_touch();
    const Rows rows = tape_.new_rows(pays ? std::size_t{slope_of::touch_count}
                                          : std::size_t{slope_of::bridge_count});
    kernels_.slopes->bridge_slopes(instruction_, path_, out_.data, rows.data);
    update_rows(nullptr);

    const Variable before = of_(out_[row_of::value]);
    const Variable after = of_(Recorder::first_temporary);
    const bool ages = of_.ages(path_.time - path_.step / 2);
    const double tilt_slope = ages ? path_.variance_slope * of_.aging(path_.step) / 4 : 0;
    tape_.assign(after)
        .by(before, 1, rows[slope_of::by_itself])
        .by(of_(out_[row_of::last_log_spot]), 1, rows[slope_of::by_from])
        .by(of_(path_.integral), 1, rows[slope_of::by_variance])
        .by(of_(out_[row_of::last_integral]), -1, rows[slope_of::by_variance])
        .by(own_slopes_.variance_slopes[path_.slope_period], path_.step / 4,
            rows[slope_of::by_tilt])
        .by(slopes_.elapsed, tilt_slope, rows[slope_of::by_tilt]);
    by_log_spot(1, rows[slope_of::by_to]);
    if (of_.setup().simulation->jumps) {
      tape_.by(of_(path_.jump), -1, rows[slope_of::by_to]);
      if (instruction_.op == Op::running_extreme) by_log_spot(1, rows[slope_of::by_landing]);
    }
    if (pays) {
      tape_.add_to(of_(out_[row_of::paid]))
          .by(before, 1, rows[slope_of::paid_by_chance])
          .by(after, -1, rows[slope_of::paid_by_chance])
          .by(of_(out_[row_of::last_log_spot]), 1, rows[slope_of::paid_by_from])
          .by(of_(path_.integral), 1, rows[slope_of::paid_by_variance])
          .by(of_(out_[row_of::last_integral]), -1, rows[slope_of::paid_by_variance])
          .by(of_(out_[row_of::last_log_discount]), 1, rows[slope_of::paid_by_last_log_discount]);
      by_log_spot(1, rows[slope_of::paid_by_to]);
      if (of_.setup().simulation->jumps) tape_.by(of_(path_.jump), -1, rows[slope_of::paid_by_to]);
      by_log_discount(1, rows[slope_of::paid_by_log_discount]);
    }
    tape_.assign(before).by(after);
    start_bridge();
  }

  // NOLINTBEGIN(*-avoid-const-or-ref-data-members): it lives for one call.
  Recorder& of_;
  Tape& tape_;
  const Kernels& kernels_;
  const Sensitivities& slopes_;
  const Sensitivities::Asset& own_slopes_;
  Variable carry_;
  const Instruction& instruction_;
  PathRows* paths_;
  PathRows& path_;
  const Banks& banks_;
  // NOLINTEND(*-avoid-const-or-ref-data-members)
  Rows out_;
};

}  // namespace

const Instruction* record_instructions(Recorder& recorder, const Instruction* first,
                                       const Instruction* end, PathRows* paths,
                                       const Banks& banks) {
  while (first != end && Operation(recorder, *first, paths, banks).run()) ++first;
  return first;
}

void record_deferral(Recorder& recorder, const Instruction& instruction, const double* row) {
  recorder.tape()
      .assign(recorder(row))
      .by(recorder.sensitivities().deferrals.at(instruction.numbers), 1);
}

void record_updates(Recorder& recorder, const Instruction* first, const Instruction* end,
                    PathRows* paths, double* state) {
  const Banks banks{state};
  for (; first != end; ++first) Operation(recorder, *first, paths, banks).update();
}

}  // namespace heston_rg::detail
