#include "engines/monte_carlo/compiler/code.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <stdexcept>

#include "engines/monte_carlo/compiler/lowering.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// A hedge is offered only the latest few values that remember the path.
constexpr std::size_t most_memories = 4;

bool reads_path(Op op) {
  return is_observation(op) || is_running(op) || op == Op::until || op == Op::survive ||
         op == Op::record || op >= Op::post;
}

/// Whether a node has no rows of its own, and lives in those of its first input.
bool is_alias(const Node& node) {
  return node.op == Op::part || node.op == Op::until || node.op == Op::post ||
         node.op == Op::decide || (node.op == Op::record && node.inputs[0] != no_node);
}

bool takes_numbers(Op op) { return is_arithmetic(op) || is_observation(op) || op == Op::post; }

class RowPool {
 public:
  explicit RowPool(std::size_t reserved = 0) : size_(reserved) {}

  std::uint32_t take(std::size_t count) {
    std::vector<std::uint32_t>& free = free_[count];
    if (free.empty()) return static_cast<std::uint32_t>(std::exchange(size_, size_ + count));
    const std::uint32_t first = free.back();
    free.pop_back();
    return first;
  }
  void give_back(std::uint32_t first, std::size_t count) { free_[count].push_back(first); }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  std::size_t size_;
  // The first rows of free runs, by their length.
  std::map<std::size_t, std::vector<std::uint32_t>> free_;
};

/// Here a stage is the index of a date. The settlement is the stage after the last date.
class Compiler {
 public:
  Compiler(const Graph& graph, std::vector<NodeId> results, std::size_t required)
      : slots_(graph), size_(graph.size()), results_(std::move(results)), required_(required) {
    for (NodeId id = 0; id < size_; ++id) {
      slots_[id].node = graph[id];
      marks_roles_ = marks_roles_ || graph[id].op == Op::copy;
    }
    count_uses();
    assign_stages();
    assign_banks();
  }

  Code emit() && {
    std::vector<NodeId> order;
    for (NodeId id = 0; id < size_; ++id) {
      if (slots_[id].uses > 0) order.push_back(id);
    }
    std::ranges::stable_sort(order, {}, [&](NodeId id) { return slots_[id].stage; });
    code_.at_date.resize(settlement());
    code_.before_date.resize(settlement());
    const NodeId last_required = *std::max_element(
        results_.begin(), results_.begin() + static_cast<std::ptrdiff_t>(required_));
    const auto optional = std::ranges::find_if(
        order, [&](NodeId id) { return slots_[id].stage == settlement() && id > last_required; });
    std::for_each(order.begin(), optional, [&](NodeId id) {
      list_memories(slots_[id].stage);
      emit_node(id);
    });
    list_memories(settlement());
    copy_results(0, required_);
    code_.required_settlement = code_.settlement.size();
    std::for_each(optional, order.end(), [&](NodeId id) { emit_node(id); });
    copy_results(required_, results_.size());
    code_.state_rows = pools_[0].size();
    code_.scratch_rows = pools_[1].size();
    if (const std::size_t rows = code_.state_rows + code_.scratch_rows;
        rows > limits::live_values) {
      refuse(
          "the number of values that a path must remember at once",
          "at most " + std::to_string(limits::live_values) + " (use fewer dates or a shorter axis)",
          std::to_string(rows));
    }
    return std::move(code_);
  }

 private:
  struct Slot {
    Node node{};
    std::size_t uses{};
    std::size_t stage{};
    NodeId owner{};  // The node whose rows it lives in: itself, unless it is an alias.
    // For an owner, the reads of it and of its aliases that are still to come.
    std::size_t readers{};
    bool outlives_stage{};
    bool needs_row{};  // It is a constant that some instruction cannot take as a number.
    bool is_result{};  // It is written straight into its result rows.
    bool has_end{};    // It is a running value whose Op::until has been emitted.
    Operand place{};
  };

  [[nodiscard]] std::size_t settlement() const { return code_.dates.size(); }
  RowPool& pool_of(const Operand& place) { return pools_[static_cast<std::size_t>(place.bank)]; }

  template <class Visit>
  void for_each_input(NodeId id, Visit visit) {
    for (const NodeId input : slots_[id].node.inputs) {
      if (input != no_node) visit(slots_[input]);
    }
  }

