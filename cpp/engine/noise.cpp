#include "engine/noise.hpp"

#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr std::size_t spare_count = 2;  // Then one row of gammas per process.

}  // namespace

Noise::Noise(const TermSetup& setup, Source& source)
    : setup_(&setup),
      source_(&source),
      kernels_(setup.simulation->kernels),
      spot_by_step_(setup.simulation->draws_spot() && !setup.simulation->one_step()),
      weighted_(setup.simulation->method.coupling == Coupling::weighted),
      bernoulli_(setup.simulation->method.composition == Composition::bernoulli),
      drawn_(setup.simulation->method.quadrature == Quadrature::drawn),
      extremes_(setup.simulation->portfolio->extremes() && !setup.simulation->joint()),
      buffer_((setup.layout.processes.size() + 1) * (setup.term.levels() * count + 1) + spare_count,
              setup.words()) {
  const std::vector<const SquareRoot*> all = processes_of(setup.simulation->portfolio->dynamics());
  for (std::size_t i = 0; i < setup.layout.processes.size(); ++i) {
    const bool exact = setup.simulation->transitions[i] != Transition::ninomiya_victoir;
    processes_.push_back(
        {.motion = Brownian(setup.layout.processes[i].motion.coarse, setup.words()),
         .built_up = exact && all[i]->kernel && !setup.simulation->silent[i]});
  }
  if (setup.simulation->draws_spot()) spot_motion_.emplace(setup.layout.spot.coarse, setup.words());
  if (setup.simulation->joint()) joint_.emplace(setup, source);
}

Rows Noise::rows(std::size_t process, std::size_t level) const {
  return buffer_.rows(source_->width()).from((process * setup_->term.levels() + level) * count);
}

void Noise::start_block() {
  if (joint_) joint_->start_block();
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    processes_[i].fine_draws = processes_[i].leaves = processes_[i].coins = 0;
    if (!setup_->simulation->silent[i]) {
      processes_[i].motion.start_block(*source_);
      continue;
    }
    for (std::size_t level = 0; level < setup_->term.levels(); ++level) {
      rows(i, level).clear(normal);
      rows(i, level).clear(coin);
    }
  }
  if (spot_motion_) spot_motion_->start_block(*source_);
  spot_fine_draws_ = excursions_ = jump_counts_ = jump_sizes_ = 0;
}

void Noise::draw_leaf(std::size_t process, Rows own) {
  const NoiseLayout::Process& layout = setup_->layout.processes[process];
  const Transition transition = setup_->simulation->transitions[process];
  const std::size_t leaf = processes_[process].leaves++;
  processes_[process].gamma_of = nullptr;
  if (transition == Transition::ninomiya_victoir) return;
  Turns& gamma_turns = processes_[process].gamma_turns;
  gamma_turns = source_->start(layout.gamma, leaf, own[gamma_uniform]);
  if (processes_[process].built_up && setup_->term.levels() > 1) {
    source_->complete(gamma_turns, own[gamma_uniform], [](std::size_t, std::size_t) {});
  }
  if (transition != Transition::absorbed) return;
  double* product = own[log_uniforms];
  double* other = own[second_normal];
  const Turns turns = source_->start(layout.uniforms, 2 * leaf, product);
  const Turns other_turns = source_->start(layout.uniforms, 2 * leaf + 1, other);
  if (!turns) source_->complete(other_turns, other, [](std::size_t, std::size_t) {});
  source_->complete(turns, product, [&](std::size_t first, std::size_t paths) {
    kernels_->multiply(product + first, product + first, other + first, paths);
    kernels_->log(product + first, product + first, paths);
  });
  source_->normals(layout.second_normal, leaf, own[second_normal]);
  if (!drawn_) return;
  source_->normals(layout.integral, 2 * leaf, own[integral_normal]);
  source_->complete(source_->start(layout.integral, 2 * leaf + 1, own[integral_uniform]),
                    own[integral_uniform], [](std::size_t, std::size_t) {});
}

/// Minus a standard exponential, for the extreme of the step's bridge.
void Noise::draw_excursion(std::size_t level) {
  double* out = spot_rows(level)[log_uniforms];
  source_->complete(source_->start(setup_->layout.excursions, excursions_++, out), out,
                    [&](std::size_t first, std::size_t paths) {
                      kernels_->log(out + first, out + first, paths);
                    });
}

void Noise::draw(std::size_t level, std::size_t left, bool is_cut) {
  if (joint_) return joint_->draw(level, left, is_cut);
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (setup_->simulation->silent[i]) continue;
    const Rows own = rows(i, level);
    if (level == 0) {
      processes_[i].motion.next(*source_, own[normal]);
    } else {
      draw_given_sum(*source_, setup_->layout.processes[i].motion.fine, processes_[i].fine_draws,
                     left, rows(i, level - 1)[sum], own[normal]);
    }
    // As in the paper's tables, a step's coin owes nothing to those of its parts.
    if (bernoulli_)
      source_->uniforms(setup_->layout.processes[i].coin, processes_[i].coins++, own[coin]);
    if (!is_cut) draw_leaf(i, own);
  }
  if (!spot_by_step_) return;
  if (extremes_ && !is_cut) draw_excursion(level);
  double* out = spot_rows(level)[normal];
  if (level == 0) {
    spot_motion_->next(*source_, out);
  } else if (!weighted_) {
    draw_given_sum(*source_, setup_->layout.spot.fine, spot_fine_draws_, left,
                   spot_rows(level - 1)[sum], out);
  } else if (!is_cut) {
    source_->normals(setup_->layout.spot.fine, spot_fine_draws_++, out);
  }
}

