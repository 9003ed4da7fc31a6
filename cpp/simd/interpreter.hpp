// Runs a payoff program's instructions on a block of paths: one dispatch per operation and block.
#pragma once

#include <cmath>
#include <limits>

#include "simd/barrier_kernels.hpp"
#include "simd/payoff_kernels.hpp"
#include "simd/row_kernels.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// An operand: a row or, with a mask of 0, one number for every path.
struct Input {
  In row;
  Size mask = ~Size{0};
};

template <class Function, class... Inputs>
HESTON_RG_INLINE void map(Out out, Size n, Function function, Inputs... inputs) {
  for (Size i = 0; i < n; i += lane_count) {
    store(out + i, function(load(inputs.row + (i & inputs.mask))...));
  }
}

// Users' formulas can meet the special cases that math.hpp leaves out. The functions below treat
// them as numpy does.
HESTON_RG_INLINE Lanes keep_nan(const Lanes& x, const Lanes& result) {
  return select(equal(x, x), result, x);
}

HESTON_RG_INLINE Lanes any_exp(const Lanes& x) {
  constexpr double largest = largest_exponent;
  if (all(abs(x) < largest)) [[likely]] {
    return exp(x);
  }
  return select(abs(x) < largest, exp(x), select(x < 0.0, 0.0, x * infinity));
}

HESTON_RG_INLINE Lanes any_log(const Lanes& x) {
  constexpr double least = std::numeric_limits<Real>::min();
  const Lanes small = select(x < 0.0, not_a_number, -infinity);
  return select(x < least, small, select(x < infinity, log(x), x));
}

HESTON_RG_INLINE Mask is_whole(const Lanes& x) { return equal((x + rounder) - rounder, x); }

HESTON_RG_INLINE Lanes any_quantile(const Lanes& u) {
  return normal_quantile(min(max(u, least_uniform), 1 - least_uniform));
}

static Input shared_spot(PathRows& path) {
  if (!path.has_shared_spot) {
    const double carry = path.shared_carry;
    map(
        path.shared_spot, path.n, [=](Lanes x) { return bounded_exp(x + carry); },
        Input{path.log_spot});
  }
  path.has_shared_spot = true;
  return {path.shared_spot};
}

/// The ratio of this variant's spot to shared_spot.
HESTON_RG_INLINE double spot_factor(const PathRows& path) {
  return path.carry == path.shared_carry ? 1 : std::exp(path.carry - path.shared_carry);
}

/// Runs an arithmetic operation. It returns false if Op::checked meets a number that is not finite.
HESTON_RG_INLINE bool calculate(Op op, Out out, Size n, Input x, Input y, Input z) {
  using L = const Lanes&;
  const auto run = [&](auto function, auto... inputs) {
    map(out, n, function, inputs...);
    return true;
  };
  switch (op) {
    case Op::add:
      return run([](L a, L b) { return a + b; }, x, y);
    case Op::subtract:
      return run([](L a, L b) { return a - b; }, x, y);
    case Op::multiply:
    case Op::both:
      return run([](L a, L b) { return a * b; }, x, y);
    case Op::divide:
      return run([](L a, L b) { return a / b; }, x, y);
    case Op::maximum:
    case Op::either:
      return run([](L a, L b) { return keep_nan(a, select(b < a, a, b)); }, x, y);
    case Op::minimum:
      return run([](L a, L b) { return keep_nan(a, select(a < b, a, b)); }, x, y);
    case Op::exp:
      return run([](L a) { return any_exp(a); }, x);
    case Op::log:
      return run([](L a) { return any_log(a); }, x);
    case Op::sqrt:
      return run([](L a) -> Lanes { return each([](Batch p) { return sqrt(p); }, a); }, x);
    case Op::abs:
      return run([](L a) { return abs(a); }, x);
    case Op::less:
      return run([](L a, L b) { return select(a < b, 1.0, 0.0); }, x, y);
    case Op::less_equal:
      return run([](L a, L b) { return select(a <= b, 1.0, 0.0); }, x, y);
    case Op::equal:
      return run([](L a, L b) { return select(equal(a, b), 1.0, 0.0); }, x, y);
    case Op::negate:
      return run([](L a) { return 1.0 - a; }, x);
    case Op::where:
      return run([](L a, L b, L c) { return select(equal(a, 0.0), c, b); }, x, y, z);
    case Op::alternate:
      return run(
          [](L a) {
            return select(is_whole(a * 0.5), 1.0, select(is_whole(a), -1.0, not_a_number));
          },
          x);
    case Op::cancel:
      return run(
          [](L a, L b, L c) {
            return select(equal(a, b), 0.0, select(abs(a - b) < c * abs(b), 0.0, a - b));
          },
          x, y, z);
    case Op::weigh:
      return run([](L a, L b) { return select(equal(a, 0.0), 0.0, a * b); }, x, y);
    case Op::normal_cdf:
      return run(
          [](L a) { return select(a < -out_of_reach, 0.0, normal_cdf(min(a, 2 * out_of_reach))); },
          x);
    case Op::normal_quantile:
      return run([](L a) { return any_quantile(a); }, x);
    case Op::checked: {
      bool finite = true;
      run([&](L a) { return finite &= all(abs(a) < infinity), a; }, x);
      return finite;
    }
    default:
      return run([](L a) { return a; }, x);
  }
}

