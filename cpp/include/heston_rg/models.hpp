// Models. Times are year fractions from today; rates are continuously compounded.
//
//   dS / S = (r - q) dt + sqrt(V) (rho dW + sqrt(1 - rho^2) dB) + compensated jumps
//   dV     = kappa (theta - V) dt + sigma sqrt(V) dW
#pragma once

#include <optional>
#include <variant>
#include <vector>

namespace heston_rg {

/// values[i] holds from breaks[i - 1] (today for i = 0) until breaks[i]; the last holds for ever.
struct Piecewise {
  std::vector<double> breaks{};
  std::vector<double> values{};
};

/// Zero rates, with flat forwards between the nodes. The last forward holds for ever.
struct Curve {
  std::vector<double> times{};
  std::vector<double> zero_rates{};
};

/// dr = kappa (theta - r) dt + sigma sqrt(r) dW, independent of the spot's other drivers.
struct CIRRate {
  double r0{};
  double kappa{};
  double theta{};
  double sigma{};
};

/// Bates: the log jump is normal.
struct NormalJumps {
  double intensity{};
  double mean{};
  double std{};
};

/// Kou: the log jump is exponential, up at rate eta_up or down at rate eta_down.
struct DoubleExponentialJumps {
  double intensity{};
  double p_up{};
  double eta_up{};
  double eta_down{};
};

/// K(t) = sum of weights[k] exp(-nodes[k] t).
struct Kernel {
  std::vector<double> nodes{};
  std::vector<double> weights{};

  /// The paper's three-factor kernel for H = 0.1 (BL2 of Bayer and Breneis).
  static Kernel paper();
};

/// At each time the spot falls by the amount, to no less than 0. An observation at that time sees
/// it after the fall.
struct CashDividends {
  std::vector<double> times{};
  std::vector<double> amounts{};
};

using Parameter = std::variant<double, Piecewise>;
using Rate = std::variant<double, Curve, CIRRate>;
using Dividend = std::variant<double, Curve>;
using Jumps = std::variant<std::monostate, NormalJumps, DoubleExponentialJumps>;

struct Heston {
  double spot{};
  double v0{};
  Parameter kappa{};
  Parameter theta{};
  Parameter sigma{};
  Parameter rho{};
  Rate rate{};
  Dividend dividend{};
  Jumps jumps{};
  /// The paper's form. When set, the variance drifts at a - kappa V: theta must be 0, and kappa
  /// (the paper's b) may be negative.
  std::optional<double> a{};
  CashDividends cash_dividends{};
};

/// One independent variance factor.
struct Factor {
  double v0{};
  Parameter kappa{};
  Parameter theta{};
  Parameter sigma{};
  Parameter rho{};
};

/// The spot's variance is the sum of the factors; two make double Heston.
struct MultiHeston {
  double spot{};
  std::vector<Factor> factors{};
  Rate rate{};
  Dividend dividend{};
  Jumps jumps{};
  CashDividends cash_dividends{};
};

/// V(t) = v0 + integral of K(t - s) [kappa (theta - V) ds + sigma sqrt(V) dW].
/// Give hurst for K(t) = t^(H - 1/2) / Gamma(H + 1/2), or kernel for that multifactor model.
struct RoughHeston {
  double spot{};
  double v0{};
  double kappa{};
  double theta{};
  double sigma{};
  double rho{};
  std::optional<double> hurst{};
  std::optional<Kernel> kernel{};
  Rate rate{};
  Dividend dividend{};
  CashDividends cash_dividends{};
};

using Matrix = std::vector<std::vector<double>>;

/// values[i][j] holds at times[i] and spots[j]. It is linear in time and in the log spot between
/// them, and constant outside.
struct Leverage {
  std::vector<double> times{};
  std::vector<double> spots{};
  Matrix values{};
};

/// dS / S = (r - q) dt + L(t, S) sqrt(V) dW. The spot, the curves, the cash dividends and V are
/// those of `heston`, which has no jumps and no random rate.
struct StochasticLocalVol {
  Heston heston{};
  Leverage leverage{};
};

/// A model of one asset.
using Model = std::variant<Heston, MultiHeston, RoughHeston, StochasticLocalVol>;

/// A whole matrix, or one number for all pairs.
using Correlation = std::variant<double, Matrix>;

/// Several assets under one deterministic rate, each with its own law and independent jumps.
/// `correlation` is that of the spots' Brownian motions W_i. Variance i is driven by
/// Z_i = rho_i W_i + sqrt(1 - rho_i^2) B_i, with the B_i independent of the W and, unless the
/// correlation of the Z_i is given, of each other.
struct MultiAsset {
  std::vector<Model> assets{};  ///< Any but a RoughHeston.
  Correlation correlation{};
  std::optional<Correlation> variance_correlation{};
  /// The number or the Curve that discounts, while each asset keeps the forward of its own curves.
  /// Without it, all assets must have the same rate.
  std::optional<Rate> rate{};
};

/// What the functions take: a Model, one of its kinds, or a MultiAsset.
struct AnyModel : std::variant<Heston, MultiHeston, RoughHeston, StochasticLocalVol, MultiAsset> {
  using variant::variant;
  AnyModel(const Model& model)  // NOLINT(*-explicit-*): it only widens the variant.
      : variant(std::visit([](const auto& own) { return variant(own); }, model)) {}
};

/// Each throws std::invalid_argument naming the argument, its value and what is allowed.
void validate(const Piecewise& piecewise);
void validate(const Curve& curve);
void validate(const CIRRate& rate);
void validate(const NormalJumps& jumps);
void validate(const DoubleExponentialJumps& jumps);
void validate(const Kernel& kernel);
void validate(const CashDividends& dividends);
void validate(const Factor& factor);
void validate(const Leverage& leverage);
void validate(const AnyModel& model);

}  // namespace heston_rg
