// The public builder: operators and functions on symbols, all by way of a Draft.

#include "program/term_sheet.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {

Symbol Access::symbol(std::shared_ptr<Draft> draft, NodeId node) {
  if (const std::optional<double> number = draft->sheet.graph.number(node)) return *number;
  Symbol result;
  result.draft_ = std::move(draft);
  result.node_ = node;
  return result;
}

NodeId Access::node(Draft& draft, const Symbol& symbol) {
  if (!symbol.draft_) return draft.sheet.graph.constant(symbol.number_);
  if (symbol.draft_.get() != &draft) refuse("a symbol", "of this program", "one of another");
  return symbol.node_;
}

Symbol Access::compare(Op op, const Symbol& x, const Symbol& y) {
  if (x.is_comparison_ || y.is_comparison_) {
    refuse("each side of a comparison", "a number (for a < x < b, write (a < x) & (x < b))",
           "another comparison");
  }
  const std::shared_ptr<Draft> draft = draft_of(std::array{x, y});
  const NodeId left = node(*draft, x);
  Symbol result = symbol(draft, draft->apply(op, left, node(*draft, y)));
  result.is_comparison_ = true;
  return result;
}

std::shared_ptr<Draft> Access::draft_of(std::span<const Symbol> symbols) {
  for (const Symbol& symbol : symbols) {
    if (symbol.draft_) return symbol.draft_;
  }
  return std::make_shared<Draft>();
}

}  // namespace detail

namespace {

using detail::Access;
using detail::Draft;
using detail::NodeId;
using detail::Op;

std::vector<NodeId> nodes_of(Draft& draft, std::span<const Symbol> symbols) {
  std::vector<NodeId> nodes;
  nodes.reserve(symbols.size());
  for (const Symbol& symbol : symbols) nodes.push_back(Access::node(draft, symbol));
  return nodes;
}

template <class... Symbols>
Symbol apply(Op op, const Symbols&... inputs) {
  const std::array<Symbol, sizeof...(inputs)> symbols{inputs...};
  const std::shared_ptr<Draft> draft = Access::draft_of(symbols);
  return Access::symbol(draft, draft->apply(op, Access::node(*draft, inputs)...));
}

Symbol fold(Op op, const std::vector<Symbol>& terms) {
  const std::shared_ptr<Draft> draft = Access::draft_of(terms);
  return Access::symbol(draft, draft->fold(op, nodes_of(*draft, terms)));
}

}  // namespace

Symbol operator+(const Symbol& x, const Symbol& y) { return apply(Op::add, x, y); }
Symbol operator-(const Symbol& x, const Symbol& y) { return apply(Op::subtract, x, y); }
Symbol operator*(const Symbol& x, const Symbol& y) { return apply(Op::multiply, x, y); }
Symbol operator/(const Symbol& x, const Symbol& y) { return apply(Op::divide, x, y); }
Symbol operator<(const Symbol& x, const Symbol& y) { return Access::compare(Op::less, x, y); }
Symbol operator<=(const Symbol& x, const Symbol& y) {
  return Access::compare(Op::less_equal, x, y);
}
Symbol operator==(const Symbol& x, const Symbol& y) { return apply(Op::equal, x, y); }
Symbol operator&(const Symbol& x, const Symbol& y) { return apply(Op::both, x, y); }
Symbol operator|(const Symbol& x, const Symbol& y) { return apply(Op::either, x, y); }
Symbol operator!(const Symbol& x) { return apply(Op::negate, x); }

Symbol maximum(const Symbol& x, const Symbol& y) { return apply(Op::maximum, x, y); }
Symbol minimum(const Symbol& x, const Symbol& y) { return apply(Op::minimum, x, y); }
Symbol where(const Symbol& condition, const Symbol& yes, const Symbol& no) {
  return apply(Op::where, condition, yes, no);
}
Symbol clip(const Symbol& x, const Symbol& low, const Symbol& high) {
  return minimum(maximum(x, low), high);
}
Symbol exp(const Symbol& x) { return apply(Op::exp, x); }
Symbol log(const Symbol& x) { return apply(Op::log, x); }
Symbol sqrt(const Symbol& x) { return apply(Op::sqrt, x); }
Symbol abs(const Symbol& x) { return apply(Op::abs, x); }
Symbol power(const Symbol& base, const Symbol& exponent) {
  const std::shared_ptr<Draft> draft = Access::draft_of(std::array{base, exponent});
  return Access::symbol(draft,
                        draft->power(Access::node(*draft, base), Access::node(*draft, exponent)));
}

