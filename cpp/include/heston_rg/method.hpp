// How a price is simulated. The library chooses whatever is left empty. A field that is given is
// honoured, or the call is refused.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace heston_rg {

/// `automatic` stands for whichever reaches the tolerance soonest.
enum class Engine : std::uint8_t { monte_carlo, pde, fourier, automatic };
/// As Python spells it: "monte_carlo", "pde", "fourier" or "auto".
const char* name_of(Engine engine);

/// `matched` is the only scheme for a MultiAsset.
enum class Scheme : std::uint8_t { nv, exact, matched };
enum class Coupling : std::uint8_t { standard, weighted, one_step };
enum class Composition : std::uint8_t { strang, bernoulli };
/// The rule for the integral of the variance over a step. `drawn` draws it given the step's ends.
enum class Quadrature : std::uint8_t { tanh, trapezoid, drawn };
/// `latin` stratifies every draw within each block of paths, which share its quantiles.
enum class Sampler : std::uint8_t { mt19937, sobol, latin };

/// Where control variates take their means from. Means under the scheme leave every term's mean as
/// the paper defines it. Means under the model also remove the bias that the controls share.
enum class ControlMeans : std::uint8_t { scheme, model };

struct Method {
  std::optional<int> nu{};  ///< 1, 2 or 3: weak order 2, 4 or 6.
  std::optional<int> n{};   ///< Steps are at most maturity / n, and a refinement cuts one into n.
  std::vector<Scheme> scheme{};  ///< One for all variance factors, or one each.
  std::optional<Coupling> coupling{};
  Composition composition = Composition::strang;
  std::optional<Quadrature> quadrature{};
  std::optional<Sampler> sampler{};
  bool variance_reduction = true;
  std::optional<ControlMeans> control_means{};  ///< By default the scheme's if n is given.
  /// The number of exponentials that stand in for a kernel given by its Hurst index. With 0 the
  /// library chooses it.
  int kernel_nodes = 0;
  /// With n given and nu = 1: the number of multilevel corrections, each of which halves every step
  /// again. The last correction is extrapolated at order 2.
  int levels = 0;

  /// The paper's estimator as printed: trapezoid, MT19937-64, no variance reduction.
  static Method paper(int nu, int n, Scheme scheme, std::optional<Coupling> coupling = {},
                      Composition composition = Composition::strang);

  bool operator==(const Method&) const = default;
};

/// Throws std::invalid_argument naming the argument, its value and what is allowed.
void validate(const Method& method);

}  // namespace heston_rg
