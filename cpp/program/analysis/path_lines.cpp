#include "program/analysis/path_lines.hpp"

#include <algorithm>
#include <cmath>

#include "process/square_root.hpp"
#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

/// A number that is uniform on [-1, 1], and depends on the index alone.
double hashed_uniform(std::uint64_t index) {
  return static_cast<double>(mix(index) >> 11U) * 0x1p-52 - 1;
}

}  // namespace

bool has_random_variance(const Process& today) {
  if (today.square_root() == nullptr) return true;
  for (const SquareRootModel& asset : today.square_root()->each_asset()) {
    for (const SquareRoot& factor : asset.factors) {
      if (std::ranges::max(factor.pieces, {}, &Piece::sigma).sigma > 0) return true;
    }
  }
  return false;
}

// Half of each step is common to all assets.
std::vector<TablePath> ordinary_paths(const std::vector<double>& times, const Process& today,
                                      std::size_t count) {
  const std::size_t assets = today.asset_count();
  const std::vector<double> entries(times.size() * assets);
  std::vector paths(count, TablePath{entries, entries});
  for (std::size_t asset = 0; asset < assets; ++asset) {
    const Process& own = today.asset(asset);
    const double variance = std::pow(own.typical_move(times.back()), 2) / times.back();
    std::vector<double> walks(count);
    for (std::size_t row = 0; row < times.size(); ++row) {
      const double step = row == 0 ? 0 : std::sqrt(variance * (times[row] - times[row - 1]));
      const double log_forward = own.log_forward(times[row]);
      for (std::size_t path = 0; path < count; ++path) {
        const double width = 0.5 + 1.5 * static_cast<double>(path) / static_cast<double>(count);
        const std::size_t draw = (row * count + path) * (assets + 1);
        walks[path] += width * step * (hashed_uniform(draw) + hashed_uniform(draw + 1 + asset));
        paths[path].spots[row * assets + asset] =
            row == 0 ? own.spot() : std::exp(log_forward + walks[path]);
        paths[path].variances[row * assets + asset] =
            row == 0 ? own.variance_today() : width * variance;
      }
    }
  }
  return paths;
}

PathLine::PathLine(const std::vector<double>& times, TablePath start, const Process& today,
                   std::size_t number)
    : start_(std::move(start)), variance_slope_(has_random_variance(today) ? 0.5 : 0) {
  const std::size_t assets = today.asset_count();
  slopes_.resize(times.size() * assets);
  for (std::size_t asset = 0; asset < assets; ++asset) {
    const double sign = number % 2 == 1 && asset % 2 == 1 ? -1 : 1;
    const double move = sign * today.asset(asset).typical_move(times.back());
    for (std::size_t row = 0; row < times.size(); ++row)
      slopes_[row * assets + asset] = move * std::sqrt(times[row] / times.back());
  }
}

TablePath PathLine::at(double shift) const {
  TablePath path = start_;
  const double variance_factor = std::exp(variance_slope_ * shift);
  for (std::size_t i = 0; i < slopes_.size(); ++i) {
    if (slopes_[i] == 0) continue;
    path.spots[i] *= std::exp(slopes_[i] * shift);
    path.variances[i] *= variance_factor;
  }
  return path;
}

}  // namespace heston_rg::detail
