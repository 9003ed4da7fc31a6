"""How long a call takes under max_seconds, on jobs whose set-up is heavy. One thread.

Arguments select rows by a part of their name.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

VARIANCE: dict[str, Any] = dict(v0=0.04, kappa=1.5, theta=0.05, sigma=0.9, rho=-0.75)
MODEL = hrg.Heston(spot=100, **VARIANCE, rate=0.03)
ROUGH = hrg.RoughHeston(spot=100, v0=0.02, kappa=0.3, theta=0.06, sigma=0.3, rho=-0.7, hurst=0.1)


def even(count: int, maturity: float = 1) -> Any:
    return maturity * np.arange(1, count + 1) / count


def assets(count: int) -> hrg.MultiAsset:
    return hrg.MultiAsset(assets=[MODEL] * count, correlation=0.5)


def bermudan(strikes: int, dates: int = 12) -> hrg.Bermudan:
    return hrg.Bermudan(strike=np.linspace(80, 120, strikes), dates=even(dates), kind="put")


def europeans(maturities: int) -> list[hrg.European]:
    return [
        hrg.European(strike=strike, maturity=(1 + i % maturities) / maturities, kind="put")
        for i, strike in enumerate(np.linspace(80, 120, 2000))
    ]


def daily_barriers(count: int) -> list[hrg.Barrier]:
    terms: Any = dict(strike=100, maturity=1, kind="call", style="down-and-out")
    levels = np.linspace(60, 95, count)
    return [hrg.Barrier(barrier=level, monitoring=even(252), **terms) for level in levels]


def touches(path: Any) -> None:
    path.pay(100 * (path.minimum(0, 1) <= np.linspace(50, 99, 1000)), at=1)


def daily_worst_of(path: Any) -> None:
    worst = [path.spot(date, asset=list(range(10))).min() for date in even(252)]
    knocked = np.stack(worst).min() < 70
    path.pay(np.where(knocked, np.minimum(worst[-1], 100), 100), at=1)


def memory_note(count: int) -> hrg.Autocallable:
    return hrg.Autocallable(
        dates=even(12, 3), initial=[100] * count, coupon=0.02, coupon_barrier=0.7, memory=True
    )


def on_busy_pool(**options: Any) -> Any:
    free = Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(free.wait, 8)
        try:
            asian = hrg.Asian(strike=100, maturity=1, kind="put", fixings=even(12))
            return hrg.price(MODEL, asian, executor=pool, **options)
        finally:
            free.set()


def jobs() -> Iterator[tuple[str, float, Callable[..., Any]]]:
    price, greeks = partial(partial, hrg.price), partial(partial, hrg.greeks)
    asian = hrg.Asian(strike=100, maturity=1, kind="put", fixings=even(12))
    long_asian = hrg.Asian(strike=100, maturity=10, kind="put", fixings=even(10_000, 10))
    american = hrg.American(strike=np.linspace(80, 120, 100), maturity=1, kind="put")
    yield "Bermudan, 400 strikes", 2, price(MODEL, bermudan(400))
    yield "Bermudan, 1,000 strikes", 2, price(MODEL, bermudan(1000))
    yield "2,000 daily barriers", 0.5, price(MODEL, daily_barriers(2000))
    basket = hrg.Basket(strike=100, maturity=1, kind="put", weights=[1 / 64] * 64)
    yield "All Greeks of a basket of 64", 1, greeks(assets(64), basket, params="all")
    yield "100 Bermudans in a list", 2, price(MODEL, [bermudan(1)] * 100)
    yield "Bermudan, 1,000 rights", 2, price(MODEL, bermudan(1, dates=1000))
    yield "Bermudan, Greeks of 20 strikes", 2, greeks(MODEL, bermudan(20))
    yield "American, 100 strikes", 2, price(MODEL, american)
    yield "2,000 Europeans, 1 maturity", 1, price(MODEL, europeans(1))
    yield "2,000 Europeans, 50 maturities", 1, price(MODEL, europeans(50))
    yield "2,000 Europeans, 2,000 maturities", 1, price(MODEL, europeans(2000))
    yield "Greeks of 1,000 touch levels", 2, greeks(MODEL, hrg.Script(touches))
    yield "Greeks of a daily worst-of, 10 assets", 2, greeks(assets(10), hrg.Script(daily_worst_of))
    yield "Greeks of a memory note, 16 assets", 2, greeks(assets(16), memory_note(16))
    yield "Greeks of a memory note, 32 assets", 2, greeks(assets(32), memory_note(32))
    yield "Asian, 10,000 fixings", 0.5, price(MODEL, long_asian, tol=1e-5)
    yield "Greeks of an Asian, 10,000 fixings", 0.5, greeks(MODEL, long_asian)
    yield "Greeks of an Asian, rough model", 0.5, greeks(ROUGH, asian, params="all")
    yield "Greeks of a put, rough model", 0.5, greeks(ROUGH, europeans(1)[1000], params="all")
    yield "Busy executor", 0.5, partial(on_busy_pool, tol=1e-5)


def widest(result: Any) -> float:
    """The largest half-width of the prices, or of the deltas."""
    estimates = result if isinstance(result, list) else [getattr(result, "delta", result)]
    return max(float(np.max(each.ci[1] - each.ci[0])) / 2 for each in estimates)


def rows(parts: list[str]) -> Iterator[list[object]]:
    for name, limit, run in jobs():
        if parts and not any(part in name for part in parts):
            continue
        start, cpu_start = time.perf_counter(), time.process_time()
        try:
            with warnings.catch_warnings(action="ignore"):
                outcome = f"{widest(run(max_seconds=limit, seed=1, threads=1)):.3g}"
        except TimeoutError:
            outcome = "TimeoutError"
        wall, cpu = time.perf_counter() - start, time.process_time() - cpu_start
        yield [name, f"{limit} s", f"{wall:.2f} s", f"{cpu:.2f} s", outcome]


if __name__ == "__main__":
    print_machine()
    print_table(["Job", "Limit", "Time", "CPU time", "Widest half-width"], rows(sys.argv[1:]))
