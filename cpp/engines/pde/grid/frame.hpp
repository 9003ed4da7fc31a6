// How the nodes of a mesh move in time. If they move with the forward, the carry drops out of the
// equation, but a fixed level no longer keeps its place among them.
#pragma once

#include <cmath>

#include "market/market.hpp"

namespace heston_rg::detail::pde {

struct Frame {
  const Market* market{};
  bool moves{};

  [[nodiscard]] double carry_until(double date) const {
    return market->rate.integral(date) - market->dividend.integral(date);
  }
  [[nodiscard]] double log_growth(double date) const { return moves ? carry_until(date) : 0; }
  [[nodiscard]] double growth(double date) const { return moves ? std::exp(carry_until(date)) : 1; }
  [[nodiscard]] double discount(double date) const {
    return std::exp(-market->rate.integral(date));
  }
};

}  // namespace heston_rg::detail::pde
