#include "api/cash_flows.hpp"
#include "api/derivatives.hpp"
#include "api/engine_choice.hpp"
#include "api/price.hpp"
#include "api/stacking.hpp"
#include "contracts/contract.hpp"
#include "fields.hpp"
#include "models/catalogue.hpp"
#include "process/course.hpp"

namespace heston_rg::bindings {
namespace {

using namespace py::literals;

/// Wraps map_tasks, a Python function that takes a list of tasks as bytes and the seconds it may
/// wait, and returns a list of answers. The caller must keep it alive.
Executor to_executor(py::handle map_tasks) {
  if (map_tasks.is_none()) return {};
  return [map_tasks](const std::vector<std::string>& tasks) {
    std::vector<std::string> answers;
    with_gil([&] {
      py::list list;
      for (const std::string& task : tasks) list.append(py::bytes(task));
      answers =
          call(map_tasks, {list, py::float_(seconds_left())}).cast<std::vector<std::string>>();
    });
    return answers;
  };
}

}  // namespace

std::shared_ptr<const Plan> to_plan(py::handle plan) {
  if (plan.is_none()) return nullptr;
  Plan result{.tol = field<std::optional<double>>(plan, "tol"),
              .paths = field<std::optional<std::int64_t>>(plan, "paths"),
              .method = to_method(plan.attr("method")),
              .confidence = number(plan, "confidence"),
              .seed = field<std::uint64_t>(plan, "seed"),
              .is_cut_short = field<bool>(plan, "is_cut_short"),
              .work = number(plan, "work")};
  for (const py::handle step : plan.attr("steps")) {
    result.steps.push_back({.run = field<int>(step, "run"),
                            .source = field<std::string>(step, "source"),
                            .choices = field<decltype(PlanStep::choices)>(step, "choices"),
                            .work = number(step, "work")});
  }
  for (const std::string& engine : field<std::vector<std::string>>(plan, "engines"))
    result.engines.push_back(named<Engine>(engine));
  return std::make_shared<const Plan>(std::move(result));
}

py::dict from_plan(const Plan& plan) {
  py::list steps;
  for (const PlanStep& step : plan.steps) {
    steps.append(py::dict("run"_a = step.run, "source"_a = step.source,
                          "choices"_a = py::tuple(py::cast(step.choices)), "work"_a = step.work));
  }
  py::list engines;
  for (const Engine engine : plan.engines) engines.append(name_of(engine));
  return py::dict("engines"_a = py::tuple(engines), "tol"_a = plan.tol, "paths"_a = plan.paths,
                  "method"_a = from_method(plan.method), "confidence"_a = plan.confidence,
                  "seed"_a = plan.seed, "is_cut_short"_a = plan.is_cut_short, "steps"_a = steps,
                  "work"_a = plan.work);
}

Options to_options(py::handle o, py::handle map_tasks, py::handle progress) {
  const auto engine = field<std::optional<std::string>>(o, "engine");
  // A Method() with no field set still asks for a simulation.
  const bool has_method = !o.attr("method").is_none() && o.attr("plan").is_none();
  return {.tol = field<std::optional<double>>(o, "tol"),
          .paths = field<std::optional<std::int64_t>>(o, "paths"),
          .method = to_method(o.attr("method")),
          .seed = field<std::optional<std::uint64_t>>(o, "seed"),
          .confidence = number(o, "confidence"),
          .threads = field<std::optional<int>>(o, "threads"),
          .max_seconds = field<std::optional<double>>(o, "max_seconds"),
          .executor = to_executor(map_tasks),
          .monitor = make_monitor(progress),
          .plan = to_plan(o.attr("plan")),
          .engine = engine ? std::optional(named<Engine>(*engine))
                           : (has_method ? std::optional(Engine::monte_carlo) : std::nullopt),
          .second_order = field<bool>(o, "second_order")};
}

py::dict from_estimate(const Estimate& e) {
  py::dict terms;
  for (const auto& [name, term] : e.terms) {
    terms[name.c_str()] = py::dict("mean"_a = term.mean, "stderr"_a = term.std_error,
                                   "variance"_a = term.variance, "paths"_a = term.paths);
  }
  const py::object kernel = e.kernel ? py::object(from_kernel(*e.kernel)) : py::none();
  std::optional<std::string> derivative;
  if (e.derivative) derivative = name_of(*e.derivative);
  py::list bounds;
  for (const Estimate& bound : e.bounds) bounds.append(from_estimate(bound));
  return py::dict("value"_a = e.value, "stderr"_a = e.std_error, "bias"_a = e.bias,
                  "low"_a = e.ci_low, "high"_a = e.ci_high, "converged"_a = e.converged,
                  "terms"_a = terms, "method"_a = from_method(e.method), "kernel"_a = kernel,
                  "seed"_a = e.seed, "seconds"_a = e.seconds, "derivative"_a = derivative,
                  "bounds"_a = bounds, "engine"_a = name_of(e.engine));
}

namespace {

/// The estimates of a call, and the plan that they share.
py::tuple from_estimates(const std::vector<Estimate>& estimates) {
  py::list list;
  for (const Estimate& estimate : estimates) list.append(from_estimate(estimate));
  return py::make_tuple(list, from_plan(*estimates[0].plan));
}

py::tuple call_price(py::handle model, py::handle contracts, py::handle options,
                     py::handle map_tasks, py::handle progress) {
  const AnyModel m = to_model(model);
  const std::vector<Contract> c = to_contracts(contracts);
  const Options o = to_options(options, map_tasks, progress);
  return from_estimates(without_gil([&] { return price(m, c, o); }));
}

py::tuple call_greeks(py::handle model, py::handle contract, const std::vector<std::string>& params,
                      py::handle options, py::handle map_tasks, py::handle progress) {
  const AnyModel m = to_model(model);
  const Contract c = to_contract(contract);
  const Options o = to_options(options, map_tasks, progress);
  const Greeks g = without_gil([&] { return greeks(m, c, params, o); });
  const py::dict named_greeks("delta"_a = from_estimate(g.delta),
                              "gamma"_a = from_estimate(g.gamma), "vega"_a = from_estimate(g.vega),
                              "theta"_a = from_estimate(g.theta), "rho"_a = from_estimate(g.rho));
  if (g.vanna) named_greeks["vanna"] = from_estimate(*g.vanna);
  if (g.volga) named_greeks["volga"] = from_estimate(*g.volga);
  py::dict by_parameter;
  for (const std::string& name : detail::expanded_names(*detail::make_process(m), params)) {
    if (g.params.contains(name)) by_parameter[name.c_str()] = from_estimate(g.params.at(name));
  }
  return py::make_tuple(named_greeks, by_parameter, from_plan(*g.delta.plan));
}

/// A direction moves all the named parameters at once, and lists the share by which each moves.
py::tuple call_directional_derivatives(py::handle model, py::handle contract,
                                       const std::vector<std::string>& names,
                                       const std::vector<std::vector<double>>& directions,
                                       py::handle options, py::handle map_tasks,
                                       py::handle progress) {
  const AnyModel m = to_model(model);
  const Contract c = to_contract(contract);
  const Options o = to_options(options, map_tasks, progress);
  std::vector<detail::Measure> measures;
  for (const std::vector<double>& shares : directions) {
    if (shares.size() != names.size())
      throw py::value_error("each direction needs a share for each name");
    measures.push_back({detail::Input{names, shares}});
  }
  return from_estimates(
      without_gil([&] { return detail::derivatives_by(detail::make_process(m), c, measures, o); }));
}

/// Each course has the fields of Python's Course. One that is like the spot gives two estimates,
/// of the first and of the second derivative.
py::tuple call_course_derivatives(py::handle model, py::handle contract, py::handle courses,
                                  bool with_theta, py::handle options, py::handle map_tasks,
                                  py::handle progress) {
  const auto process = detail::make_process(to_model(model));
  const Contract c = to_contract(contract);
  const Options o = to_options(options, map_tasks, progress);
  std::vector<detail::Measure> measures;
  for (const py::handle course : courses) {
    const detail::Input input = detail::course_through(
        *detail::make_process(to_model(course.attr("down"))), *process,
        *detail::make_process(to_model(course.attr("up"))), number(course, "step"),
        field<std::string>(course, "like"), number(course, "reach"), measures.size());
    measures.push_back({input});
    if (input.is_like("spot")) measures.push_back({input, input});
  }
  if (with_theta) measures.push_back({detail::Input{{"time"}}});
  return from_estimates(
      without_gil([&] { return detail::derivatives_by(process, c, measures, o); }));
}

py::dict call_plan_cash_flows(py::handle model, py::handle contract, std::size_t output,
                              py::handle options, py::handle map_tasks) {
  const AnyModel m = to_model(model);
  const Contract c = to_contract(contract);
  const Options o = to_options(options, map_tasks, py::none());
  const detail::FlowPlan plan =
      without_gil([&] { return detail::plan_cash_flows(detail::make_process(m), c, output, o); });
  const py::object solved =
      plan.estimates.empty()
          ? py::none()
          : py::object(py::make_tuple(from_estimate(detail::stacked(plan.estimates)),
                                      from_plan(*plan.estimates[0].plan)));
  return py::dict("dates"_a = plan.dates, "size"_a = plan.size, "solved"_a = solved,
                  "program"_a = plan.program, "is_simulated"_a = plan.is_simulated);
}

std::string call_first_suitable_engine(py::handle model, py::handle contract, py::handle options,
                                       py::handle map_tasks) {
  const std::vector contracts{to_contract(contract)};
  const Options o = to_options(options, map_tasks, py::none());
  const detail::Request request(detail::make_process(to_model(model)), contracts, o);
  return name_of(without_gil([&] { return detail::first_suitable_engine(request); }));
}

std::vector<double> call_fourier_price(py::handle model, py::handle contract) {
  const AnyModel m = to_model(model);
  const Contract c = to_contract(contract);
  const Monitor monitor = make_monitor();
  return without_gil([&] { return fourier_price(m, c, monitor); });
}

py::tuple call_scheme_value(py::handle model, py::handle contract, py::handle method) {
  const AnyModel m = to_model(model);
  const Contract c = to_contract(contract);
  const Method how = to_method(method);
  const Monitor monitor = make_monitor();
  const SchemeValue result = without_gil([&] { return scheme_value(m, c, how, monitor); });
  return py::make_tuple(result.value, result.terms);
}

py::bytes call_run_task(py::handle model, py::handle contracts, const std::string& task,
                        int threads) {
  const AnyModel m = to_model(model);
  const std::vector<Contract> c = to_contracts(contracts);
  return without_gil([&] { return run_task(m, c, task, threads); });
}

}  // namespace

void register_pricing(py::module_& module) {
  // NOLINTNEXTLINE(performance-unnecessary-value-param): pybind11 fixes the signature.
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const OutOfTime& error) {
      PyErr_SetString(PyExc_TimeoutError, error.what());
    }
  });
  module.def("describe_plan", [](py::handle plan) { return to_string(*to_plan(plan)); });
  module.def("price", call_price);
  module.def("greeks", call_greeks);
  module.def("directional_derivatives", call_directional_derivatives);
  module.def("course_derivatives", call_course_derivatives);
  module.def("last_date", [](py::handle contract, std::size_t assets) {
    return detail::Access::sheet(detail::program_of(to_contract(contract), assets))
        .events.back()
        .date;
  });
  module.def("plan_cash_flows", call_plan_cash_flows);
  module.def("first_suitable_engine", call_first_suitable_engine);
  module.def("fourier_price", call_fourier_price);
  module.def("scheme_value", call_scheme_value);
  module.def("run_task", call_run_task);
  module.def("instruction_set", instruction_set);
  module.def("instruction_sets", instruction_sets);
}

}  // namespace heston_rg::bindings
