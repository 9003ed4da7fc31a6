#include "models/heston/scheme_choice.hpp"

#include <algorithm>

#include "models/heston/process.hpp"

namespace heston_rg::detail {
namespace {

// By default a factor takes Ninomiya-Victoir's step if that is defined under every bump, and the
// exact step otherwise.
std::vector<Scheme> choose_schemes(const std::vector<Scheme>& asked, const Valuation& valuation) {
  const std::vector<SquareRoot>& factors = square_root_of(valuation.process()).factors;
  check_scheme_count(asked, factors.size());
  if (std::ranges::count(asked, Scheme::matched) > 0)
    refuse("scheme", R"("nv" or "exact" for a model of one asset)", R"("matched")");
  std::vector<Scheme> schemes;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const SquareRoot& factor = factors[i];
    const bool allowed = std::ranges::all_of(valuation.walks(), [&](const ModelVariant* variant) {
      return allows_nv(square_root_of(*variant->process).factors[i],
                       aged(valuation.horizon(), variant->elapsed));
    });
    const bool smooth = valuation.directions().empty() ||
                        least_degrees(factor, valuation.horizon()) >= least_smooth_degrees;
    const Scheme best = allowed && smooth ? Scheme::nv : Scheme::exact;
    schemes.push_back(asked.empty() ? best : asked[i % asked.size()]);
    if (allowed || schemes.back() == Scheme::exact) continue;
    const std::string square = factor.kernel ? "K(0) sigma^2" : "sigma^2";
    refuse("scheme", "\"exact\" (or left out) when " + square + " > 4 kappa theta",
           "\"nv\" with 4 kappa theta / " + (factor.kernel ? "(" + square + ")" : square) + " = " +
               show(least_degrees(factor, valuation.horizon())));
  }
  return schemes;
}

double least_degrees_of_walks(const Valuation& valuation, std::size_t process) {
  double degrees = HUGE_VAL;
  for (const ModelVariant* variant : valuation.walks()) {
    degrees =
        std::min(degrees, least_degrees(*processes_of(square_root_of(*variant->process))[process],
                                        aged(valuation.horizon(), variant->elapsed)));
  }
  return degrees;
}

}  // namespace

void check_scheme_count(const std::vector<Scheme>& asked, std::size_t factors) {
  if (asked.size() <= 1 || asked.size() == factors) return;
  refuse("scheme", "one name, or one for each of the " + std::to_string(factors) + " factors",
         std::to_string(asked.size()) + " names");
}

void HestonProcess::choose_scheme(Method& method, const Valuation& valuation) const {
  if (!method.quadrature) method.quadrature = Quadrature::tanh;
  if (method.quadrature == Quadrature::drawn && method.scheme.empty())
    method.scheme = {Scheme::exact};
  method.scheme = choose_schemes(method.scheme, valuation);
  if (!method.coupling)
    method.coupling = valuation.continuous() ? Coupling::weighted : Coupling::one_step;
}

std::vector<Transition> transitions_of(const Simulation& simulation) {
  const Valuation& valuation = *simulation.valuation;
  const Method& method = simulation.method;
  const double least = valuation.directions().empty() ? 1 : least_smooth_degrees;
  std::vector<Transition> transitions;
  for (std::size_t i = 0; i < valuation.process().factor_count(); ++i) {
    if (i < method.scheme.size() && method.scheme[i] == Scheme::nv) {
      transitions.push_back(Transition::ninomiya_victoir);
    } else if (least_degrees_of_walks(valuation, i) > least &&
               method.quadrature != Quadrature::drawn) {
      transitions.push_back(Transition::shifted_normal);
    } else {
      transitions.push_back(Transition::absorbed);
    }
  }
  return transitions;
}

bool is_silent(const Valuation& valuation, std::size_t process) {
  return least_degrees_of_walks(valuation, process) == HUGE_VAL;
}

Discretisation discretise(const Simulation& simulation, const ModelVariant& variant,
                          const Term& finest, const std::vector<Transition>& transitions) {
  return {square_root_of(*variant.process), simulation.grid.aged(variant.elapsed), finest,
          transitions, *simulation.method.quadrature};
}

}  // namespace heston_rg::detail
