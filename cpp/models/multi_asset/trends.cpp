#include "models/multi_asset/trends.hpp"

#include <cmath>
#include <numbers>

namespace heston_rg::detail {
namespace {

// The true trend of a step has the correlation 1 / parts with the normalised sum of its parts'
// trends. Raising it by this factor makes a correction a fifth less noisy, because a variance near
// 0 uses its trend as noise.
constexpr double inherited_trend = std::numbers::sqrt2;

}  // namespace

void Trends::draw(std::size_t level) {
  for (std::size_t row = 0; row < rows(); ++row) source_->normals({}, 0, normals(level, 1)[row]);
}

void Trends::open(std::size_t level) {
  source_->kernels().fill(normals(level, 1).data, rows() * source_->width(), 0);
}

void Trends::absorb_part(std::size_t level, std::size_t part) {
  const auto parts = static_cast<double>(parts_);
  const double inherited = inherited_trend / parts;
  const double lateness =
      (static_cast<double>(part) - (parts - 1) / 2) / std::sqrt(parts * (parts * parts - 1) / 12);
  const auto add = [&](Rows total, double weight, Rows from, std::size_t count) {
    source_->kernels().affine(total.data, 1, total.data, weight, from.data, 0, count * total.width);
  };
  add(normals(level, 1), lateness * std::sqrt(1 - inherited * inherited), normals(level + 1, 0),
      motions_->count());
  add(normals(level, 1), inherited / std::sqrt(parts), normals(level + 1, 1), motions_->count());
  add(excursions(level), 1 / std::sqrt(parts), excursions(level + 1), excursions_);
}

}  // namespace heston_rg::detail
