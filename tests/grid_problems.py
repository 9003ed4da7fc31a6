"""Seeded random models and contracts that finite differences can price.

The tests and bench/pde_coverage.py share them.
"""

from dataclasses import dataclass

import numpy as np

import heston_rg as hrg


@dataclass(frozen=True)
class Problem:
    kind: str
    model: object
    contract: object
    tol: float


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def even(count, maturity):
    return [maturity * k / count for k in range(1, count + 1)]


def random_model(rng, maturity, *, cash_dividends=True):
    v0, theta = log_uniform(rng, 0.005, 0.25), log_uniform(rng, 0.01, 0.2)
    sigma = rng.choice([0, rng.uniform(0, 1), rng.uniform(0, 3)], p=[0.08, 0.5, 0.42])
    rate, dividend = rng.uniform(-0.01, 0.08), rng.uniform(0, 0.04)
    if rng.random() < 0.12:  # The carry is far above the variance.
        v0, theta = log_uniform(rng, 4e-4, 4e-3), log_uniform(rng, 4e-4, 4e-3)
        sigma = min(sigma, 1) * 0.2
        rate, dividend = rng.permutation([rng.uniform(0.05, 0.2) / max(1, maturity / 5), 0.0])
    terms = {
        "v0": v0,
        "kappa": log_uniform(rng, 0.2, 6),
        "theta": theta,
        "sigma": float(sigma),
        "rho": rng.uniform(-0.95, 0.5),
        "rate": float(rate),
        "dividend": float(dividend),
    }
    if rng.random() < 0.15:
        breaks = np.sort(rng.uniform(0.1, 0.9, 2)) * maturity
        for name in ("theta", "sigma"):
            values = terms[name] * rng.uniform(0.5, 1, 3)
            terms[name] = hrg.Piecewise(breaks=breaks, values=values)
        zero_rates = rate + rng.uniform(-0.01, 0.01, 3)
        terms["rate"] = hrg.Curve(times=np.array([0.3, 0.6, 1]) * maturity, zero_rates=zero_rates)
    if cash_dividends and rng.random() < 0.12:
        times = np.sort(rng.uniform(0.05, 0.95, rng.integers(1, 4))) * maturity
        amounts = rng.uniform(0.1, 2, len(times))
        terms["cash_dividends"] = hrg.CashDividends(times=times, amounts=amounts)
    move = np.sqrt((v0 + theta) / 2 * maturity)
    return hrg.Heston(spot=100, **terms), min(float(move), 0.7), (rate - dividend) * maturity


def range_accrual(dates, low, high, trigger):
    def terms(path):
        accrued = 0
        for date in dates:
            spot = path.spot(date)
            accrued = accrued + ((spot > low) & (spot < high)) * (20 / len(dates))
            path.redeem(100 + accrued, at=date, when=spot > trigger)
        path.pay(100 + accrued, at=dates[-1])

    return hrg.Script(terms)


def callable_note(dates, coupon, protection):
    def terms(path):
        for date in dates:
            path.pay(np.where(path.spot(date) > protection, coupon, 0), at=date)
            if date < dates[-1]:
                path.exercise(100, at=date, by="issuer")
        last = path.spot(dates[-1])
        path.pay(np.where(last < protection, last, 100), at=dates[-1])

    return hrg.Script(terms)


KINDS = (
    "european",
    "digital",
    "continuous barrier",
    "dated barrier",
    "double barrier",
    "autocallable",
    "range accrual",
    "bermudan",
    "american",
    "callable note",
)


def random_problem(seed):
    rng = np.random.default_rng([24, seed])
    kind = KINDS[seed % len(KINDS)]
    maturity = log_uniform(rng, 1 / 365, 30)
    return problem_on(rng, kind, maturity, *random_model(rng, maturity))


