// Threads for compilers without OpenMP: one pool, which all callers share.
#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>

#include "execution/growth.hpp"
#include "execution/system_thread.hpp"
#include "execution/team.hpp"
#include "heston_rg/limits.hpp"

#ifdef __linux__
#include <sched.h>
#endif

namespace heston_rg::detail {
namespace {

// This is Linux's default. macOS gives 512 kB, which is too little for a payoff written in Python.
constexpr std::size_t stack_size = std::size_t{8} << 20U;

// A parallel loop inside another runs on its own thread alone.
thread_local bool is_in_team = false;

class Pool {
 public:
  void run(int wanted, const std::function<void()>& work) {
    std::unique_lock lock(mutex_);
    if (wanted > unclaimed_ && GrowthClock::now() >= next_trial_) grow(wanted - unclaimed_);
    Job job{.work = &work, .seats = std::min(wanted, unclaimed_)};
    if (job.seats > 0) open_jobs_.push_back(&job);
    unclaimed_ -= job.seats;
    const int seats = job.seats;
    lock.unlock();
    for (int seat = 0; seat < seats; ++seat) job_opened_.notify_one();

    is_in_team = true;
    work();
    is_in_team = false;

    lock.lock();
    unclaimed_ += job.seats;
    std::erase(open_jobs_, &job);
    job_left_.wait(lock, [&] { return job.busy == 0; });
  }

 private:
  struct Job {
    const std::function<void()>* work{};
    int seats{};  ///< Helpers that are reserved for this job and have not begun it.
    int busy{};
  };

  void grow(int more) {
    const int wanted = helpers_ + more;
    const int affordable = affordable_helpers(helpers_, wanted, stack_size);
    for (; helpers_ < affordable; ++helpers_, ++unclaimed_) {
      SystemThread helper;
      if (!helper.start(serve, this, stack_size)) break;
      helper.detach();
    }
    if (helpers_ < wanted) next_trial_ = GrowthClock::now() + pause_after_shortage;
  }

  static void* serve(void* self) {
    auto& pool = *static_cast<Pool*>(self);
    is_in_team = true;
    reserve_exception_storage();
    std::unique_lock lock(pool.mutex_);
    for (;;) {
      pool.job_opened_.wait(lock, [&] { return !pool.open_jobs_.empty(); });
      Job& job = *pool.open_jobs_.back();
      if (--job.seats == 0) pool.open_jobs_.pop_back();
      ++job.busy;
      lock.unlock();
      (*job.work)();
      lock.lock();
      ++pool.unclaimed_;
      if (--job.busy == 0) pool.job_left_.notify_all();
    }
  }

  std::mutex mutex_;
  std::condition_variable job_opened_;
  std::condition_variable job_left_;
  std::vector<Job*> open_jobs_;
  int helpers_ = 0;
  int unclaimed_ = 0;
  GrowthClock::time_point next_trial_;
};

// Never destroyed, since its helpers last as long as the process.
Pool*& shared_pool() {
  static auto* pool = new Pool;
  return pool;
}

// A forked child has none of the helpers, and one of them may have held the lock.
#ifndef _WIN32
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { shared_pool(); }, nullptr, [] { shared_pool() = new Pool; });
#endif

}  // namespace

void run_with_helpers(int wanted, const std::function<void()>& work) {
  if (is_in_team) {
    work();
  } else {
    shared_pool()->run(wanted, work);
  }
}

// The variable is honoured here too, since programs set it to tame all their libraries at once.
std::optional<int> threads_set_by_user() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  const long threads = setting == nullptr ? 0 : std::strtol(setting, nullptr, 10);
  if (threads < 1) return std::nullopt;
  return static_cast<int>(std::min<long>(threads, limits::threads));
}

int usable_processors() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

}  // namespace heston_rg::detail
