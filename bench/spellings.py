"""One contract in several spellings: CPU time to a tolerance on one thread, over the quickest's."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import heston_rg as hrg
from cases import print_machine, print_table

MODEL = hrg.Heston(spot=100, v0=0.04, kappa=1.5, theta=0.05, sigma=0.9, rho=-0.75, rate=0.03)
QUARTERS = [0.25, 0.5, 0.75, 1]
DELAY = 5 / 365

Spellings = dict[str, Any]
Condition = Callable[[Any, Any], Any]

RISES: dict[str, Condition] = {
    "b / a > 1": lambda a, b: b / a > 1,
    "b > a": lambda a, b: b > a,
    "b - a > 0": lambda a, b: b - a > 0,
    "log(b) > log(a)": lambda a, b: np.log(b) > np.log(a),
    "log(a / b) < 0": lambda a, b: np.log(a / b) < 0,
    "(b - a) / a > 0": lambda a, b: (b - a) / a > 0,
    "-b < -a": lambda a, b: -b < -a,
    "~(b <= a)": lambda a, b: ~(b <= a),
    "1 - (b <= a)": lambda a, b: 1 - (b <= a),
    "where(b > a, 1, 0)": lambda a, b: np.where(b > a, 1, 0),
}


def script(*flows: tuple[Callable[[Any], Any], float]) -> hrg.Script:
    def function(path: Any) -> None:
        for amount, at in flows:
            path.pay(amount(path), at=at)

    return hrg.Script(function)


def rise(condition: Condition, start: float) -> hrg.Script:
    return script((lambda path: condition(path.spot(start), path.spot(1)), 1))


def digital(date: float, weight: float = 1) -> Callable[[Any], Any]:
    return lambda path: weight * (path.spot(date) > 100)


def with_premium(amount: Callable[[Any], Any]) -> Spellings:
    return {
        "alone": script((amount, 1)),
        "less a premium today": script((lambda path: -0.5, 0), (amount, 1)),
        "less a premium at the end": script((amount, 1), (lambda path: -0.5, 1)),
    }


def four_digitals() -> Spellings:
    """A sum weighs each by a quarter. It is its own control, and so quicker than the list."""
    flows = [digital(date, 0.25) for date in QUARTERS]
    return {
        "a list": [hrg.Digital(strike=100, maturity=date, kind="call") for date in QUARTERS],
        "each on its date": script(*zip(flows, QUARTERS, strict=True)),
        "four flows at the end": script(*((flow, 1) for flow in flows)),
        "one sum at the end": script((lambda path: (path.spot(QUARTERS) > 100).mean(), 1)),
    }


def two_touches() -> Spellings:
    def low(path: Any) -> Any:
        return 1.0 * (path.minimum(0, 1) <= 80)

    def high(path: Any) -> Any:
        return 1.0 * (path.maximum(0, 1) >= 115)

    return {
        "two flows": script((low, 1), (high, 1)),
        "their sum": script((lambda path: low(path) + high(path), 1)),
    }


def knock_ins() -> Spellings:
    hits: dict[str, Condition] = {
        "min <= 80": lambda first, spots: spots.min() <= 80,
        "any": lambda first, spots: (spots <= 80).any(),
        "a count above 0": lambda first, spots: (spots <= 80).sum() > 0,
        "1 - prod": lambda first, spots: 1 - (spots > 80).prod(),
        "min <= 0.8 spot(0)": lambda first, spots: spots.min() <= 0.8 * first,
        "log returns": lambda first, spots: np.log(spots / first).min() <= np.log(0.8),
    }

    def put(hit: Condition, path: Any) -> Any:
        spots = path.spot(np.arange(1, 53) / 52)
        return hit(path.spot(0), spots) * np.maximum(100 - spots[-1], 0)

    return {name: script((functools.partial(put, hit), 1)) for name, hit in hits.items()}


def note(delay: float = 0, level: Callable[[Any], Any] = lambda path: 100) -> hrg.Script:
    def function(path: Any) -> None:
        for k in range(1, 13):
            path.redeem(100 + 2 * k, at=k / 4 + delay, when=path.spot(k / 4) >= level(path))
        path.pay(np.where(path.spot(3) >= 60, 100, path.spot(3)), at=3 + delay)

    return hrg.Script(function)


def note_with_a_flag(path: Any) -> None:
    alive = True
    for k in range(1, 13):
        called = path.spot(k / 4) >= 100
        path.pay((alive & called) * (100 + 2 * k), at=k / 4 + DELAY)
        alive = alive & ~called
    path.pay(alive * np.where(path.spot(3) >= 60, 100, path.spot(3)), at=3 + DELAY)


def groups() -> Iterator[tuple[str, float, Spellings]]:
    yield "A rise from today", 1e-4, {name: rise(each, 0) for name, each in RISES.items()}
    yield "A rise from half a year", 1e-4, {name: rise(each, 0.5) for name, each in RISES.items()}
    yield "A digital", 1e-4, with_premium(digital(1))
    yield "A variance swap", 2e-5, with_premium(lambda path: path.realised_variance(0, 1))
    yield "Four digitals", 1e-4, four_digitals()
    yield "Two touches", 2e-3, two_touches()
    yield "A weekly knock-in put", 0.01, knock_ins()
    notes = {
        "paid on the day": note(),
        "paid five days later": note(DELAY),
        "called at spot(0)": note(DELAY, lambda path: path.spot(0)),
        "with a flag for redeem": hrg.Script(note_with_a_flag),
    }
    yield "An autocallable", 0.01, notes


def seconds(contract: Any, tol: float, seeds: int = 3) -> float:
    start = time.process_time()
    for seed in range(seeds):
        hrg.price(MODEL, contract, tol=tol, seed=seed, threads=1, max_seconds=5)
    return (time.process_time() - start) / seeds


def rows(chosen: str = "") -> Iterator[list[object]]:
    for group, tol, spellings in groups():
        if chosen not in group:
            continue
        times = {name: seconds(contract, tol) for name, contract in spellings.items()}
        for name, own in times.items():
            yield [group, name, f"{1e3 * own:.3g} ms", f"{own / min(times.values()):.2f}"]


if __name__ == "__main__":
    print_machine()
    print_table(["Contract", "Spelling", "Time", "Over the quickest"], rows(*sys.argv[1:]))
