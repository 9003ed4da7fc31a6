#include "engines/monte_carlo/errors/design.hpp"

#include <bit>

#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {

std::vector<WeightedTerm> Design::terms(const RunSetup& setup) const {
  const auto halved = [&](int halvings, bool hedged) {
    Tuning own = hedged ? tuning : Tuning{.precision = tuning.precision};
    own.halvings = halvings;
    return setup.request->simulation(setup.valuation, with_grid(method, 1, *method.n), own);
  };
  std::vector<WeightedTerm> all;
  if (probe.kind == Probe::Kind::reshaped) {
    all = {{halved(0, true), TermKind::base}, {halved(0, false), TermKind::reshaped}};
  } else if (probe.corrects) {
    all = {{halved(std::countr_zero(static_cast<unsigned>(probe.finer)), true), TermKind::base}};
    for (int level = 0; level < levels; ++level)
      all.push_back({level == 0 && probe.finer == 1 ? all[0].simulation : halved(level, true),
                     TermKind::halved});
  } else {
    // These are the terms that a Method with the same nu and n gives.
    all = terms_on(setup.simulation(probe.nu, probe.n * probe.finer), terms_of_order(probe.nu));
    if (probe.kind == Probe::Kind::halved) {
      all.push_back({setup.simulation(1, probe.n), TermKind::halved});
    } else if (probe.nu == 2) {
      for (const WeightedTerm& term :
           terms_on(setup.simulation(3, probe.n), {TermKind::nested, TermKind::pair}))
        all.push_back(term);
    }
  }
  const Weight weight = probe.weight();
  for (WeightedTerm& term : std::span(all).last(probe.terms())) {
    term.weight = weight.value;
    term.weight_error = weight.error;
  }
  return all;
}

FitOptions Design::fit_options(const RunSetup& setup) const {
  FitOptions options = setup.fit_options(betas);
  if (probe.corrects) options.pilot_paths = few_paths;
  return options;
}

std::shared_ptr<const Estimator> Design::fit(const RunSetup& setup) const {
  return fit_estimator(setup.spec, terms(setup), setup.goal, fit_options(setup));
}

void Design::place_probe(const Valuation& valuation, int n) {
  probe.n = n;
  probe.least_order = least_order(valuation, n);
  probe.may_turn = !resolves_model(valuation, n);
}

std::optional<Design> Design::refined(const Valuation& valuation) const {
  const std::int64_t finest = std::int64_t{2} * probe.n * std::max(probe.finer, 2);
  if (levels == limits::levels ||
      finest > largest_allowed_n(valuation, probe.kind == Probe::Kind::next_order ? 3 : probe.nu))
    return std::nullopt;
  Design next = *this;
  next.place_probe(valuation, 2 * probe.n);
  if (is_multilevel()) {
    ++next.levels;
  } else {
    next.method.n = next.probe.n;
  }
  return next;
}

}  // namespace heston_rg::detail
