"""Python threads, forks and Ctrl-C."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import heston_rg as hrg
from samples import ASIAN, BCC, CUSTOM, HESTON, METHOD, PUT, ROUGH

pytestmark = pytest.mark.slow

CALLS = [
    lambda seed: hrg.price(HESTON, ASIAN, tol=0.005, seed=seed),
    lambda seed: hrg.price(BCC, CUSTOM, paths=50_000, method=METHOD, seed=seed),
    lambda seed: hrg.greeks(HESTON, PUT, paths=20_000, method=METHOD, seed=seed),
    lambda seed: hrg.simulate(HESTON, [0.5, 1], paths=20_000, seed=seed),
    lambda seed: hrg.fourier_price(ROUGH, hrg.European(strike=90 + seed, maturity=1, kind="put")),
]


def test_calls_from_several_threads_give_what_they_give_alone():
    jobs = [(call, seed) for seed in range(4) for call in CALLS]
    with ThreadPoolExecutor(6) as pool:
        futures = [pool.submit(call, seed) for call, seed in jobs]
    assert [future.result() for future in futures] == [call(seed) for call, seed in jobs]


def test_a_payoff_may_wait_for_a_price_on_another_thread():
    answers = []

    def payoff(spot, variance):
        if not answers:
            thread = threading.Thread(target=lambda: answers.append(CALLS[0](1)))
            thread.start()
            thread.join()
        return spot[:, 0]

    hrg.price(HESTON, hrg.Custom(payoff=payoff, times=[1]), paths=50_000, method=METHOD, threads=2)
    assert answers[0] == CALLS[0](1)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_child_forked_after_openmp_has_run_gets_the_same_results(run_python):
    script = """
        import os, signal

        def work():
            return (
                hrg.price(HESTON, ASIAN, paths=200_000, method=METHOD, seed=1, threads=2),
                hrg.simulate(HESTON, MONTHS, paths=50_000, seed=1, threads=2),
                hrg.fourier_price(ROUGH, PUT),
            )

        expected = work()
        if os.fork() == 0:
            signal.alarm(30)
            os._exit(0 if work() == expected else 1)
        print(os.wait()[1], work() == expected)
    """
    assert run_python(script).stdout == "0 True\n"


@pytest.mark.parametrize(
    "hours_of_work",
    [
        "hrg.price(HESTON, ASIAN, **huge)",
        "hrg.price(HESTON, CUSTOM, **huge)",
        "hrg.price(HESTON, BARRIER, tol=1e-6)",
        "hrg.greeks(BCC, ASIAN, threads=1, **huge)",
        "hrg.price(HESTON, ASIAN, executor=ThreadPoolExecutor(2), **huge)",
    ],
)
def test_ctrl_c_stops_a_run_and_leaves_the_process_usable(run_python, hours_of_work):
    # The timer's thread runs only if the engine has released the GIL.
    script = f"""
        import signal, threading
        from concurrent.futures import ThreadPoolExecutor

        huge = dict(paths=10**11, method=hrg.Method(nu=2, n=100))
        before = hrg.price(HESTON, PUT, tol=0.01, seed=1)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        try:
            {hours_of_work}
        except KeyboardInterrupt:
            print("stopped", hrg.price(HESTON, PUT, tol=0.01, seed=1) == before)
    """
    assert run_python(script).stdout == "stopped True\n"
