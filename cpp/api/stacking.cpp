#include "api/stacking.hpp"

#include <algorithm>
#include <utility>

#include "accuracy/pairing.hpp"

namespace heston_rg::detail {

Estimate stacked(const std::vector<Estimate>& parts) {
  Estimate whole = parts[0];
  for (const Estimate& part : parts) {
    whole.converged = whole.converged && part.converged;
    whole.seconds = std::max(whole.seconds, part.seconds);
    if (part.derivative == Differentiation::bump) whole.derivative = Differentiation::bump;
    for (const auto& [name, term] : part.terms)
      whole.terms[name].paths = std::max(whole.terms[name].paths, term.paths);
  }
  const auto stack = [&](const auto& number_of) {
    std::vector<double> entries;
    for (std::size_t strike = 0; strike < parts[0].value.size(); ++strike) {
      for (const Estimate& part : parts) entries.push_back(number_of(part, strike));
    }
    return entries;
  };
  for (const auto field :
       {&Estimate::value, &Estimate::std_error, &Estimate::ci_low, &Estimate::ci_high}) {
    whole.*field = stack([&](const Estimate& part, std::size_t i) { return (part.*field)[i]; });
  }
  if (whole.bias)
    whole.bias = stack([](const Estimate& part, std::size_t i) { return (*part.bias)[i]; });
  for (auto& term : whole.terms) {
    for (const auto field :
         {&TermEstimate::mean, &TermEstimate::std_error, &TermEstimate::variance}) {
      term.second.*field = stack([&](const Estimate& part, std::size_t i) {
        return part.terms.contains(term.first) ? (part.terms.at(term.first).*field)[i] : 0;
      });
    }
  }
  whole.pairing = nullptr;
  if (std::ranges::all_of(parts, [](const Estimate& part) { return part.pairing != nullptr; })) {
    Pairing pairing;
    for (std::size_t strike = 0; strike < parts[0].value.size(); ++strike) {
      for (const Estimate& part : parts) pairing.entries.push_back(part.pairing->entries[strike]);
    }
    whole.pairing = std::make_shared<const Pairing>(std::move(pairing));
  }
  for (std::size_t side = 0; side < whole.bounds.size(); ++side) {
    std::vector<Estimate> bounds;
    bounds.reserve(parts.size());
    for (const Estimate& part : parts) bounds.push_back(part.bounds[side]);
    whole.bounds[side] = stacked(bounds);
  }
  return whole;
}

}  // namespace heston_rg::detail
