#include "models/heston/jumps.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

JumpSampler::JumpSampler(const TermSetup& setup, std::span<const Discretisation> walks,
                         std::size_t asset)
    : setup_(&setup),
      walks_(walks),
      asset_(asset),
      one_by_one_(setup.simulation->valuation->squares_jumps()),
      buffer_((walks.size() + most_jump_sizes) * row_count + 1, setup.words()) {
  const Valuation& valuation = *setup.simulation->valuation;
  for (const ModelVariant* variant : valuation.walks()) {
    laws_.push_back(square_root_of(*variant->process).asset(asset).jumps);
    normal_ = normal_ || std::holds_alternative<NormalJumps>(laws_.back());
  }
  for (std::size_t i = 0; i < most_jump_sizes; ++i) {
    if (valuation.directions().empty() ||
        setup.simulation->sensitivities.assets[asset].jump_sizes[i].empty())
      continue;
    constexpr double relative_step = 1e-7;
    laws_.push_back(laws_[0]);
    double& parameter = *size_parameters(laws_.back())[i];
    nearby_.push_back({laws_.size() - 1, i, relative_step * std::max(std::abs(parameter), 1.0)});
    parameter += nearby_.back().step;
  }
  joins_diffusion_ = normal_ && !valuation.process().joint() && !one_by_one_ &&
                     setup.simulation->mixture.empty() && !valuation.continuous() &&
                     (setup.simulation->one_step() || !valuation.realised());
}

void JumpSampler::draw(JumpUniforms& draws, std::size_t interval, std::optional<std::size_t> level,
                       std::size_t width) {
  width_ = width;
  const double* uniforms = draws.for_counts();
  double most = 0;
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    rows(walk).clear(sum);
    rows(walk).clear(one_by_one_ ? sum_of_squares : spread);
    if (jump_intensity(laws_[walk]) == 0) continue;
    if (walk >= walks_.size()) {
      rows(walk).copy(counts, count());
      continue;
    }
    const PoissonLaw& law = walks_[walk].jumps(interval, level, asset_);
    most = std::max(
        most, setup_->simulation->kernels->poissons(law, uniforms, rows(walk)[counts], width));
  }
  if (most == 0) return;
  if (normal_ && !one_by_one_) return draw_normal_sizes(draws);
  for (std::size_t round = 0; round < static_cast<std::size_t>(most); ++round) {
    draw_round(draws, static_cast<double>(round));
  }
}

void JumpSampler::draw_normal_sizes(JumpUniforms& draws) {
  const Kernels& k = *setup_->simulation->kernels;
  double* normals = rows(laws_.size())[0];
  if (!joins_diffusion_) k.normals(draws.for_sizes(), normals, width_);
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    const auto* law = std::get_if<NormalJumps>(&laws_[walk]);
    if (law == nullptr) continue;
    const Rows own = rows(walk);
    if (!joins_diffusion_) {
      k.sqrt(own[sum], own[counts], width_);
      k.multiply(own[sum], own[sum], normals, width_);
    } else {
      k.affine(own[spread], law->std * law->std, own[counts], 0, own[counts], 0, width_);
    }
    k.affine(own[sum], law->std, own[sum], law->mean, own[counts], 0, width_);
  }
}

void JumpSampler::draw_round(JumpUniforms& draws, double round) {
  const Kernels& k = *setup_->simulation->kernels;
  const double* uniforms = draws.for_sizes();
  double* normals = rows(laws_.size())[0];
  if (normal_) k.normals(uniforms, normals, width_);
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    const Rows own = rows(walk);
    if (one_by_one_) own.clear(size);
    if (const auto* kou = std::get_if<DoubleExponentialJumps>(&laws_[walk])) {
      k.add_exponential_jumps(kou->p_up, kou->eta_up, kou->eta_down, round, own[counts], uniforms,
                              own[one_by_one_ ? size : sum], width_);
    } else if (const auto* law = std::get_if<NormalJumps>(&laws_[walk])) {
      k.clamp(own[size], 1, own[counts], -round, 0, 1, width_);
      k.affine(own[spread], law->std, normals, 0, normals, law->mean, width_);
      k.multiply(own[size], own[size], own[spread], width_);
    }
    if (!one_by_one_) continue;
    k.affine(own[sum], 1, own[sum], 1, own[size], 0, width_);
    k.multiply(own[size], own[size], own[size], width_);
    k.affine(own[sum_of_squares], 1, own[sum_of_squares], 1, own[size], 0, width_);
  }
}

// The intensity is differentiated by a likelihood ratio: a count N of mean m has the log density N
// log m - m, up to a constant. The sizes are differentiated path by path.
void JumpSampler::record(Recorder& of, std::size_t interval,
                         std::optional<std::size_t> level) const {
  Tape& tape = of.tape();
  const Kernels& kernels = *setup_->simulation->kernels;
  const PoissonLaw& law = walks_[0].jumps(interval, level, asset_);
  const Sensitivities::Asset& slopes = of.sensitivities().assets[asset_];
  const std::size_t width = tape.width();
  if (interval == 0 || !slopes.log_intensity.empty()) {
    double* score = tape.new_row();
    kernels.affine(score, 1, count(), 0, count(), -law.mean, width);
    tape.add_to(of(Recorder::shared_likelihood))
        .by(slopes.log_intensity, 1, score)
        .by(of.sensitivities().elapsed, interval == 0 ? -1 / of.first_knot() : 0, score);
  }
  using Sum = const double* (JumpSampler::*)(std::size_t) const;
  const auto take = [&](Recorder::Named name, Sum total) {
    const double* own = (this->*total)(0);
    if (own == nullptr) return;
    tape.assign(of(name));
    for (const Nearby& nearby : nearby_) {
      double* slope = tape.new_row();
      kernels.affine(slope, 1, (this->*total)(nearby.law), -1, own, 0, width);
      tape.by(slopes.jump_sizes[nearby.parameter], 1 / nearby.step, slope);
    }
  };
  take(Recorder::jump_mean, &JumpSampler::mean);
  take(Recorder::jump_variance, &JumpSampler::variance);
  take(Recorder::jump_squares, &JumpSampler::squares);
}

}  // namespace heston_rg::detail
