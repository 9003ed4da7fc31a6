#include "engine/jumps.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {

JumpSampler::JumpSampler(const TermSetup& setup, std::size_t asset)
    : setup_(&setup),
      asset_(asset),
      one_by_one_(setup.simulation->portfolio->squares_jumps()),
      buffer_((setup.walks.size() + most_jump_sizes) * row_count + 1, setup.words()) {
  const Portfolio& portfolio = *setup.simulation->portfolio;
  for (const Scenario* scenario : portfolio.walks()) {
    laws_.push_back(scenario->dynamics.asset(asset).jumps);
    normal_ = normal_ || std::holds_alternative<NormalJumps>(scenario->dynamics.asset(asset).jumps);
  }
  for (std::size_t i = 0; i < most_jump_sizes; ++i) {
    if (portfolio.directions().empty() ||
        setup.simulation->sensitivities.assets[asset].jump_sizes[i].empty())
      continue;
    constexpr double relative_step = 1e-7;
    laws_.push_back(laws_[0]);
    double& parameter = *size_parameters(laws_.back())[i];
    nearby_.push_back({laws_.size() - 1, i, relative_step * std::max(std::abs(parameter), 1.0)});
    parameter += nearby_.back().step;
  }
  joins_diffusion_ = normal_ && !portfolio.dynamics().joint() && !one_by_one_ &&
                     setup.simulation->mixture.empty() && !portfolio.continuous() &&
                     (setup.simulation->one_step() || !portfolio.realised());
}

void JumpSampler::draw(Noise& noise, std::size_t interval, std::optional<std::size_t> level,
                       std::size_t width) {
  width_ = width;
  const double* uniforms = noise.draw_jump_count_uniforms();
  double most = 0;
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    rows(walk).clear(sum);
    rows(walk).clear(one_by_one_ ? sum_of_squares : spread);
    if (jump_intensity(laws_[walk]) == 0) continue;
    if (walk >= setup_->walks.size()) {
      rows(walk).copy(counts, count());
      continue;
    }
    const Discretisation& steps = setup_->walks[walk];
    const PoissonLaw& law = steps.jumps(interval, level, asset_);
    most = std::max(
        most, setup_->simulation->kernels->poissons(law, uniforms, rows(walk)[counts], width));
  }
  if (most == 0) return;
  if (normal_ && !one_by_one_) return draw_normal_sizes(noise);
  for (std::size_t round = 0; round < static_cast<std::size_t>(most); ++round) {
    draw_round(noise, static_cast<double>(round));
  }
}

void JumpSampler::draw_normal_sizes(Noise& noise) {
  const Kernels& k = *setup_->simulation->kernels;
  double* normals = rows(laws_.size())[0];
  if (!joins_diffusion_) k.normals(noise.draw_jump_size_uniforms(), normals, width_);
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

void JumpSampler::draw_round(Noise& noise, double round) {
  const Kernels& k = *setup_->simulation->kernels;
  const double* uniforms = noise.draw_jump_size_uniforms();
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

}  // namespace heston_rg::detail
