#include "engines/pde/grid/dates.hpp"

#include <algorithm>
#include <numeric>

namespace heston_rg::detail::pde {
namespace {

// A place is a fractional index among the nodes. A level changes the weights of the nodes within so
// many places of it.
constexpr double level_reach = 2;

/// The weight of a node in the set above a level, when it is so many places above that level. It is
/// the integral of the cardinal function of cubic interpolation.
double weight_above(double places) {
  const double d = std::abs(places);
  if (d >= level_reach) return places > 0 ? 1 : 0;
  const double half = d <= 1 ? d * (1 + d * (-1.0 / 4 + d * (-1.0 / 3 + d / 8)))
                             : 1.0 / 6 + d * (1 + d * (-11.0 / 12 + d * (1.0 / 3 - d / 24)));
  return 0.5 + std::copysign(half, places);
}

double weight_in(Range places, std::size_t node) {
  return weight_above(static_cast<double>(node) - places.low) -
         weight_above(static_cast<double>(node) - places.high);
}

/// The allowed nodes that have a weight in a range of places.
Window nodes_near(Range places, Window allowed) {
  const auto node = [&](double place) {
    return static_cast<std::size_t>(
        std::clamp(place, static_cast<double>(allowed.first), static_cast<double>(allowed.end())));
  };
  const std::size_t first = node(std::floor(places.low - level_reach) + 1);
  return {first, places.low < places.high ? node(std::ceil(places.high + level_reach)) - first : 0};
}

}  // namespace

void DateOnMesh::set(double growth, double discount) {
  discount_ = discount;
  if (!spots_.empty() && growth == growth_) return;
  growth_ = growth;
  spots_ = mesh_->spots;
  for (double& spot : spots_) spot *= growth;
}

void DateOnMesh::evaluate(const Formula& formula, const Box& box, std::size_t row,
                          std::vector<double>& values) {
  const std::span spots = std::span(spots_).subspan(columns_.first, columns_.count);
  const Range range = box[axis::spot];
  values.resize(spots.size());
  curves_->evaluate(formula, spots, mesh_->variances[row], values);
  if (formula.is_line()) return;
  // A curve is read a little beyond its box, where it may be undefined.
  const double variance =
      std::clamp(mesh_->variances[row], box[axis::variance].low, box[axis::variance].high);
  std::vector<double> inside(spots.size());
  for (std::size_t i = 0; i < spots.size(); ++i) {
    inside[i] = std::min(std::max(spots[i], range.low * (1 + 1e-12)), range.high * (1 - 1e-12));
    if (!std::isfinite(values[i])) values[i] = curves_->at(formula, inside[i], variance);
  }
  has_hidden_peak_ = has_hidden_peak_ || curves_->hides_peak(formula, inside, {variance, variance});
}

/// Moves `value_` to the amounts wherever the party gains by that, within a range of places. The
/// first right of a branch also applies the branch's own weights.
void DateOnMesh::take_right(double side, const std::vector<double>& amounts, Range places,
                            bool is_first) {
  const auto gain = [&](std::size_t i) { return side * (discount_ * amounts[i] - value_[i]); };
  taken_.assign(columns_.count, 0);
  const auto take = [&](double from, double to) {
    const Range part{std::max(from, places.low), std::min(to, places.high)};
    const Window nodes = nodes_near(part, columns_);
    for (std::size_t i = nodes.first; i < nodes.end(); ++i)
      taken_[i - columns_.first] += weight_in(part, i);
  };
  double from = -HUGE_VAL;
  for (std::size_t i = 1; i < columns_.count; ++i) {
    if ((gain(i - 1) > 0) == (gain(i) > 0)) continue;
    const double root = static_cast<double>(columns_.first + i) - gain(i) / (gain(i) - gain(i - 1));
    if (gain(i - 1) > 0) take(from, root);
    from = root;
  }
  if (gain(columns_.count - 1) > 0) take(from, HUGE_VAL);
  for (std::size_t i = 0; i < columns_.count; ++i) {
    const double kept = (is_first ? shares_[i] : 1) - taken_[i];
    value_[i] = kept * value_[i] + taken_[i] * discount_ * amounts[i];
    kept_[i] *= kept;
  }
}

/// Notes what an action has just added to `value_`. A right also takes from the actions after it.
/// One that `is_shared` comes no later than the first right, and so has the branch's own weights.
void DateOnMesh::split_off(std::size_t action, const std::vector<double>& amounts, bool is_right,
                           bool is_shared) {
  parts_[action].resize(columns_.count);
  for (std::size_t i = 0; i < columns_.count; ++i) {
    const double share = is_shared ? shares_[i] : 1;
    parts_[action][i] = discount_ * amounts[i] * (is_right ? taken_[i] : share);
    for (std::size_t k = action + 1; is_right && k < parts_.size(); ++k)
      parts_[k][i] *= share - taken_[i];
  }
}

template <class Visit>
void DateOnMesh::for_each_row(const Branch& branch, const Corridor& corridor, const Surfaces& next,
                              const Visit& visit) {
  if (branch.actions.empty() && branch.links.empty()) return;
  const auto spot_place = [&](double spot) {
    return place_of(mesh_->log_spots, corridor.columns,
                    mesh_->log_spots[0] + std::log(spot / spots_[0]));
  };
  const Window all_rows{0, mesh_->variances.size()};
  const auto [spots, variances] = branch.box;
  const Range places{spot_place(spots.low), spot_place(spots.high)};
  const Range row_places{place_of(mesh_->variances, all_rows, variances.low),
                         place_of(mesh_->variances, all_rows, variances.high)};
  columns_ = nodes_near(places, corridor.columns);
  const std::size_t count = columns_.count;
  if (count == 0) return;
  shares_.resize(count);
  for (std::size_t i = 0; i < count; ++i) shares_[i] = weight_in(places, columns_.first + i);
  const std::size_t links = branch.links.size();
  formulas_.resize(std::max(formulas_.size(), links + branch.actions.size()));
  const auto first_right = static_cast<std::size_t>(
      std::ranges::find_if(branch.actions, [](const Action& action) { return action.side != 0; }) -
      branch.actions.begin());

  const Window rows = nodes_near(row_places, all_rows);
  for (std::size_t j = rows.first; j < rows.end(); ++j) {
    const auto formula = [&](std::size_t k, const Formula& own) -> const std::vector<double>& {
      if (j == rows.first || (!own.is_line() && curves_->reads(own, axis::variance)))
        evaluate(own, branch.box, j, formulas_[k]);
      return formulas_[k];
    };
    value_.assign(count, 0);
    for (std::size_t k = 0; k < links; ++k) {
      const double* weights = formula(k, branch.links[k].weight).data();
      const double* later = next[branch.links[k].layer][j] + columns_.first;
      for (std::size_t i = 0; i < count; ++i) value_[i] += weights[i] * later[i];
    }
    if (first_right == branch.actions.size()) {
      if (j == rows.first) kept_ = shares_;
      for (std::size_t i = 0; i < count; ++i) value_[i] *= shares_[i];
    } else {
      kept_.assign(count, 1);
    }
    for (std::size_t k = branch.actions.size(); k-- > 0;) {
      const Action& action = branch.actions[k];
      const std::vector<double>& amounts = formula(links + k, action.amount);
      if (action.side != 0) {
        take_right(action.side, amounts, k == first_right ? places : Range{-HUGE_VAL, HUGE_VAL},
                   k == first_right);
      } else if (k < first_right) {
        for (std::size_t i = 0; i < count; ++i) value_[i] += discount_ * shares_[i] * amounts[i];
      } else {
        for (std::size_t i = 0; i < count; ++i) value_[i] += discount_ * amounts[i];
      }
      if (!parts_.empty()) split_off(k, amounts, action.side != 0, k <= first_right);
    }
    visit(j, weight_in(row_places, j));
  }
}

void DateOnMesh::settle(const Layer& layer, const Surfaces& next, Rows values) {
  const std::size_t size = mesh_->variances.size() * values.width;
  if (const Branch& only = layer.branches[0]; layer.branches.size() == 1 && only.actions.empty() &&
                                              only.links.size() == 1 &&
                                              only.links[0].weight == Formula{1}) {
    std::copy_n(next[only.links[0].layer].data, size, values.data);
    return;
  }
  std::fill_n(values.data, size, 0.0);
  const Corridor corridor = mesh_->corridor(layer);
  for (const Branch& branch : layer.branches) {
    for_each_row(branch, corridor, next, [&](std::size_t row, double weight) {
      double* out = values[row] + columns_.first;
      for (std::size_t i = 0; i < columns_.count; ++i) out[i] += weight * value_[i];
    });
  }
}

void DateOnMesh::pass_on(const Layer& layer, const Surfaces& next, Rows density,
                         const Surfaces& next_densities) {
  const Corridor corridor = mesh_->corridor(layer);
  for (const Branch& branch : layer.branches) {
    if (branch.links.empty()) continue;
    for_each_row(branch, corridor, next, [&](std::size_t row, double weight) {
      const double* mass = density[row] + columns_.first;
      for (std::size_t k = 0; k < branch.links.size(); ++k) {
        double* out = next_densities[branch.links[k].layer][row] + columns_.first;
        for (std::size_t i = 0; i < columns_.count; ++i)
          out[i] += weight * kept_[i] * formulas_[k][i] * mass[i];
      }
    });
  }
}

void DateOnMesh::add_present_values(const Layer& layer, const Surfaces& next, Rows density,
                                    std::map<double, double>& by_payment) {
  const Corridor corridor = mesh_->corridor(layer);
  for (const Branch& branch : layer.branches) {
    if (branch.actions.empty()) continue;
    parts_.resize(branch.actions.size());
    for_each_row(branch, corridor, next, [&](std::size_t row, double weight) {
      for (std::size_t k = 0; k < parts_.size(); ++k) {
        by_payment[branch.actions[k].paid] +=
            weight * std::inner_product(parts_[k].begin(), parts_[k].end(),
                                        density[row] + columns_.first, 0.0);
      }
    });
  }
  parts_.clear();
}

void DateOnMesh::exercise_amounts(const Layer& layer, std::vector<double>& amounts) const {
  std::ranges::fill(amounts, -HUGE_VAL);
  for (const Branch& branch : layer.exercise) {
    const auto [low, high] = branch.box[axis::spot];
    const auto first = std::ranges::lower_bound(spots_, low);
    const std::span spots(first, std::ranges::upper_bound(spots_, high));
    const std::span own =
        std::span(amounts).subspan(static_cast<std::size_t>(first - spots_.begin()), spots.size());
    curves_->evaluate(branch.actions[0].amount, spots, 0, own);
    for (double& amount : own) amount *= discount_;
  }
}

}  // namespace heston_rg::detail::pde
