// Each path carries its probability of no hit so far. A knock-in is the vanilla less the knock-out.
#include <cmath>
#include <limits>

#include "contracts/builtin.hpp"
#include "contracts/path_payoff.hpp"

namespace heston_rg::detail {
namespace {

bool is_up(BarrierStyle style) {
  return style == BarrierStyle::up_and_out || style == BarrierStyle::up_and_in;
}

bool is_out(BarrierStyle style) {
  return style == BarrierStyle::up_and_out || style == BarrierStyle::down_and_out;
}

/// How much the variance rises with the log spot: rho sigma, where the model has one such number.
double variance_slope(const Dynamics& dynamics, double time) {
  double weighted = 0;
  double total = 0;
  for (const SquareRoot& factor : dynamics.factors) {
    if (factor.kernel) return 0;
    const Piece& piece = factor.piece_at(time);
    const double level = factor.start * std::exp(-piece.b * time) + piece.a * psi(piece.b, time);
    weighted += level * piece.rho * piece.sigma;
    total += level;
  }
  return total > 0 ? weighted / total : 0;
}

class BarrierOption final : public PathPayoff {
 public:
  BarrierOption(const Barrier& contract, const Setting& setting)
      : PathPayoff(with_maturity(contract.monitoring, contract.maturity), contract.maturity,
                   setting),
        row_(reserve(row_count)),
        strikes_(contract.strike),
        side_(side_of(contract.kind)),
        barrier_side_(is_up(contract.style) ? 1 : -1),
        log_barrier_(std::log(contract.barrier)),
        out_(is_out(contract.style)),
        smooth_(setting.reduction.conditioning),
        rebate_(contract.rebate) {
    profile_.continuous = !contract.monitoring;
    profile_.order = profile_.continuous ? 1 : 2;
    profile_.unbounded = side_ > 0 && contract.style != BarrierStyle::up_and_out;
    profile_.own_controls = profile_.controls > 0;
    profile_.transforms += transforms_per_strip;
    profile_.cost += 5 * static_cast<double>(profile_.dates.size());
    profile_.step_cost = 3;
    const double move = typical_move(*setting.today, profile_.maturity);
    for (const double strike : strikes_) {
      const double at_barrier = std::max(side_ * (contract.barrier - strike), 0.0) + rebate_;
      const double level = last().level();
      profile_.scales.emplace_back(
          move > 0 ? level * std::min(move, 1.0) + std::min(at_barrier, 3 * level + rebate_) : 0);
    }
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      const double share = (static_cast<double>(i) + 0.5) / parts;
      slopes_[i] = variance_slope(*setting.dynamics, share * profile_.maturity);
    }
  }

  void start(const Path& path, Rows state) const override {
    state = state.from(row_);
    state.fill(survival, 1);
    state.fill(distance, barrier_side_ * (log_barrier_ - path.carry));
  }

  void step(const Path& path, Rows state) const override {
    const Kernels& k = *path.kernels;
    state = state.from(row_);
    double* now = path.scratch[0];
    double* variance = path.scratch[1];
    double* least = path.scratch[2];
    remember_survival(path, state);
    // The bridge ends where the path was before the step's jumps.
    k.affine(now, -barrier_side_, path.log_spot, barrier_side_, path.jump,
             barrier_side_ * (log_barrier_ - path.carry), path.n);
    k.affine(variance, 1, path.integral, -1, state[seen_variance], 0, path.n);
    state.copy(seen_variance, path.integral);
    // A bridge that reaches the barrier is nearer to it, on average, by a quarter of its two
    // distances, and the variance there differs.
    const double middle = (path.time - path.step / 2) / profile_.maturity;
    const double slope = slopes_[static_cast<std::size_t>(middle * parts)];
    const double tilt = barrier_side_ * slope * path.step / 4;
    k.affine(least, tilt, now, tilt, state[distance], 0, path.n);
    k.affine(least, 1, least, 1, variance, 0, path.n);
    k.affine(variance, 0.25, variance, 0, variance, 0, path.n);
    k.maximum(variance, variance, least, path.n);
    k.bridge(state[distance], now, variance, state[survival], path.n);
    k.affine(state[distance], 1, now, -barrier_side_, path.jump, 0, path.n);
    pay_rebate(path, state, path.step / 2);
  }

 private:
  enum Row : std::uint8_t {
    survival,
    offset,
    seen_variance,
    seen_noise,
    distance,
    rebates,  // Paid so far, per unit, discounted to today.
    row_count
  };

