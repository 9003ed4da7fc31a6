#include "program/analysis/ties.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "process/square_root.hpp"
#include "program/analysis/bounds.hpp"

namespace heston_rg::detail {
namespace {

constexpr double one_rounding = std::numeric_limits<double>::epsilon();
// The kernels' exp has a relative error of 2e-15, and a log spot of 35 is itself rounded by 4e-15.
constexpr double function_rounding = 1e-14;
// The relative error of a value that is summed over up to 16,384 steps, and correlated by the
// square root of a singular matrix.
constexpr double walk_rounding = 1e-10;

/// How the values of a node are spread over the paths.
struct Dispersion {
  enum class Kind : std::uint8_t {
    certain,  ///< Known today.
    fresh,    ///< No value has a positive chance, even given all earlier dates.
    chosen,   ///< No value has a positive chance, but it may equal another node.
    atoms,    ///< Some value may have a positive chance.
  };
  Kind kind{};
  double date{};
  std::uint64_t assets{};  ///< One bit for each asset that it reads after today.

  [[nodiscard]] bool has_atoms() const { return kind == Kind::certain || kind == Kind::atoms; }
};
static_assert(limits::assets <= 64);

/// Whether an asset's spot has no Brownian noise up to a date.
bool is_riskless(const Process& asset, double date) {
  const SquareRootModel* model = asset.square_root();
  if (model == nullptr) return asset.typical_variance(date) == 0;
  return std::ranges::all_of(model->factors, [&](const SquareRoot& factor) {
    const auto first_inflow =
        std::ranges::find_if(factor.pieces, [](const Piece& piece) { return piece.a > 0; });
    return factor.start == 0 && first_inflow != factor.pieces.begin() &&
           std::prev(first_inflow)->end >= date;
  });
}

/// Whether its variance may reach 0 and stay there, so that later returns are certain.
bool can_come_to_rest(const Process& asset) {
  const SquareRootModel* model = asset.square_root();
  return model == nullptr || std::ranges::all_of(model->factors, [](const SquareRoot& factor) {
           return std::ranges::min(factor.pieces, {}, &Piece::a).a == 0 &&
                  std::ranges::max(factor.pieces, {}, &Piece::sigma).sigma > 0;
         });
}

/// The dispersion of an asset's spot, on a date by which it has had some noise.
Dispersion dispersion_of_spot(const Process& today, std::size_t asset) {
  const std::uint64_t own = std::uint64_t{1} << asset;
  std::uint64_t twins = own;  // The assets that have the same Brownian motion.
  for (std::size_t other = 0; today.joint() && other < today.asset_count(); ++other) {
    if (std::abs(today.correlation(asset, other)) > 1 - walk_rounding)
      twins |= std::uint64_t{1} << other;
  }
  const bool is_fresh = twins == own && !can_come_to_rest(today.asset(asset));
  return {is_fresh ? Dispersion::Kind::fresh : Dispersion::Kind::chosen, 0, twins};
}

Dispersion joined(Op op, Dispersion x, Dispersion y) {
  using enum Dispersion::Kind;
  if (x.date < y.date) std::swap(x, y);
  Dispersion result{std::max(x.kind, y.kind), x.date, x.assets | y.assets};
  const bool chooses = is_max_or_min(op);
  const bool share_noise = (x.assets & y.assets) != 0;
  if (y.kind == certain) {
    if (chooses && x.kind != certain) result.kind = atoms;
  } else if (chooses) {
    if (share_noise || y.date < x.date) result.kind = std::max(result.kind, chosen);
  } else if (x.kind == fresh && y.date < x.date) {
    if (y.kind != atoms || op == Op::add || op == Op::subtract) result.kind = fresh;
  } else if (share_noise) {
    result.kind = atoms;
  }
  return result;
}

PerNode<Dispersion> dispersions_of(const Graph& graph, const Process& today) {
  using enum Dispersion::Kind;
  std::vector<Dispersion> spots(today.asset_count());
  for (std::size_t i = 0; i < spots.size(); ++i) spots[i] = dispersion_of_spot(today, i);
  PerNode<Dispersion> all(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (node.date == 0) continue;
    const auto [x, y, z] = node.inputs;
    Dispersion& own = all[id] = {atoms, node.date, std::uint64_t{1} << node.asset};
    if (node.op >= Op::add && node.op <= Op::abs) {
      const bool is_square = node.op == Op::multiply && x == y;
      own = y == no_node || is_square ? all[x] : joined(node.op, all[x], all[y]);
    } else if (is_arithmetic(node.op)) {
      own.assets = ~std::uint64_t{0};
    } else if (node.op != Op::variance && node.op <= Op::log_average &&
               !is_riskless(today.asset(node.asset), node.date)) {
      own = {is_window_extreme(node.op) ? chosen : spots[node.asset].kind, node.date,
             spots[node.asset].assets};
    }
  }
  return all;
}

bool can_tie(const Node& node, const PerNode<Dispersion>& dispersions) {
  return is_comparison(node.op) &&
         joined(Op::subtract, dispersions[node.inputs[0]], dispersions[node.inputs[1]]).has_atoms();
}

/// A bound on the rounding of a value v: relative |v| + absolute.
struct Rounding {
  double relative{};
  double absolute{};
  /// The number of terms, if it is a sum. Conditions add up exactly, and count as none.
  std::size_t terms{};
  bool unlike_numpy{};  ///< Whether numpy may round it differently.
};

Rounding arithmetic_rounding(const Graph& graph, const Node& node, const PerNode<Rounding>& known) {
  const bool picks = node.op == Op::where;
  const NodeId first = node.inputs[picks ? 1 : 0];
  const NodeId second = node.inputs[picks ? 2 : 1];
  const Rounding x = known[first];
  const Rounding y = second == no_node ? Rounding{} : known[second];
  const std::optional<double> number =
      graph.number(second) ? graph.number(second) : graph.number(first);
  const double size = number && std::isfinite(*number) ? std::abs(*number) : 0;
  Rounding own{std::max(x.relative, y.relative), x.absolute + y.absolute, 1,
               x.unlike_numpy || y.unlike_numpy};
  switch (node.op) {
    case Op::add:
    case Op::subtract:
      own.terms = std::min(x.terms + y.terms, terms_of_a_long_sum);
      own.unlike_numpy = own.unlike_numpy || own.terms == terms_of_a_long_sum;
      own.absolute += own.relative * size;
      own.relative += one_rounding;
      break;
    case Op::multiply:
    case Op::divide: {
      // A whole power is a product here, and not in numpy.
      const bool is_product = node.op == Op::multiply && !number && x.terms > 0 && y.terms > 0;
      own.unlike_numpy = own.unlike_numpy || is_product;
      own.relative = x.relative + y.relative + one_rounding;
      const bool divides_by_number = node.op == Op::divide && size > 0 && graph.number(second);
      own.absolute *= node.op == Op::multiply ? size : (divides_by_number ? 1 / size : 0);
      break;
    }
    case Op::exp:
      return {x.relative + x.absolute + function_rounding, 0, 1, true};
    case Op::log:
      return {function_rounding, x.relative + function_rounding, 1, true};
    case Op::sqrt:
      return {x.relative + one_rounding, 0, 1, x.unlike_numpy};
    default:
      own.absolute = std::max(x.absolute, y.absolute);
  }
  return own;
}

PerNode<Rounding> roundings_of(const Graph& graph, const PerNode<Dispersion>& dispersions) {
  // Repeated squaring would double a bound without end.
  constexpr double most_relative = 100 * walk_rounding;
  PerNode<Rounding> all(graph);
  for (NodeId id = 0; id < graph.size(); ++id) {
    const Node& node = graph[id];
    if (is_condition(node.op)) continue;
    if (is_arithmetic(node.op)) {
      all[id] = arithmetic_rounding(graph, node, all);
      all[id].relative = std::min(all[id].relative, most_relative);
    } else if (dispersions[id].kind >= Dispersion::Kind::chosen || is_window(node.op)) {
      // The model itself may make it equal to something, as it does a constant variance.
      const bool is_extreme = is_window_extreme(node.op);
      all[id] = {is_extreme && !dispersions[id].has_atoms() ? function_rounding : walk_rounding, 0,
                 1, true};
    } else {
      all[id] = {one_rounding, 0, 1};
    }
  }
  return all;
}

/// The comparison, with each side allowed to be off by its rounding.
NodeId with_slack(Graph& graph, const Node& comparison, const Rounding& first,
                  const Rounding& second) {
  NodeId x = comparison.inputs[0];
  NodeId y = comparison.inputs[1];
  const double relative = first.relative + second.relative;
  if (!graph.number(x) && !graph.number(y)) {
    x = graph.apply(Op::cancel, x, y, graph.constant(relative));
    y = graph.constant(0);
  }
  const bool level_is_first = !graph.number(y);
  const double level = *graph.number(level_is_first ? x : y);
  if (!std::isfinite(level)) return graph.add(comparison);
  // A tiny level is the script's own allowance for rounding, and must stay apart from 0.
  const double slack = std::min(relative * std::abs(level) + first.absolute + second.absolute,
                                level == 0 ? HUGE_VAL : std::abs(level) / 2);
  const auto compare = [&](Op op, double shift) {
    return level_is_first ? graph.apply(op, graph.constant(level - shift), y)
                          : graph.apply(op, x, graph.constant(level + shift));
  };
  if (comparison.op == Op::less) return compare(Op::less, -slack);
  const NodeId at_most = compare(Op::less_equal, slack);
  if (comparison.op == Op::less_equal) return at_most;
  return graph.apply(Op::both, at_most, graph.apply(Op::negate, compare(Op::less, -slack)));
}

}  // namespace

bool is_free_of_ties(const Graph& graph, const Process& today) {
  const PerNode<Dispersion> dispersions = dispersions_of(graph, today);
  // Any test of equality counts, as two floats are equal by chance far more often than two doubles.
  return std::ranges::none_of(graph.nodes(), [&](const Node& node) {
    return node.op == Op::equal || can_tie(node, dispersions);
  });
}

void allow_for_rounding(TermSheet& sheet, const Process& today) {
  const Graph& graph = sheet.graph;
  const PerNode<Dispersion> dispersions = dispersions_of(graph, today);
  const PerNode<Rounding> roundings = roundings_of(graph, dispersions);
  // Marks the ties that rounding could decide, and the formulas of their sides. A root counts too,
  // since it is undefined just below 0.
  PerNode<char> is_near_tie(graph);
  bool any = false;
  for (NodeId id = graph.size(); id-- > 0;) {
    const Node& node = graph[id];
    const auto is_unlike_numpy = [&](NodeId x) {
      return x != no_node && roundings[x].unlike_numpy;
    };
    if (is_condition(node.op)) is_near_tie[id] = 0;
    if ((can_tie(node, dispersions) || (node.op == Op::sqrt && dispersions[id].has_atoms())) &&
        std::ranges::any_of(node.inputs, is_unlike_numpy)) {
      is_near_tie[id] = 1;
      any = true;
    }
    for (const NodeId input : node.inputs) {
      if (input != no_node && is_near_tie[id] != 0) is_near_tie[input] = 1;
    }
  }
  if (!any) return;

  const PerNode<Sign> signs = signs_of(graph);
  Graph result;
  Rewriter rewrite(graph, [&](NodeId id, const Node& node) {
    const auto [x, y, unused] = graph[id].inputs;
    if (is_near_tie[id] == 0) return result.add(node);
    if (is_comparison(node.op)) return with_slack(result, node, roundings[x], roundings[y]);
    const bool may_cancel =
        node.op == Op::subtract || (node.op == Op::add && signs[id] == Sign::any);
    if (!may_cancel || !dispersions[id].has_atoms() || graph.number(x) || graph.number(y))
      return result.add(node);
    return result.apply(Op::cancel, node.inputs[0],
                        result.affine(node.op == Op::add ? -1 : 1, node.inputs[1]),
                        result.constant(2 * roundings[id].relative));
  });
  sheet.events = mapped_events(std::move(sheet.events), rewrite);
  sheet.graph = std::move(result);
}

}  // namespace heston_rg::detail
