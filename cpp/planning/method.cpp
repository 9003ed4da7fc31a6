#include "planning/method.hpp"

#include <algorithm>

#include "heston_rg/limits.hpp"
#include "models/kernel_fit.hpp"
#include "schemes/discretisation.hpp"
#include "support/check.hpp"

namespace heston_rg {

Method Method::paper(int nu, int n, Scheme scheme, std::optional<Coupling> coupling,
                     Composition composition) {
  return {.nu = nu,
          .n = n,
          .scheme = {scheme},
          .coupling = coupling,
          .composition = composition,
          .quadrature = Quadrature::trapezoid,
          .sampler = Sampler::mt19937,
          .variance_reduction = false};
}

void validate(const Method& method) {
  if (method.nu && (*method.nu < 1 || *method.nu > 3)) {
    detail::refuse("nu", "1, 2 or 3", std::to_string(*method.nu));
  }
  if (method.n) detail::check_between("n", *method.n, 1, limits::n);
  if (method.n == 1 && method.nu > 1) {
    detail::refuse("n", "at least 2 when nu is above 1, since a refinement cuts a step in n", "1");
  }
  detail::check_count("scheme", method.scheme.size(), 0, std::max(limits::factors, limits::assets));
  detail::check_between("kernel_nodes", method.kernel_nodes, 0, detail::max_fitted_nodes);
  detail::check_between("levels", method.levels, 0, limits::levels);
}

namespace detail {
namespace {

constexpr double bound_rounding = 1e-14;  // So that sigma^2 = 4 kappa theta counts as allowed.

std::vector<Scheme> choose_schemes(const std::vector<Scheme>& asked, const Portfolio& portfolio) {
  const bool joint = portfolio.dynamics().joint();
  const std::size_t factors =
      joint ? portfolio.dynamics().assets.size() : portfolio.dynamics().factors.size();
  if (asked.size() > 1 && asked.size() != factors) {
    refuse("scheme", "one name, or one for each of the " + std::to_string(factors) + " factors",
           std::to_string(asked.size()) + " names");
  }
  if (joint) return {Scheme::matched};
  if (std::ranges::count(asked, Scheme::matched) > 0)
    refuse("scheme", R"("nv" or "exact" for a model of one asset)", R"("matched")");
  std::vector<Scheme> schemes;
  for (std::size_t i = 0; i < factors; ++i) {
    const bool allowed = std::ranges::all_of(portfolio.walks(), [&](const Scenario* scenario) {
      return allows_nv(scenario->dynamics.factors[i], aged(portfolio.horizon(), scenario->elapsed));
    });
    const bool smooth =
        portfolio.directions().empty() ||
        least_degrees(portfolio.dynamics().factors[i], portfolio.horizon()) >= least_smooth_degrees;
    const Scheme best = allowed && smooth ? Scheme::nv : Scheme::exact;
    schemes.push_back(asked.empty() ? best : asked[i % asked.size()]);
    if (allowed || schemes.back() == Scheme::exact) continue;
    const SquareRoot& factor = portfolio.dynamics().factors[i];
    const std::string square = factor.kernel ? "K(0) sigma^2" : "sigma^2";
    refuse("scheme", "\"exact\" (or left out) when " + square + " > 4 kappa theta",
           "\"nv\" with 4 kappa theta / " + (factor.kernel ? "(" + square + ")" : square) + " = " +
               show(least_degrees(factor, portfolio.horizon())));
  }
  return schemes;
}

/// What rules out a drawn integral; null if nothing does.
const char* obstacle_to_drawn(const Method& method, const Portfolio& portfolio) {
  if (portfolio.dynamics().joint()) return "a MultiAsset";
  if (portfolio.continuous()) return "a continuous average or monitoring";
  if (portfolio.dynamics().factors[0].kernel) return "a rough model";
  if (method.composition != Composition::strang) return R"(composition "bernoulli")";
  if (std::ranges::count(method.scheme, Scheme::nv) > 0) return R"(scheme "nv")";
  if (method.nu > 1) return "nu above 1";
  return method.levels > 0 ? "levels above 0" : nullptr;
}

/// The matched step has no variants, so a method may name only what that step reports.
void check_for_matched_step(const Method& method) {
  const auto refuse_variant = [](const char* field, const std::string& own, const char* given) {
    refuse(field, '"' + own + "\" (or left out) for a MultiAsset, whose step has no variants",
           '"' + std::string(given) + '"');
  };
  for (const Scheme scheme : method.scheme) {
    if (scheme != Scheme::matched)
      refuse_variant("scheme", "matched", scheme == Scheme::nv ? "nv" : "exact");
  }
  if (method.coupling.value_or(Coupling::standard) != Coupling::standard) {
    refuse_variant("coupling", "standard",
                   method.coupling == Coupling::weighted ? "weighted" : "one_step");
  }
  if (method.composition != Composition::strang)
    refuse_variant("composition", "strang", "bernoulli");
  if (method.quadrature.value_or(Quadrature::tanh) != Quadrature::tanh) {
    refuse_variant("quadrature", "tanh",
                   method.quadrature == Quadrature::drawn ? "drawn" : "trapezoid");
  }
}

void refuse_what_has_no_effect(const Method& method, const Portfolio& portfolio) {
  if (portfolio.dynamics().joint()) check_for_matched_step(method);
  if (method.levels > 0 && (!method.n || method.nu > 1))
    refuse("levels", "0 unless n is given and nu is 1", std::to_string(method.levels));
  if (const char* obstacle = obstacle_to_drawn(method, portfolio);
      obstacle != nullptr && method.quadrature == Quadrature::drawn) {
    refuse("quadrature", std::string(R"("tanh" or "trapezoid" (or left out) with )") + obstacle,
           R"("drawn")");
  }
  if (portfolio.continuous() && method.coupling == Coupling::one_step) {
    refuse("coupling", R"("weighted" or "standard" for a continuous average or monitoring)",
           R"("one_step", which needs discrete dates)");
  }
  if (method.kernel_nodes > 0 && !portfolio.dynamics().factors[0].hurst) {
    refuse("kernel_nodes", "0 (or left out) unless the model is a RoughHeston with hurst below 0.5",
           std::to_string(method.kernel_nodes));
  }
  if (method.control_means && !method.variance_reduction) {
    refuse("control_means",
           "left out where there are no control variates: in simulate, and without "
           "variance_reduction",
           method.control_means == ControlMeans::model ? R"("model")" : R"("scheme")");
  }
}

}  // namespace

bool allows_nv(const SquareRoot& factor, double horizon) {
  return least_degrees(factor, horizon) >= 1 - bound_rounding;
}

bool allows_drawn(const Method& method, const Portfolio& portfolio) {
  return method.quadrature.value_or(Quadrature::drawn) == Quadrature::drawn &&
         obstacle_to_drawn(method, portfolio) == nullptr;
}

bool scheme_has_transform(const Method& method) {
  return method.composition == Composition::strang && method.quadrature != Quadrature::drawn &&
         std::ranges::count(method.scheme, Scheme::matched) == 0;
}

Method complete_method(Method method, const Portfolio& portfolio) {
  validate(method);
  refuse_what_has_no_effect(method, portfolio);
  if (!method.quadrature) method.quadrature = Quadrature::tanh;
  if (method.quadrature == Quadrature::drawn && method.scheme.empty())
    method.scheme = {Scheme::exact};
  method.scheme = choose_schemes(method.scheme, portfolio);
  if (portfolio.dynamics().joint()) method.coupling = Coupling::standard;
  if (!method.coupling) {
    method.coupling = portfolio.continuous() ? Coupling::weighted : Coupling::one_step;
  }
  const SquareRoot& factor = portfolio.dynamics().factors[0];
  method.kernel_nodes = factor.hurst ? static_cast<int>(factor.kernel->nodes.size()) : 0;
  if (!method.sampler) {
    // The hedge of a contract with rights removes what Sobol' points would have.
    method.sampler = portfolio.decides() ? Sampler::latin : Sampler::sobol;
  }
  if (!method.control_means && method.variance_reduction) {
    method.control_means =
        method.n && method.quadrature != Quadrature::drawn && !portfolio.dynamics().joint()
            ? ControlMeans::scheme
            : ControlMeans::model;
  }
  return method;
}

Method with_grid(Method method, int nu, int n) {
  method.nu = nu;
  method.n = n;
  return method;
}

Method reported(Method method) {
  const auto alike = [&](Scheme scheme) { return scheme == method.scheme[0]; };
  if (std::ranges::all_of(method.scheme, alike)) method.scheme.resize(1);
  return method;
}

}  // namespace detail
}  // namespace heston_rg