  /// Also lets an observation that is only added to a sum do that addition itself.
  void count_uses() {
    for (const NodeId result : results_) ++slots_[result].uses;
    for (NodeId id = size_; id-- > 0;) {
      if (slots_[id].uses > 0) for_each_input(id, [](Slot& input) { ++input.uses; });
    }
    for (NodeId id = 0; id < size_; ++id) {
      Node& sum = slots_[id].node;
      for (std::size_t i = 0; i < 2 && sum.op == Op::add && slots_[id].uses > 0; ++i) {
        Slot& term = slots_[sum.inputs[i]];
        const bool alone = term.uses == 1 && term.node.inputs[0] == no_node;
        if (!alone || !is_observation(term.node.op) || term.node.date != sum.date) continue;
        term.uses = 0;
        term.node.inputs[0] = sum.inputs[1 - i];
        sum = term.node;
      }
    }
  }

  void assign_stages() {
    std::vector<double>& dates = code_.dates;
    for (NodeId id = 0; id < size_; ++id) {
      const Slot& slot = slots_[id];
      if (slot.uses > 0 && reads_path(slot.node.op)) dates.push_back(slot.node.date);
    }
    std::ranges::sort(dates);
    dates.erase(std::unique(dates.begin(), dates.end()), dates.end());
    // What the last date need not do waits for the settlement, whose rows all programs share.
    for (NodeId id = 0; id < size_; ++id) {
      Slot& slot = slots_[id];
      slot.stage =
          static_cast<std::size_t>(std::ranges::lower_bound(dates, slot.node.date) - dates.begin());
      if (slot.stage + 1 == settlement() && !reads_path(slot.node.op)) slot.stage = settlement();
    }
    for (NodeId id = size_; id-- > 0;) {
      const Slot& slot = slots_[id];
      if (slot.uses == 0) continue;
      for_each_input(id, [&](Slot& input) { input.stage = std::min(input.stage, slot.stage); });
    }
  }

  void assign_banks() {
    for (NodeId id = 0; id < size_; ++id) {
      Slot& slot = slots_[id];
      if (slot.uses == 0) continue;
      slot.owner = is_alias(slot.node) ? slots_[slot.node.inputs[0]].owner : id;
      for_each_input(id, [&](Slot& input) {
        Slot& owner = slots_[input.owner];
        owner.readers += is_alias(slot.node) && input.owner == slot.owner ? 0 : 1;
        owner.outlives_stage = owner.outlives_stage || slot.stage > owner.stage;
        owner.needs_row = owner.needs_row || !takes_numbers(slot.node.op);
      });
    }
    std::uint32_t row = 0;
    result_rows_.resize(results_.size());
    for (std::size_t k = 0; k < results_.size(); ++k) {
      const std::size_t i = (k + required_) % results_.size();
      Slot& slot = slots_[results_[i]];
      Slot& owner = slots_[slot.owner];
      ++owner.readers;
      owner.outlives_stage = owner.outlives_stage || owner.stage < settlement();
      result_rows_[i] = std::exchange(row, row + static_cast<std::uint32_t>(rows_of(slot.node)));
      const bool computed = slot.node.op != Op::constant && !is_alias(slot.node);
      if (!computed || slot.stage < settlement() || std::exchange(slot.is_result, true)) continue;
      slot.place = {Bank::scratch, result_rows_[i]};
    }
    pools_[1] = RowPool(row);
  }

  void set_input(Instruction& instruction, std::size_t i, const Slot& input) const {
    if (input.node.op == Op::constant && takes_numbers(instruction.op)) {
      instruction.numbers[i] = input.node.numbers[0];
    } else {
      instruction.inputs[i] = input.place;
    }
  }

  void emit_node(NodeId id) {
    Slot& slot = slots_[id];
    const Node& node = slot.node;
    if (node.op == Op::constant && !slot.needs_row) return;
    if (node.op == Op::post) return emit_post(slot);
    Instruction instruction{
        node.op == Op::constant ? Op::copy : node.op, {}, {}, node.numbers, node.asset};
    for (std::size_t i = 0; i < node.inputs.size(); ++i) {
      if (node.inputs[i] != no_node) set_input(instruction, i, slots_[node.inputs[i]]);
    }
    if (is_alias(node)) {
      slot.place = instruction.inputs[0];
      if (node.op == Op::part) slot.place.row += static_cast<std::uint32_t>(node.numbers[0]);
      if (node.op == Op::until) repeat_at_each_step(slots_[slot.owner], slot.stage);
      if (node.op != Op::record && node.op != Op::decide) return;
    } else {
      // Every instruction reads a path's inputs before it writes, so it may take over their rows.
      for_each_input(id, [&](const Slot& input) { release(slots_[input.owner]); });
      if (!slot.is_result) {
        slot.place.bank = slot.outlives_stage ? Bank::state : Bank::scratch;
        slot.place.row = pool_of(slot.place).take(rows_of(node));
      }
    }
    instruction.out = slot.place;
    (slot.stage < settlement() ? code_.at_date[slot.stage] : code_.settlement)
        .push_back(instruction);
    if (node.op == Op::record || node.op == Op::ledger) code_.table = instruction;
    if (slot.place.bank == Bank::state && is_memory(node)) memories_.push_back(id);
  }

