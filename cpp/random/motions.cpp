#include "random/motions.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

Motions::Motions(std::span<const MotionLayout> layouts, std::size_t levels, std::size_t parts,
                 Source& source, std::size_t max_width)
    : layouts_(layouts),
      levels_(levels),
      parts_(parts),
      source_(&source),
      fine_draws_(count()),
      buffer_(2 * levels * count(), max_width) {
  for (const MotionLayout& layout : layouts) coarse_.emplace_back(layout.coarse, max_width);
}

void Motions::start_block() {
  std::ranges::fill(fine_draws_, 0);
  for (std::size_t i = 0; i < count(); ++i) {
    if (!is_silent(i)) coarse_[i].start_block(*source_);
    for (std::size_t level = 0; level < levels_ && is_silent(i); ++level) normals(level).clear(i);
  }
}

void Motions::draw(std::size_t motion, std::size_t level, std::size_t left) {
  if (is_silent(motion)) return;
  if (level == 0) return coarse_[motion].next(*source_, normals(0)[motion]);
  draw_given_sum(*source_, layouts_[motion].fine, fine_draws_[motion], left,
                 sums(level - 1)[motion], normals(level)[motion]);
}

void Motions::draw_all(std::size_t level, std::size_t left) {
  for (std::size_t i = 0; i < count(); ++i) draw(i, level, left);
}

void Motions::draw_free(std::size_t motion, std::size_t level) {
  source_->normals(layouts_[motion].fine, fine_draws_[motion]++, normals(level)[motion]);
}

void Motions::open(std::size_t level) {
  const double* whole = normals(level).data;
  source_->kernels().affine(sums(level).data, std::sqrt(static_cast<double>(parts_)), whole, 0,
                            whole, 0, count() * source_->width());
}

Excursions::Excursions(const Dimensions& dimensions, std::size_t levels, std::size_t parts,
                       Source& source, std::size_t max_width)
    : dimensions_(&dimensions), parts_(parts), source_(&source), buffer_(1 + levels, max_width) {}

void Excursions::draw(std::size_t level) {
  double* out = logs(level).data;
  source_->complete(source_->start(*dimensions_, draws_++, out), out,
                    [&](std::size_t first, std::size_t paths) {
                      source_->kernels().log(out + first, out + first, paths);
                    });
}

void Excursions::absorb_part(std::size_t level, std::size_t part) {
  const Rows whole = logs(level);
  const double* own = logs(level + 1).data;
  if (part == 0) return whole.copy(0, own);
  // With more than two parts, the whole step keeps the uniform of the first.
  if (parts_ > 2) return;
  // With x the sum of two standard exponentials, exp(-x) (1 + x) is uniform.
  const Kernels& kernels = source_->kernels();
  double* spare = buffer_.rows(whole.width).data;
  kernels.affine(spare, -1, whole.data, -1, own, 1, whole.width);
  kernels.log(whole.data, spare, whole.width);
  kernels.affine(whole.data, 1, whole.data, -1, spare, 1, whole.width);
}

}  // namespace heston_rg::detail
