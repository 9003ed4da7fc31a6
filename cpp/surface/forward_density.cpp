#include "surface/forward_density.hpp"

#include <algorithm>
#include <limits>

#include "engines/pde/readout.hpp"
#include "heston_rg/heston_rg.hpp"
#include "process/leverage.hpp"

namespace heston_rg::detail {
namespace {

constexpr double steps_per_root_year = 12;  // Times sigma over the typical volatility.
constexpr double log_step = 0.07;           // In the log of time.
constexpr double most_steps = 1000;         // That the variance may ask for until the last expiry.
// The log spots are even in asinh(log spot / width), where the width is a share of the surface's at
// its first expiry.
constexpr double centre_share = 0.3;
constexpr double spot_spacing = 0.08;
constexpr double variance_rows = 32;
constexpr double low_variance_share = 0.2;  // They are closest below this share of today's.
constexpr double reach_in_deviations = 6;
constexpr double farthest_log_spot = 15;
constexpr double chance_of_higher_variance = 1e-6;

const GridKernels& grid_kernels() { return *kernels_for(instruction_set()).grid; }

/// How far the log spot goes on one side, if the local volatility of one time held until then.
double reach_at(const LocalVol& local, double time, double side) {
  constexpr int steps = 24;
  const double step = reach_in_deviations / steps * std::sqrt(time);
  double reach = 0;
  for (int i = 0; i < steps && reach < farthest_log_spot; ++i)
    reach += step * std::exp(local.log_at(local.rows_at(time), local.basis_at(time, side * reach)));
  return std::min(reach, farthest_log_spot);
}

pde::Mesh mesh_for(const SquareRoot& variance, const LocalVol& local, double horizon,
                   double fineness) {
  const double first = std::min(local.expiries[0], horizon);
  const double width = centre_share * local.yearly_width * std::sqrt(first);
  const double spacing = spot_spacing / fineness;
  const auto cells = [&](double side) {
    double reach = reach_at(local, horizon, side);
    for (const double expiry : local.expiries)
      reach = std::max(reach, expiry < horizon ? reach_at(local, expiry, side) : 0);
    return static_cast<int>(std::ceil(std::asinh(reach / width) / spacing)) + 2;
  };
  pde::Mesh mesh;
  for (int i = -cells(-1), last = cells(1); i <= last; ++i) {
    mesh.spot_coordinates.push_back(spacing * i);
    mesh.log_spots.push_back(width * std::sinh(spacing * i));
    mesh.spots.push_back(std::exp(mesh.log_spots.back()));
  }
  const pde::Range range = pde::variance_range(variance, horizon, chance_of_higher_variance);
  const double typical = variance.mean_integral(horizon) / horizon;
  const double low_width = low_variance_share * std::clamp(variance.start, typical / 4, typical);
  mesh.set_variances(pde::variance_map({range.low, low_width}, range), range,
                     static_cast<std::size_t>(variance_rows * fineness), typical);
  return mesh;
}

}  // namespace

ForwardDensity::ForwardDensity(const SquareRoot& variance, const SquareRoot& usual,
                               const LocalVol& local, double horizon, double fineness)
    : variance_(&variance),
      mesh_(mesh_for(usual, local, horizon, fineness)),
      scheme_(mesh_, grid_kernels(), true),
      density_(1, mesh_, grid_kernels().lanes),
      trial_(1, mesh_, grid_kernels().lanes) {
  const pde::Stencil today = pde::variance_stencil(mesh_, variance.start);
  const std::size_t centre = between(mesh_.log_spots, 0).index;
  for (std::size_t j = today.window.first; j < today.window.end(); ++j)
    density_[0][j][centre] = today.of(0, j);
}

void ForwardDensity::step(double start, double end, std::span<const double> leverage,
                          bool is_trial) {
  poll_interrupt();
  if (is_trial) trial_.copy(density_);
  const Rows masses = is_trial ? trial_[0] : density_[0];
  const std::size_t count = mesh_.spots.size();
  pde::OnBarriers none;
  scheme_.set_leverage(leverage);
  scheme_.step_forth(
      {pde::Move::Kind::step, 0, start, end, &variance_->piece_at((start + end) / 2)},
      {.columns = {0, count}}, masses, none);
  masses_.assign(count, 0);
  weighted_.assign(count, 0);
  for (std::size_t j = 0; j < mesh_.variances.size(); ++j) {
    const double variance = mesh_.variances[j];
    for (std::size_t i = 0; i < count; ++i) {
      masses_[i] += masses[j][i];
      weighted_[i] += variance * masses[j][i];
    }
  }
}

// An option struck at a node is a sum over the masses beyond it. Euler and Maclaurin's term for the
// kink raises that sum to order 4.
std::vector<double> ForwardDensity::vols(double time, std::span<const double> log_strikes) const {
  const std::vector<double>& spots = mesh_.spots;
  const std::size_t count = spots.size();
  std::vector<double> at_nodes(count, std::numeric_limits<double>::quiet_NaN());
  for (const Kind kind : {Kind::put, Kind::call}) {
    double mass = 0;
    double moment = 0;
    for (std::size_t m = 1; m + 1 < count; ++m) {
      const std::size_t i = kind == Kind::put ? m : count - 1 - m;
      const std::size_t outer = kind == Kind::put ? i - 1 : i + 1;
      if (kind == Kind::put ? spots[i] > 1 : spots[i] <= 1) break;
      mass += masses_[outer];
      moment += masses_[outer] * spots[outer];
      const double kink =
          masses_[i] * spots[i] * (mesh_.log_spots[i + 1] - mesh_.log_spots[i - 1]) / 24;
      const double price = (kind == Kind::put ? 1 : -1) * (spots[i] * mass - moment) + kink;
      if (price > 0) at_nodes[i] = implied_vol(price, 1, spots[i], time, kind);
    }
  }
  std::vector<double> result;
  result.reserve(log_strikes.size());
  for (const double log_strike : log_strikes) {
    const pde::Stencil stencil = pde::polynomial_stencil(
        mesh_.log_spots, pde::window_around(mesh_.log_spots, {0, count}, log_strike, 4),
        log_strike);
    double vol = 0;
    for (std::size_t i = stencil.window.first; i < stencil.window.end(); ++i)
      vol += stencil.of(0, i) * at_nodes[i];
    result.push_back(vol);
  }
  return result;
}

std::vector<double> density_steps(const SquareRoot& variance, const LocalVol& local, double horizon,
                                  double fineness, std::vector<double> further) {
  for (const Piece& piece : variance.pieces) further.push_back(piece.end);
  const double quoted = local.expiries.back();
  const double typical_vol = std::sqrt(variance.mean_integral(quoted) / quoted);
  std::vector<double> ends{0};
  for (const double end :
       local.step_ends(horizon, log_step / fineness, static_cast<int>(std::ceil(fineness)),
                       std::move(further))) {
    // The error of a step grows with the volatility of the variance. Beyond the quotes it matters
    // less and less.
    const double start = ends.back();
    const double per_year =
        std::min(variance.piece_at(start).sigma / typical_vol * steps_per_root_year,
                 most_steps / quoted) *
        fineness / std::pow(std::max(start / quoted, 1.0), 2);
    const int steps = static_cast<int>(std::ceil((end - start) * per_year));
    for (int i = 1; i < steps; ++i) ends.push_back(std::lerp(start, end, 1.0 * i / steps));
    if (end > 0) ends.push_back(end);
  }
  return ends;
}

}  // namespace heston_rg::detail
