// The solvers behind fit_surface and fit_leverage.

#include "bindings/fields.hpp"
#include "execution/interrupt.hpp"
#include "models/catalogue.hpp"
#include "surface/dupire.hpp"
#include "surface/leverage_fit.hpp"
#include "surface/pure_spot.hpp"

namespace heston_rg::bindings {
namespace {

detail::LocalVol to_local_vol(py::handle o) {
  const auto copied = [&](const char* name) {
    const auto array = field<Array>(o, name);
    return std::vector(entries(array).begin(), entries(array).end());
  };
  return {copied("expiries"), number(o, "yearly_width"), number(o, "first_knot"),
          number(o, "knot_spacing"), copied("coefficients")};
}

detail::StrikeMesh to_strike_mesh(py::handle o) {
  return {number(o, "width"), number(o, "spacing"), field<std::size_t>(o, "below"),
          field<std::size_t>(o, "above")};
}

template <class Function>
auto interruptibly(const Function& function) {
  const Monitor monitor = make_monitor();
  return without_gil([&] {
    const detail::InterruptScope scope(monitor.poll);
    return function();
  });
}

Array local_vols(py::handle local_vol, const Array& times, const Array& log_strikes) {
  const detail::LocalVol local = to_local_vol(local_vol);
  Array vols(times.size());
  for (py::ssize_t i = 0; i < times.size(); ++i) {
    const double time = times.at(i);
    vols.mutable_at(i) =
        std::exp(local.log_at(local.rows_at(time), local.basis_at(time, log_strikes.at(i))));
  }
  return vols;
}

/// The times of all steps, the controls at each, and the least density factor. None if a step
/// fails.
py::object total_variances(py::handle local_vol, py::handle strike_mesh, double horizon,
                           double log_step, int least_steps) {
  const detail::LocalVol local = to_local_vol(local_vol);
  const detail::StrikeMesh mesh = to_strike_mesh(strike_mesh);
  const std::vector<double> times = local.step_ends(horizon, log_step, least_steps);
  Array controls({times.size(), mesh.size()});
  double* row = controls.mutable_data();
  double least = HUGE_VAL;
  const bool is_solved = interruptibly([&] {
    detail::DupireSolver solver(local, mesh, false);
    for (const double time : times) {
      if (time > 0 && !solver.step_to(time)) return false;
      if (time > 0) least = std::min(least, solver.least_density_factor());
      row = std::ranges::copy(solver.controls(), row).out;
    }
    return true;
  });
  if (!is_solved) return py::none();
  return py::make_tuple(Array(std::ssize(times), times.data()), controls, least);
}

/// For each expiry, the derivatives of the controls in its range by the coefficients so far.
py::object control_slopes(py::handle local_vol, py::handle strike_mesh, double log_step,
                          const std::vector<std::pair<std::size_t, std::size_t>>& ranges) {
  const detail::LocalVol local = to_local_vol(local_vol);
  const detail::StrikeMesh mesh = to_strike_mesh(strike_mesh);
  py::list blocks;
  std::vector<std::pair<double*, std::size_t>> places;
  for (std::size_t j = 0; j < local.expiries.size(); ++j) {
    const std::size_t columns = std::min(j + 2, local.expiries.size()) * local.knots();
    Array block({ranges.at(j).second - ranges[j].first, columns});
    places.emplace_back(block.mutable_data(), columns);
    blocks.append(block);
  }
  const bool is_solved = interruptibly([&] {
    detail::DupireSolver solver(local, mesh, true);
    std::size_t j = 0;
    for (const double time : local.step_ends(local.expiries.back(), log_step, 1)) {
      if (time > 0 && !solver.step_to(time)) return false;
      if (time < local.expiries[j]) continue;
      auto [out, columns] = places[j];
      for (std::size_t node = ranges[j].first; node < ranges[j].second; ++node)
        out = std::copy_n(solver.slopes(node), columns, out);
      ++j;
    }
    return true;
  });
  return is_solved ? py::object(blocks) : py::none();
}

/// Returns two rows: the forwards at these times, and the floors.
Array pure_spots(py::handle model, double last_expiry, const Array& times) {
  const auto process = detail::make_process(to_model(model));
  Array result({py::ssize_t{2}, times.size()});
  for (py::ssize_t i = 0; i < times.size(); ++i) {
    const auto [forward, floor] = detail::PureSpot::at(process->market(), last_expiry, times.at(i));
    result.mutable_at(0, i) = forward;
    result.mutable_at(1, i) = floor;
  }
  return result;
}

/// The times, spots and values. The second model and local volatility place the nodes.
py::tuple fit_leverage(py::handle heston, py::handle local_vol, py::handle usual_heston,
                       py::handle usual_local_vol, double horizon, std::array<double, 2> fineness,
                       double until) {
  const auto process = detail::make_process(to_model(heston));
  const auto usual_process = detail::make_process(to_model(usual_heston));
  const detail::LocalVol local = to_local_vol(local_vol);
  const detail::LocalVol usual = to_local_vol(usual_local_vol);
  const Leverage table = interruptibly([&] {
    return detail::fit_leverage(
        *process, local, {usual_process.get(), &usual, horizon, {fineness[0], fineness[1]}, until});
  });
  Array values({table.times.size(), table.spots.size()});
  double* out = values.mutable_data();
  for (const std::vector<double>& row : table.values) out = std::ranges::copy(row, out).out;
  return py::make_tuple(table.times, table.spots, values);
}

Array pure_vols(py::handle model, py::handle local_vol, std::array<double, 2> fineness,
                const Array& log_strikes, const Array& maturities) {
  const auto process = detail::make_process(to_model(model));
  const detail::LocalVol local = to_local_vol(local_vol);
  const std::vector<double> vols = interruptibly([&] {
    return detail::pure_vols(*process, local, {fineness[0], fineness[1]}, entries(log_strikes),
                             entries(maturities));
  });
  return Array(std::ssize(vols), vols.data());
}

}  // namespace

void register_local_vol(py::module_& module) {
  module.def("local_vols", local_vols);
  module.def("total_variances", total_variances);
  module.def("control_slopes", control_slopes);
  module.def("pure_spots", pure_spots);
  module.def("fit_leverage", fit_leverage);
  module.def("pure_vols", pure_vols);
}

}  // namespace heston_rg::bindings
