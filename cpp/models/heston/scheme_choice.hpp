// Which of the paper's steps each variance factor takes.
#pragma once

#include "engines/monte_carlo/walk/simulation.hpp"
#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Refuses a list of schemes unless it has at most one entry, or one for each factor.
void check_scheme_count(const std::vector<Scheme>& asked, std::size_t factors);

/// How each variance factor moves, followed by how the rate moves if it is random.
std::vector<Transition> transitions_of(const Simulation& simulation);

/// Whether a process has sigma = 0 in the model and in all its bumps, and so needs no draws.
bool is_silent(const Valuation& valuation, std::size_t process);

/// The constants of one variant's steps, down to the shortest step of the term `finest`.
Discretisation discretise(const Simulation& simulation, const ModelVariant& variant,
                          const Term& finest, const std::vector<Transition>& transitions);

}  // namespace heston_rg::detail
