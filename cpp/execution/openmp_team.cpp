// OpenMP's threads, which the library shares with a program that uses OpenMP itself.
#include <omp.h>

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <sstream>
#include <string_view>

#include "execution/growth.hpp"
#include "execution/team.hpp"

#ifndef _WIN32
#include <pthread.h>
#include <sys/resource.h>
#endif

namespace heston_rg::detail {
namespace {

// Ending a thread, trying one and starting it again cost about as much as waking it this many
// times. So spare helpers are kept until they have been idle for that many parallel regions.
constexpr int most_idle_regions = 16;

#ifdef KMP_VERSION_MAJOR
/// LLVM's runtime gives each thread a slightly larger stack than the last. glibc keeps the stacks
/// of a trial for reuse, so they must be large enough for any thread.
std::size_t openmp_stack_size() {
  constexpr std::size_t most_stagger = std::size_t{1} << 18U;
  return kmp_get_stacksize_s() + most_stagger;
}
#else
/// The stack size in bytes, or 0 for the system's default. The setting is a number and a unit,
/// which is K if left out.
std::size_t openmp_stack_size() {
  constexpr std::string_view units = "bkmg";
  constexpr std::size_t bits_per_unit = 10;
  for (const char* name : {"OMP_STACKSIZE", "GOMP_STACKSIZE"}) {
    const char* setting = std::getenv(name);
    if (setting == nullptr) continue;
    std::istringstream text(setting);
    std::size_t size = 0;
    unsigned char unit = 'k';
    if (!(text >> size)) continue;
    text >> unit;
    const std::size_t power = units.find(static_cast<char>(std::tolower(unit)));
    if (power != std::string_view::npos) return size << (bits_per_unit * power);
  }
  return 0;
}
#endif

/// The address space that a thread takes beyond its stack, before the others have started. LLVM's
/// threads call malloc at once, and glibc then maps 128 MB to align an arena. That matters only
/// under `ulimit -v`.
std::size_t room_for_arena() {
#if defined(KMP_VERSION_MAJOR) && defined(__GLIBC__)
  constexpr std::size_t arena_mapping = std::size_t{128} << 20U;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) return arena_mapping;
#endif
  return 0;
}

// Held from a trial until the team has started, so that two callers do not count the same room.
std::mutex& growth_mutex() {
  static auto& mutex = *new std::mutex;  // Threads may use it during exit().
  return mutex;
}

// A forked child would wait for ever on OpenMP threads that only its parent has, so the parent
// releases them first. They come back with its next parallel region.
#ifndef _WIN32
[[maybe_unused]] const int fork_handler = pthread_atfork(
    [] {
      omp_pause_resource_all(omp_pause_soft);
      growth_mutex().lock();
    },
    [] { growth_mutex().unlock(); }, [] { growth_mutex().unlock(); });
#endif

/// The helper threads that OpenMP keeps for one calling thread: those of its latest region. OpenMP
/// ends the process if it cannot start another, so a team grows only after a trial.
class Team {
 public:
  void run(int wanted, const std::function<void()>& work) {
    // Helpers also end at a fork, and when the program opens a smaller region of its own.
    helpers_ = std::min(helpers_, static_cast<int>(membership_.use_count()) - 1);
    if (wanted > helpers_ && GrowthClock::now() >= next_trial_) {
      grow_and_run(wanted, work);
      return;
    }
    idle_regions_ = wanted < helpers_ ? idle_regions_ + 1 : 0;
    const int size = 1 + (idle_regions_ > most_idle_regions ? wanted : helpers_);
#pragma omp parallel num_threads(size)
    {
      if (omp_get_thread_num() == 0) helpers_ = omp_get_num_threads() - 1;
      if (omp_get_thread_num() <= wanted) work();
    }
    if (idle_regions_ > most_idle_regions) idle_regions_ = 0;
  }

 private:
  void grow_and_run(int wanted, const std::function<void()>& work) {
    std::unique_lock growing(growth_mutex());
    static const std::size_t stack_size = openmp_stack_size();
    const int size = 1 + affordable_helpers(helpers_, wanted, stack_size + room_for_arena());
    idle_regions_ = 0;
#pragma omp parallel num_threads(size)
    {
      if (omp_get_thread_num() > 0) enrol();
#pragma omp barrier
      if (omp_get_thread_num() == 0) {
        growing.unlock();
        helpers_ = omp_get_num_threads() - 1;
        if (helpers_ < wanted) next_trial_ = GrowthClock::now() + pause_after_shortage;
      }
      work();
    }
  }

  void enrol() const {
    thread_local std::shared_ptr<const void> held_until_thread_ends;
    held_until_thread_ends = membership_;
    reserve_exception_storage();
  }

  std::shared_ptr<const void> membership_ = std::make_shared<char>();
  int helpers_ = 0;
  int idle_regions_ = 0;
  GrowthClock::time_point next_trial_;
};

}  // namespace

void run_with_helpers(int wanted, const std::function<void()>& work) {
  if (omp_get_active_level() >= omp_get_max_active_levels()) {
    work();
  } else if (omp_get_level() > 0) {
    Team().run(wanted, work);  // A nested region starts all its threads anew.
  } else {
    thread_local Team team;
    team.run(wanted, work);
  }
}

std::optional<int> threads_set_by_user() {
  const char* setting = std::getenv("OMP_NUM_THREADS");
  if (setting == nullptr || *setting == '\0') return std::nullopt;
  return omp_get_max_threads();
}

// The first number follows omp_set_num_threads, and the second follows a change of the process's
// affinity.
int usable_processors() { return std::min(omp_get_max_threads(), omp_get_num_procs()); }

}  // namespace heston_rg::detail
