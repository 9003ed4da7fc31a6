#include "process/process.hpp"

#include <algorithm>
#include <stdexcept>

#include "heston_rg/limits.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

void Process::choose_scheme(Method& method, const Valuation& /*valuation*/) const {
  if (!method.scheme.empty() || method.quadrature || method.composition != Composition::strang ||
      method.coupling.value_or(Coupling::standard) != Coupling::standard) {
    refuse("scheme, quadrature, composition and coupling",
           "left out for a model whose step has no variants", "a method that names one");
  }
  method.coupling = Coupling::standard;
}

double Process::parameter_scale(const Input& input, double /*horizon*/) const {
  refuse("params", "empty for a model that names no parameters", "'" + input.names[0] + "'");
}

double Process::rate_scale(double horizon) const {
  return std::clamp(typical_move(horizon), least_move, 1.0) / horizon;
}

const SquareRootModel& square_root_of(const Process& process) {
  const SquareRootModel* model = process.square_root();
  if (model == nullptr) throw std::logic_error("this technique needs square-root factors");
  return *model;
}

bool has_leverage(const Process& process) {
  for (std::size_t i = 0; i < process.asset_count(); ++i) {
    if (process.asset(i).leverage() != nullptr) return true;
  }
  return false;
}

double squared_leverage(const Process& process, double date) {
  if (process.leverage() == nullptr) return 1;
  const double plain = square_root_of(process).typical_variance(date);
  return plain > 0 ? process.typical_variance(date) / plain : 1;
}

bool has_kernel(const Process& process) {
  const SquareRootModel* model = process.square_root();
  return model != nullptr && model->factors[0].kernel.has_value();
}

std::optional<Kernel> fitted_kernel(const Process& process) {
  return process.kernel_fit() != nullptr ? square_root_of(process).factors[0].kernel : std::nullopt;
}

void check_growth(const Process& asset, double horizon) {
  constexpr double most = 50;
  const double discount = asset.market().rate.integral(horizon);
  const double dividend = asset.market().dividend.integral(horizon);
  check_between("rate times maturity", discount, -most, most);
  check_between("dividend times maturity", dividend, -most, most);
  const SquareRootModel* model = asset.square_root();
  if (model == nullptr) return;
  check_between("intensity times maturity", jump_intensity(model->jumps) * horizon, 0,
                limits::expected_jumps);
  for (const SquareRoot& factor : model->factors) {
    for (const Piece& piece : factor.pieces) {
      if (piece.b < 0) check_between("b times maturity", piece.b * horizon, -most, 0);
    }
  }
}

}  // namespace heston_rg::detail
