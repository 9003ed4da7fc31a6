#include "engines/monte_carlo/exercise/gap.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "engines/monte_carlo/walk/walker.hpp"
#include "execution/interrupt.hpp"
#include "execution/parallel.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

// A branch gets enough paths that a wrong sign of its e_k lies this many standard errors away.
constexpr double safe_errors = 3;

constexpr std::size_t most_margin_trunks = 32;

using PerPath = std::array<double, trunk_paths>;

/// A copy of the trunk's ledger at one stage. All amounts are discounted to today.
struct Posting {
  std::size_t stage{};
  double side{};
  PerPath flows{}, live{}, discount{}, amount{}, worth{}, allowed{}, stops{};

  /// The fitted e_k.
  [[nodiscard]] double margin(std::size_t path) const {
    return side * (amount[path] - worth[path]);
  }
};

/// One party's search, in hindsight, for a better time to exercise along one path.
struct StoppingSearch {
  bool ended{};       // The other party has exercised.
  double given_up{};  // Minus the sum of the e_j at which the rule has exercised so far.
  double best = -HUGE_VAL;

  /// How far this e_k may be off before it matters.
  [[nodiscard]] double slack(double margin) const {
    return std::abs(margin) + std::max(best - given_up, 0.0);
  }

  void pass(double gain, bool stops) {
    best = std::max(best, given_up + (stops ? 0 : gain));
    if (stops) given_up -= gain;
  }
};

class NestedSampler {
 public:
  NestedSampler(const TermSetup& setup, const Nesting& nesting)
      : setup_(&setup),
        nesting_(&nesting),
        kernels_(setup.simulation->kernels),
        payoff_(&setup.simulation->valuation->payoff(0)),
        trunk_(setup),
        branch_(setup),
        watcher_([this](std::size_t stage, Rows ledger) { note(stage, ledger); }),
        row_(setup.width) {
    trunk_.watch(watcher_);
  }

  GapSample walk(std::uint64_t seed, std::size_t index, const std::atomic<bool>& stop) {
    sample_ = {.margin_paths =
                   index < most_margin_trunks ? static_cast<double>(nesting_->lanes) : 0};
    searches_ = {};
    trunk_.start_chunk(seed, index);
    branch_.start_chunk(mix_seed({seed, 1}), index);
    trunk_.start(0, trunk_paths / kernels_->paths_per_word);
    for (std::size_t knot = 1; knot <= setup_->simulation->grid.intervals() && !stop; ++knot) {
      postings_.clear();
      trunk_.cross_interval(knot - 1);
      pass_knot(knot, stop);
    }
    for (std::size_t party = 0; party < searches_.size(); ++party) {
      for (const StoppingSearch& search : std::span(searches_[party]).first(nesting_->lanes)) {
        const double gap = std::max(search.best, search.given_up);
        sample_.gaps[party] += {1, {gap, gap * gap}};
      }
    }
    return sample_;
  }

 private:
  std::span<const double> read(Rows ledger, std::size_t row) {
    std::ranges::fill(row_, 0);
    kernels_->accumulate(row_.data(), 1, ledger[row], ledger.width);
    return {row_.data(), ledger.width * kernels_->paths_per_word};
  }

  void note(std::size_t stage, Rows ledger) {
    Posting& posting =
        postings_.emplace_back(Posting{stage, payoff_->profile().stages[stage].side});
    const auto copy = [&](LedgerRows::Row row, PerPath& to) {
      std::ranges::copy(read(ledger, row), to.begin());
    };
    copy(LedgerRows::flows, posting.flows);
    copy(LedgerRows::live, posting.live);
    if (posting.side == 0) return;
    copy(LedgerRows::discount, posting.discount);
    copy(LedgerRows::amount, posting.amount);
    copy(LedgerRows::worth, posting.worth);
    copy(LedgerRows::allowed, posting.allowed);
    copy(LedgerRows::stops, posting.stops);
    for (std::size_t i = 0; i < trunk_paths; ++i) {
      posting.amount[i] *= posting.discount[i];
      posting.worth[i] *= posting.discount[i];
    }
  }

  [[nodiscard]] bool is_searched(const Posting& posting, std::size_t path) const {
    return path < nesting_->lanes && posting.side != 0 &&
           posting.live[path] * posting.allowed[path] != 0 &&
           !searches_[party_of(posting.side)][path].ended;
  }

  /// The tiles of nested paths that one path of the trunk needs at the current knot.
  [[nodiscard]] std::size_t tiles_for(std::size_t path) const {
    double paths = 0;
    for (const Posting& posting : postings_) {
      if (!is_searched(posting, path)) continue;
      const double slack = searches_[party_of(posting.side)][path].slack(posting.margin(path));
      const double noise =
          safe_errors * nesting_->deviations[posting.stage] * posting.discount[path];
      const double ratio = slack > 0 ? noise / slack : HUGE_VAL;
      paths = std::max({paths, 1.0, std::fmin(ratio * ratio, nesting_->most_paths)});
    }
    return static_cast<std::size_t>(
        std::ceil(paths / static_cast<double>(tile_words * kernels_->paths_per_word)));
  }

