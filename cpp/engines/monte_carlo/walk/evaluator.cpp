#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

Evaluator::Evaluator(const TermSetup& setup, bool with_coarse)
    : setup_(&setup),
      valuation_(setup.simulation->valuation.get()),
      walker_(setup),
      with_coarse_(with_coarse),
      sample_rows_(valuation_->rows() * valuation_->combinations().size() * (with_coarse ? 2 : 1)),
      buffer_(sample_rows_, setup.width),
      blocks_per_poll_(1 + static_cast<std::size_t>(1e5 / setup.cost) / setup.width),
      paths_per_word_(setup.simulation->kernels->paths_per_word),
      users_(valuation_->variants().size()),
      delta_users_(valuation_->spot_bumps().size()) {
  if (!delta_users_.empty()) deltas_.emplace(setup);
  for (std::size_t i = 0; i < valuation_->combinations().size(); ++i) {
    const Combination& one = valuation_->combinations()[i];
    for (std::size_t s = 0; s < users_.size(); ++s) {
      if (one.weights[s] != 0 || one.control_weight(s) != 0) users_[s].push_back(i);
    }
    for (const WeightedDelta& delta : one.deltas) delta_users_[delta.bump].emplace_back(i, delta);
  }
}

Rows Evaluator::sample(std::size_t combination, bool coarse) const {
  const std::size_t place = combination + (coarse ? valuation_->combinations().size() : 0);
  return buffer_.rows(width_).from(place * valuation_->rows());
}

void Evaluator::combine() {
  const Kernels& k = *setup_->simulation->kernels;
  const std::vector<Combination>& combinations = valuation_->combinations();
  std::fill_n(sample(0).data, sample_rows_ * width_, 0.0);
  for (std::size_t grid = 0; grid < setup_->term.grid_count(); ++grid) {
    const double weight = walker_.weight(grid);
    for (std::size_t s = 0; s < valuation_->variants().size(); ++s) {
      const bool wants_controls = std::ranges::any_of(
          users_[s], [&](std::size_t i) { return combinations[i].control_weight(s) != 0; });
      for (std::size_t c = 0; c < valuation_->contracts(); ++c) {
        const Rows settled = walker_.settle(grid, s, c, wants_controls);
        if (s == 0 && recorder_ != nullptr) record_results(grid, c, settled);
        const double discount = setup_->simulation->discounts[s * valuation_->contracts() + c];
        const Profile& profile = valuation_->profile(c);
        const auto add = [&](Rows total, std::size_t from, std::size_t to, double times) {
          if (times == 0 || from == to) return;
          double* rows = total[valuation_->first_row(c) + from];
          k.accumulate(rows, times * discount, settled[from], (to - from) * settled.width);
        };
        for (const std::size_t i : users_[s]) {
          const Combination& one = combinations[i];
          add(sample(i), 0, profile.controls, one.control_weight(s) * weight);
          add(sample(i), profile.controls, profile.rows(), one.weights[s] * weight);
          if (!with_coarse_ || grid > 0) continue;
          add(sample(i, true), profile.controls, profile.rows(), one.weights[s]);
        }
      }
    }
    add_deltas(grid);
    if (setup_->simulation->tuning.hedged) subtract_gains(grid);
  }
  if (recorder_ != nullptr) sweep();
  if (!valuation_->tails().empty()) weigh_paths();
}

void Evaluator::add_deltas(std::size_t grid) {
  const Simulation& simulation = *setup_->simulation;
  for (std::size_t bump = 0; bump < delta_users_.size(); ++bump) {
    deltas_->record(walker_.history(), grid, valuation_->spot_bumps()[bump], width_);
    for (std::size_t strike = 0; strike < valuation_->strikes(); ++strike) {
      deltas_->sweep(strike);
      const std::size_t row = valuation_->profile(0).payoff_row(strike);
      for (const auto& [combination, delta] : delta_users_[bump]) {
        const double weight = simulation.discounts[0] * delta.weight;
        const double* values = deltas_->delta(delta.asset);
        simulation.kernels->accumulate(sample(combination)[row], weight * walker_.weight(grid),
                                       values, width_);
        if (with_coarse_ && grid == 0)
          simulation.kernels->accumulate(sample(combination, true)[row], weight, values, width_);
      }
    }
  }
}

void Evaluator::weigh_paths() {
  const auto weigh = [&](double* row) {
    setup_->simulation->kernels->multiply(row, row, walker_.mixture()->weights(), width_);
  };
  for (std::size_t row = 0; row < sample_rows_; ++row) weigh(sample(0)[row]);
  if (recorder_ == nullptr) return;
  for (std::size_t o = valuation_->first_adjoint(); o < valuation_->outputs().size(); ++o)
    weigh(slopes(o));
  std::ranges::for_each(coarse_residuals_, weigh);
}

void Evaluator::differentiate(const Coefficients& coefficients) {
  coefficients_ = &coefficients;
  if (recorder_ != nullptr || valuation_->directions().empty()) return;
  recorder_ = &walker_.start_recording();
  slopes_ = RowBuffer(valuation_->outputs().size() - valuation_->first_adjoint(), setup_->width);
  coarse_residuals_.resize(valuation_->strikes());
}

