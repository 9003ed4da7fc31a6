#include "api/engine_choice.hpp"

#include <algorithm>

#include "api/grid_jobs.hpp"
#include "api/simulation_forecast.hpp"
#include "api/warnings.hpp"
#include "engines/fourier/fourier_engine.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/rights.hpp"
#include "support/check.hpp"

namespace heston_rg {

const char* name_of(Engine engine) {
  return std::array{"monte_carlo", "pde", "fourier", "auto"}.at(static_cast<std::size_t>(engine));
}

namespace detail {
namespace {

// A grid that is given up has been wasted, so it may cost this many simulations.
constexpr double benefit_of_doubt = 3;
// If some contracts are simulated, the grids get this share of max_seconds.
constexpr double shared_time = 0.5;

std::string quoted(Engine engine) { return std::string("\"") + name_of(engine) + '"'; }

class EngineChoice {
 public:
  EngineChoice(const Request& request, const std::vector<Measure>& measures,
               std::vector<double> spots = {})
      : request_(&request),
        measures_(&measures),
        spots_(std::move(spots)),
        engines_(request.contracts().size()),
        estimates_(engines_.size()) {
    for (std::size_t c = 0; c < engines_.size(); ++c)
      engines_[c] = request.journal().replays() ? request.journal().replayed_engine(c)
                                                : engine_asked(request.options());
  }

  std::vector<std::vector<Estimate>> run() {
    std::vector<GridContract> on_grids;
    for (std::size_t c = 0; c < engines_.size(); ++c) {
      poll_interrupt();
      if (engines_[c] == Engine::monte_carlo && needs_grid(sheet(c)))
        refuse_engine(c, "it cannot bound the price of a barrier with early exercise");
      if (engines_[c] == Engine::fourier || engines_[c] == Engine::automatic) try_formula(c);
      if (engines_[c] == Engine::automatic && request_->process().generator() == nullptr &&
          !needs_grid(sheet(c)))
        engines_[c] = Engine::monte_carlo;
      if (engines_[c] == Engine::pde || engines_[c] == Engine::automatic) {
        if (const std::optional<std::string> reason = why_not(Engine::pde, c, false)) {
          give_up_grid(c, *reason);
        } else {
          on_grids.push_back(grid_contract(c));
        }
      }
    }
    const bool simulates = std::ranges::count(engines_, Engine::monte_carlo) > 0;
    if (!on_grids.empty())
      run_on_grids(*request_, *measures_, simulates ? shared_time : 1, on_grids);
    for (GridContract& solved : on_grids) take_grid(solved);
    request_->journal().set_engines(engines_);
    finish();
    return std::move(estimates_);
  }

  [[nodiscard]] Engine first_suitable() const {
    if (engines_[0] != Engine::automatic) return engines_[0];
    if (!why_not(Engine::fourier, 0)) return Engine::fourier;
    return why_not(Engine::pde, 0) ? Engine::monte_carlo : Engine::pde;
  }

 private:
  [[nodiscard]] const TermSheet& sheet(std::size_t contract) const {
    return Access::sheet(request_->program(contract));
  }
  [[nodiscard]] bool has_price() const { return measures_->front().empty(); }
  [[nodiscard]] double horizon(std::size_t contract) const {
    return std::max(sheet(contract).events.back().date, min_years);
  }
  [[nodiscard]] double price_tol(std::size_t contract) const {
    const std::optional<double>& tol = request_->options().tol;
    return tol ? *tol : default_relative_tol * notional_of(*request_, contract);
  }

  /// Empty if an engine can price the contract. Unless it is thorough, it looks only for what is
  /// quickly seen.
  [[nodiscard]] std::optional<std::string> why_not(Engine engine, std::size_t contract,
                                                   bool is_thorough = true) const {
    try {
      const Process& process = request_->process();
      if (engine == Engine::monte_carlo)
        return needs_grid(sheet(contract)) ? std::optional("") : std::nullopt;
      if (engine == Engine::fourier) {
        const FourierEngine formula(request_->shared_process(),
                                    canonical(sheet(contract), process));
      } else if (is_thorough || !(sheet(contract).notional || request_->options().tol)) {
        // The size of a script takes paths to find, so a grid is first asked whether it will need
        // that.
        const pde::GridProblem problem(request_->shared_process(),
                                       canonical(one_output(sheet(contract), 0), process));
      }
      return std::nullopt;
    } catch (const Unsuitable& reason) {
      return reason.what();
    }
  }

