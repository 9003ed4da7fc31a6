"""The interpreter ends while a daemon thread is inside the library."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

# Only a buffered standard error has the lock that an ended thread could keep.
BUFFERED = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}

PRELUDE = """
    import atexit, io, logging, os, sys, threading, time, types
    from concurrent.futures import ThreadPoolExecutor

    endless = dict(paths=10**11, method=METHOD)
    short = dict(paths=20_000, method=METHOD)
    under_way = threading.Event()

    def custom(payoff):
        return hrg.Custom(payoff=payoff, times=[1])

    def start(call):
        def repeat():
            while True:
                call()
                under_way.set()

        threading.Thread(target=repeat, daemon=True).start()

    def at_teardown(action):
        # Runs when Python no longer lets other threads have the GIL.
        module = sys.modules["teardown"] = types.ModuleType("teardown")
        module.last = type("Last", (), {"__del__": staticmethod(action)})()

    def use_slow_terminal(is_slow):
        class Terminal(io.RawIOBase):
            def writable(self):
                return True

            def write(self, data):
                if is_slow(bytes(data)):
                    under_way.set()
                    time.sleep(0.1)
                return len(data)

        atexit.unregister(logging.shutdown)  # Its flush would happen to wait for one write.
        sys.stderr = io.TextIOWrapper(io.BufferedWriter(Terminal()), line_buffering=True)

    def linger():
        # Lets every thread reach the GIL during the teardown, as a large program's would.
        # On Windows, time.sleep fails by then.
        held = threading.Lock()
        held.acquire()
        at_teardown(lambda wait=held.acquire: wait(timeout=0.3))
"""


@pytest.fixture
def run(run_python):
    """Runs a script after PRELUDE. Its status must be 0."""
    return lambda script: run_python(
        textwrap.dedent(PRELUDE) + textwrap.dedent(script), env=BUFFERED
    )


@pytest.mark.parametrize(
    "call",
    [
        "hrg.price(HESTON, ASIAN, threads=1, **endless)",
        "hrg.price(HESTON, ASIAN, threads=4, **endless)",
        "hrg.price(HESTON, CUSTOM, threads=1, **endless)",
        "hrg.price(HESTON, CUSTOM, threads=4, **endless)",
        "hrg.price(HESTON, custom(lambda s, v: s[:, 0] > 100), threads=4, **endless)",
        "hrg.price(HESTON, ASIAN, progress=True, **endless)",
        "hrg.price(HESTON, PUT, threads=1, **short)",
        "hrg.greeks(BCC, ASIAN, threads=2, **endless)",
        "hrg.simulate(HESTON, MONTHS, paths=100_000, threads=2)",
        "hrg.fourier_price(ROUGH, PUT)",
        "hrg.scheme_value(HESTON, PUT, METHOD)",
    ],
)
def test_the_main_thread_returns_during_a_call(run, call):
    assert "Traceback" not in run(f"start(lambda: {call}); time.sleep(0.2); linger()").stderr


def test_the_main_thread_returns_during_a_calibration(run):
    run("""
        quotes = dict(strikes=[80, 90, 100, 110, 120], maturities=[1] * 5, vols=[0.3] * 5)
        start(lambda: hrg.calibrate(ROUGH, **quotes))
        import scipy.optimize
        time.sleep(0.2)
        linger()
    """)


def test_the_main_thread_returns_as_the_first_call_begins(run):
    run("start(lambda: hrg.simulate(HESTON, [1], paths=10)); linger()")


@pytest.mark.parametrize("ending", ["return spot[:, 0]", "raise ValueError"])
def test_payoffs_wake_during_the_teardown(run, ending):
    run(f"""
        all_inside = threading.Barrier(3 + 1)

        def payoff(spot, variance):
            if threading.current_thread() is not caller[0] or under_way.is_set():
                under_way.set()
                all_inside.wait()
                time.sleep(0.1)
                {ending}
            return spot[:, 0]

        def call():
            caller.append(threading.current_thread())
            hrg.price(HESTON, custom(payoff), threads=3, **endless)

        caller = []
        start(call)
        all_inside.wait()
        linger()
    """)


def test_the_end_does_not_wait_for_a_payoff(run):
    run("""
        def payoff(spot, variance):
            under_way.set()
            threading.Event().wait()

        start(lambda: hrg.price(HESTON, custom(payoff), **short))
        under_way.wait()
    """)


def test_a_run_fails_because_its_executor_closes_at_exit(run):
    run("""
        use_slow_terminal(lambda text: True)
        atexit.register(time.sleep, 0.05)  # Time for a traceback to begin.
        pool = ThreadPoolExecutor(2)
        start(lambda: hrg.price(HESTON, ASIAN, executor=pool, paths=500_000, method=METHOD))
        under_way.wait()
        linger()
    """)


def test_an_executor_answers_during_the_teardown(run):
    run("""
        class Slow(ThreadPoolExecutor):
            def submit(self, *task):
                under_way.set()
                time.sleep(0.1)
                return super().submit(*task)

        start(lambda: hrg.price(HESTON, ASIAN, executor=Slow(), **short))
        under_way.wait()
        linger()
    """)


@pytest.mark.parametrize(
    ("call", "last_words"),
    [
        ("hrg.price(HESTON, ASIAN, progress=True, **endless)", "b'heston-rg' in text"),
        ("hrg.price(HESTON, ASIAN, progress=True, **short)", "text.isspace()"),  # Clears the bar.
        ("hrg.price(HESTON, ASIAN, tol=1e-7, max_seconds=0.01)", "b'Warning' in text"),
        ("hrg.calibrate(HESTON, strikes=[100], maturities=[1], vols=[0.3])", "b'Warning' in text"),
    ],
)
def test_the_main_thread_returns_during_a_write_to_standard_error(run, call, last_words):
    run(f"""
        use_slow_terminal(lambda text: {last_words})
        start(lambda: {call})
        under_way.wait()
    """)


def test_an_exit_handler_may_wait_for_a_run():
    # Registered before the import, this handler runs after the library's own.
    script = """
        import atexit, threading

        atexit.register(lambda: (go.set(), thread.join()))
        from samples import *

        def work():
            go.wait()
            options = dict(paths=100_000, method=METHOD, threads=2, progress=True)
            print(hrg.price(HESTON, CUSTOM, **options).value > 0)

        go = threading.Event()
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
    """
    command = [sys.executable, "-c", textwrap.dedent(script)]
    printed = subprocess.check_output(command, cwd=Path(__file__).parent, timeout=60, text=True)
    assert printed == "True\n"


def test_a_destructor_may_price_on_several_threads_during_the_teardown(run):
    script = """
        from functools import partial

        options = dict(paths=400_000, method=METHOD, seed=1, threads=4)
        price = partial(hrg.price, HESTON, custom(lambda spot, variance: spot[:, 0]), **options)
        expected = price().value
        at_teardown(lambda price=price, expected=expected, write=os.write:
                    write(1, b"same" if price().value == expected else b"other"))
    """
    assert run(script).stdout == "same"