Symbol sum(const std::vector<Symbol>& terms) { return fold(Op::add, terms); }
Symbol prod(const std::vector<Symbol>& terms) { return fold(Op::multiply, terms); }
Symbol maximum(const std::vector<Symbol>& terms) { return fold(Op::maximum, terms); }
Symbol minimum(const std::vector<Symbol>& terms) { return fold(Op::minimum, terms); }
Symbol any(const std::vector<Symbol>& conditions) { return fold(Op::either, conditions); }
Symbol all(const std::vector<Symbol>& conditions) { return fold(Op::both, conditions); }

ProgramBuilder::ProgramBuilder() : draft_(std::make_shared<Draft>()) {}

Symbol ProgramBuilder::spot(double time, std::size_t asset) {
  return Access::symbol(draft_, draft_->observe(Op::spot, time, asset));
}

std::vector<Symbol> ProgramBuilder::spots(const std::vector<double>& times, std::size_t asset) {
  std::vector<Symbol> symbols;
  symbols.reserve(times.size());
  for (const double time : times) symbols.push_back(spot(time, asset));
  return symbols;
}

Symbol ProgramBuilder::variance(double time, std::size_t asset) {
  return Access::symbol(draft_, draft_->observe(Op::variance, time, asset));
}

Symbol ProgramBuilder::minimum(double start, double end, std::size_t asset) {
  return Access::symbol(draft_, draft_->watch(Op::lowest, start, end, asset));
}

Symbol ProgramBuilder::maximum(double start, double end, std::size_t asset) {
  return Access::symbol(draft_, draft_->watch(Op::highest, start, end, asset));
}

Symbol ProgramBuilder::average(double start, double end, std::size_t asset) {
  return Access::symbol(draft_, draft_->watch(Op::average, start, end, asset));
}

Symbol ProgramBuilder::geometric_average(double start, double end, std::size_t asset) {
  if (start == end) return spot(end, asset);
  return exp(Access::symbol(draft_, draft_->watch(Op::log_average, start, end, asset)));
}

Symbol ProgramBuilder::realised_variance(double start, double end, std::size_t asset) {
  return Access::symbol(draft_, draft_->watch(Op::realised_variance, start, end, asset));
}

void ProgramBuilder::pay(const Symbol& amount, double at, std::optional<double> paid) {
  pay(std::vector{amount}, at, paid);
}

void ProgramBuilder::pay(const std::vector<Symbol>& amounts, double at,
                         std::optional<double> paid) {
  draft_->add({detail::EventKind::pay, at, nodes_of(*draft_, amounts), {}, paid});
}

void ProgramBuilder::redeem(const Symbol& amount, double at, const Symbol& when,
                            std::optional<double> paid) {
  redeem(std::vector{amount}, at, std::vector{when}, paid);
}

void ProgramBuilder::redeem(const std::vector<Symbol>& amounts, double at,
                            const std::vector<Symbol>& when, std::optional<double> paid) {
  const std::vector<NodeId> conditions = nodes_of(*draft_, when);
  const detail::Graph& graph = draft_->sheet.graph;
  for (const NodeId id : conditions) {
    const bool is_truth = graph.number(id) == 0 || graph.number(id) == 1;
    if (is_truth || is_condition(graph[id].op) || graph[id].op == Op::where) continue;
    detail::refuse("when", "a condition, such as path.spot(t) >= 100", "a number");
  }
  draft_->add({detail::EventKind::redeem, at, nodes_of(*draft_, amounts), conditions, paid});
}

void ProgramBuilder::exercise(const Symbol& amount, double at, Party by,
                              std::optional<double> paid) {
  exercise(std::vector{amount}, at, by, paid);
}

void ProgramBuilder::exercise(const std::vector<Symbol>& amounts, double at, Party by,
                              std::optional<double> paid) {
  draft_->add({detail::right_of(by), at, nodes_of(*draft_, amounts), {}, paid});
}

Program ProgramBuilder::finish() const { return draft_->finish(); }

}  // namespace heston_rg