void Noise::open(std::size_t level) {
  if (joint_) return joint_->open(level);
  const double root = std::sqrt(static_cast<double>(setup_->term.parts()));
  for (std::size_t i = 0; i < processes_.size() + (spot_by_step_ ? 1 : 0); ++i) {
    const Rows own = rows(i, level);
    kernels_->affine(own[sum], root, own[normal], 0, own[normal], 0, own.width);
  }
  if (!spot_by_step_ || !weighted_) return;
  spot_rows(level).clear(normal);
  spot_rows(level).clear(sum);
}

void Noise::absorb_part(std::size_t level, std::size_t part_index) {
  if (joint_) return joint_->absorb_part(level, part_index);
  const bool first = part_index == 0;
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (!processes_[i].built_up) continue;
    const Rows whole = rows(i, level);
    const Rows part = rows(i, level + 1);
    if (first) {
      for (const Row row : {gamma_uniform, second_normal, log_uniforms}) whole.copy(row, part[row]);
    } else {
      kernels_->maximum(whole[gamma_uniform], whole[gamma_uniform], part[gamma_uniform],
                        whole.width);
    }
  }
  if (!extremes_) return;
  const Rows whole = spot_rows(level);
  const double* part = spot_rows(level + 1)[log_uniforms];
  if (first) {
    whole.copy(log_uniforms, part);
  } else if (setup_->term.parts() == 2) {
    // With x the sum of two exponentials, exp(-x) (1 + x) is uniform.
    double* logs = whole[log_uniforms];
    double* spare = spare_rows()[0];
    kernels_->affine(spare, -1, logs, -1, part, 1, whole.width);
    kernels_->log(logs, spare, whole.width);
    kernels_->affine(logs, 1, logs, -1, spare, 1, whole.width);
  }
}

void Noise::weigh_part(std::size_t level, const double* deviation) {
  if (!weighted_) return;
  const Rows whole = spot_rows(level);
  double* product = spare_rows()[0];
  kernels_->multiply(product, deviation, spot_normal(level + 1), whole.width);
  kernels_->affine(whole[normal], 1, whole[normal], 1, product, 0, whole.width);
  kernels_->multiply(product, deviation, deviation, whole.width);
  kernels_->affine(whole[sum], 1, whole[sum], 1, product, 0, whole.width);
}

void Noise::close(std::size_t level) {
  const std::size_t n = source_->width();
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    if (!processes_[i].built_up) continue;
    // The largest of m uniforms, to the power m, is uniform: the whole step takes a large gamma
    // when one of its parts does.
    double* u = rows(i, level)[gamma_uniform];
    kernels_->log(u, u, n);
    kernels_->exp(u, static_cast<double>(setup_->term.parts()), u, 0, n);
    const double least = kernels_->paths_per_word == 1 ? 0x1p-53 : 0x1p-24;
    kernels_->clamp(u, 1, u, 0, least, 1 - least, n);
    processes_[i].gamma_of = nullptr;
    processes_[i].gamma_turns.reset();
  }
  if (!spot_by_step_ || !weighted_) return;
  const Rows whole = spot_rows(level);
  kernels_->sqrt(whole[sum], whole[sum], n);
  kernels_->divide(whole[normal], whole[normal], whole[sum], n);
}

void Noise::draw_gammas(std::size_t process, std::size_t level, const GammaQuantile& law,
                        double* out) {
  const double* uniforms = rows(process, level)[gamma_uniform];
  source_->complete(processes_[process].gamma_turns, out,
                    [&](std::size_t first, std::size_t paths) {
                      kernels_->gammas(law, uniforms + first, out + first, paths);
                    });
}

void Noise::supply_draws(std::size_t process, std::size_t level, const FactorStep& step,
                         StepRows& out) {
  const Rows own = rows(process, level);
  out.normal = own[normal];
  if (bernoulli_) out.coin = own[coin];
  if (!step.gamma || out.end != nullptr) return;
  double* gammas = spare_rows()[spare_count + process];
  if (std::exchange(processes_[process].gamma_of, step.gamma.get()) != step.gamma.get()) {
    draw_gammas(process, level, *step.gamma, gammas);
  }
  out.gamma = gammas;
  out.second_normal = own[second_normal];
  out.log_uniforms = own[log_uniforms];
  if (!drawn_) return;
  out.integral_normal = own[integral_normal];
  out.integral_uniform = own[integral_uniform];
}

const double* Noise::spot_normal(std::size_t level) const { return spot_rows(level)[normal]; }

void Noise::shift_spot_normal(std::size_t level, const double* shift) {
  // Under the standard coupling the longer steps around it are drawn already, and must stay its
  // sum.
  double weight = 1;
  for (std::size_t above = 0; above <= (weighted_ ? 0 : level); ++above) {
    kernels_->accumulate(spot_rows(level - above)[normal], weight, shift, source_->width());
    weight /= std::sqrt(static_cast<double>(setup_->term.parts()));
  }
}

const double* Noise::draw_date_normal() {
  spot_motion_->next(*source_, spot_rows(0)[normal]);
  return spot_normal(0);
}

const double* Noise::draw_jump_count_uniforms() {
  source_->uniforms(setup_->layout.jump_counts, jump_counts_++, spare_rows()[0]);
  return spare_rows()[0];
}

const double* Noise::draw_jump_size_uniforms() {
  source_->uniforms(setup_->layout.jump_sizes, jump_sizes_++, spare_rows()[1]);
  return spare_rows()[1];
}

}  // namespace heston_rg::detail
