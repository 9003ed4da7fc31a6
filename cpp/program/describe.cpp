// A program as text, in the notation of Python's scripts.
#include <algorithm>
#include <array>
#include <cstdio>

#include "program/term_sheet.hpp"

namespace heston_rg {
namespace detail {
namespace {

// A formula shows this many operations at most, and "..." for the rest.
constexpr int most_shown = 40;
constexpr int deepest_shown = 8;

/// How tightly an operator binds, as in Python.
enum Binding : std::uint8_t { loosest, comparison, either, both, sum, product, tightest };

struct Notation {
  Op op;
  const char* text;
  Binding binding = tightest;  ///< A function binds tightest.
};

const Notation& notation_of(Op op) {
  static constexpr auto notations =
      std::to_array<Notation>({{Op::spot, "spot"},
                               {Op::variance, "variance"},
                               {Op::lowest, "path.minimum"},
                               {Op::highest, "path.maximum"},
                               {Op::average, "average"},
                               {Op::log_average, "average_log"},
                               {Op::realised_variance, "realised_variance"},
                               {Op::touch, "paid_on_touch"},
                               {Op::add, " + ", sum},
                               {Op::subtract, " - ", sum},
                               {Op::multiply, " * ", product},
                               {Op::divide, " / ", product},
                               {Op::maximum, "maximum"},
                               {Op::minimum, "minimum"},
                               {Op::exp, "exp"},
                               {Op::log, "log"},
                               {Op::sqrt, "sqrt"},
                               {Op::abs, "abs"},
                               {Op::less, " < ", comparison},
                               {Op::less_equal, " <= ", comparison},
                               {Op::equal, " == ", comparison},
                               {Op::both, " & ", both},
                               {Op::either, " | ", either},
                               {Op::negate, "~"},
                               {Op::where, "where"},
                               {Op::alternate, "minus_one_to_the"},
                               {Op::record, "path"},
                               {Op::call, "payoff"}});
  return *std::ranges::find(notations, op, &Notation::op);
}

std::string short_number(double value) {
  std::array<char, 32> text{};
  return {text.data(),
          static_cast<std::size_t>(std::snprintf(text.data(), text.size(), "%.10g", value))};
}

std::string bracketed(const std::string& text, const char* brackets = "()") {
  return brackets[0] + text + brackets[1];
}

class Printer {
 public:
  explicit Printer(const TermSheet& sheet)
      : graph_(&sheet.graph),
        names_assets_(assets_read(sheet.graph) > 1),
        is_dated_(sheet.is_dated) {}

  [[nodiscard]] std::string time(double date) const {
    return is_dated_ ? iso_date(date) : short_number(date);
  }

  /// Shows only the first and the last formula of a list.
  std::string list(const std::vector<NodeId>& nodes) {
    if (nodes.size() == 1) return whole(nodes[0]);
    const std::string between =
        nodes.size() > 2 ? ", ... " + std::to_string(nodes.size() - 2) + " more ..., " : ", ";
    return bracketed(whole(nodes.front()) + between + whole(nodes.back()), "[]");
  }

 private:
  std::string whole(NodeId id) {
    left_ = most_shown;
    return formula(id, loosest, 0);
  }

  /// The formula is put in brackets unless it binds at least as tightly as `needed`.
  std::string formula(NodeId id, int needed, int depth) {
    const Node& node = (*graph_)[id];
    if (node.op == Op::constant) return short_number(node.numbers[0]);
    const auto [op, text, binding] = notation_of(node.op);
    if (!is_arithmetic(node.op)) {
      const std::string start = is_window(node.op) ? time(node.numbers[0]) + ", " : "";
      const std::string asset = names_assets_ ? ", asset=" + std::to_string(node.asset) : "";
      return text + bracketed(start + time(node.date) + asset);
    }
    if (--left_ < 0 || depth++ == deepest_shown) return "...";
    if (node.op == Op::negate) return text + formula(node.inputs[0], tightest, depth);
    if (binding == tightest) {
      std::string arguments = formula(node.inputs[0], loosest, depth);
      for (std::size_t i = 1; i < arity(node.op); ++i) {
        arguments += ", " + formula(node.inputs[i], loosest, depth);
      }
      return text + bracketed(arguments);
    }
    const std::string left = formula(node.inputs[0], binding + (binding == comparison), depth);
    const std::string right = formula(node.inputs[1], binding + 1, depth);
    std::string joined = left + text + right;
    if (node.op != Op::equal && binding == comparison && graph_->number(node.inputs[0])) {
      joined = right + (node.op == Op::less ? " > " : " >= ") + left;
    }
    return binding < needed ? bracketed(joined) : joined;
  }

  const Graph* graph_;
  bool names_assets_;
  bool is_dated_;
  int left_{};
};

}  // namespace
}  // namespace detail

std::string Program::describe() const {
  detail::Printer printer(*sheet_);
  std::string text;
  for (const detail::Event& event : sheet_->events) {
    constexpr std::array verbs{"pay", "redeem", "the holder may end it for",
                               "the issuer may end it for", "or before, the holder may end it for"};
    text += (text.empty() ? "at " : "\nat ") + printer.time(event.date) + ": " +
            verbs.at(static_cast<std::size_t>(event.kind)) + " " + printer.list(event.amounts);
    if (event.kind == detail::EventKind::redeem) text += " when " + printer.list(event.conditions);
    if (event.paid) text += ", paid at " + printer.time(*event.paid);
  }
  return text;
}

}  // namespace heston_rg
