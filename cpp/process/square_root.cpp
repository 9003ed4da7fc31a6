#include "process/square_root.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/constants.hpp"

namespace heston_rg::detail {

const Piece& SquareRoot::piece_at(double t) const {
  return *std::ranges::upper_bound(pieces, t, {}, &Piece::end);
}

double SquareRoot::mean_integral(double t) const {
  double sum = 0;
  double mean = start;
  double from = 0;
  for (const Piece& piece : pieces) {
    const double h = std::min(piece.end, t) - from;
    if (h <= 0) break;
    const double decayed = psi(piece.b, h);
    const double inflow = std::abs(piece.b * h) < 1e-6 ? h * h / 2 : (h - decayed) / piece.b;
    sum += mean * decayed + piece.a * inflow;
    mean += (piece.a - piece.b * mean) * decayed;
    from = piece.end;
  }
  return sum;
}

SquareRoot SquareRoot::levered(double leverage) const {
  SquareRoot result = *this;
  result.start *= leverage * leverage;
  for (Piece& piece : result.pieces) {
    piece.a *= leverage * leverage;
    piece.sigma *= leverage;
  }
  return result;
}

std::size_t SquareRootModel::mixing_at(double t) const {
  return static_cast<std::size_t>(std::ranges::upper_bound(mixings, t, {}, &Mixing::end) -
                                  mixings.begin());
}

double SquareRootModel::correlation(std::size_t i, std::size_t j) const {
  const double* root = mixings[0].spot_root.data();
  const std::size_t n = assets.size();
  return std::inner_product(root + i * n, root + (i + 1) * n, root + j * n, 0.0);
}

std::vector<double> SquareRootModel::breaks(double horizon) const {
  std::vector<double> result;
  for (const SquareRootModel& one : each_asset()) {
    for (const SquareRoot& factor : one.factors) {
      for (const Piece& piece : factor.pieces) {
        if (piece.end < horizon) result.push_back(piece.end);
      }
    }
  }
  return result;
}

double SquareRootModel::typical_variance(double t) const {
  double sum = jump_intensity(jumps) * mean_square_jump(jumps) * t;
  for (const SquareRoot& factor : factors) sum += factor.mean_integral(t);
  return sum;
}

SquareRootModel without_hurst(SquareRootModel model) {
  for (SquareRoot& factor : model.factors) factor.hurst.reset();
  return model;
}

double typical_move(const SquareRootModel& model, double date) {
  double variance = std::max(model.typical_variance(date), mean_square_jump(model.jumps));
  if (model.random_rate) {
    const Piece& rate = model.random_rate->pieces[0];
    const double level = model.random_rate->start + rate.a * psi(rate.b, date);
    variance += level * date * std::pow(rate.sigma * psi(rate.b, date), 2) / 3;
  }
  return std::sqrt(variance);
}

double variance_slope(const SquareRootModel& model, double time) {
  double weighted = 0;
  double total = 0;
  for (const SquareRoot& factor : model.factors) {
    if (factor.kernel) return 0;
    const Piece& piece = factor.piece_at(time);
    const double level = factor.start * std::exp(-piece.b * time) + piece.a * psi(piece.b, time);
    weighted += level * piece.rho * piece.sigma;
    total += level;
  }
  return total > 0 ? weighted / total : 0;
}

double psi(double b, double h) { return std::abs(b * h) < 1e-200 ? h : -std::expm1(-b * h) / b; }

bool has_jumps(const SquareRootModel& model) {
  return std::ranges::any_of(model.each_asset(), [](const SquareRootModel& asset) {
    return jump_intensity(asset.jumps) > 0;
  });
}

std::vector<const SquareRoot*> processes_of(const SquareRootModel& model) {
  std::vector<const SquareRoot*> processes;
  processes.reserve(model.factors.size() + model.asset_count());
  for (const SquareRootModel& asset : model.each_asset()) {
    for (const SquareRoot& factor : asset.factors) processes.push_back(&factor);
  }
  if (model.random_rate) processes.push_back(&*model.random_rate);
  return processes;
}

std::size_t most_factors(const SquareRootModel& model) {
  std::size_t most = 0;
  for (const SquareRootModel& asset : model.each_asset())
    most = std::max(most, asset.factors.size());
  return most;
}

double total_weight(const SquareRoot& process) {
  if (!process.kernel) return 1;
  return std::accumulate(process.kernel->weights.begin(), process.kernel->weights.end(), 0.0);
}

Piece inner_piece(const SquareRoot& process, Piece piece) {
  const double weight = total_weight(process);
  piece.a *= weight;
  piece.b *= weight;
  piece.sigma *= weight;
  return piece;
}

double least_degrees(const SquareRoot& process, double horizon) {
  double least = infinity;
  for (const Piece& piece : process.pieces) {
    if (piece.sigma > 0) least = std::min(least, 4 * piece.a / (piece.sigma * piece.sigma));
    if (piece.end >= horizon) break;
  }
  return least / total_weight(process);
}

double least_eigenvalue(const SquareRootModel& model) {
  return std::ranges::min(model.mixings, {}, &Mixing::least_eigenvalue).least_eigenvalue;
}

bool are_close(const std::vector<double>& first, const std::vector<double>& second) {
  return std::ranges::equal(first, second,
                            [](double x, double y) { return std::abs(x - y) <= 1e-12; });
}

bool have_same_roots(const Mixing& first, const Mixing& second) {
  return are_close(first.spot_root, second.spot_root) &&
         are_close(first.variance_root, second.variance_root);
}

bool allows_nv(const SquareRoot& factor, double horizon) {
  constexpr double rounding = 1e-14;  // So that sigma^2 = 4 kappa theta counts as allowed.
  return least_degrees(factor, horizon) >= 1 - rounding;
}

}  // namespace heston_rg::detail
