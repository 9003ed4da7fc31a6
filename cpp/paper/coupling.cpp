#include "paper/coupling.hpp"

#include <cmath>
#include <utility>

namespace heston_rg::detail {

CoupledDraws::CoupledDraws(std::span<const ProcessDraws> layouts, const Method& method,
                           const Term& term, Motions& motions, Source& source,
                           std::size_t max_width)
    : layouts_(layouts),
      term_(term),
      motions_(&motions),
      source_(&source),
      kernels_(&source.kernels()),
      processes_(layouts.size()),
      spot_by_step_(motions.count() > spot() && method.coupling != Coupling::one_step),
      weighted_(spot_by_step_ && method.coupling == Coupling::weighted),
      bernoulli_(method.composition == Composition::bernoulli),
      samples_integral_(method.quadrature == Quadrature::drawn),
      buffer_(layouts.size() * (term.levels() * count + 1) + 1, max_width) {}

void CoupledDraws::start_block() {
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    processes_[i].uncut_steps = processes_[i].coins = 0;
    for (std::size_t level = 0; level < term_.levels() && motions_->is_silent(i); ++level)
      rows(i, level).clear(coin);
  }
}

void CoupledDraws::draw_uncut(std::size_t process, Rows own) {
  const ProcessDraws& layout = layouts_[process];
  const Transition transition = layout.transition;
  const std::size_t index = processes_[process].uncut_steps++;
  processes_[process].gamma_of = nullptr;
  if (transition == Transition::ninomiya_victoir) return;
  TileRotation& gamma_rotation = processes_[process].gamma_rotation;
  gamma_rotation = source_->start(layout.gamma, index, own[gamma_uniform]);
  if (layout.built_up && term_.levels() > 1) {
    source_->complete(gamma_rotation, own[gamma_uniform]);
  }
  if (transition != Transition::absorbed) return;
  double* product = own[log_uniforms];
  double* other = own[second_normal];
  const TileRotation rotation = source_->start(layout.uniforms, 2 * index, product);
  const TileRotation other_rotation = source_->start(layout.uniforms, 2 * index + 1, other);
  if (!rotation) source_->complete(other_rotation, other);
  source_->complete(rotation, product, [&](std::size_t first, std::size_t paths) {
    kernels_->multiply(product + first, product + first, other + first, paths);
    kernels_->log(product + first, product + first, paths);
  });
  source_->normals(layout.second_normal, index, own[second_normal]);
  if (!samples_integral_) return;
  source_->normals(layout.integral, 2 * index, own[integral_normal]);
  source_->complete(source_->start(layout.integral, 2 * index + 1, own[integral_uniform]),
                    own[integral_uniform]);
}

void CoupledDraws::draw(std::size_t level, std::size_t left, bool is_cut, Excursions* excursions) {
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (motions_->is_silent(i)) continue;
    motions_->draw(i, level, left);
    // This is the B of the Bernoulli composition (section 4.3). As in the paper's tables, the coin
    // of a coarse step is independent of those of its parts.
    if (bernoulli_)
      source_->uniforms(layouts_[i].coin, processes_[i].coins++, rows(i, level)[coin]);
    if (!is_cut) draw_uncut(i, rows(i, level));
  }
  if (!spot_by_step_) return;
  if (excursions != nullptr && !is_cut) excursions->draw(level);
  if (level == 0 || !weighted_) {
    motions_->draw(spot(), level, left);
  } else if (!is_cut) {
    motions_->draw_free(spot(), level);
  }
}

void CoupledDraws::open(std::size_t level) {
  motions_->open(level);
  if (!weighted_) return;
  motions_->normals(level).clear(spot());
  motions_->sums(level).clear(spot());
}

void CoupledDraws::absorb_part(std::size_t level, std::size_t part_index) {
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (!layouts_[i].built_up) continue;
    const Rows whole = rows(i, level);
    const Rows part = rows(i, level + 1);
    if (part_index == 0) {
      for (const Row row : {gamma_uniform, second_normal, log_uniforms}) whole.copy(row, part[row]);
    } else {
      kernels_->maximum(whole[gamma_uniform], whole[gamma_uniform], part[gamma_uniform],
                        whole.width);
    }
  }
}

void CoupledDraws::weigh_part(std::size_t level, const double* deviation) {
  if (!weighted_) return;
  const std::size_t n = source_->width();
  double* product = spare_rows()[0];
  double* squares = motions_->sums(level)[spot()];
  kernels_->multiply(product, deviation, spot_normal(level + 1), n);
  kernels_->affine(spot_normal(level), 1, spot_normal(level), 1, product, 0, n);
  kernels_->multiply(product, deviation, deviation, n);
  kernels_->affine(squares, 1, squares, 1, product, 0, n);
}

void CoupledDraws::close(std::size_t level) {
  const std::size_t n = source_->width();
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (!layouts_[i].built_up) continue;
    // The largest of m uniforms, raised to the power m, is again uniform. So the coarse gamma keeps
    // its exact law, and is large whenever that of one of its parts is.
    double* u = rows(i, level)[gamma_uniform];
    kernels_->log(u, u, n);
    kernels_->exp(u, static_cast<double>(term_.parts()), u, 0, n);
    const double least = kernels_->paths_per_word == 1 ? 0x1p-53 : 0x1p-24;
    kernels_->clamp(u, 1, u, 0, least, 1 - least, n);
    processes_[i].gamma_of = nullptr;
    processes_[i].gamma_rotation.reset();
  }
  if (!weighted_) return;
  // Complete N^av, whose sums weigh_part has collected.
  double* squares = motions_->sums(level)[spot()];
  kernels_->sqrt(squares, squares, n);
  kernels_->divide(spot_normal(level), spot_normal(level), squares, n);
}

void CoupledDraws::draw_gammas(std::size_t process, std::size_t level, const GammaQuantile& law,
                               double* out) {
  const double* uniforms = rows(process, level)[gamma_uniform];
  source_->complete(processes_[process].gamma_rotation, out,
                    [&](std::size_t first, std::size_t paths) {
                      kernels_->gammas(law, uniforms + first, out + first, paths);
                    });
}

void CoupledDraws::supply_draws(std::size_t process, std::size_t level, const FactorStep& step,
                                StepRows& out) {
  const Rows own = rows(process, level);
  out.normal = motions_->normals(level)[process];
  if (bernoulli_) out.coin = own[coin];
  if (!step.gamma || out.end != nullptr) return;
  double* gammas = spare_rows()[1 + process];
  if (std::exchange(processes_[process].gamma_of, step.gamma.get()) != step.gamma.get()) {
    draw_gammas(process, level, *step.gamma, gammas);
  }
  out.gamma = gammas;
  out.second_normal = own[second_normal];
  out.log_uniforms = own[log_uniforms];
  if (!samples_integral_) return;
  out.integral_normal = own[integral_normal];
  out.integral_uniform = own[integral_uniform];
}

void CoupledDraws::shift_spot_normal(std::size_t level, const double* shift) {
  // Under the standard coupling the coarser steps that contain this one are already drawn. They are
  // shifted too, so that each stays the scaled sum of its parts.
  double weight = 1;
  for (std::size_t above = 0; above <= (weighted_ ? 0 : level); ++above) {
    kernels_->accumulate(spot_normal(level - above), weight, shift, source_->width());
    weight /= std::sqrt(static_cast<double>(term_.parts()));
  }
}

const double* CoupledDraws::draw_date_normal() {
  motions_->draw(spot(), 0, 1);
  return spot_normal(0);
}

}  // namespace heston_rg::detail