/// out = sum + weight times what op observes
HESTON_RG_INLINE void observe(Op op, double weight, Size index, Input sum, PathRows& path,
                              Out out) {
  const auto add = [&](In row, double slope, double shift) {
    const auto function = [=](const Lanes& s, const Lanes& x) { return fma(x, slope, s + shift); };
    map(out, path.n, function, sum, Input{row});
    sum = {out};
  };
  switch (op) {
    case Op::spot:
      return add(shared_spot(path).row, weight * spot_factor(path), 0);
    case Op::variance:
      for (Size k = 0; k < path.factor_count; ++k) add(path.factors + k * path.n, weight, 0);
      return;
    case Op::spot_today:
      return add(path.mean, 0, weight * path.spot_today);
    case Op::log_spot:
      return add(path.log_spot, weight, weight * path.carry);
    case Op::conditional_mean:
      return add(path.mean, weight, weight * path.carry);
    case Op::conditional_variance:
      return add(path.variance, weight, 0);
    case Op::noise:
      return add(path.noise, weight, 0);
    case Op::common_motion:
      return add(path.common_motion, weight, 0);
    case Op::common_loading:
      return add(path.common_loading, weight, 0);
    case Op::cash_dividend:
      return add(path.mean, 0, weight * path.cash_dividends[index]);
    case Op::log_growth:
      if (path.rate_integral != nullptr) add(path.rate_integral, -weight, 0);
      return add(path.log_spot, weight, -weight * path.jump_drift * path.time);
    case Op::variance_shock:
      return add(path.variance_shock, weight, 0);
    case Op::process:
      return add(path.factors + index * path.n, weight, 0);
    case Op::quadratic_variation:
      add(path.integral, weight, 0);
      return add(path.jump_squares, weight, 0);
    case Op::smoothed_quadratic_variation:
      return add(path.integral, weight, weight * path.jump_variance_rate * path.time);
    default:
      weight *= std::exp(path.log_discount);
      if (path.rate_integral == nullptr) return add(path.mean, 0, weight);
      map(
          out, path.n, [=](Lanes s, Lanes x) { return fma(bounded_exp(0.0 - x), weight, s); }, sum,
          Input{path.rate_integral});
  }
}

using rows::fill;

/// out = slope row + shift
static void set(Out out, Size n, In row, double slope = 1, double shift = 0) {
  map(out, n, [=](Lanes x) { return fma(x, slope, shift); }, Input{row});
}

/// What a running integral integrates, as slope row + shift.
struct Integrand {
  In row;
  double slope;
  double shift;
};

static Integrand integrand(Op op, PathRows& path) {
  if (op == Op::running_spot_integral) return {shared_spot(path).row, spot_factor(path), 0};
  return {op == Op::running_log_integral ? path.log_spot : path.mean, 1, path.carry};
}