def problem_on(rng, kind, maturity, model, move, carry):
    def level(low, high, share_of_carry=0.0):
        return float(100 * np.exp(move * rng.uniform(low, high) + share_of_carry * carry))

    dates = even(int(log_uniform(rng, 2, 260 if kind == "dated barrier" else 40)), maturity)
    option = {"strike": level(-1, 1, rng.random()), "kind": str(rng.choice(["call", "put"]))}
    below = level(-2, -0.1, rng.random() * (carry < 0))
    above = level(0.1, 2, rng.random() * (carry > 0))
    rebate = float(rng.choice([0, 10 * move]))
    size = 1.0
    if kind == "european":
        contract = hrg.European(maturity=maturity, **option)
    elif kind == "digital":
        contract, size = hrg.Digital(maturity=maturity, **option), 0.02 / move
    elif kind == "double barrier":
        contract = hrg.DoubleBarrier(
            maturity=maturity,
            lower=below,
            upper=above,
            style=str(rng.choice(["in", "out"])),
            monitoring=None if rng.random() < 0.6 else dates,
            rebate=rebate,
            **option,
        )
    elif kind.endswith("barrier"):
        side = str(rng.choice(["up", "down"]))
        contract = hrg.Barrier(
            maturity=maturity,
            barrier=above if side == "up" else below,
            style=f"{side}-and-{rng.choice(['in', 'out'])}",
            monitoring=dates if kind == "dated barrier" else None,
            rebate=rebate,
            **option,
        )
    elif kind == "autocallable":
        contract = hrg.Autocallable(
            dates=dates[-1::-2][::-1],
            initial=100,
            coupon=0.05 * move,
            trigger=level(-0.3, 0.3) / 100,
            protection=below / 100,
            coupon_barrier=None if rng.random() < 0.5 else level(-1.5, -0.3) / 100,
            monitoring=[None, [], dates][rng.integers(3)],
        )
    elif kind == "range accrual":
        contract, size = range_accrual(dates, below, above, level(1, 3) * above / 100), 0.3 / move
    elif kind == "bermudan":
        contract = hrg.Bermudan(dates=dates, **option)
    elif kind == "american":
        contract = hrg.American(maturity=maturity, **option)
    else:
        contract = callable_note(dates[-1::-3][::-1], 5 * move, below)
    return Problem(kind, model, contract, log_uniform(rng, 0.02, 0.15) * move * size)


def random_script(seed, *, has_rights=False):
    """A term sheet of a few random clauses that is Markov, and whose amounts are about 100."""

    def terms(path):
        rng = np.random.default_rng([25, seed])

        def pick(*options):
            return options[rng.integers(len(options))]()

        dates = even(int(rng.integers(2, 7)), rng.uniform(0.5, 2))
        initial = pick(lambda: 100, lambda: path.spot(0))

        def level(low, high):
            return initial * round(rng.uniform(low, high), 2)

        def condition(date):
            spot, earlier = path.spot(date), path.spot([t for t in dates if t <= date])
            return pick(
                lambda: spot >= level(0.9, 1.2),
                lambda: np.log(spot / initial) < rng.uniform(-0.3, 0),
                lambda: abs(spot - level(0.9, 1.1)) < 8,
                lambda: earlier.min() < level(0.7, 0.95),
                lambda: (earlier > level(0.9, 1.1)).sum() >= 2,
                lambda: path.maximum(0, date) >= level(1.05, 1.3),
                lambda: path.minimum(dates[0] / 2, date) < level(0.7, 0.95),
                lambda: path.variance(date) > rng.uniform(0.02, 0.08),
            )

        def amount(date):
            spot = path.spot(date)
            return pick(
                lambda: rng.uniform(5, 20),
                lambda: np.maximum(spot - level(0.9, 1.1), 0),
                lambda: np.clip(spot, level(0.7, 0.9), level(1, 1.2)) / 5,
                lambda: np.maximum(spot**2 / 100 - 100, 0).clip(0, 30),
                lambda: 20 * np.exp(-(((spot - 100) / 15) ** 2)),
                lambda: 100 * np.sqrt(path.variance(date) + 0.01),
            )

        missed, accrued = 0, 0
        for date in dates[:-1]:
            clause = rng.integers(5 if has_rights else 4)
            if clause == 0:
                earned = condition(date)
                path.pay(np.where(earned, 3 * (missed + 1), 0), at=date)
                missed = np.where(earned, 0, missed + 1)
            elif clause == 1:
                accrued = accrued + condition(date) * (4 if has_rights else amount(date))
            elif clause == 2:
                path.redeem(20 + accrued, at=date, when=condition(date))
            elif clause == 3:
                path.pay(amount(date), at=date)
            else:
                party = pick(lambda: "holder", lambda: "issuer")
                path.exercise(10 + amount(date), at=date, by=party)
        last = dates[-1]
        path.pay(np.where(condition(last), amount(last), amount(last)) + accrued + missed, at=last)

    return hrg.Script(terms)
