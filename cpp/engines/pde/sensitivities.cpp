#include "engines/pde/sensitivities.hpp"

#include <algorithm>
#include <numeric>

#include "engines/pde/readout.hpp"
#include "process/deferral.hpp"
#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

// The coefficients are nearly linear in each parameter, so this share of its scale is a step whose
// truncation and rounding are both negligible.
constexpr double coefficient_step = 1e-5;
// If all values of a sweep take more memory than this, only some are kept, and the rest is swept
// again.
constexpr double most_kept_bytes = 16e6;
constexpr int points_per_cell = 4;

std::size_t moves_per_segment(double moves, double bytes_per_copy) {
  return static_cast<std::size_t>(
      std::ceil(std::clamp(most_kept_bytes / bytes_per_copy, std::sqrt(moves), moves)));
}

/// Hands what a step's leverage at each column does to the price on to the values of the table. A
/// column's part is spread evenly over its cell, since the table may be much finer.
void add_leverage_slopes(const LayeredGrid& grid, const Move& move,
                         std::span<const double> by_column, std::span<double> by_values) {
  const std::vector<double>& nodes = grid.leverage->log_spots();
  const std::vector<double>& columns = grid.mesh.log_spots;
  const double shift = grid.log_shift(move);
  std::vector<double> by_node(nodes.size() + 1);
  for (std::size_t i = 1; i + 1 < columns.size(); ++i) {
    const double cell = (columns[i + 1] - columns[i - 1]) / 2;
    // These are the means over one cell and over two that MeshLeverage takes.
    for (const auto& [width, weight] : {std::pair(cell, 4.0 / 3), std::pair(2 * cell, -1.0 / 3)}) {
      const double part = weight * move.length() * by_column[i] / points_per_cell;
      for (int k = 0; k < points_per_cell; ++k) {
        const Between place =
            between(nodes, columns[i] + shift + width * ((k + 0.5) / points_per_cell - 0.5));
        by_node[place.index] += part * (1 - place.share);
        by_node[place.index + 1] += part * place.share;
      }
    }
  }
  grid.leverage->add_slopes(move.start, move.end, by_node, by_values);
}

/// Numbers the pairs of a date and a payment: all of them, or only those with a lag.
std::map<std::pair<double, double>, std::size_t> settlements_of(const Layers& layers, bool all) {
  std::map<std::pair<double, double>, std::size_t> settlements;
  for (const Period& period : layers.periods) {
    for (const Layer& layer : period.layers) {
      for (const Branch& branch : layer.branches) {
        for (const Action& action : branch.actions) {
          if (all || action.paid != period.end) settlements[{period.end, action.paid}];
        }
      }
    }
  }
  std::size_t next = 0;
  for (auto& [dates, index] : settlements) index = next++;
  return settlements;
}

}  // namespace

double kept_copies(double moves, double bytes_per_copy) {
  const auto length = static_cast<double>(moves_per_segment(moves, bytes_per_copy));
  return length + 2 * moves / length;
}

Sensitivities::Sensitivities(const std::shared_ptr<const Process>& process,
                             const std::vector<Measure>& measures, const Layers& layers)
    : process_(process.get()),
      moves_leverage_(process->leverage() != nullptr &&
                      std::ranges::any_of(
                          measures, [](const Measure& one) { return one[0].course != nullptr; })),
      ends_(process->breaks(layers.periods.back().end)),
      settlements_(settlements_of(layers, measures[0][0].flows != nullptr)) {
  const double horizon = layers.periods.back().end;
  for (const ForwardCurve* curve : {&process->market().rate, &process->market().dividend})
    ends_.insert(ends_.end(), curve->ends.begin(), curve->ends.end());
  std::erase_if(ends_, [&](double end) { return end <= 0 || end >= horizon; });
  ends_.push_back(horizon);
  std::ranges::sort(ends_);
  ends_.erase(std::unique(ends_.begin(), ends_.end()), ends_.end());
  const std::vector<double> today = coefficients_of(*process);
  for (const Measure& measure : measures) {
    std::vector<double>& slopes = slopes_.emplace_back(today.size());
    const FlowWeights& weight = measure[0].flows;
    rebate_weights_.push_back(weight ? weight(horizon, horizon) : 0);
    if (weight) {
      // The rebates are what is left of the price once all settlements are taken from it.
      for (const auto& [dates, index] : settlements_)
        slopes[first_settlement() + index] =
            weight(dates.first, dates.second) - rebate_weights_.back();
      continue;
    }
    for (const Bumped& point : difference_of(
             measure, {coefficient_step * scale_of(measure[0], *process, horizon)}, *process)) {
      const std::vector<double> moved = coefficients_of(*shifted(process, point));
      for (std::size_t k = 0; k < slopes.size(); ++k)
        slopes[k] += point.weight * (moved[k] - today[k]);
    }
  }
}

