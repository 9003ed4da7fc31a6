#include "engines/monte_carlo/adjoints/recorder.hpp"

#include <functional>

namespace heston_rg::detail {
namespace {

Variable after(Variable first, std::size_t count) { return first + static_cast<Variable>(count); }

std::size_t mixing_inputs(const Process& process) {
  if (!process.joint()) return 0;
  const Mixing& mixing = square_root_of(process).mixings[0];
  return modes * (mixing.spot_root.size() + mixing.variance_root.size()) + mixing.common.size() + 1;
}

}  // namespace

Recorder::Recorder(const TermSetup& setup, const Sensitivities& sensitivities, std::size_t inputs,
                   std::span<const double> states, std::span<const double> scratch)
    : setup_(&setup),
      sensitivities_(&sensitivities),
      processes_(processes_of(square_root_of(setup.simulation->valuation->process()))),
      pieces_(processes_.size()),
      states_(states),
      scratch_(scratch),
      first_knot_(setup.simulation->grid.knots()[1]),
      first_state_(after(0, inputs)),
      first_scratch_(after(first_state_, states.size() / setup.words())),
      first_named_(after(first_scratch_, scratch.size() / setup.words())),
      first_carry_(after(first_named_, named_count)),
      first_mixing_input_(carry(sensitivities_->assets.size())),
      first_piece_input_(mixing_input(mixing_inputs(setup.simulation->valuation->process()))),
      first_result_(piece_input(processes_.size(), 0)),
      tape_(*setup.simulation->kernels, first_state_,
            result(setup.simulation->valuation->strikes()), setup.words()) {}

Variable Recorder::operator()(const double* row) const {
  const auto lies_in = [&](std::span<const double> rows) {
    return std::less_equal{}(rows.data(), row) && std::less{}(row, rows.data() + rows.size());
  };
  const bool is_state = lies_in(states_);
  if (!is_state && !lies_in(scratch_)) return no_variable;
  const auto offset = static_cast<Variable>(row - (is_state ? states_ : scratch_).data());
  return (is_state ? first_state_ : first_scratch_) + offset / static_cast<Variable>(tape_.width());
}

void Recorder::start_process(std::size_t process, const double* row) {
  tape_.assign((*this)(row)).by(sensitivities_->processes[process].start);
}

void Recorder::start_interval(std::size_t interval) {
  const std::vector<double>& knots = setup_->simulation->grid.knots();
  for (std::size_t i = 0; i < processes_.size(); ++i) {
    const Piece* piece = &processes_[i]->piece_at((knots[interval] + knots[interval + 1]) / 2);
    if (std::exchange(pieces_[i], piece) == piece && interval > 0) continue;
    const auto index = static_cast<std::size_t>(piece - processes_[i]->pieces.data());
    for (std::size_t input = 0; input < step_input::length; ++input) {
      tape_.assign(piece_input(i, input)).by(sensitivities_->processes[i].pieces[index][input]);
    }
  }
}

void Recorder::separate(std::size_t from_grid, std::size_t to_grid, Rows from, Rows to,
                        std::size_t count) {
  for (std::size_t row = 0; row < count; ++row)
    tape_.assign((*this)(to[row])).by((*this)(from[row]));
  tape_.assign(likelihood(to_grid)).by(likelihood(from_grid));
}

void Recorder::show(std::size_t knot, double share) {
  const auto interpolate = [&](Variable variable, const std::vector<Slopes>& at_knots) {
    tape_.assign(variable).by(at_knots[knot], 1 - share);
    if (share != 0) tape_.by(at_knots[knot + 1], share);
  };
  for (std::size_t i = 0; i < sensitivities_->assets.size(); ++i)
    interpolate(carry(i), sensitivities_->assets[i].carries);
  interpolate((*this)(log_discount), sensitivities_->log_discounts);
}

std::array<Variable, step_input::count> Recorder::step_inputs(std::size_t interval,
                                                              std::size_t level,
                                                              std::size_t process) {
  if (interval == 0) {
    tape_.assign((*this)(step_length))
        .by(sensitivities_->elapsed, aging(setup_->step_length(0, interval, level)));
  }
  return {piece_input(process, step_input::a), piece_input(process, step_input::b),
          piece_input(process, step_input::sigma), piece_input(process, step_input::rho),
          (*this)(step_length)};
}

}  // namespace heston_rg::detail
