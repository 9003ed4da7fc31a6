#include "engine/jumps.hpp"

namespace heston_rg::detail {

JumpSampler::JumpSampler(const TermSetup& setup)
    : setup_(&setup), buffer_(setup.walks.size() * row_count + 1, setup.width) {
  const Portfolio& portfolio = *setup.simulation->portfolio;
  for (const Scenario* scenario : portfolio.walks()) {
    laws_.push_back(&scenario->dynamics.jumps);
    normal_ = normal_ || std::holds_alternative<NormalJumps>(scenario->dynamics.jumps);
  }
  joins_diffusion_ =
      normal_ && !portfolio.continuous() && (setup.simulation->one_step() || !portfolio.realised());
}

void JumpSampler::draw(Noise& noise, std::size_t interval, std::optional<std::size_t> level,
                       std::size_t width) {
  width_ = width;
  const double* uniforms = noise.draw_jump_count_uniforms();
  double most = 0;
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    rows(walk).fill(sum, 0);
    rows(walk).fill(spread, 0);
    if (jump_intensity(*laws_[walk]) == 0) continue;
    const Discretisation& steps = setup_->walks[walk];
    const PoissonLaw& law = level ? steps.jumps(interval, *level) : steps.jumps(interval);
    most = std::max(
        most, setup_->simulation->kernels->poissons(law, uniforms, rows(walk)[counts], width));
  }
  if (most == 0) return;
  if (normal_) {
    draw_normal_sizes(noise);
  } else {
    draw_exponential_sizes(noise, most);
  }
}

void JumpSampler::draw_normal_sizes(Noise& noise) {
  const Kernels& k = *setup_->simulation->kernels;
  double* normals = rows(laws_.size())[0];
  if (!joins_diffusion_) k.normals(noise.draw_jump_size_uniforms(), normals, width_);
  for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
    const auto* law = std::get_if<NormalJumps>(laws_[walk]);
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

void JumpSampler::draw_exponential_sizes(Noise& noise, double most) {
  for (std::size_t round = 0; round < static_cast<std::size_t>(most); ++round) {
    const double* uniforms = noise.draw_jump_size_uniforms();
    for (std::size_t walk = 0; walk < laws_.size(); ++walk) {
      const auto* law = std::get_if<DoubleExponentialJumps>(laws_[walk]);
      if (law == nullptr) continue;
      setup_->simulation->kernels->add_exponential_jumps(
          law->p_up, law->eta_up, law->eta_down, static_cast<double>(round), rows(walk)[counts],
          uniforms, rows(walk)[sum], width_);
    }
  }
}

}  // namespace heston_rg::detail
