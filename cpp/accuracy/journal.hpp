// Writes the plan of a call, or reads it back for a replay.
#pragma once

#include <memory>

#include "heston_rg/heston_rg.hpp"

namespace heston_rg::detail {

/// Refuses a plan whose steps do not fit the call that replays it.
[[noreturn]] void refuse_plan(const std::string& fault);

/// The decisions of one step, by name.
class Choices {
 public:
  Choices() = default;
  explicit Choices(const PlanStep& step) : entries_(step.choices), replays_(true) {}

  /// In a replay, the whole number that was recorded. Otherwise it calls decide(), and records
  /// that.
  template <class Number, class Decide>
  Number take(const std::string& name, Number low, Number high, Decide decide) {
    if (replays_)
      return static_cast<Number>(
          recorded(name, static_cast<double>(low), static_cast<double>(high)));
    const auto value = static_cast<Number>(decide());
    entries_.emplace_back(name, static_cast<double>(value));
    return value;
  }

  /// A number that only informs the plan's reader.
  void note(const std::string& name, double value) {
    if (!replays_) entries_.emplace_back(name, value);
  }

  template <class Decide>
  bool flag(const std::string& name, Decide decide) {
    return take(name, 0, 1, decide) == 1;
  }

  [[nodiscard]] bool replays() const { return replays_; }
  [[nodiscard]] const std::vector<std::pair<std::string, double>>& entries() const {
    return entries_;
  }

 private:
  [[nodiscard]] double recorded(const std::string& name, double low, double high) const;

  std::vector<std::pair<std::string, double>> entries_;
  bool replays_{};
};

class Journal {
 public:
  Journal(const Options& options, std::uint64_t seed);

  [[nodiscard]] bool replays() const { return replayed_ != nullptr; }
  /// A guide is the plan of a similar call. Each run takes its steps first, so that the two share
  /// their grids, and then goes on by itself. If a step does not fit, it throws as in a replay.
  void follow(std::shared_ptr<const Plan> guide) { guide_ = std::move(guide); }
  /// Those of the current run.
  [[nodiscard]] std::vector<PlanStep> guiding_steps() const;
  void start_run() { ++run_; }
  /// In a replay: the next step of the current run, or null after its last.
  [[nodiscard]] const PlanStep* next_step() const;

  void add(const std::string& source, const Choices& choices, double work);
  [[nodiscard]] std::size_t size() const { return plan_.steps.size(); }
  /// Forgets the steps after the first few, when they have been undone.
  void truncate(std::size_t size) { plan_.steps.resize(size); }

  /// A journal of its own for the run that comes after so many others, which another thread may
  /// write. Such runs are then joined in their order.
  [[nodiscard]] Journal branch(int runs_ahead) const;
  void join(const Journal& branch);

  /// In a replay, the engine that priced a contract.
  [[nodiscard]] Engine replayed_engine(std::size_t contract) const;
  void set_engines(std::vector<Engine> engines) { plan_.engines = std::move(engines); }

  /// Gives the plan to the call's estimates.
  void finish(std::vector<Estimate>& estimates);

 private:
  std::shared_ptr<const Plan> replayed_;
  std::shared_ptr<const Plan> guide_;
  Plan plan_;
  bool has_time_limit_;
  int run_{};
  double work_before_;
};

/// With a plan, the options that it was made with. Otherwise these.
Options with_plan_applied(Options options);

}  // namespace heston_rg::detail
