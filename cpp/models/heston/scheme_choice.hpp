// Which of the paper's steps each variance factor takes.
#pragma once

#include "engines/monte_carlo/walk/simulation.hpp"
#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Ninomiya-Victoir where it is defined, and else the exact step.
void choose_heston_scheme(Method& method, const Valuation& valuation);

/// One for each variance factor, and then one for a random rate.
std::vector<Transition> transitions_of(const Simulation& simulation);

/// Whether a process has no volatility in any walk, and so needs no draws.
bool is_silent(const Valuation& valuation, std::size_t process);

/// The constants of one variant's steps, for the terms up to the given one.
Discretisation discretise(const Simulation& simulation, const ModelVariant& variant,
                          const Term& finest, const std::vector<Transition>& transitions);

}  // namespace heston_rg::detail
