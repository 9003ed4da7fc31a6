"""More threads are asked for than the process may have."""

import ctypes
import os
import sys
import textwrap

import pytest

from heston_rg import _core

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and sets its limits"),
]

PRELUDE = """
    import ctypes, os, resource, threading
    from concurrent.futures import ThreadPoolExecutor

    MANY = 200

    def work(threads, contract=ASIAN):
        method = hrg.Method(nu=1, n=96)
        return hrg.price(HESTON, contract, paths=1_000_000, method=method, seed=1, threads=threads)

    def threads_alive():
        return len(os.listdir("/proc/self/task"))

    def limit_memory(spare_megabytes=1000):
        with open("/proc/self/statm") as sizes:
            used = int(sizes.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + spare_megabytes * 2**20,) * 2)

    def limit_threads(spare=12):
        if os.getuid() == 0:  # The limit does not bind root.
            os.setuid(2**15 + os.getpid() % 2**14)
        # It counts all the threads of the user, so it is raised until one more can start.
        hard = resource.getrlimit(resource.RLIMIT_NPROC)[1]
        for limit in range(1, 2**20):
            resource.setrlimit(resource.RLIMIT_NPROC, (limit, hard))
            try:
                threading.Thread().start()
            except RuntimeError:
                continue
            return resource.setrlimit(resource.RLIMIT_NPROC, (limit - 1 + spare, hard))

    expected = work(1)
"""


@pytest.fixture
def run(run_python):
    """Runs a script after PRELUDE, and returns the words that it printed."""

    def run(script, **variables):
        # A thread's arena reserves 64 MB, which would make the outcome depend on the core count.
        env = os.environ | {"MALLOC_ARENA_MAX": "1", "OMP_STACKSIZE": "8M"} | variables
        whole = textwrap.dedent(PRELUDE) + textwrap.dedent(script)
        return run_python(whole, env=env).stdout.split()

    return run


def test_without_a_limit_every_thread_starts(run):
    script = "before = threads_alive(); work(7); print(threads_alive() - before)"
    assert run(script) == ["6"]


@pytest.mark.parametrize(
    ("limit", "stack"),
    [
        ("limit_threads()", "8M"),
        ("limit_memory()", "8M"),
        ("limit_memory()", "100 m"),
        ("limit_memory()", "102400"),
    ],
)
def test_fewer_threads_give_the_same_bits(run, limit, stack):
    script = f"""
        {limit}
        before = threads_alive()
        print(work(MANY) == expected, 1 < threads_alive() - before < MANY - 1)
        print(work(2) == work(MANY) == expected)
        threading.Thread().start()  # Some room is left.
    """
    assert run(script, OMP_STACKSIZE=stack) == ["True"] * 3


def test_no_thread_can_start(run):
    script = """
        paths = hrg.simulate(HESTON, MONTHS, paths=100_000, seed=1, threads=1)
        limit_threads(spare=0)
        print(work(None) == expected)
        print(hrg.simulate(HESTON, MONTHS, paths=100_000, seed=1, threads=MANY) == paths)
    """
    assert run(script, OMP_NUM_THREADS="8") == ["True"] * 2


def test_several_callers_share_the_room(run):
    script = """
        together = threading.Barrier(4, action=limit_threads)

        def call(_):
            together.wait()
            return work(MANY) == expected

        with ThreadPoolExecutor(4) as pool:
            print(*pool.map(call, range(4)))
    """
    assert run(script) == ["True"] * 4


@pytest.mark.parametrize("lose_threads", ["os.fork() or os._exit(0)", "pause_openmp()"])
def test_threads_that_have_ended_are_not_counted_on(run, lose_threads):
    if "openmp" in lose_threads and not hasattr(ctypes.CDLL(_core.__file__), "omp_get_level"):
        pytest.skip("this build has no OpenMP")
    script = f"""
        def pause_openmp(soft=1):
            ctypes.CDLL(hrg._core.__file__).omp_pause_resource_all(soft)

        work(40)
        {lose_threads}
        limit_threads()
        print(work(40) == expected)
    """
    assert run(script) == ["True"]


@pytest.mark.parametrize("spare_megabytes", [20, 150, 600])
def test_scarce_memory_gives_the_price_or_an_exception(run, spare_megabytes):
    script = f"""
        limit_memory({spare_megabytes})
        try:
            print(work(MANY) == expected)
        except MemoryError:
            print("refused")
    """
    assert run(script, MALLOC_ARENA_MAX="16") in (["True"], ["refused"])


def test_the_default_follows_the_processors_and_the_variable(run, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    script = "before = threads_alive(); work(None); print(threads_alive() - before)"
    assert run(script, OMP_NUM_THREADS="5") == ["4"]
    pinned = f"os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); {script}"
    assert run(pinned) == ["0"]
