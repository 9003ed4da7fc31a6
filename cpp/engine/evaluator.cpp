#include "engine/evaluator.hpp"

namespace heston_rg::detail {

Evaluator::Evaluator(const TermSetup& setup, bool with_coarse)
    : setup_(&setup),
      portfolio_(setup.simulation->portfolio.get()),
      walker_(setup),
      with_coarse_(with_coarse),
      buffer_(portfolio_->rows() * portfolio_->combinations().size() * (with_coarse ? 2 : 1),
              setup.width),
      blocks_per_poll_(1 + static_cast<std::size_t>(1e5 / setup.cost) / setup.width) {}

Rows Evaluator::sample(std::size_t combination, bool coarse) const {
  const std::size_t place = combination + (coarse ? portfolio_->combinations().size() : 0);
  return buffer_.rows(width_).from(place * portfolio_->rows());
}

void Evaluator::combine() {
  const Kernels& k = *setup_->simulation->kernels;
  const std::vector<Combination>& combinations = portfolio_->combinations();
  const auto weight = static_cast<double>(setup_->term.choices());
  std::fill_n(sample(0).data,
              combinations.size() * (with_coarse_ ? 2 : 1) * portfolio_->rows() * width_, 0.0);
  for (std::size_t grid = 0; grid < setup_->term.grid_count(); ++grid) {
    for (std::size_t s = 0; s < portfolio_->scenarios().size(); ++s) {
      const bool wants_controls = std::ranges::any_of(
          combinations, [&](const Combination& one) { return one.control_weight(s) != 0; });
      for (std::size_t c = 0; c < portfolio_->contracts(); ++c) {
        const Rows settled = walker_.settle(grid, s, c, wants_controls);
        const double discount = setup_->simulation->discounts[s * portfolio_->contracts() + c];
        const Profile& profile = portfolio_->profile(c);
        const auto add = [&](Rows total, std::size_t from, std::size_t to, double times) {
          if (times == 0 || from == to) return;
          double* rows = total[portfolio_->first_row(c) + from];
          k.affine(rows, 1, rows, times * discount, settled[from], 0, (to - from) * width_);
        };
        const double signed_weight = weight * walker_.sign(grid);
        for (std::size_t i = 0; i < combinations.size(); ++i) {
          const Combination& one = combinations[i];
          add(sample(i), 0, profile.controls, one.control_weight(s) * signed_weight);
          add(sample(i), profile.controls, profile.rows(), one.weights[s] * signed_weight);
          if (!with_coarse_ || grid > 0) continue;
          add(sample(i, true), profile.controls, profile.rows(), one.weights[s]);
        }
      }
    }
  }
}

void Evaluator::add_moments(std::uint64_t seed, const Chunk& chunk,
                            const Coefficients& coefficients, const std::atomic<bool>& stop,
                            std::span<double> sums) {
  const Kernels& k = *setup_->simulation->kernels;
  const std::vector<Output>& outputs = portfolio_->outputs();
  for_each_block(seed, chunk, stop, [&](std::size_t paths) {
    const auto add = [&](double* values, double centre, std::size_t place) {
      std::fill(values + paths, values + width_, centre);
      k.power_sums(values, centre, &sums[Coefficients::powers * place], width_);
    };
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      const Output& output = outputs[i];
      const Rows rows = sample(output.combination);
      const double* betas = &coefficients.betas[output.first_beta];
      double* values = rows[output.row];
      if (output.controls > 0) {
        k.weighted_sum(values, values, betas, rows[output.first_control], output.controls, width_);
      }
      if (output.own_control) {
        k.affine(values, 1, values, betas[output.controls], rows[output.row + 1], 0, width_);
      }
      add(values, coefficients.centres[i], i);
      if (!with_coarse_) continue;
      add(sample(output.combination, true)[output.row], coefficients.coarse_centres[i],
          outputs.size() + i);
    }
  });
}

}  // namespace heston_rg::detail