static void start_running(const Instruction& instruction, In log_share, PathRows& path, Out out) {
  const Size n = path.n;
  Out previous = out + row_of::previous * n;
  if (instruction.op == Op::running_extreme) {
    set(out, n, path.log_spot, instruction.numbers[0], instruction.numbers[0] * path.carry);
    set(out + row_of::last_log_spot * n, n, path.log_spot, 1, path.carry);
    set(out + row_of::last_integral * n, n, path.integral);
  } else if (instruction.op == Op::running_integral_variance) {
    fill(out, n, 0);
    set(previous, n, path.variance);
  } else if (instruction.op == Op::running_survival) {
    fill(out + row_of::stay * n, n, 1);
    set(out + row_of::last_log_spot * n, n, path.log_spot, 1, path.carry);
    set(out + row_of::last_integral * n, n, path.integral);
    fill(out + row_of::paid * n, n, 0);
    if (instruction.numbers[3] == 0) return;
    for (Size i = 0; i < n; i += lane_count)
      store(out + row_of::last_log_discount * n + i, log_discount_of(path, i));
    if (log_share == nullptr) return;
    Out from = out + row_of::last_log_spot * n;
    set(out + row_of::log_share * n, n, log_share);
    map(from, n, [](Lanes a, Lanes b) { return a + b; }, Input{from}, Input{log_share});
  } else {
    // While the time of theta's bump passes, an integral that starts today accrues at today's
    // value.
    const auto [row, slope, shift] = integrand(instruction.op, path);
    set(previous, n, row, slope, shift);
    set(out, n, previous, path.time == 0 ? path.elapsed : 0);
  }
}

static void update_running(const Instruction* first, const Instruction* end, PathRows* paths,
                           Out state) {
  const Size n = paths->n;
  for (; first != end; ++first) {
    PathRows& path = paths[first->asset];
    const std::array<double, 4>& numbers = first->numbers;
    Out value = state + first->out.row * n;
    Out previous = value + row_of::previous * n;
    // Calls next(value, previous, now) for the new value, and keeps now.
    const auto update = [&](Integrand now, auto next) {
      for (Size i = 0; i < n; i += lane_count) {
        const Lanes x = fma(load(now.row + i), now.slope, now.shift);
        store(value + i, next(load(value + i), load(previous + i), x, i));
        store(previous + i, x);
      }
    };
    if (first->op == Op::running_survival) {
      (numbers[3] != 0 ? bridge<true> : bridge<false>)(numbers, path, value);
    } else if (first->op == Op::running_extreme) {
      bridge_extreme(numbers[0], path, value);
    } else if (first->op == Op::running_integral_variance) {
      // Under the trapezoid rule, each step's move enters the integral with the time that remains
      // after the step's middle.
      const double weight = numbers[0] - path.elapsed - path.time + path.step / 2;
      update({path.variance, 1, 0}, [&](Lanes sum, Lanes before, Lanes now, Size /*i*/) {
        return fma(now - before, weight * weight, sum);
      });
    } else {
      update(integrand(first->op, path), [&](Lanes sum, Lanes before, Lanes now, Size /*i*/) {
        return fma(before + now, path.step / 2, sum);
      });
    }
  }
}

template <bool WithSlopes>
static void pass_date(const Instruction& instruction, const PathRows& path, SurvivorInputs inputs,
                      Out out, Out slopes) {
  const double lower = instruction.numbers[1];
  const double upper = instruction.numbers[2];
  if (inputs.before == nullptr) {
    Out hedged = out + row_of::hedged_offset * path.n;
    if (inputs.first_move != nullptr) {
      set(hedged, path.n, inputs.first_move, -1);
    } else {
      fill(hedged, path.n, 0);
    }
    fill(out + row_of::survival * path.n, path.n, 1);
    fill(out + row_of::offset * path.n, path.n, 0);
    set(out + row_of::seen_variance * path.n, path.n, path.variance);
    set(out + row_of::seen_noise * path.n, path.n, path.noise);
  } else if (lower > -no_level && upper < no_level) {
    survive<true, WithSlopes>(1, lower, upper, path, inputs, out, slopes);
  } else {
    const bool is_lower = lower > -no_level;
    survive<false, WithSlopes>(is_lower ? -1 : 1, 0, is_lower ? lower : upper, path, inputs, out,
                               slopes);
  }
}

