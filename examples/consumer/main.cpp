// Prices a put three ways with the installed library, and fails unless they agree.
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <heston_rg/heston_rg.hpp>
#include <iostream>

namespace hrg = heston_rg;

int main() {
  const hrg::Heston model{
      .spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.5, .rho = -0.7};
  const hrg::European put{.strike = {105}, .maturity = 1, .kind = hrg::Kind::put};

  const auto payoff = [](const hrg::PathView& paths, std::span<double> values) {
    for (std::size_t path = 0; path < paths.paths; ++path) {
      values[path] = std::max(105 - paths.spot(path, 0), 0.0);
    }
  };
  const hrg::Custom same_put{.payoff = payoff, .times = {1}};

  const double tol = 0.02;
  const double exact = hrg::fourier_price(model, put)[0];
  const double built_in = hrg::price(model, put, {.tol = tol, .seed = 1}).value[0];
  const double custom = hrg::price(model, same_put, {.tol = tol, .seed = 1}).value[0];

  std::cout << "Fourier " << exact << ", built-in " << built_in << ", custom " << custom << '\n';
  const bool agree = std::abs(built_in - exact) < 2 * tol && std::abs(custom - exact) < 2 * tol;
  return agree ? EXIT_SUCCESS : EXIT_FAILURE;
}