  [[noreturn]] void refuse_engine(std::size_t contract, const std::string& reason) const {
    const Engine asked = engines_[contract] == Engine::automatic ? Engine::pde : engines_[contract];
    if (request_->journal().replays())
      refuse_plan("whose engine " + quoted(asked) + " does not apply: " + reason);
    std::string others;
    for (const Engine other : {Engine::fourier, Engine::pde, Engine::monte_carlo}) {
      if (other != asked && !why_not(other, contract))
        others += (others.empty() ? "" : " or ") + quoted(other);
    }
    const std::string which =
        engines_.size() > 1 ? "contract[" + std::to_string(contract) + "]" : "this contract";
    if (others.empty()) {
      refuse("contract", "one that some engine can price under this model",
             "a barrier with early exercise, which only \"pde\" takes, and " +
                 why_not(Engine::pde, contract).value_or(reason));
    }
    const bool is_implied = !request_->options().engine;
    refuse("engine", others + " for " + which + " under this model",
           quoted(asked) +
               (is_implied ? " (since seed, paths, method or executor is given): " : ": ") +
               reason);
  }

  void try_formula(std::size_t contract) {
    const Process& process = request_->process();
    const bool is_named = engines_[contract] == Engine::fourier;
    const bool is_for_grid = !spots_.empty() || (!has_price() && measures_->front()[0].flows);
    if (!is_named && (has_rights(sheet(contract)) || is_for_grid)) return;
    try {
      FourierEngine formula(request_->shared_process(), canonical(sheet(contract), process));
      const double tol = price_tol(contract);
      std::vector<double> tols(measures_->size(), tol);
      for (std::size_t m = 0; m < tols.size() && (!request_->options().tol || has_price()); ++m) {
        for (const Input& input : (*measures_)[m])
          tols[m] *= input.is_like("spot") ? usual_spot / process.spot() : 1;
      }
      const std::ptrdiff_t first_greek = has_price() ? 1 : 0;
      auto values = formula.greeks({measures_->begin() + first_greek, measures_->end()},
                                   {tols.begin() + first_greek, tols.end()});
      if (has_price()) {
        values.insert(values.begin(), formula.prices(tol));
        std::fill(tols.begin() + 1, tols.end(), HUGE_VAL);
      }
      const double excess = excess_of(values, tols);
      if (excess == HUGE_VAL) throw Unsuitable("the Fourier integral does not converge");
      if (!is_named && excess > 1 && can_simulate_better(contract, tols, excess)) return;
      take(contract, Engine::fourier, values, tols, true);
    } catch (const Unsuitable& reason) {
      if (is_named) refuse_engine(contract, reason.what());
    }
  }

  /// The least of the measures' tolerances, as that of a price.
  [[nodiscard]] double hardest(std::size_t contract, const std::vector<double>& tols) const {
    double least = HUGE_VAL;
    for (std::size_t m = 0; m < tols.size(); ++m)
      least = std::min(least,
                       tols[m] / unit_of((*measures_)[m], request_->process(), horizon(contract)));
    return least;
  }

  [[nodiscard]] SimulationForecast simulation(std::size_t contract, double tol) const {
    return forecast_simulation(*request_, contract, tol, !measures_->back().empty());
  }

  /// Whether a simulation can narrow intervals that are so many times too wide.
  [[nodiscard]] bool can_simulate_better(std::size_t contract, const std::vector<double>& tols,
                                         double excess) const {
    const double tol = hardest(contract, tols);
    return simulation(contract, tol).least_tol < excess * tol;
  }

  [[nodiscard]] GridContract grid_contract(std::size_t contract) const {
    const double tol = price_tol(contract);
    const bool is_for_greeks = request_->options().tol && !has_price();
    GridContract result{.contract = contract,
                        .tols = std::vector(measures_->size(), is_for_greeks ? tol : HUGE_VAL),
                        .price_tol = is_for_greeks || measures_->back().empty() ? HUGE_VAL : tol,
                        .spots = spots_};
    if (has_price()) result.tols[0] = tol;
    if (engines_[contract] == Engine::automatic)
      result.most_work =
          benefit_of_doubt * std::max(static_cast<double>(spots_.size()), 1.0) *
          simulation(contract, std::min(hardest(contract, result.tols), result.price_tol)).work;
    return result;
  }

  void give_up_grid(std::size_t contract, const std::string& reason) {
    if (engines_[contract] == Engine::pde || needs_grid(sheet(contract)))
      refuse_engine(contract, reason);
    engines_[contract] = Engine::monte_carlo;
  }

  void take_grid(GridContract& solved) {
    const std::size_t contract = solved.contract;
    if (solved.refusal) return give_up_grid(contract, *solved.refusal);
    const double excess = excess_of(solved.values, solved.tols);
    if (excess == HUGE_VAL)
      return give_up_grid(contract, "an amount has a pole, or a peak too narrow for any mesh");
    // A grid that stops at its limits gives way to a simulation, if that can do better.
    const bool is_short = excess > 1 || !solved.is_trusted;
    if (engines_[contract] == Engine::automatic && excess > 1 && !solved.is_late &&
        can_simulate_better(contract, solved.tols, excess))
      return give_up_grid(contract, "");
    for (const Journal& run : solved.runs) request_->journal().join(run);
    shortfall_.is_late = shortfall_.is_late || (is_short && solved.is_late);
    shortfall_.is_trusted = shortfall_.is_trusted && solved.is_trusted;
    take(contract, Engine::pde, solved.values, solved.tols, solved.is_trusted);
    for (std::size_t m = 0; m < measures_->size(); ++m)
      estimates_[contract][m].pairing =
          std::make_shared<const Pairing>(std::move(solved.pairings[m]));
  }

