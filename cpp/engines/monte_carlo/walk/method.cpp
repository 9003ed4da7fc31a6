#include "engines/monte_carlo/walk/method.hpp"

#include <algorithm>

#include "heston_rg/limits.hpp"
#include "process/capabilities.hpp"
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

/// What rules out a sampled integral, in the words of an error message. Null if nothing does.
const char* obstacle_to_sampled_integral(const Method& method, const Valuation& valuation) {
  if (valuation.process().joint()) return "a MultiAsset";
  if (valuation.continuous()) return "a continuous average or monitoring";
  if (!valuation.process().is_conditionally_normal()) return "this model";
  if (has_kernel(valuation.process())) return "a rough model";
  if (method.composition != Composition::strang) return R"(composition "bernoulli")";
  if (std::ranges::count(method.scheme, Scheme::nv) > 0) return R"(scheme "nv")";
  if (method.nu > 1) return "nu above 1";
  return method.levels > 0 ? "levels above 0" : nullptr;
}

void refuse_what_has_no_effect(const Method& method, const Valuation& valuation) {
  if (method.levels > 0 && (!method.n || method.nu > 1))
    refuse("levels", "0 unless n is given and nu is 1", std::to_string(method.levels));
  if (const char* obstacle = obstacle_to_sampled_integral(method, valuation);
      obstacle != nullptr && method.quadrature == Quadrature::drawn) {
    refuse("quadrature", std::string(R"("tanh" or "trapezoid" (or left out) with )") + obstacle,
           R"("drawn")");
  }
  if (valuation.continuous() && method.coupling == Coupling::one_step) {
    refuse("coupling", R"("weighted" or "standard" for a continuous average or monitoring)",
           R"("one_step", which needs discrete dates)");
  }
  if (method.kernel_nodes > 0 && valuation.process().kernel_fit() == nullptr) {
    refuse("kernel_nodes", "0 (or left out) unless the model is a RoughHeston with hurst below 0.5",
           std::to_string(method.kernel_nodes));
  }
  if (method.control_means &&
      (!method.variance_reduction || valuation.process().transform() == nullptr)) {
    refuse("control_means",
           "left out where there are no control variates: in simulate, and without "
           "variance_reduction",
           method.control_means == ControlMeans::model ? R"("model")" : R"("scheme")");
  }
}

}  // namespace

bool allows_drawn(const Method& method, const Valuation& valuation) {
  return method.quadrature.value_or(Quadrature::drawn) == Quadrature::drawn &&
         obstacle_to_sampled_integral(method, valuation) == nullptr;
}

bool scheme_has_transform(const Method& method, const Process& process) {
  return process.transform() != nullptr && process.transform()->has_scheme_law(method);
}

int nodes_for(const Method& method, const Valuation& valuation, double error) {
  const KernelFit* fit = valuation.process().kernel_fit();
  if (fit == nullptr) return 1;
  return method.kernel_nodes > 0 ? method.kernel_nodes : fit->nodes_for(valuation, error);
}

Method complete_method(Method method, const Valuation& valuation) {
  const Process& process = valuation.process();
  validate(method);
  refuse_what_has_no_effect(method, valuation);
  process.choose_scheme(method, valuation);
  if (const std::optional<Kernel> kernel = fitted_kernel(process))
    method.kernel_nodes = static_cast<int>(kernel->nodes.size());
  if (!method.sampler) {
    // A contract with early exercise is hedged, which already removes the variance that Sobol'
    // points would remove.
    method.sampler = valuation.decides() ? Sampler::latin : Sampler::sobol;
  }
  if (!method.control_means && method.variance_reduction && process.transform() != nullptr) {
    const bool keeps_scheme =
        method.n && method.quadrature != Quadrature::drawn && !process.joint();
    method.control_means = keeps_scheme ? ControlMeans::scheme : ControlMeans::model;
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
  if (!method.scheme.empty() && std::ranges::all_of(method.scheme, alike)) method.scheme.resize(1);
  return method;
}

}  // namespace detail
}  // namespace heston_rg
