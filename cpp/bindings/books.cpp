// One trade of a report. It may run on any thread, so it takes a function that stops it, and
// returns its warnings.
#include "api/books.hpp"

#include "accuracy/pairing.hpp"
#include "api/engine_choice.hpp"
#include "execution/parallel.hpp"
#include "fields.hpp"
#include "models/catalogue.hpp"

namespace heston_rg::bindings {
namespace {

py::list with_parts(const std::vector<Estimate>& estimates) {
  py::list list;
  for (const Estimate& estimate : estimates) {
    py::dict entry = from_estimate(estimate);
    py::list parts;
    for (std::size_t i = 0; estimate.pairing && i < estimate.value.size(); ++i) {
      const auto& [layout, shifts, rest, deviations, apart, unseen] = estimate.pairing->entries[i];
      parts.append(py::make_tuple(layout, shifts, rest, deviations, apart, unseen));
    }
    entry["parts"] = parts;
    if (list.empty()) entry["plan"] = from_plan(*estimate.plan);
    list.append(entry);
  }
  return list;
}

/// `watch` is called many times a second, and may raise.
Options watched(py::handle options, py::handle watch, std::vector<std::string>& warnings) {
  Options result = to_options(options, py::none(), py::none());
  result.monitor.poll = [watch, signals = result.monitor.poll] {
    signals();
    with_gil([&] { call(watch, {}); });
  };
  result.monitor.warn = [&warnings](const std::string& message) { warnings.push_back(message); };
  return result;
}

py::tuple call_price_with_greeks(py::handle model, py::handle contract,
                                 const std::vector<std::string>& names, py::handle options,
                                 py::handle guide, py::handle watch) {
  const auto process = detail::make_process(to_model(model));
  const Contract c = to_contract(contract);
  std::vector<std::string> warnings;
  const Options o = watched(options, watch, warnings);
  const auto steps = to_plan(guide);
  const auto estimates =
      without_gil([&] { return detail::price_with_greeks(process, c, names, o, steps); });
  return py::make_tuple(with_parts(estimates), warnings);
}

py::tuple call_price_ladder(py::handle model, py::handle contract,
                            const std::vector<std::string>& names, const std::vector<double>& spots,
                            py::handle options, py::handle guide, py::handle watch) {
  const auto process = detail::make_process(to_model(model));
  const Contract c = to_contract(contract);
  std::vector<std::string> warnings;
  const Options o = watched(options, watch, warnings);
  const auto steps = to_plan(guide);
  const detail::Ladder ladder =
      without_gil([&] { return detail::price_ladder(process, c, names, spots, o, steps); });
  return py::make_tuple(with_parts(ladder.estimates), warnings, ladder.spots);
}

}  // namespace

void register_books(py::module_& module) {
  module.def("price_with_greeks", call_price_with_greeks);
  module.def("price_ladder", call_price_ladder);
  module.def("thread_count", detail::thread_count);
  module.def("check_options", [](py::handle options) {
    const Options o = to_options(options, py::none(), py::none());
    detail::check_options(o);
    detail::engine_asked(o);
  });
}

}  // namespace heston_rg::bindings
