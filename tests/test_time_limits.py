"""What a call gives when max_seconds is short. The times are in bench/time_limits.py."""

import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest

import heston_rg as hrg
from lattice import SPOTS, bermudan_put, constant_volatility
from samples import ASIAN, ASIAN_PRICE, HESTON, MONTHS, QUARTERS, average_put

RUN = {"seed": 1, "threads": 1, "confidence": 0.9999}


class Busy(Executor):
    """Runs its first tasks at once, and never starts the others."""

    def __init__(self, answers):
        self.answers, self.futures = answers, []

    def submit(self, function, /, *arguments):
        self.futures.append(Future())
        if len(self.futures) <= self.answers:
            self.futures[-1].set_result(function(*arguments))
        return self.futures[-1]


@pytest.mark.parametrize("answers", [0, 40])
def test_a_busy_executor_is_given_up(answers):
    executor = Busy(answers)
    with pytest.warns(RuntimeWarning, match="max_seconds = 0.3"):
        estimate = hrg.price(HESTON, ASIAN, tol=1e-6, max_seconds=0.3, executor=executor, **RUN)
    low, high = estimate.ci
    assert low - 2e-4 < ASIAN_PRICE < high + 2e-4 < low + 1
    assert all(future.cancelled() for future in executor.futures[answers:])


def test_a_workers_own_timeout_is_an_error():
    def payoff(spot, variance):
        if worker.running():
            raise TimeoutError("the payoff's own")
        return average_put(spot, variance)

    class Watched(ThreadPoolExecutor):
        def submit(self, function, /, *arguments):
            if not worker.running():
                worker.set_running_or_notify_cancel()
            return super().submit(function, *arguments)

    worker, contract = Future(), hrg.Custom(payoff=payoff, times=QUARTERS)
    with Watched(1) as pool, pytest.raises(TimeoutError, match="the payoff's own"):
        hrg.price(HESTON, contract, paths=4096, max_seconds=100, executor=pool, **RUN)


def test_no_estimate_in_time_is_refused():
    def slow(spot, variance):
        time.sleep(0.6)
        return average_put(spot, variance)

    with pytest.raises(TimeoutError, match=r"max_seconds must leave time .* got 0\.01"):
        hrg.price(HESTON, hrg.Custom(payoff=slow, times=QUARTERS), max_seconds=0.01, **RUN)
    assert hrg.price(HESTON, ASIAN, tol=0.1, **RUN).converged


def test_strikes_without_time_are_bounded_by_the_others():
    model = constant_volatility(vol=0.25, rate=0.06)
    strikes = np.random.default_rng(1).permutation(np.repeat(np.linspace(80, 120, 500), 2))
    put = hrg.Bermudan(strike=strikes, dates=MONTHS, kind="put")
    with pytest.warns(RuntimeWarning, match="max_seconds = 1") as caught:
        estimate = hrg.price(model, put, max_seconds=1, **RUN)
    truth = strikes / 100 * np.interp(1e4 / strikes, SPOTS, bermudan_put(model, 100, 12, 1))
    low, high = estimate.ci
    assert len(caught) == 1 and not estimate.converged
    assert np.all((low < truth) & (truth < high) & (high < low + 12))
    lower, upper = estimate.bounds
    assert np.all((lower.value <= estimate.value) & (estimate.value <= upper.value))


def test_a_long_list_goes_without_the_transforms_that_it_has_no_time_for():
    strikes, times = np.linspace(80, 120, 1000), np.linspace(0.1, 1, 1000)
    puts = [
        hrg.European(strike=strike, maturity=maturity, kind="put")
        for strike, maturity in zip(strikes, times, strict=True)
    ]
    with pytest.warns(RuntimeWarning, match="max_seconds = 1"):
        estimates = hrg.price(HESTON, puts, tol=1e-4, max_seconds=1, **RUN)
    for put, estimate in list(zip(puts, estimates, strict=True))[::50]:
        low, high = estimate.ci
        assert low < hrg.fourier_price(HESTON, put) < high < low + 10