  void emit_post(Slot& slot) {
    const Slot& value = slots_[slot.node.inputs[1]];
    slot.place = slots_[slot.node.inputs[0]].place;
    Instruction copy{Op::copy, slot.place};
    copy.out.row += static_cast<std::uint32_t>(slot.node.numbers[1]);
    set_input(copy, 0, value);
    code_.at_date[slot.stage].push_back(copy);
    release(slots_[value.owner]);
  }

  [[nodiscard]] bool is_memory(const Node& node) const {
    if (node.op == Op::copy) return node.numbers[3] != double{role::none};
    if (marks_roles_) return false;
    if (!is_max_or_min(node.op)) {
      return node.op == Op::survive || node.op == Op::running_survival ||
             node.op == Op::running_extreme;
    }
    const Node& first = slots_[node.inputs[0]].node;
    const Node& second = slots_[node.inputs[1]].node;
    return (first.op == Op::spot || second.op == Op::spot) && first.op != Op::constant &&
           second.op != Op::constant;
  }

  /// Lists the live memories for each date before this stage that has no list yet.
  void list_memories(std::size_t stage) {
    if (code_.after_date.size() >= stage) return;
    std::erase_if(memories_, [&](NodeId id) { return slots_[id].readers == 0; });
    while (memories_.size() > most_memories + (marks_roles_ ? limits::assets : 0))
      memories_.pop_front();
    std::vector<Memory> live;
    live.reserve(memories_.size());
    for (const NodeId id : memories_) {
      live.push_back({slots_[id].node.op, slots_[id].place.row, slots_[id].node.numbers});
    }
    code_.after_date.resize(stage, live);
  }

  void release(Slot& owner) {
    if (--owner.readers > 0 || owner.place.bank == Bank::number) return;
    pool_of(owner.place).give_back(owner.place.row, rows_of(owner.node));
  }

  void repeat_at_each_step(Slot& running, std::size_t last_stage) {
    if (std::exchange(running.has_end, true)) throw std::logic_error("a running value ends twice");
    step_instructions_ += last_stage - running.stage;
    check_operations(step_instructions_, limits::operations);
    for (std::size_t stage = running.stage + 1; stage <= last_stage; ++stage) {
      code_.before_date[stage].push_back(
          {running.node.op, running.place, {}, running.node.numbers, running.node.asset});
    }
  }

  void copy_results(std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) {
      const Slot& slot = slots_[results_[i]];
      if (slot.is_result && slot.place.row == result_rows_[i]) continue;
      for (std::uint32_t row = 0; row < rows_of(slot.node); ++row) {
        Instruction copy{Op::copy, {Bank::scratch, result_rows_[i] + row}};
        set_input(copy, 0, slot);
        copy.inputs[0].row += row;
        code_.settlement.push_back(copy);
      }
    }
  }

  PerNode<Slot> slots_;
  NodeId size_;
  std::vector<NodeId> results_;  // The required ones first.
  std::size_t required_;
  std::vector<std::uint32_t> result_rows_;
  std::array<RowPool, 2> pools_{RowPool(), RowPool()};  // By bank.
  std::size_t step_instructions_{};
  bool marks_roles_{};  // Some nodes are marked with a role, and then only those count as memories.
  std::deque<NodeId> memories_;
  Code code_;
};

}  // namespace

std::size_t rows_of(const Node& node) {
  switch (node.op) {
    case Op::running_survival:
      if (node.numbers[3] != 0) return row_of::touch_count;
      [[fallthrough]];
    case Op::running_extreme:
      return row_of::bridge_count;
    case Op::survive:
      return row_of::survivor_count;
    case Op::lognormal:
      return row_of::lognormal_count;
    case Op::waves:
      return 2 * waves_per_band;
    case Op::ledger:
      return static_cast<std::size_t>(node.numbers[0]);
    case Op::record:
      return 2 * static_cast<std::size_t>(node.numbers[0]);
    default:
      return is_running(node.op) ? row_of::running_count : 1;
  }
}

Code compile(const Graph& graph, const std::vector<NodeId>& optional_results,
             const std::vector<NodeId>& required_results) {
  std::vector<NodeId> results = required_results;
  results.insert(results.end(), optional_results.begin(), optional_results.end());
  const Graph lowered = lower(graph, results);
  return Compiler(lowered, std::move(results), required_results.size()).emit();
}

}  // namespace heston_rg::detail