void Evaluator::record_results(std::size_t grid, std::size_t contract, Rows settled) {
  const Simulation& simulation = *setup_->simulation;
  const Kernels& k = *simulation.kernels;
  const Recorder& of = *recorder_;
  Tape& tape = recorder_->tape();
  const double weight = walker_.weight(grid);
  const double discount = simulation.discounts[contract];
  const double* random = walker_.random_discount(grid, 0, contract);
  const std::size_t payment = simulation.grid.knot_of(valuation_->profile(contract).maturity);
  for (std::size_t strike = 0; strike < valuation_->strikes(); ++strike) {
    const Output& price = valuation_->fitted()[valuation_->first_adjoint() + strike];
    if (price.contract != contract) continue;
    const double* betas = &coefficients_->betas[price.first_beta];
    const double* payoff = settled[price.row - price.first_control];
    const double* own = price.own_control ? payoff + width_ : payoff;
    const double own_beta = price.own_control ? betas[price.controls] : 0;
    double* residuals = tape.new_row();
    double* excess = tape.new_row();
    k.weighted_sum(residuals, payoff, betas, settled.data, price.controls, width_);
    k.affine(residuals, discount, residuals, discount * own_beta, own, 0, width_);
    k.affine(excess, 1, residuals, 0, residuals, -coefficients_->baselines[strike], width_);
    if (grid == 0) coarse_residuals_[strike] = residuals;

    tape.add_to(of.result(strike))
        .by(of(payoff), weight * discount, random)
        .by(of(own), weight * discount * own_beta, random)
        .by(simulation.sensitivities.log_discounts[payment], weight, residuals)
        .by(of(random), weight, residuals)
        .by(of(Recorder::shared_likelihood), weight, excess)
        .by(of.likelihood(grid), weight, excess);
    for (std::size_t j = 0; j < price.controls; ++j) {
      tape.by(of(settled[j]), weight * discount * betas[j], random);
    }
  }
}

void Evaluator::sweep() {
  Tape& tape = recorder_->tape();
  for (std::size_t strike = 0; strike < valuation_->strikes(); ++strike) {
    tape.sweep(recorder_->result(strike));
    for (Variable d = 0; d < valuation_->directions().size(); ++d) {
      slopes_.rows(width_).copy(d * valuation_->strikes() + strike, tape.adjoint(d));
    }
  }
}

void Evaluator::subtract_gains(std::size_t grid) {
  const Hedge& hedge = setup_->simulation->hedge;
  if (hedge.learns()) return;
  const Rows gains = walker_.hedge_rows(grid);
  const double weight = -walker_.weight(grid);
  for (std::size_t o = 0; o < valuation_->outputs().size(); ++o) {
    if (hedge.gains(o) == 0) continue;
    setup_->simulation->kernels->accumulate(sample(0)[valuation_->outputs()[o].row], weight,
                                            gains[hedge.first_gains(o)], gains.width);
  }
}

void Evaluator::add_regressors(std::size_t output, Rows rows) const {
  const Hedge& hedge = setup_->simulation->hedge;
  const Rows gains = walker_.hedge_rows(0);
  setup_->simulation->kernels->accumulate(rows.data, 1, gains[hedge.first_gains(output)],
                                          hedge.gains(output) * gains.width);
}

double* Evaluator::residuals(std::size_t output, const Coefficients& coefficients) {
  if (output >= valuation_->first_adjoint()) return slopes(output);
  const Kernels& k = setup_->simulation->kernels->in_double();
  const Output& own = valuation_->outputs()[output];
  const Rows rows = sample(own.combination);
  const double* betas = &coefficients.betas[own.first_beta];
  double* values = rows[own.row];
  if (own.controls > 0)
    k.weighted_sum(values, values, betas, rows[own.first_control], own.controls, width_);
  if (own.own_control)
    k.affine(values, 1, values, betas[own.controls], rows[own.row + 1], 0, width_);
  if (lean() != nullptr) lean()->weigh(values, coefficients.centres[output]);
  return values;
}

void Evaluator::add_moments(std::uint64_t seed, const Chunk& chunk,
                            const Coefficients& coefficients, const std::atomic<bool>& stop,
                            std::span<double> sums) {
  const Kernels& k = setup_->simulation->kernels->in_double();
  const std::vector<Output>& outputs = valuation_->outputs();
  differentiate(coefficients);
  for_each_block(seed, chunk, stop, [&](std::size_t paths) {
    const auto add = [&](double* values, double centre, std::size_t place) {
      std::fill(values + paths, values + width_, centre);
      std::array<double, Coefficients::powers> block{};
      k.power_sums(values, centre, block.data(), width_);
      block.back() = block[0] * block[0] / static_cast<double>(paths);
      for (std::size_t i = 0; i < block.size(); ++i) sums[block.size() * place + i] += block[i];
    };
    for (std::size_t i = 0; i < outputs.size(); ++i) {
      add(residuals(i, coefficients), coefficients.centres[i], i);
      if (!with_coarse_) continue;
      add(sample(outputs[i].combination, true)[outputs[i].row], coefficients.coarse_centres[i],
          outputs.size() + i);
    }
  });
}

}  // namespace heston_rg::detail
