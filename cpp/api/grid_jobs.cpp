#include "api/grid_jobs.hpp"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "execution/parallel.hpp"
#include "execution/work.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/rights.hpp"

namespace heston_rg::detail {
namespace {

// Rho takes three sweeps, and comes with every call of greeks. Without a tolerance it is found on
// the grids of a price that is this much less accurate, so that it does not cost more than all the
// others.
constexpr double rho_looseness = 30;
constexpr double least_seconds_per_job = 1e-6;

/// One strike's Greeks from the grid, or its derivatives in parameters.
struct GridJob {
  std::size_t owner{};
  std::size_t output{};
  const std::vector<std::size_t>* measures{};
  Journal journal;
  pde::GridResult result{};
  std::optional<std::string> refusal{};
  double work{};
};

void run_job(const Request& request, const std::vector<Measure>& measures,
             const GridContract& owner, pde::GridRequest asked, GridJob& job) {
  for (const std::size_t m : *job.measures) {
    asked.measures.push_back(measures[m]);
    asked.tols.push_back(owner.tols[m]);
  }
  const bool is_rho_alone = asked.measures == std::vector<Measure>{{Input{{"rate"}}}};
  asked.price_tol = owner.price_tol * (is_rho_alone ? rho_looseness : 1);
  if (is_rho_alone || !pde::needs_density(asked.measures[0])) asked.greeks_tol = owner.price_tol;
  const double before = work_counted();
  try {
    const TermSheet& sheet = Access::sheet(request.program(owner.contract));
    const pde::GridProblem problem(request.shared_process(),
                                   canonical(one_output(sheet, job.output), request.process()));
    job.result = solve_on_grids(problem, asked, job.journal);
    if (job.result.is_over_budget) job.refusal = "a simulation is quicker";
  } catch (const Unsuitable& reason) {
    job.refusal = reason.what();
  }
  // The calling thread counts the work of all jobs.
  job.work = std::round(work_counted() - before);
  count_work(-job.work);
}

/// A helper thread gives up its work once another thread has failed.
void run_until_stopped(bool is_helper, const std::atomic<bool>& stop,
                       const std::function<void()>& work) {
  if (!is_helper) return work();
  const std::function<void()> watch = [&] {
    if (stop) throw std::runtime_error("another thread has failed");
  };
  const Deadline deadline = current_deadline();
  const InterruptScope watching(watch);
  const DeadlineScope shared(deadline);
  work();
}

}  // namespace

void run_on_grids(const Request& request, const std::vector<Measure>& measures, double time_share,
                  std::vector<GridContract>& contracts) {
  std::array<std::vector<std::size_t>, 2> kinds;
  for (std::size_t m = 0; m < measures.size(); ++m)
    kinds[pde::needs_density(measures[m]) ? 1 : 0].push_back(m);
  std::vector<GridJob> jobs;
  for (std::size_t c = 0; c < contracts.size(); ++c) {
    const std::size_t outputs = request.program(contracts[c].contract).outputs();
    const std::size_t entries = std::max(outputs, contracts[c].spots.size());
    contracts[c].values.assign(measures.size(), std::vector<WithError>(entries));
    contracts[c].pairings.assign(measures.size(), {std::vector<ErrorParts>(entries)});
    for (std::size_t output = 0; output < outputs; ++output) {
      for (const auto& kind : kinds) {
        if (!kind.empty())
          jobs.push_back(
              {c, output, &kind, request.journal().branch(static_cast<int>(jobs.size()))});
      }
    }
  }

  // Once a job of a contract fails, its later ones are skipped. The first failure is always found.
  std::vector<std::size_t> first_failures(contracts.size(), jobs.size());
  std::mutex mutex;
  std::condition_variable has_ended;
  std::size_t started = 0;
  std::size_t ended = 0;
  const auto caller = std::this_thread::get_id();
  const Options& options = request.options();
  const auto work_on = [&](std::size_t index, const std::atomic<bool>& stop) {
    GridJob& job = jobs[index];
    const GridContract& owner = contracts[job.owner];
    const auto strikes = static_cast<double>(request.program(owner.contract).outputs());
    pde::GridRequest asked{.spots = owner.spots, .most_work = owner.most_work / strikes};
    if (options.max_seconds) {
      const double turns = std::ceil(static_cast<double>(jobs.size() - index) / request.threads());
      asked.max_seconds =
          std::max(request.clock().seconds_until(time_share) / turns, least_seconds_per_job);
    }
    std::unique_lock lock(mutex);
    ++started;
    if (index < first_failures[job.owner]) {
      lock.unlock();
      run_until_stopped(std::this_thread::get_id() != caller, stop,
                        [&] { run_job(request, measures, owner, asked, job); });
      lock.lock();
    }
    if (job.refusal) first_failures[job.owner] = std::min(first_failures[job.owner], index);
    ++ended;
    has_ended.notify_all();
    // Only the calling thread hears of Ctrl-C, so it listens until the last job has ended.
    while (std::this_thread::get_id() == caller && ended < jobs.size() && !stop) {
      const double done =
          time_share * static_cast<double>(ended) / static_cast<double>(jobs.size());
      const bool has_more = started < jobs.size();
      lock.unlock();
      if (options.monitor.progress) options.monitor.progress(done);
      if (has_more) return;
      poll_interrupt();
      lock.lock();
      has_ended.wait_for(lock, std::chrono::milliseconds(20), [&] { return ended == jobs.size(); });
    }
  };
  parallel_for(jobs.size(), request.threads(), [&] { return std::cref(work_on); });

  for (GridJob& job : jobs) {
    GridContract& owner = contracts[job.owner];
    if (owner.refusal) continue;
    count_work(job.work);
    owner.refusal = job.refusal;
    if (job.refusal) continue;
    for (std::size_t k = 0; k < job.result.values.size(); ++k) {
      const std::size_t measure = (*job.measures)[k % job.measures->size()];
      const std::size_t entry = job.output + k / job.measures->size();
      owner.values[measure][entry] = job.result.values[k];
      owner.pairings[measure].entries[entry] = std::move(job.result.parts[k]);
    }
    owner.is_trusted = owner.is_trusted && job.result.is_trusted;
    owner.is_late = owner.is_late || job.result.is_late;
    owner.runs.push_back(std::move(job.journal));
  }
}

}  // namespace heston_rg::detail