std::vector<double> Sensitivities::coefficients_of(const Process& process) const {
  const Market& market = process.market();
  std::vector<double> coefficients;
  double start = 0;
  for (const double end : ends_) {
    const double middle = std::midpoint(std::exchange(start, end), end);
    const auto forward = [&](const ForwardCurve& curve) {
      return curve.forwards[static_cast<std::size_t>(std::ranges::upper_bound(curve.ends, middle) -
                                                     curve.ends.begin())];
    };
    const Piece& piece = process.generator()->variance().piece_at(middle);
    coefficients.insert(
        coefficients.end(),
        {-forward(market.rate), forward(market.rate) - forward(market.dividend), piece.a, -piece.b,
         piece.sigma * piece.sigma / 2, piece.rho * piece.sigma});
  }
  coefficients.push_back(process.variance_today());
  coefficients.insert(coefficients.end(), market.cash_dividends.amounts.begin(),
                      market.cash_dividends.amounts.end());
  for (const auto& [dates, index] : settlements_)
    coefficients.push_back(std::log(deferral_of(process, dates.first, dates.second).factor));
  if (moves_leverage_) {
    const std::vector<double>& values = process.leverage()->values();
    coefficients.insert(coefficients.end(), values.begin(), values.end());
  }
  return coefficients;
}

std::size_t Sensitivities::first_settlement() const {
  return ends_.size() * term_of::count + 1 + process_->market().cash_dividends.amounts.size();
}

std::vector<double> Sensitivities::on(const LayeredGrid& grid,
                                      const std::vector<Move>& moves) const {
  Sweep sweep(grid);
  const std::size_t length =
      moves_per_segment(static_cast<double>(moves.size()), grid.bytes_per_copy());
  // Segments are counted back from today, and the one that ends today is kept whole at once.
  std::vector<Sweep::Snapshot> starts;
  std::vector<Surfaces> kept;
  kept.reserve(length + 1);
  for (std::size_t k = 0; k <= length; ++k) kept.push_back(grid.surfaces());
  const auto sweep_segment = [&](std::size_t first, std::size_t end) {
    for (std::size_t m = first; m < end; ++m) {
      sweep.take(moves[m], &kept[m - first]);
    }
    kept[end - first].copy(sweep.values());
  };
  std::size_t first = moves.size() - length;
  for (std::size_t m = 0; m < first; ++m) {
    if (m == 0 || (first - m) % length == 0) starts.push_back(sweep.snapshot());
    sweep.take(moves[m]);
  }
  sweep_segment(first, moves.size());

  const Readout readout(grid, sweep, *process_, process_->spot());
  std::vector<double> result(1 + slopes_.size());
  result[0] = readout.of({}).value;
  if (readout.is_exercised() || slopes_.empty()) return result;
  std::vector<double> by_coefficient(slopes_[0].size());
  const std::size_t variance_index = ends_.size() * term_of::count;
  by_coefficient[variance_index] = readout.by_variance();
  Density density(
      grid, reading_at(grid, 0, grid.layers_in(0).size() - 1, process_->spot(), most_stencil_nodes),
      variance_stencil(grid.mesh, process_->variance_today()), !settlements_.empty());
  for (std::size_t m = moves.size(); m-- > 0;) {
    if (m < first) {
      const std::size_t end = std::exchange(first, std::max(first, length) - length);
      sweep.restore(starts.back());
      starts.pop_back();
      sweep_segment(first, end);
    }
    const Move& move = moves[m];
    const Density::Terms terms = density.take(move, kept[m + 1 - first], kept[m - first]);
    if (move.kind == Move::Kind::dividend)
      by_coefficient[variance_index + 1 + *grid.layers->periods[move.period].dividend] +=
          terms.dividend;
    for (const auto& [paid, value] : terms.payments) {
      const auto found = settlements_.find({grid.layers->periods[move.period].end, paid});
      if (found != settlements_.end()) by_coefficient[first_settlement() + found->second] += value;
    }
    if (moves_leverage_ && move.is_step())
      add_leverage_slopes(grid, move, terms.log_leverage,
                          std::span(by_coefficient).last(grid.leverage->values().size()));
    auto epoch =
        static_cast<std::size_t>(std::ranges::upper_bound(ends_, move.start) - ends_.begin());
    for (; epoch < ends_.size() && (epoch == 0 || ends_[epoch - 1] < move.end); ++epoch) {
      const double overlap =
          std::min(ends_[epoch], move.end) - std::max(epoch > 0 ? ends_[epoch - 1] : 0, move.start);
      for (std::size_t term = 0; term < term_of::count; ++term)
        by_coefficient[epoch * term_of::count + term] += overlap * terms.generator[term];
    }
  }
  for (std::size_t k = 0; k < slopes_.size(); ++k)
    result[1 + k] = std::inner_product(slopes_[k].begin(), slopes_[k].end(), by_coefficient.begin(),
                                       rebate_weights_[k] * result[0]);
  return result;
}

}  // namespace heston_rg::detail::pde
