#include "api/surface.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <memory>
#include <numbers>
#include <stdexcept>

#include "engines/fourier/law.hpp"
#include "engines/fourier/wings.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/catalogue.hpp"
#include "models/heston/model_law.hpp"
#include "models/rough/rough_mesh.hpp"
#include "process/square_root.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// A price is refused if its error exceeds this multiple of the accuracy asked for.
constexpr double most_error = 50;
// So that a volatility exists, a time value is kept above least_share of its upper bound, and below
// that bound by the share least_headroom.
constexpr double least_share = 1e-270;
constexpr double least_headroom = 1e-14;

// The spacings of a rough model's mesh. They leave errors of about 1e-5 and 1e-6 in a volatility.
constexpr double quick_spacing = 0.7;
constexpr double exact_spacing = 0.25;
constexpr double exact_accuracy = 1e-11;

/// One model's transforms of the log spot.
class Transforms {
 public:
  Transforms(const AnyModel& model, std::span<const double> maturities, double accuracy)
      : model_(square_root_of(*make_process(model))), maturities_(maturities), accuracy_(accuracy) {
    const auto* rough = std::get_if<RoughHeston>(&model);
    if (rough == nullptr || !rough->hurst) return;
    mesh_ = std::make_shared<RoughMesh>(model_.factors[0], *rough->hurst, maturities,
                                        accuracy < exact_accuracy ? exact_spacing : quick_spacing);
    model_.factors.clear();
  }

  [[nodiscard]] LogTransform at(std::size_t index) const {
    LogTransform rest = model_transform(model_, sum(index), accuracy_);
    if (!mesh_) return rest;
    return [rest = std::move(rest), mesh = mesh_, index](Complex z) {
      return rest(z) + mesh->exponent(z, index);
    };
  }

  [[nodiscard]] std::optional<Revivals> revivals(std::size_t index) const {
    return jump_revivals(model_, sum(index));
  }

 private:
  [[nodiscard]] LogSum sum(std::size_t index) const {
    return log_spot(maturities_[index], maturities_[index]);
  }

  SquareRootModel model_;  // Without the factor that the mesh solves.
  std::span<const double> maturities_;
  double accuracy_;
  std::shared_ptr<RoughMesh> mesh_;
};

/// The quotes of one maturity.
class Smile {
 public:
  Smile(std::span<const Transforms> models, std::size_t index, double maturity,
        std::span<const double> strikes)
      : transform_(models[0].at(index)),
        revivals_(models[0].revivals(index)),
        maturity_(maturity),
        strikes_(strikes),
        discount_(std::exp(transform_(0).real())),
        forward_(std::exp(transform_(1).real()) / discount_) {
    for (const Transforms& model : models.subspan(1)) nearby_.push_back(model.at(index));
  }

  void add_to(Surface& surface, double accuracy) const {
    PutPrices prices =
        put_prices(transform_, PutPayoff::vanilla, strikes_, accuracy, revivals_, nearby_);
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      if (!std::islessequal(prices.errors[i], most_error * accuracy * strikes_[i]))
        refuse_strike(i);
      prices.values[i] -= discount_ * std::max(strikes_[i] - forward_, 0.0);
    }
    for (const double side : {-1.0, 1.0}) reprice_wing(side, std::pow(accuracy, 2.0 / 3), prices);
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      const double strike = strikes_[i];
      const double most = discount_ * std::min(strike, forward_) * (1 - least_headroom);
      const double price = std::clamp(prices.values[i], least_share * most, most);
      const double vol = implied_vol(price, forward_, strike, maturity_,
                                     strike > forward_ ? Kind::call : Kind::put, discount_);
      surface.vols.push_back(vol);
      const double deviation = vol * std::sqrt(maturity_);
      const double d = std::log(strike / forward_) / deviation + deviation / 2;
      const double vega =
          discount_ * strike * std::sqrt(maturity_ / (2 * std::numbers::pi)) * std::exp(-d * d / 2);
      for (std::size_t k = 0; k < nearby_.size(); ++k) {
        const double change = prices.changes[i * nearby_.size() + k] / vega;
        surface.changes.push_back(price == prices.values[i] && std::isfinite(change) ? change : 0);
      }
    }
  }

 private:
  [[noreturn]] void refuse_strike(std::size_t i) const {
    throw std::runtime_error("the model has no accurate Fourier price at maturity " +
                             show(maturity_) + " and strike " + show(strikes_[i]) +
                             ": give it a positive variance, or milder parameters");
  }

  /// Prices again the options on one side of the forward whose time value is below this share of
  /// the strike, to a relative accuracy of about the same share.
  void reprice_wing(double side, double share, PutPrices& prices) const {
    std::vector<std::size_t> places;
    std::vector<double> far;
    for (std::size_t i = 0; i < strikes_.size(); ++i) {
      if ((strikes_[i] > forward_) != (side > 0) || prices.values[i] >= share * strikes_[i])
        continue;
      places.push_back(i);
      far.push_back(strikes_[i]);
    }
    if (far.empty()) return;
    const PutPrices wing = wing_prices(transform_, side, far, share / 10, revivals_, nearby_);
    for (std::size_t j = 0; j < far.size(); ++j) {
      if (!std::isless(wing.errors[j], prices.errors[places[j]])) continue;
      prices.values[places[j]] = wing.values[j];
      std::copy_n(wing.changes.data() + j * nearby_.size(), nearby_.size(),
                  prices.changes.data() + places[j] * nearby_.size());
    }
  }

  LogTransform transform_;
  std::optional<Revivals> revivals_;
  std::vector<LogTransform> nearby_;
  double maturity_;
  std::span<const double> strikes_;
  double discount_;
  double forward_;
};

}  // namespace

Surface implied_surface(std::span<const AnyModel> models, std::span<const double> strikes,
                        std::span<const double> maturities, double accuracy) {
  check_between("accuracy", accuracy, 1e-15, 1e-3);
  check_between("the least strike", std::ranges::min(strikes), min_amount, max_amount);
  check_between("the greatest strike", std::ranges::max(strikes), min_amount, max_amount);
  std::vector<double> distinct;
  std::ranges::unique_copy(maturities, std::back_inserter(distinct));
  check_positive("maturity", distinct[0], max_years);
  check_dates("maturities", distinct, max_years);
  std::vector<Transforms> transforms;
  transforms.reserve(models.size());
  for (const AnyModel& model : models) transforms.emplace_back(model, distinct, accuracy);

  Surface surface;
  for (std::size_t index = 0; index < distinct.size(); ++index) {
    const std::size_t first = surface.vols.size();
    const auto end = static_cast<std::size_t>(
        std::ranges::upper_bound(maturities, distinct[index]) - maturities.begin());
    Smile(transforms, index, distinct[index], strikes.subspan(first, end - first))
        .add_to(surface, accuracy);
  }
  return surface;
}

}  // namespace heston_rg::detail