  /// The largest error over its tolerance; infinite if a number is not finite.
  static double excess_of(const std::vector<std::vector<WithError>>& values,
                          const std::vector<double>& tols) {
    double worst = 0;
    for (std::size_t m = 0; m < values.size(); ++m) {
      for (const auto [value, error] : values[m])
        worst = std::max(worst, std::isfinite(value + error) ? error / tols[m] : HUGE_VAL);
    }
    return worst;
  }

  void take(std::size_t contract, Engine engine, const std::vector<std::vector<WithError>>& values,
            const std::vector<double>& tols, bool is_trusted) {
    engines_[contract] = engine;
    for (std::size_t m = 0; m < values.size(); ++m) {
      const Measure& measure = (*measures_)[m];
      const double least = measure.empty() && !can_be_negative(sheet(contract)) ? 0 : -HUGE_VAL;
      Estimate estimate{.bias = std::vector<double>(), .converged = is_trusted, .engine = engine};
      for (const auto [value, error] : values[m]) {
        estimate.value.push_back(std::max(value, least));
        estimate.std_error.push_back(0);
        estimate.bias->push_back(error);
        estimate.ci_low.push_back(std::max(value - error, least));
        estimate.ci_high.push_back(estimate.value.back() + error);
        estimate.converged = estimate.converged && error <= tols[m];
      }
      if (!measure.empty()) {
        const Differentiation on_grid =
            pde::is_read_from_grid(measure) ? Differentiation::grid : Differentiation::adjoint;
        const bool is_bumped =
            engine != Engine::pde || (measure[0].course && measure[0].is_like("spot"));
        estimate.derivative = !is_bumped ? on_grid : Differentiation::bump;
      } else if (has_rights(sheet(contract))) {
        estimate.bounds = {end_of(estimate, estimate.ci_low), end_of(estimate, estimate.ci_high)};
      }
      estimates_[contract].push_back(std::move(estimate));
    }
  }

  static Estimate end_of(Estimate estimate, const std::vector<double>& end) {
    estimate.value = estimate.ci_low = estimate.ci_high = end;
    estimate.bias = estimate.std_error;
    return estimate;
  }

  void finish() {
    std::vector<Estimate> short_ones;
    for (std::vector<Estimate>& estimates : estimates_) {
      for (Estimate& estimate : estimates) {
        estimate.seconds = request_->clock().seconds();
        for (Estimate& bound : estimate.bounds) bound.seconds = estimate.seconds;
        if (!estimate.converged) short_ones.push_back(estimate);
      }
    }
    if (!short_ones.empty() && short_ones[0].engine == Engine::fourier)
      shortfall_.limit = "the accuracy of the Fourier integral";
    warn_of_shortfall(*request_, short_ones, shortfall_);
    const auto& progress = request_->options().monitor.progress;
    if (progress && std::ranges::count(engines_, Engine::monte_carlo) == 0) progress(1);
  }

  const Request* request_;
  const std::vector<Measure>* measures_;
  std::vector<double> spots_;
  std::vector<Engine> engines_;  // Each stays `automatic` until it is settled.
  std::vector<std::vector<Estimate>> estimates_;
  Shortfall shortfall_{.limit = "the limits on the size of a grid"};
};

}  // namespace

Engine engine_asked(const Options& options) {
  const bool has_simulation_option =
      options.paths || options.method != Method{} || options.executor;
  if (!options.engine)
    return has_simulation_option || options.seed ? Engine::monte_carlo : Engine::automatic;
  if (has_simulation_option &&
      (options.engine == Engine::pde || options.engine == Engine::fourier)) {
    refuse("paths, method and executor",
           "left out with engine " + quoted(*options.engine) + ", which has no paths",
           "one of them");
  }
  return *options.engine;
}

std::vector<std::vector<Estimate>> estimate_without_paths(const Request& request,
                                                          const std::vector<Measure>& measures) {
  return EngineChoice(request, measures).run();
}

std::vector<Estimate> estimate_at_spots(const Request& request,
                                        const std::vector<Measure>& measures,
                                        const std::vector<double>& spots) {
  return EngineChoice(request, measures, spots).run()[0];
}

Engine first_suitable_engine(const Request& request) {
  const std::vector<Measure> price(1);
  return EngineChoice(request, price).first_suitable();
}

}  // namespace detail
}  // namespace heston_rg
