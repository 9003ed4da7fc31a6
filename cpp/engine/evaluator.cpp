#include "engine/evaluator.hpp"

namespace heston_rg::detail {

Evaluator::Evaluator(const TermSetup& setup, bool with_coarse)
    : setup_(&setup),
      portfolio_(setup.simulation->portfolio.get()),
      walker_(setup),
      with_coarse_(with_coarse),
      buffer_(portfolio_->rows() * portfolio_->combinations().size() * (with_coarse ? 2 : 1),
              setup.width),
      blocks_per_poll_(1 + static_cast<std::size_t>(1e5 / setup.cost) / setup.width),
      paths_per_word_(setup.simulation->kernels->paths_per_word) {}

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
          k.accumulate(rows, times * discount, settled[from], (to - from) * settled.width);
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
    if (setup_->simulation->levers.hedged) subtract_gains(grid);
  }
}

void Evaluator::subtract_gains(std::size_t grid) {
  const Hedge& hedge = setup_->simulation->hedge;
  const Rows gains = walker_.hedge_rows(grid);
  const double weight = -walker_.sign(grid) * static_cast<double>(setup_->term.choices());
  for (std::size_t o = 0; o < portfolio_->outputs().size() && !hedge.learns(); ++o) {
    if (hedge.gains(o) == 0) continue;
    setup_->simulation->kernels->accumulate(sample(0)[portfolio_->outputs()[o].row], weight,
                                            gains[hedge.first_gains(o)], gains.width);
  }
}

void Evaluator::add_regressors(std::size_t output, Rows rows) const {
  const Hedge& hedge = setup_->simulation->hedge;
  const Rows gains = walker_.hedge_rows(0);
  setup_->simulation->kernels->accumulate(rows.data, 1, gains[hedge.first_gains(output)],
                                          hedge.gains(output) * gains.width);
}

void Evaluator::add_moments(std::uint64_t seed, const Chunk& chunk,
                            const Coefficients& coefficients, const std::atomic<bool>& stop,
                            std::span<double> sums) {
  const Kernels& k = setup_->simulation->kernels->in_double();
  const std::vector<Output>& outputs = portfolio_->outputs();
  for_each_block(seed, chunk, stop, [&](std::size_t paths) {
    const auto add = [&](double* values, double centre, std::size_t place) {
      std::fill(values + paths, values + width_, centre);
      std::array<double, Coefficients::powers> block{};
      k.power_sums(values, centre, block.data(), width_);
      block.back() = block[0] * block[0] / static_cast<double>(paths);
      for (std::size_t i = 0; i < block.size(); ++i) sums[block.size() * place + i] += block[i];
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
