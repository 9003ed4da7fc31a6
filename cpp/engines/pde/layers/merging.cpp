#include "engines/pde/layers/merging.hpp"

#include <algorithm>
#include <map>

#include "execution/interrupt.hpp"

namespace heston_rg::detail::pde {
namespace {

bool is_worthless(const Layer& layer) {
  return layer.is_flat && layer.branches[0].actions.empty() && layer.branches[0].links.empty();
}

/// Joins a branch to the one before it if they do the same and make one box.
bool join(Branch& left, const Branch& right) {
  if (left.actions != right.actions || left.links != right.links) return false;
  for (const std::size_t along : {axis::spot, axis::variance}) {
    if (left.box[1 - along] != right.box[1 - along] || left.box[along].high != right.box[along].low)
      continue;
    left.box[along].high = right.box[along].high;
    return true;
  }
  return false;
}

std::vector<Branch> joined(std::vector<Branch> branches) {
  std::vector<Branch> result;
  result.reserve(branches.size());
  for (Branch& branch : branches) {
    result.push_back(std::move(branch));
    while (result.size() > 1 && join(result[result.size() - 2], result.back())) result.pop_back();
  }
  return result;
}

class PeriodMerger {
 public:
  PeriodMerger(std::vector<Layer> layers, const std::vector<Layer>& next,
               const std::vector<std::size_t>& next_places)
      : layers_(std::move(layers)),
        next_(&next),
        next_places_(&next_places),
        places_(layers_.size()) {}

  /// The index of a layer among the merged ones.
  std::size_t place(std::size_t index) {
    if (places_[index]) return *places_[index];
    Layer layer = std::move(layers_[index]);
    for (Branch& branch : layer.branches) relink(branch);
    layer.branches = joined(std::move(layer.branches));
    layer.exercise = joined(std::move(layer.exercise));
    for (auto& barrier : layer.barriers) {
      if (barrier) barrier->layer = place(barrier->layer);
    }
    for (std::size_t side = 0; side < 2; ++side) {
      if (is_idle(layer, side)) return *(places_[index] = layer.barriers[side]->layer);
    }
    layer.is_flat = is_flat(layer);
    const auto [found, is_new] = known_.try_emplace(layer, merged.size());
    if (is_new) merged.push_back(std::move(layer));
    return *(places_[index] = found->second);
  }

  std::vector<Layer> merged;

 private:
  void relink(Branch& branch) const {
    for (Link& link : branch.links) link.layer = (*next_places_)[link.layer];
    std::erase_if(branch.links,
                  [&](const Link& link) { return is_worthless((*next_)[link.layer]); });
    while (branch.links.empty() && !branch.actions.empty() &&
           branch.actions.back().amount.is_zero())
      branch.actions.pop_back();
  }

  /// Whether crossing this barrier changes nothing.
  [[nodiscard]] bool is_idle(const Layer& layer, std::size_t side) const {
    const std::optional<Crossing>& barrier = layer.barriers[side];
    if (!barrier || barrier->rebate != 0) return false;
    const Layer& beyond = merged[barrier->layer];
    const std::optional<Crossing>& other = layer.barriers[1 - side];
    const bool ends_alike =
        other && other->layer == barrier->layer && other->rebate == 0 && !beyond.barriers[1 - side];
    return layer.branches == beyond.branches && layer.exercise == beyond.exercise &&
           (other == beyond.barriers[1 - side] || ends_alike);
  }

  [[nodiscard]] bool is_flat(const Layer& layer) const {
    if (layer.branches.size() > 1 || layer.barriers[0] || layer.barriers[1] ||
        !layer.exercise.empty())
      return false;
    const Branch& branch = layer.branches[0];
    return std::ranges::all_of(branch.actions,
                               [](const Action& action) { return action.amount.is_number(); }) &&
           std::ranges::all_of(branch.links, [&](const Link& link) {
             return link.weight.is_number() && (*next_)[link.layer].is_flat;
           });
  }

  std::vector<Layer> layers_;
  const std::vector<Layer>* next_;
  const std::vector<std::size_t>* next_places_;
  std::vector<std::optional<std::size_t>> places_;
  std::map<Layer, std::size_t> known_;
};

}  // namespace

void merge_layers(std::vector<Period>& periods) {
  const std::vector<Layer> none;
  std::vector<std::size_t> next_places;
  for (std::size_t p = periods.size(); p-- > 0;) {
    poll_interrupt();
    std::vector<std::size_t> places(periods[p].layers.size());
    PeriodMerger merger(std::move(periods[p].layers),
                        p + 1 < periods.size() ? periods[p + 1].layers : none, next_places);
    for (std::size_t i = 0; i < places.size(); ++i) places[i] = merger.place(i);
    periods[p].layers = std::move(merger.merged);
    next_places = std::move(places);
  }
  if (!periods.empty()) periods[0].layers.resize(next_places[0] + 1);
}

}  // namespace heston_rg::detail::pde
