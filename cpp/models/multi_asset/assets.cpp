#include "models/multi_asset/assets.hpp"

#include "models/heston/parameters.hpp"
#include "models/heston/process.hpp"
#include "models/local_vol/process.hpp"

namespace heston_rg::detail {
namespace {

/// Calls visit with the Heston or the MultiHeston that an asset is, or has within it.
template <class Asset, class Visit>
decltype(auto) visit_heston(Asset& asset, Visit visit) {
  if (auto* several = std::get_if<MultiHeston>(&asset)) return visit(*several);
  auto* levered = std::get_if<StochasticLocalVol>(&asset);
  return visit(levered != nullptr ? levered->heston : std::get<Heston>(asset));
}

}  // namespace

std::optional<AssetParts> parts_of(Checks& checks, const Model& asset) {
  if (std::holds_alternative<RoughHeston>(asset)) {
    checks.refuse("an asset", "a Heston, a MultiHeston or a StochasticLocalVol", "a RoughHeston");
    return std::nullopt;
  }
  const auto heston = visit_heston(asset, [&](const auto& own) { return process_of(checks, own); });
  if (!heston) return std::nullopt;
  AssetParts parts{square_root_of(*heston)};
  if (const auto* levered = std::get_if<StochasticLocalVol>(&asset))
    parts.leverage = leverage_over(checks, levered->leverage, heston.get());
  return checks.passed() ? std::optional(std::move(parts)) : std::nullopt;
}

std::vector<SquareRoot> factors_of(const Model& asset) {
  return visit_heston(asset, [](const auto& own) { return coefficients_of(own).factors; });
}

double mean_rho_before(const Model& asset, double end) {
  return visit_heston(asset, [&]<class Kind>(const Kind& own) {
    if constexpr (std::is_same_v<Kind, Heston>) {
      return value_before(own.rho, end);
    } else {
      double sum = 0;
      for (const Factor& factor : own.factors) sum += value_before(factor.rho, end);
      return sum / static_cast<double>(own.factors.size());
    }
  });
}

Rate& rate_of(Model& asset) {
  return visit_heston(asset, [](auto& own) -> Rate& { return own.rate; });
}

const Rate& rate_of(const Model& asset) {
  return visit_heston(asset, [](const auto& own) -> const Rate& { return own.rate; });
}

Handles own_handles(Model& asset, Scales scales) {
  return visit_heston(asset, [&](auto& own) { return handles_of(own, scales, false); });
}

}  // namespace heston_rg::detail
