#include "contracts/contract.hpp"

#include "program/term_sheet.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace {

using detail::refuse;

template <class Terms>
Program write(const Terms& terms, std::size_t assets) {
  if constexpr (std::is_same_v<Terms, Program>) {
    if (detail::Access::sheet(terms).is_dated) refuse("contract", "in years", "one with dates");
    return terms;
  } else if constexpr (requires { terms.program(assets); }) {
    return terms.program(assets);
  } else {
    return terms.program();
  }
}

std::string model_of(std::size_t assets) {
  return assets == 1 ? "the model has one asset (MultiAsset has several)"
                     : "the model has " + std::to_string(assets) + " assets";
}

void check_one_each(const std::string& name, const std::vector<double>& list, std::size_t assets) {
  if (list.size() == assets) return;
  refuse(name, "a list with one entry for each asset, and " + model_of(assets),
         std::to_string(list.size()) + (list.size() == 1 ? " entry" : " entries"));
}

template <class Terms>
void check_assets(const Terms& terms, std::size_t assets) {
  if constexpr (std::is_same_v<Terms, Program>) {
    const detail::TermSheet& sheet = detail::Access::sheet(terms);
    if (sheet.assets > 0 && sheet.assets != assets) {
      refuse("contract", "on as many assets as the model, and " + model_of(assets),
             "one on " + std::to_string(sheet.assets));
    }
    const std::size_t read = assets_read(sheet.graph);
    if (read > assets)
      refuse("asset", "below " + std::to_string(assets) + ", since " + model_of(assets),
             std::to_string(read - 1));
  } else if constexpr (std::is_same_v<Terms, Basket>) {
    check_one_each("weights", terms.weights, assets);
  } else if constexpr (std::is_same_v<Terms, Autocallable>) {
    check_one_each("initial", terms.initial, assets);
  } else if constexpr (!requires { terms.program(assets); }) {
    if (assets == 1) return;
    refuse("contract",
           "one on several assets, such as Basket, Rainbow or a script with asset=, since " +
               model_of(assets),
           std::string(Terms::name) + ", which is on one: price it under model.assets[i]");
  }
}

}  // namespace

Program detail::program_of(const Contract& contract, std::size_t assets) {
  const auto program = [&](const auto& terms) {
    check_assets(terms, assets);
    return write(terms, assets);
  };
  return std::visit(program, contract);
}

Program detail::program_of(const Contract& contract) {
  const auto* rainbow = std::get_if<Rainbow>(&contract);
  const std::size_t assets = rainbow != nullptr ? rainbow->initial.size() : 1;
  return std::visit([&](const auto& terms) { return write(terms, assets); }, contract);
}

void validate(const Contract& contract) { detail::program_of(contract); }

}  // namespace heston_rg
