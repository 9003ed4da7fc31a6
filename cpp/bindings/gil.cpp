#include "gil.hpp"

#include <pybind11/numpy.h>

#include <atomic>
#include <chrono>
#include <exception>
#include <memory>
#include <new>
#include <thread>

#include "execution/parallel.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace heston_rg::bindings {
namespace {

using Clock = std::chrono::steady_clock;

// This is ample for a write, or for the exit handlers of a usual program. Every wait at exit has
// this limit: a stream may be blocked, and a later exit handler may itself be waiting for the
// thread.
constexpr auto longest_wait = std::chrono::seconds(2);
constexpr auto look_again_after = std::chrono::milliseconds(1);

std::atomic<int> threads_reporting = 0;
std::atomic<int> threads_making_state = 0;
std::atomic<Clock::time_point> quiet_until{};
thread_local bool runs_exit_handlers = false;

/// From here on, only the thread that ends the interpreter can have the GIL.
bool interpreter_has_ended() { return Py_IsInitialized() == 0; }

[[noreturn]] void sleep_for_ever() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

void wait_for_zero(const std::atomic<int>& count) {
  const auto deadline = Clock::now() + longest_wait;
  while (count > 0 && Clock::now() < deadline) std::this_thread::sleep_for(look_again_after);
}

class Counted {
 public:
  explicit Counted(std::atomic<int>& count) : count_(&count) { ++count; }
  ~Counted() { --*count_; }
  Counted(const Counted&) = delete;
  Counted& operator=(const Counted&) = delete;

 private:
  std::atomic<int>* count_;
};

/// Catches only std::exception, since catch (...) would also catch the unwinding of pthread_exit.
std::exception_ptr failure_of(const Action& action) {
  try {
    action();
  } catch (const std::exception&) {
    return std::current_exception();
  }
  return nullptr;
}

bool holds_gil(const PyThreadState* state) {
#if PY_MAJOR_VERSION == 3 && PY_MINOR_VERSION < 13
  return state == _PyThreadState_UncheckedGet();
#else
  return state == PyThreadState_GetUnchecked();
#endif
}

void take_gil(PyThreadState* state) {
  sleep_if_ended([state] { PyEval_RestoreThread(state); });
}

py::object call_with(py::handle function, const py::tuple& arguments, py::handle keywords = {}) {
  PyObject* result = nullptr;
  sleep_if_ended([&] { result = PyObject_Call(function.ptr(), arguments.ptr(), keywords.ptr()); });
  if (result == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(result);
}

/// Makes a thread state for one of a run's workers, which Python does not know.
PyThreadState* make_thread_state() {
  {
    const Counted making(threads_making_state);
    if (!interpreter_has_ended()) {
      PyThreadState* const state = PyThreadState_New(PyInterpreterState_Main());
      if (state == nullptr) throw std::bad_alloc();
      return state;
    }
  }
  sleep_for_ever();
}

/// A Python exception that any thread may drop.
class CarriedError : public std::exception {
 public:
  explicit CarriedError(const py::error_already_set& error)
      : error_(new py::error_already_set(error),
               [](const py::error_already_set* held) { with_gil([held] { delete held; }); }) {}

  [[noreturn]] void raise() const { throw py::error_already_set(*error_); }

 private:
  std::shared_ptr<const py::error_already_set> error_;
};

/// Executors close before any exit handler runs, and only this private flag shows that stage.
bool main_thread_has_returned() {
  const py::handle threading = PyDict_GetItemString(PyImport_GetModuleDict(), "threading");
  return threading && py::getattr(threading, "_SHUTTING_DOWN", py::none()).is(py::bool_(true));
}

/// A run fails when its executor closes at exit. Python would then print a traceback, which
/// report() cannot wrap. So a daemon thread waits here, to let the process end first.
void delay_failure_at_exit() {
  if (runs_exit_handlers || interpreter_has_ended() || !main_thread_has_returned()) return;
  const py::object thread = call(py::module_::import("threading").attr("current_thread"), {});
  bool is_daemon = false;
  sleep_if_ended([&] { is_daemon = thread.attr("daemon").cast<bool>(); });
  if (is_daemon) without_gil([] { std::this_thread::sleep_for(longest_wait); });
}

void begin_quiet() {
  runs_exit_handlers = true;
  quiet_until = Clock::now() + 2 * longest_wait;
  without_gil([] { wait_for_zero(threads_reporting); });
  quiet_until = Clock::now() + longest_wait;
}

}  // namespace

// Inlined into a destructor, it could lose its clean-up handler to that function's noexcept.
PYBIND11_NOINLINE void sleep_if_ended(const Action& step) {
#ifdef _WIN32
  step();
#else
  std::exception_ptr failure;
  pthread_cleanup_push([](void*) { sleep_for_ever(); }, nullptr);
  failure = failure_of(step);
  pthread_cleanup_pop(0);
  if (failure) std::rethrow_exception(failure);
#endif
}

void run_without_gil(const Action& work) {
  // In a call from a __del__ at exit, workers could not take the GIL to run a Custom payoff.
  if (interpreter_has_ended()) detail::work_alone_from_now_on();
  PyThreadState* const state = PyEval_SaveThread();
  const std::exception_ptr failure = failure_of(work);
  take_gil(state);
  if (!failure) return;
  try {
    std::rethrow_exception(failure);
  } catch (const CarriedError& error) {
    delay_failure_at_exit();
    error.raise();
  }
}

void with_gil(const Action& action) {
  PyThreadState* const known = PyGILState_GetThisThreadState();
  if (known != nullptr && holds_gil(known)) {
    sleep_if_ended(action);
    return;
  }
  PyThreadState* const state = known != nullptr ? known : make_thread_state();
  take_gil(state);
  const std::exception_ptr failure = failure_of([&] {
    try {
      sleep_if_ended(action);
    } catch (const py::error_already_set& error) {
      throw CarriedError(error);
    }
  });
  if (known != nullptr) {
    PyEval_SaveThread();
  } else {
    sleep_if_ended([state] { PyThreadState_Clear(state); });
    PyThreadState_DeleteCurrent();
  }
  if (failure) std::rethrow_exception(failure);
}

py::object call(py::handle function, std::initializer_list<py::handle> arguments) {
  const py::tuple packed(arguments.size());
  for (std::size_t i = 0; const py::handle argument : arguments) packed[i++] = argument;
  return call_with(function, packed);
}

void report(const Action& step) {
  while (!runs_exit_handlers && Clock::now() < quiet_until.load()) {
    without_gil([] { std::this_thread::sleep_until(quiet_until.load()); });
  }
  const Counted reporting(threads_reporting);
  sleep_if_ended(step);
}

void register_shutdown(py::module_& module) {
  // pybind11 looks numpy up at its first use, with its own unsafe guards of the GIL. Doing that now
  // keeps it out of any run.
  py::dtype::of<double>();

  py::module_::import("atexit").attr("register")(py::cpp_function(begin_quiet));
  // This dictionary is cleared after the interpreter has ended, and before its memory is freed.
  const py::handle state = PyInterpreterState_GetDict(PyInterpreterState_Main());
  state["heston_rg.last_wait"] = py::capsule(+[] { wait_for_zero(threads_making_state); });

  module.def("report",
             [](py::handle function, const py::args& arguments, const py::kwargs& keywords) {
               report([&] { call_with(function, arguments, keywords); });
             });
}

}  // namespace heston_rg::bindings
