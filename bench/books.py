"""Times settlement lags, moving levels, `solve` and `report`, on one thread.

python bench/books.py [PYTHON]

PYTHON is an interpreter with another build of the library, which prices the same book one by one.
"""

import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import median_seconds, print_machine, print_table, timed

MODEL = hrg.Heston(
    spot=100, v0=0.04, kappa=1.5, theta=0.05, sigma=0.9, rho=-0.75, rate=0.03, dividend=0.01
)
DATES = np.arange(1, 13) / 4
RUN: dict[str, Any] = dict(threads=1, progress=False)
SEEDS = 9
MEASURES = ["price", "delta", "gamma", "vega"]


def note(strike_of: Callable[[Any], Any] = lambda _: 100, lag: float = 0) -> hrg.Script:
    def script(path: Any) -> None:
        strike = strike_of(path)
        for k, date in enumerate(DATES, start=1):
            path.redeem(100 + 2 * k, at=date, when=path.spot(date) >= strike, paid=date + lag)
        last = path.spot(3) / strike
        path.pay(100 * np.where(last >= 0.6, 1, last), at=3, paid=3 + lag)

    return hrg.Script(script)


def with_dividends(times: Any) -> hrg.Heston:
    cash = hrg.CashDividends(times=times, amounts=[3 / len(times)] * len(times))
    return replace(MODEL, dividend=0, cash_dividends=cash)


def costs(model: hrg.Model, contract: hrg.Contract, has_grid: bool) -> np.ndarray:
    def seconds(call: Callable[..., object], **options: Any) -> float:
        return median_seconds(
            lambda seed: call(model, contract, seed=seed, **options, **RUN), SEEDS
        )

    simulated = [seconds(hrg.price, tol=0.01), seconds(hrg.greeks, paths=2**15)]
    if not has_grid:
        return np.array([*simulated, np.nan, np.nan])
    on_grid = [seconds(call, engine="pde") for call in (hrg.price, hrg.greeks)]
    return np.array([*simulated, *on_grid])


def variants() -> Iterator[list[str]]:
    plain = costs(MODEL, note(), True)
    yield ["The plain note", *(f"{1e3 * each:.0f} ms" for each in plain)]
    cases = {
        "A lag of a week": (MODEL, note(lag=7 / 365), True),
        "A strike averaged over 5 days": (
            MODEL,
            note(lambda path: path.spot(np.arange(1, 6) / 252).mean()),
            False,
        ),
        "Yearly cash dividends": (with_dividends([0.4, 1.4, 2.4]), note(), True),
        "Quarterly ones, on its dates": (with_dividends(DATES), note(), True),
        "Quarterly ones, between its dates": (with_dividends(DATES - 0.1), note(), True),
    }
    for name, case in cases.items():
        yield [name, *("" if np.isnan(ratio) else f"{ratio:.2f}" for ratio in costs(*case) / plain)]


def solving() -> Iterator[list[str]]:
    def with_coupon(coupon: float) -> hrg.Autocallable:
        return hrg.Autocallable(dates=DATES, initial=100, coupon=coupon)

    slope = np.diff([hrg.price(MODEL, with_coupon(c), tol=1e-3).value for c in (0, 0.1)])[0] / 0.1
    fair = with_coupon(hrg.solve(MODEL, with_coupon, target=100, bracket=(0, 0.1)).value)
    for engine in ("pde", "monte_carlo"):
        for tol in (0.05, 0.01):
            price = partial(hrg.price, MODEL, fair, tol=tol, engine=engine, **RUN)
            solve = partial(hrg.solve, MODEL, with_coupon, target=100, bracket=(0, 0.1), **RUN)
            solve = partial(solve, tol=tol / slope, engine=engine)
            times = [median_seconds(lambda s, f=f: f(seed=s), SEEDS) for f in (price, solve)]
            yield [engine, str(tol), f"{times[1] / times[0]:.1f}"]


def book(count: int) -> dict[int, hrg.Autocallable]:
    """Quarterly notes of one to five years. Half have a coupon barrier, with memory."""
    draw = np.random.default_rng(1)
    return {
        k: hrg.Autocallable(
            dates=np.arange(1, draw.integers(5, 22)) / 4 - draw.uniform(0, 0.2),
            initial=draw.uniform(90, 115),
            coupon=draw.uniform(0.01, 0.03),
            protection=draw.uniform(0.5, 0.7),
            coupon_barrier=draw.uniform(0.6, 0.85) if k % 2 else None,
        )
        for k in range(count)
    }


def one_by_one() -> float:
    return timed(lambda: [hrg.price(MODEL, each, tol=0.01, **RUN) for each in book(100).values()])[
        0
    ]


def reports(other: str | None) -> Iterator[list[str]]:
    ladder = {
        spot: replace(MODEL, spot=spot) for spot in (100, *range(75, 100, 5), *range(105, 130, 5))
    }
    if other:
        found = subprocess.run([other, __file__, "--one-by-one"], capture_output=True, check=True)
        yield ["100 prices one by one, by the other build", f"{float(found.stdout):.2f}", ""]
    yield ["100 prices one by one", f"{one_by_one():.2f}", ""]
    jobs = [
        ("100 prices", MODEL, 100, ["price"]),
        ("100 prices and three Greeks at 11 spots", ladder, 100, MEASURES),
        ("1,000 prices", MODEL, 1000, ["price"]),
        ("10,000 prices", MODEL, 10_000, ["price"]),
    ]
    for name, models, count, measures in jobs:
        run = partial(hrg.report, models, book(count), measures=measures, tol=0.01, **RUN)
        seconds, result = timed(run)
        assert not result.failures
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        yield [f"A report of {name}", f"{seconds:.2f}", f"{peak:.0f}"]


if __name__ == "__main__":
    if sys.argv[1:] == ["--one-by-one"]:
        print(one_by_one())
        sys.exit()
    print_machine()
    print_table(["Job", "Seconds", "Peak MB"], reports(next(iter(sys.argv[1:]), None)))
    print_table(
        ["", "Simulated price", "Simulated Greeks", "Price on a grid", "Greeks on a grid"],
        variants(),
    )
    print_table(["Engine", "tol of the price", "A coupon, in prices"], solving())
