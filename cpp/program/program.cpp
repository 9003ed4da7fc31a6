// A program's stored form, in little-endian bytes:
//
//   "hrgp", version (u8), notional (f64, NaN if unknown), whether that is in spots (u8)
//   since version 2: whether it is dated (u8), and the number of assets that it needs (u8)
//   nodes (u32); each its Op (u8), then the value of a constant (f64), the inputs of arithmetic
//     (i32 each), the date of an observation (f64), or the start, end, lower and upper of a window
//     (f64). One that reads another asset than the first starts with asset_mark and that asset
//     (u8).
//   events (u32); each its EventKind (u8) and date (f64), then its amounts and its conditions, each
//     a count (u32) and as many nodes (i32); since version 2, then the date of its payment (f64)
#include <bit>
#include <cmath>
#include <limits>
#include <string_view>

#include "program/term_sheet.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace detail {
namespace {

static_assert(std::endian::native == std::endian::little);
constexpr std::string_view signature = "hrgp";
constexpr std::uint8_t format_version = 2;
constexpr Op asset_mark{15};

[[noreturn]] void refuse_bytes(const std::string& what) {
  refuse("bytes", "those of a whole program, from to_bytes", what);
}

class Writer {
 public:
  template <class... Values>
  void put(Values... values) {
    (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
  }

  void put_node(const Node& node) {
    if (node.asset > 0) put(asset_mark, static_cast<std::uint8_t>(node.asset));
    put(node.op);
    if (node.op == Op::constant) {
      put(node.numbers[0]);
    } else if (is_arithmetic(node.op)) {
      for (std::size_t i = 0; i < arity(node.op); ++i) put(node.inputs[i]);
    } else if (is_window(node.op)) {
      put(node.numbers[0], node.date, node.numbers[1], node.numbers[2]);
    } else {
      put(node.date);
    }
  }

  void put_list(const std::vector<NodeId>& nodes) {
    put(static_cast<std::uint32_t>(nodes.size()));
    for (const NodeId node : nodes) put(node);
  }

  std::string bytes{signature};
};

/// Writes what it reads into a draft, so that it passes the same checks as a new program.
class Reader {
 public:
  explicit Reader(std::string_view bytes) : rest_(bytes) {}

  Program read() {
    if (!rest_.starts_with(signature)) refuse_bytes("others");
    rest_.remove_prefix(signature.size());
    const auto version = get<std::uint8_t>();
    if (version == 0 || version > format_version) {
      refuse("the program's format", "at most version " + std::to_string(format_version),
             std::to_string(version) + " (upgrade heston-rg)");
    }
    const Notional notional{get<double>(), get<std::uint8_t>() != 0};
    if (!std::isnan(notional.amount)) {
      check_between("notional", notional.amount, min_amount, max_amount);
      draft_.sheet.notional = notional;
    }
    if (version > 1) {
      draft_.sheet.is_dated = get<std::uint8_t>() != 0;
      draft_.sheet.assets = get<std::uint8_t>();
    }
    for (auto left = get<std::uint32_t>(); left > 0; --left) nodes_.push_back(get_node());
    for (auto left = get<std::uint32_t>(); left > 0; --left) {
      Event event{get<EventKind>(), get<double>(), get_list(), get_list()};
      const bool known = event.kind == EventKind::redeem ||
                         (event.kind <= EventKind::anytime && event.conditions.empty());
      if (!known) refuse_bytes("an unknown event");
      const double payment = version > 1 ? get<double>() : event.date;
      const bool is_counter = payment == 0 && event.date > 0 && event.kind == EventKind::pay;
      if (!is_counter) event.paid = payment;
      draft_.add(std::move(event));
      if (is_counter) draft_.sheet.events.back().paid = 0;
    }
    if (!rest_.empty()) refuse_bytes("too many");
    return draft_.finish();
  }

 private:
  template <class Value>
  Value get() {
    Value value{};
    if (rest_.size() < sizeof value) refuse_bytes("too few");
    rest_.copy(reinterpret_cast<char*>(&value), sizeof value);
    rest_.remove_prefix(sizeof value);
    return value;
  }

  NodeId get_reference() {
    const auto index = get<std::uint32_t>();
    if (index >= nodes_.size()) refuse_bytes("a reference to a missing operation");
    return nodes_[index];
  }

  std::vector<NodeId> get_list() {
    std::vector<NodeId> list;
    for (auto left = get<std::uint32_t>(); left > 0; --left) list.push_back(get_reference());
    return list;
  }

  NodeId get_node() {
    auto op = get<Op>();
    std::size_t asset = 0;
    if (op == asset_mark) {
      asset = get<std::uint8_t>();
      op = get<Op>();
    }
    if (op == Op::constant) return draft_.sheet.graph.constant(get<double>());
    if (op == Op::spot || op == Op::variance) return draft_.observe(op, get<double>(), asset);
    if (op <= Op::touch) {
      const auto [start, end, lower, upper] = get<std::array<double, 4>>();
      if (const bool ordered = lower >= 0 && lower <= upper; !ordered) refuse_bytes("bad levels");
      return draft_.watch(op, start, end, asset, lower, upper);
    }
    if (op < Op::add || op > Op::alternate) refuse_bytes("an unknown operation");
    std::array inputs{no_node, no_node, no_node};
    for (std::size_t i = 0; i < arity(op); ++i) inputs[i] = get_reference();
    return draft_.apply(op, inputs[0], inputs[1], inputs[2]);
  }

  std::string_view rest_;
  Draft draft_;
  std::vector<NodeId> nodes_;
};

}  // namespace
}  // namespace detail

Program::Program(std::shared_ptr<const detail::TermSheet> sheet) : sheet_(std::move(sheet)) {}

std::size_t Program::outputs() const { return sheet_->outputs; }

std::string Program::to_bytes() const {
  if (sheet_->callback) {
    detail::refuse("a program to store", "plain data", "one that calls a Custom payoff");
  }
  const detail::Notional unknown{std::numeric_limits<double>::quiet_NaN()};
  const detail::Notional notional = sheet_->notional.value_or(unknown);
  const detail::Graph& graph = sheet_->graph;
  detail::Writer writer;
  writer.put(detail::format_version, notional.amount, static_cast<std::uint8_t>(notional.in_spots),
             static_cast<std::uint8_t>(sheet_->is_dated), static_cast<std::uint8_t>(sheet_->assets),
             static_cast<std::uint32_t>(graph.size()));
  for (const detail::Node& node : graph.nodes()) writer.put_node(node);
  writer.put(static_cast<std::uint32_t>(sheet_->events.size()));
  for (const detail::Event& event : sheet_->events) {
    writer.put(event.kind, event.date);
    writer.put_list(event.amounts);
    writer.put_list(event.conditions);
    writer.put(event.payment());
  }
  return std::move(writer.bytes);
}

Program Program::from_bytes(const std::string& bytes) { return detail::Reader(bytes).read(); }

bool Program::operator==(const Program& other) const {
  if (sheet_->callback || other.sheet_->callback) return sheet_ == other.sheet_;
  return to_bytes() == other.to_bytes();
}

}  // namespace heston_rg
