#include "engines/monte_carlo/exercise/examples.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <memory>

#include "engines/monte_carlo/walk/walker.hpp"
#include "execution/interrupt.hpp"
#include "execution/parallel.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

/// A value that is undefined or too large becomes 0, as it does in the kernels.
void copy_as_floats(const double* row, std::size_t words, std::size_t paths_per_word, float* out) {
  constexpr float largest = 1e30F;
  if (paths_per_word == 1) {
    std::transform(row, row + words, out, [](double x) {
      return static_cast<float>(std::clamp(x, -1.0 * largest, 1.0 * largest));
    });
  } else {
    std::memcpy(out, row, words * sizeof(double));
  }
  std::transform(out, out + words * paths_per_word, out,
                 [](float x) { return std::abs(x) < largest ? x : 0; });
}

class Collector {
 public:
  Collector(const TermSetup& setup, std::vector<Examples>& examples)
      : setup_(&setup),
        examples_(&examples),
        walker_(setup),
        watcher_([this](std::size_t stage, Rows ledger) { collect(stage, ledger); }) {
    walker_.watch(watcher_);
  }

  void walk(std::size_t block, std::uint64_t seed) {
    const std::size_t width = std::bit_floor(std::min(setup_->width, block_paths));
    block_ = block;
    walker_.start_chunk(seed, block * block_paths);
    for (first_ = 0; first_ < block_paths; first_ += width) {
      poll_interrupt();
      walker_.walk(0, width / setup_->simulation->kernels->paths_per_word);
    }
  }

 private:
  void collect(std::size_t stage, Rows ledger) {
    const auto copy = [&](Examples& to, std::size_t row, std::size_t from, std::size_t count = 1) {
      for (std::size_t i = 0; i < count; ++i) {
        copy_as_floats(ledger[from + i], ledger.width, setup_->simulation->kernels->paths_per_word,
                       to.row(block_, row + i) + first_);
      }
    };
    if (stage > 0) {
      Examples& last = (*examples_)[stage - 1];
      copy(last, Examples::flows, LedgerRows::flows);
      copy(last, last.shocks(), setup_->simulation->valuation->payoff(0).ledger_rows().shocks(),
           last.inputs());
    }
    if (stage == examples_->size()) return;
    static_assert(LedgerRows::lost_carry - LedgerRows::live ==
                  Examples::lost_carry - Examples::live);
    Examples& own = (*examples_)[stage];
    copy(own, Examples::live, LedgerRows::live, Examples::lost_carry + 1);
    copy(own, Examples::regressors, LedgerRows::regressors, own.inputs());
  }

  const TermSetup* setup_;
  std::vector<Examples>* examples_;
  Walker walker_;
  StageWatcher watcher_;
  std::size_t block_{};
  std::size_t first_{};
};

}  // namespace

std::vector<Examples> draw_examples(const TermSetup& setup, std::size_t blocks, std::uint64_t seed,
                                    int threads) {
  const std::vector<Stage>& stages = setup.simulation->valuation->profile(0).stages;
  std::vector<Examples> examples;
  for (std::size_t k = 0; k + 1 < stages.size(); ++k)
    examples.emplace_back(stages[k].regressors, blocks);
  count_work(static_cast<double>(blocks * block_paths) * setup.cost);
  parallel_for(blocks, threads, [&]() -> Worker {
    return
        [seed, collector = std::make_shared<Collector>(setup, examples)](
            std::size_t block, const std::atomic<bool>& /*stop*/) { collector->walk(block, seed); };
  });
  return examples;
}

}  // namespace heston_rg::detail
