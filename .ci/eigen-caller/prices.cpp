// Prints every bit of prices that need the library's regression, eigenvectors and quantiles.
#include <heston_rg/heston_rg.hpp>
#include <iostream>

namespace hrg = heston_rg;

int main() {
  const hrg::Heston heston{
      .spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.5, .rho = -0.7};
  const hrg::RoughHeston rough{
      .spot = 100, .v0 = 0.2, .kappa = 1.0, .theta = 0.2, .sigma = 0.5, .rho = -0.7, .hurst = 0.1};
  const hrg::Asian asian{.strike = {100},
                         .maturity = 1,
                         .kind = hrg::Kind::put,
                         .fixings = std::vector{0.25, 0.5, 0.75, 1.0}};
  for (const hrg::Model& model : {hrg::Model(heston), hrg::Model(rough)}) {
    const hrg::Estimate estimate = hrg::price(model, asian, {.tol = 0.02, .seed = 1});
    std::cout << std::hexfloat << estimate.value[0] << ' ' << estimate.ci_high[0] << '\n';
  }
}