  void record(std::size_t date, const Path& path, Rows state) const override {
    const Kernels& k = *path.kernels;
    state = state.from(row_);
    if (profile_.continuous || !is_last(date)) {
      remember_survival(path, state);
      if (smooth_ && !profile_.continuous) {
        k.survive(barrier_side_, log_barrier_ - path.carry,
                  {state[survival], state[offset], state[seen_variance], state[seen_noise],
                   path.mean, path.variance, path.noise},
                  path.n);
      } else {
        k.affine(state[distance], -barrier_side_, path.log_spot, 0, path.log_spot,
                 barrier_side_ * (log_barrier_ - path.carry), path.n);
        path.scratch.fill(0, 0);
        k.bridge(state[distance], state[distance], path.scratch[0], state[survival], path.n);
      }
      pay_rebate(path, state, 0);
    }
    if (!is_last(date) || !pays_at_hit()) return;
    discount(path, -1, 0, path.scratch[0]);
    k.multiply(state[rebates], state[rebates], path.scratch[0], path.n);
  }

  [[nodiscard]] bool pays_at_hit() const { return out_ && rebate_ > 0; }

  void remember_survival(const Path& path, Rows state) const {
    if (pays_at_hit()) path.scratch.copy(3, state[survival]);
  }

  /// The discount factor to `earlier` before now, to the given power.
  static void discount(const Path& path, double power, double earlier, double* out) {
    const double share = path.time > 0 ? power * (1 - earlier / path.time) : 0;
    if (path.rate_integral == nullptr) {
      std::fill_n(out, path.n, std::exp(share * path.log_discount));
    } else {
      path.kernels->exp(out, -share, path.rate_integral, share * path.log_discount, path.n);
    }
  }

  void pay_rebate(const Path& path, Rows state, double earlier) const {
    if (!pays_at_hit()) return;
    const Kernels& k = *path.kernels;
    double* hit = path.scratch[3];
    k.affine(hit, 1, hit, -1, state[survival], 0, path.n);
    discount(path, 1, earlier, path.scratch[0]);
    k.multiply(hit, hit, path.scratch[0], path.n);
    k.affine(state[rebates], 1, state[rebates], 1, hit, 0, path.n);
  }

  void pay(const Path& path, Rows state, Rows out) const override {
    const Kernels& k = *path.kernels;
    double* free = path.scratch[0];
    double* survivor = path.scratch[1];
    double* whole = path.scratch[2];
    k.exp(free, 1, last().mean(state), 0, path.n);
    k.affine(survivor, 1, last().mean(state), 1, state[row_ + offset], 0, path.n);
    k.exp(survivor, 1, survivor, 0, path.n);
    state = state.from(row_);
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      const Rows rows = out.from(profile_.payoff_row(i) - profile_.controls);
      vanilla(path, rows[0], side_, survivor, strikes_[i]);
      k.multiply(rows[0], rows[0], state[survival], path.n);
      if (!out_) {
        vanilla(path, whole, side_, free, strikes_[i]);
        k.affine(rows[0], 1, whole, -1, rows[0], 0, path.n);
      }
      k.affine(rows[0], 1, rows[0], rebate_, state[out_ ? rebates : survival], 0, path.n);
      if (profile_.own_controls) vanilla(path, rows[1], -1, free, strikes_[i]);
    }
  }

  void fill_means(const Law& law, Means& means) const override {
    PathPayoff::fill_means(law, means);
    set_own_put_means(law, last().sum(), strikes_, profile_, means);
  }

  std::size_t row_;
  std::vector<double> strikes_;
  double side_;
  double barrier_side_;
  double log_barrier_;
  bool out_;
  bool smooth_;
  double rebate_;
  static constexpr int parts = 16;
  std::array<double, parts + 1> slopes_{};  // Over equal parts of the life.
};

}  // namespace

std::unique_ptr<Payoff> payoff_of(const Barrier& contract, const Setting& setting) {
  const double spot = setting.today->spot;
  const bool watched_today = !contract.monitoring || contract.monitoring->front() == 0;
  const bool beyond = is_up(contract.style) ? spot >= contract.barrier : spot <= contract.barrier;
  if (!watched_today || !beyond) return std::make_unique<BarrierOption>(contract, setting);
  if (is_out(contract.style)) {
    return known_payoff(std::vector(contract.strike.size(), contract.rebate), contract.maturity,
                        true, setting);
  }
  return payoff_of(European{contract.strike, contract.maturity, contract.kind}, setting);
}

}  // namespace heston_rg::detail
