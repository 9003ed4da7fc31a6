#include "engine/joint_noise.hpp"

#include <cmath>
#include <numbers>

namespace heston_rg::detail {
namespace {

// A step's true trend owes 1 / parts to the trends of its parts. With a little more, a correction
// is a fifth quieter, since near 0 a variance takes its trend for noise.
constexpr double inherited_trend = std::numbers::sqrt2;

}  // namespace

JointNoise::JointNoise(const TermSetup& setup, Source& source)
    : setup_(&setup),
      source_(&source),
      excursions_(setup.simulation->portfolio->extremes() ? setup.layout.drivers.size() / 2 : 0),
      buffer_(setup.term.levels() * count * setup.layout.drivers.size(), setup.words()) {
  for (const NoiseLayout::Motion& motion : setup.layout.drivers)
    motions_.emplace_back(motion.coarse, setup.words());
}

void JointNoise::start_block() {
  for (Brownian& motion : motions_) motion.start_block(*source_);
}

void JointNoise::draw(std::size_t level, std::size_t left, bool is_cut) {
  const Dimensions none;
  std::size_t draws = 0;
  for (std::size_t i = 0; i < motions_.size(); ++i) {
    if (level == 0) {
      motions_[i].next(*source_, rows(level, increment)[i]);
    } else {
      draw_given_sum(*source_, none, draws, left, rows(level - 1, sum)[i],
                     rows(level, increment)[i]);
    }
  }
  if (is_cut) return;
  for (std::size_t i = 0; i < motions_.size(); ++i)
    source_->normals(none, 0, rows(level, trend)[i]);
  for (std::size_t i = 0; i < excursions_; ++i)
    source_->normals(none, 0, rows(level, excursion)[i]);
}

void JointNoise::open(std::size_t level) {
  const Kernels& kernels = source_->kernels();
  const std::size_t words = motions_.size() * source_->width();
  const double* whole = rows(level, increment).data;
  kernels.affine(rows(level, sum).data, std::sqrt(static_cast<double>(setup_->term.parts())), whole,
                 0, whole, 0, words);
  kernels.fill(rows(level, trend).data, words, 0);
  kernels.fill(rows(level, excursion).data, excursions_ * source_->width(), 0);
}

void JointNoise::absorb_part(std::size_t level, std::size_t part) {
  const auto parts = static_cast<double>(setup_->term.parts());
  const double inherited = inherited_trend / parts;
  const double lateness =
      (static_cast<double>(part) - (parts - 1) / 2) / std::sqrt(parts * (parts * parts - 1) / 12);
  const auto add = [&](Group to, double weight, Group from, std::size_t count_of_rows) {
    double* total = rows(level, to).data;
    source_->kernels().affine(total, 1, total, weight, rows(level + 1, from).data, 0,
                              count_of_rows * source_->width());
  };
  add(trend, lateness * std::sqrt(1 - inherited * inherited), increment, motions_.size());
  add(trend, inherited / std::sqrt(parts), trend, motions_.size());
  add(excursion, 1 / std::sqrt(parts), excursion, excursions_);
}

}  // namespace heston_rg::detail