  /// Walks one tile from each of these paths to the end, and adds up what they are paid.
  void walk_branches(std::size_t knot, std::span<const std::size_t> paths, PerPath& sums) {
    poll_interrupt();
    branch_.branch(trunk_, paths);
    const Rows ledger = payoff_->ledger(branch_.state(0, 0, 0));
    ledger.clear(LedgerRows::total);
    kernels_->fill(ledger[LedgerRows::open], ledger.width, 1);
    const std::size_t intervals = setup_->simulation->grid.intervals();
    const double* open = ledger[LedgerRows::open];
    std::size_t interval = knot;
    while (interval < intervals && kernels_->dot(open, open, ledger.width) > 0)
      branch_.cross_interval(interval++);
    const std::span<const double> totals = read(ledger, LedgerRows::total);
    const std::size_t tile = totals.size() / paths.size();
    for (std::size_t i = 0; i < totals.size(); ++i) sums[paths[i / tile]] += totals[i];
    sample_.work += setup_->cost * static_cast<double>(totals.size() * (interval - knot)) /
                    static_cast<double>(intervals);
  }

  /// The continuation value after the knot's last stage, on the paths whose search needs it.
  PerPath continuation_values(std::size_t knot, const std::atomic<bool>& stop) {
    std::vector<std::size_t> tiles;
    for (std::size_t path = 0; path < trunk_paths; ++path)
      tiles.insert(tiles.end(), tiles_for(path), path);

    PerPath sums{};
    const std::size_t per_block = setup_->words() / tile_words;
    for (std::size_t first = 0; first < tiles.size() && !stop; first += per_block) {
      walk_branches(
          knot, std::span(tiles).subspan(first, std::min(per_block, tiles.size() - first)), sums);
    }
    for (std::size_t path = 0; path < trunk_paths; ++path) {
      sums[path] /= static_cast<double>(std::max(tiles_for(path), std::size_t{1}) * tile_words *
                                        kernels_->paths_per_word);
    }
    return sums;
  }

  void pass_knot(std::size_t knot, const std::atomic<bool>& stop) {
    if (postings_.empty()) return;
    const PerPath after = continuation_values(knot, stop);
    std::vector<double> gains(postings_.size());
    for (std::size_t path = 0; path < trunk_paths; ++path) {
      double worth = after[path];
      for (std::size_t j = postings_.size(); j-- > 0;) {
        const Posting& posting = postings_[j];
        gains[j] = posting.side * (posting.amount[path] - worth);
        worth = posting.flows[path] +
                posting.live[path] * (posting.stops[path] != 0 ? posting.amount[path] : worth);
      }
      for (std::size_t j = 0; j < postings_.size(); ++j) pass_right(postings_[j], path, gains[j]);
    }
  }

  void pass_right(const Posting& posting, std::size_t path, double gain) {
    if (!is_searched(posting, path)) return;
    StoppingSearch& other = searches_[1 - party_of(posting.side)][path];
    if (!other.ended && sample_.margin_paths > 0)
      sample_.margins.push_back(std::abs(posting.margin(path)));
    searches_[party_of(posting.side)][path].pass(gain, posting.stops[path] != 0);
    other.ended = other.ended || posting.stops[path] != 0;
  }

  const TermSetup* setup_;
  const Nesting* nesting_;
  const Kernels* kernels_;
  const Payoff* payoff_;
  Walker trunk_;
  Walker branch_;
  StageWatcher watcher_;
  std::vector<double> row_;
  std::vector<Posting> postings_;  // The stages of the current knot.
  std::array<std::array<StoppingSearch, trunk_paths>, 2> searches_{};
  GapSample sample_;
};

}  // namespace

void extend(GapSample& sample, const TermSetup& setup, const Nesting& nesting, std::uint64_t seed,
            std::size_t trunks, int threads) {
  const std::size_t first = std::exchange(sample.trunks, trunks);
  std::vector<GapSample> samples(trunks - first);
  parallel_for(samples.size(), threads, [&]() -> Worker {
    const auto sampler = std::make_shared<NestedSampler>(setup, nesting);
    return [&, sampler](std::size_t i, const std::atomic<bool>& stop) {
      samples[i] = sampler->walk(seed, first + i, stop);
    };
  });
  for (const GapSample& one : samples) {
    for (std::size_t party = 0; party < one.gaps.size(); ++party)
      sample.gaps[party] += one.gaps[party];
    sample.margins.insert(sample.margins.end(), one.margins.begin(), one.margins.end());
    sample.margin_paths += one.margin_paths;
    sample.work += one.work;
    count_work(one.work);
  }
}

}  // namespace heston_rg::detail