static void record(const Instruction& instruction, PathRows& path, Out table) {
  const Size n = path.n;
  const auto dates = static_cast<Size>(instruction.numbers[0]);
  Out spot = table + static_cast<Size>(instruction.numbers[1]) * n;
  if (path.time == 0) {
    fill(spot, n, path.spot_today);
  } else {
    map(spot, n, [&](Lanes x) { return bounded_exp(x + path.carry); }, Input{path.log_spot});
  }
  Out variance = spot + dates * n;
  set(variance, n, path.factors);
  for (Size k = 1; k < path.factor_count; ++k) {
    map(
        variance, n, [](Lanes a, Lanes b) { return a + b; }, Input{variance},
        Input{path.factors + k * n});
  }
}

HESTON_RG_INLINE LognormalRows lognormal_rows(In mean, Out rows, Size n) {
  return {mean, rows + row_of::deviation * n, rows + row_of::inverse_deviation * n,
          rows + row_of::forward * n};
}

/// A part of the underlying that is already known, such as past fixings, is the same on every path,
/// and moves the strike.
HESTON_RG_INLINE BlackTerms black_terms(const Instruction& instruction, In known) {
  const auto [side, strike, asset, cash] = instruction.numbers;
  Real first = 0;
  if (known != nullptr) std::memcpy(&first, known, sizeof first);
  const double shift = first;
  const double rest = strike - shift;
  return {side, rest, rest > 0 ? std::log(rest) : -no_level, asset, cash + asset * shift};
}

/// Finds the rows of an instruction.
struct Operands {
  // NOLINTNEXTLINE(*-member-init): input() writes each number before it is read.
  HESTON_RG_ALWAYS_INLINE Operands(const Instruction* of, const Banks* in, Size words)
      : instruction(of), banks(in), n(words) {}

  const Instruction* instruction;
  const Banks* banks;
  Size n;
  alignas(64) std::array<double, 3 * lane_count> numbers;

  [[nodiscard]] HESTON_RG_ALWAYS_INLINE Out row_at(Operand operand) const {
    if (operand.bank == Bank::number) return nullptr;
    return (*banks)[static_cast<Size>(operand.bank)] + operand.row * n;
  }
  /// The row of an input, or null if that input is a number.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE Out row(Size k) const {
    return row_at(instruction->inputs[k]);
  }
  HESTON_RG_ALWAYS_INLINE Input input(Size k) {
    if (In values = row(k); values != nullptr) return {values};
    store(&numbers[k * lane_count], instruction->numbers[k]);
    return {&numbers[k * lane_count], 0};
  }
};

static const Instruction* interpret(const Instruction* first, const Instruction* end,
                                    PathRows* paths, const Banks& banks) {
  const Size n = paths->n;
  Operands operands{first, &banks, n};
  for (; first != end; operands.instruction = ++first) {
    const Instruction& instruction = *first;
    const Op op = instruction.op;
    PathRows& path = paths[instruction.asset];
    Out out = operands.row_at(instruction.out);
    if (op >= Op::add && op <= Op::copy) {
      const Input third = op == Op::where || op == Op::cancel ? operands.input(2) : Input{};
      if (!calculate(op, out, n, operands.input(0), operands.input(1), third)) break;
    } else if (op <= Op::discount) {
      observe(op, instruction.numbers[3], static_cast<Size>(instruction.numbers[1]),
              operands.input(0), path, out);
    } else if (op <= Op::running_survival) {
      start_running(instruction, operands.row(0), path, out);
    } else if (In x = operands.row(0); op == Op::survive) {
      pass_date<false>(instruction, path, {x, operands.row(1), operands.row(2)}, out, nullptr);
    } else if (Out y = operands.row(1); op == Op::lognormal) {
      lognormal(y, lognormal_rows(x, out, n), n);
    } else if (op == Op::black) {
      black(black_terms(instruction, operands.row(2)), lognormal_rows(x, y, n), out, n);
    } else if (op == Op::waves) {
      waves(instruction.numbers[0], instruction.numbers[1], waves_per_band, x, y, out, n);
    } else if (op == Op::record) {
      record(instruction, path, out);
    } else {
      break;
    }
  }
  return first;
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
