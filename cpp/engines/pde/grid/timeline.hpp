// The moves that take the layers from the last date back to today.
#pragma once

#include <vector>

#include "engines/pde/grid/mesh.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail::pde {

struct Move {
  enum class Kind : std::uint8_t {
    date,  ///< The events that end a period.
    dividend,
    step,
    /// An implicit Euler step. It damps the ripples that a nearby date would leave in the Greeks.
    damped_step,
  };
  Kind kind{};
  std::size_t period{};
  double start{};
  double end{};
  const Piece* piece{};
  double carry{};  ///< The drift of the log spot across the nodes, apart from that of the variance.

  [[nodiscard]] bool is_step() const { return kind >= Kind::step; }
  [[nodiscard]] double length() const { return end - start; }
};

/// The knots are those of Process::early_knots, which a bump of the model must not move.
std::vector<Move> moves_of(const Layers& layers, const Process& process,
                           const std::vector<double>& early_knots, const Frame& frame, int level);

struct TimelineSize {
  double steps{};
  double layer_steps{};  ///< Each step counts once for each layer that it solves.
  double most_layers{};
};
TimelineSize size_of_timeline(const Layers& layers, const Process& process,
                              const std::vector<double>& early_knots, int level);

}  // namespace heston_rg::detail::pde
