"""Seeded random term sheets, and their evaluation by numpy alone."""

import operator
import random

import numpy as np

import heston_rg as hrg

TIMES = [0, 0.25, 0.5, 0.75, 1]


class NumpyPath:
    """Runs a script's function on arrays whose last axis is the paths."""

    def __init__(self, spot, variance):
        self._spot, self._variance = np.moveaxis(spot, 0, -1), np.moveaxis(variance, 0, -1)
        self.paths = len(spot)
        self.events = []

    def spot(self, t, asset=0):
        spots = self._spot[np.searchsorted(TIMES, t)]
        return spots if self._spot.ndim == 2 else spots[..., asset, :]

    def variance(self, t):
        return self._variance[np.searchsorted(TIMES, t)]

    def pay(self, amount, at):
        self.events.append((at, amount, None))

    def redeem(self, amount, at, when):
        self.events.append((at, amount, when))

    def value_at(self, maturity, rate):
        total, alive = np.zeros(self.paths), np.True_
        for at, amount, when in sorted(self.events, key=lambda event: event[0]):
            paid = alive if when is None else alive & when
            total = total + np.where(paid, amount, 0) * np.exp(rate * (maturity - at))
            alive = alive if when is None else alive & ~when
        return total


def as_custom(function, rate, output=None):
    def payoff(spot, variance):
        path = NumpyPath(spot, variance)
        function(path)
        value = path.value_at(TIMES[-1], rate)
        return value if output is None else value[output]

    return hrg.Custom(payoff=payoff, times=TIMES)


def column(path, values):
    """A constant array along the first axis."""
    return np.array(values)[:, np.newaxis] if isinstance(path, NumpyPath) else np.array(values)


class Writer:
    """Formulas of about unit size that are known by `at`. One seed always writes the same."""

    def __init__(self, path, draw, at):
        self.path, self.draw = path, draw
        self.times = [t for t in TIMES if t <= at]

    def pick(self, *options):
        return self.draw.choice(options)()

    def constant(self):
        return round(self.draw.uniform(0.6, 1.4), 2)

    def series(self, depth):
        """One value for each time."""
        path, count = self.path, len(self.times)
        if depth == 0:
            return self.pick(
                lambda: path.spot(self.times) / 100, lambda: 5 * path.variance(self.times)
            )
        x = self.series(depth - 1)
        return self.pick(
            lambda: x * column(path, [self.constant() for _ in self.times]),
            lambda: np.cumsum(x, axis=0) / count,
            lambda: np.maximum.accumulate(x, axis=0),
            lambda: np.diff(x, axis=0, prepend=1.0) + 1,
            lambda: np.concatenate([x[1:], x[:1]]),
            lambda: x[::-1] - self.number(depth - 1),
            lambda: np.where(x > self.constant(), x, self.series(depth - 1)),
            lambda: x.clip(0.8, 1.2),
        )

    def number(self, depth):
        if depth == 0:
            return self.path.spot(self.draw.choice(self.times)) / 100
        x = self.number(depth - 1)

        def y():
            return self.pick(self.constant, lambda: self.number(depth - 1))

        def series():
            return self.series(depth - 1)

        return self.pick(
            lambda: x + y(),
            lambda: y() - x,
            lambda: -x * y(),
            lambda: y() / (abs(x) + 0.5),
            lambda: x / (self.number(0) + 0.1),
            lambda: self.path.spot(self.times[-1]) / self.path.spot(self.times[0]),
            lambda: np.maximum(x, y()),
            lambda: np.minimum(y(), x),
            lambda: np.exp(-(x**2)),
            lambda: np.log(self.number(0)) + np.sqrt(np.abs(x)),
            lambda: (abs(x) + 0.1) ** 0.7,
            lambda: np.where(self.condition(depth - 1), x, y()),
            lambda: x * self.condition(depth - 1),
            lambda: series().sum(axis=0),
            lambda: np.mean(series(), axis=0),
            lambda: np.prod(np.clip(series(), -1.5, 1.5), axis=0),
            lambda: series().max(axis=0) - np.min(series(), axis=0),
            lambda: (series() >= self.constant()).mean(axis=0),
            lambda: series()[-1],
        )

    def condition(self, depth):
        # Levels are irrational, so that rounding cannot decide a tie.
        level = self.constant() + np.pi / 1000
        if depth == 0:
            return self.pick(lambda: self.number(0) >= level, lambda: level > self.number(0))
        return self.pick(
            lambda: self.number(depth) <= level,
            lambda: self.condition(depth - 1) & self.condition(depth - 1),
            lambda: self.condition(depth - 1) | ~self.condition(depth - 1),
            lambda: (self.series(depth - 1) > level).any(axis=0),
            lambda: np.all(self.series(depth - 1) < level, axis=0),
            lambda: (self.series(0) > level).sum(axis=0) == 2,
        )

    def knock(self):
        """A condition of the kinds that are smoothed."""
        spots = self.path.spot(self.times[self.draw.randrange(len(self.times)) :])
        low, high = self.draw.uniform(60, 95), self.draw.uniform(105, 150)
        return self.pick(
            lambda: spots[-1] >= high,
            lambda: np.log(spots[-1] / 100) < np.log(low / 100),
            lambda: (spots[-1] < low) | (spots[-1] > high),
            lambda: spots.max(axis=0) >= high,
            lambda: (100 - spots > 100 - low).any(axis=0),
            lambda: ((spots > low) & (spots < high)).all(axis=0),
        )


def random_function(seed, outputs=None):
    def function(path):
        draw = random.Random(seed)
        for _ in range(draw.randint(1, 5)):
            at = draw.choice(TIMES)
            write = Writer(path, draw, at)
            amount, redeems = write.number(draw.randint(0, 3)), draw.random() < 0.5
            when = write.condition(draw.randint(0, 2))
            if outputs and draw.random() < 0.5:
                when = when & (write.number(0) > column(path, np.linspace(0.71, 1.21, outputs)))
            if redeems:
                path.redeem(amount, at=at, when=when)
            else:
                path.pay(amount, at=at)
        strikes = column(path, np.linspace(80, 120, outputs)) if outputs else 100
        path.pay(np.maximum(path.spot(1) - strikes, 0) / 100, at=1)

    return function


def random_knocked_function(seed):
    """Mostly levels on the spot: in redemptions for odd seeds, and in one amount for even ones."""

    def function(path):
        draw = random.Random(seed)
        for _ in range(draw.randint(1, 4) if seed % 2 else 0):
            at = draw.choice(TIMES[1:])
            write = Writer(path, draw, at)
            path.pay(write.number(1), at=at)
            earlier = Writer(path, draw, draw.choice([t for t in TIMES if t <= at]))
            path.redeem(earlier.number(1), at=at, when=write.knock())
        knock = Writer(path, draw, draw.choice(TIMES[2:])).knock()
        write = Writer(path, draw, 1)
        path.pay(np.where(knock, write.number(1), 2 + write.number(1)), at=1)

    return function


class TieWriter:
    """Conditions whose sides are equal on many paths, for `assets` that all start at `unit`."""

    def __init__(self, path, draw, unit, assets):
        self.path, self.draw, self.unit, self.assets = path, draw, unit, assets

    def pick(self, *options):
        return self.draw.choice(options)()

    def number(self, value):
        """For numpy an array, since its functions may round a single number otherwise."""
        return np.full(self.path.paths, value) if isinstance(self.path, NumpyPath) else value

    def pair(self):
        """Two values of the size of a spot."""
        s = self.path.spot(TIMES, asset=self.draw.randrange(self.assets))
        last = self.path.spot(1, asset=list(range(self.assets))) if self.assets > 1 else s[2:]
        level = self.unit * self.draw.choice([0.9, 0.97, 1, 1.03, 1.1])
        k = self.draw.randrange(len(TIMES))
        return self.pick(
            lambda: (s[k], s.max(axis=0)),
            lambda: (s[-1], s[1:].min(axis=0)),
            lambda: (s[k], np.maximum.accumulate(s, axis=0)[k]),
            lambda: (s[:3].max(axis=0), s[1:].max(axis=0)),
            lambda: (last[0], last.min(axis=0)),
            lambda: (last[-1], last.max(axis=0)),
            lambda: (s[-1], np.where(s[1] > level, s[-1], s[2])),
            lambda: (s[-1], np.maximum(s[-1], level)),
            lambda: (self.number(level), np.maximum(s[-1], level)),
            lambda: (self.number(level), np.minimum(last.min(axis=0), level)),
            lambda: (self.number(self.unit), s.max(axis=0)),
            lambda: (self.number(self.unit), s[0]),
            lambda: (s[::-1].mean(axis=0), np.minimum(s[::-1], s[-1] + level / 9).mean(axis=0)),
        )

    def reading(self):
        """A function that both sides go through."""
        base, unit = self.path.spot(self.draw.choice(TIMES[:2])), self.unit
        c = round(self.draw.uniform(0.1, 3), 2)
        return self.draw.choice(
            [
                lambda x: x,
                lambda x: x / base,
                lambda x: base / x,
                lambda x: (x - base) / base,
                lambda x: c * x / unit - 1,
                lambda x: (c - x / unit) * 3,
                np.log,
                lambda x: 100 * np.log(x / base),
                lambda x: np.log(x) - np.log(base),
                lambda x: np.log1p(x / unit - 1),
                lambda x: np.exp(c * x / unit),
                lambda x: np.sqrt(x) * c,
                lambda x: x**3,
                lambda x: (x / unit) ** -c,
            ]
        )

    def condition(self):
        read = self.reading()
        x, y = self.draw.sample([read(value) for value in self.pair()], 2)
        compare = self.draw.choice([operator.lt, operator.le, operator.eq, operator.ge])
        return self.pick(lambda: compare(x, y), lambda: compare(x - y, 0))


def random_tied_function(seed, unit, assets=1, count=6):
    """One output for each of `count` ties; or with None, one tie that redeems or pays."""

    def function(path):
        write = TieWriter(path, random.Random(seed), unit, assets)
        if count:
            path.pay(1.0 * np.stack([write.condition() for _ in range(count)]), at=1)
        elif seed % 2:
            path.redeem(1, at=1, when=write.condition())
        else:
            path.pay(write.condition(), at=1)

    return function


def random_spelt_function(seed):
    """Sums of options for even seeds, and notes with a flag or a delay for odd ones."""

    def function(path):
        draw = random.Random(seed)

        def rises(a, b):
            level = draw.uniform(0.85, 1.15)
            return draw.choice(
                [
                    b > level * a,
                    np.log(a / b) >= -np.log(level),
                    (b - a) / a <= level - 1,
                    ~(level * a - b > 0),
                    (1 - (b * b < 1e4 * level)) > 0.5,
                    abs(b - 100) > 10 * level,
                ]
            )

        alive = np.True_
        for k in range(1, len(TIMES)):
            a, b = path.spot(TIMES[draw.randrange(k) if seed % 2 == 0 else 0]), path.spot(TIMES[k])
            at, condition = draw.choice(TIMES[k : k + 2]), rises(a, b)
            if seed % 2 == 0:
                option = draw.choice(
                    [condition, np.maximum(a - b, 0) / 20, np.clip(b / a, 0.9, 1.2)]
                )
                path.pay(draw.uniform(-1, 1) * option + 0.1, at=at)
                path.pay(-path.spot(0) / 500, at=draw.choice(TIMES))
            elif draw.random() < 0.3:
                path.redeem(k * alive, at=at, when=condition)
            else:
                path.pay(alive * (k * condition + draw.choice([0, 0.3]) * rises(a, b)), at=at)
                alive = alive & ~condition
        path.pay(alive * np.minimum(path.spot(1) / 100, 1), at=1)

    return function


def random_term_sheet(seed, assets=1, outputs=None):
    """Options on any observations, windows included, paid late or not; half may be redeemed."""

    def function(path):
        draw = random.Random(seed)
        shifts = np.linspace(-0.1, 0.1, outputs) if outputs else 0

        def near_one(end, kind):
            start = draw.choice([0, 0, draw.choice([t for t in TIMES if t < end])])
            dates, on = [t for t in TIMES if start <= t <= end], {"asset": draw.randrange(assets)}
            observations = [
                lambda: path.spot(end, **on) / 100,
                lambda: path.spot(end, **on) / path.spot(start, **on),
                lambda: path.spot(dates, **on).mean() / 100,
                lambda: np.exp(np.log(path.spot(dates, **on) / 100).mean()),
                lambda: path.average(start, end, **on) / 100,
                lambda: path.minimum(start, end, **on) / 80,
                lambda: path.maximum(start, end, **on) / 120,
                lambda: path.spot(dates[1:], asset=list(range(assets))).min() / 85,
                lambda: path.realised_variance(start, end, **on) / 0.2,
                lambda: path.variance(end, **on) / 0.2,
            ]
            return observations[kind]()

        kinds = [draw.randrange(10) for _ in range(draw.choice([1, 2, 4]))]
        may_redeem = draw.random() < 0.5
        for _ in range(draw.randint(2, 5)):
            end, strike = draw.choice(TIMES[1:]), draw.uniform(0.85, 1.15) + shifts
            x, at = near_one(end, draw.choice(kinds)), draw.choice([end, end + 0.02, 1.1])
            if may_redeem and draw.random() < 0.5:
                path.redeem(draw.uniform(0, 2), at=at, when=draw.choice([x > strike, x <= strike]))
                continue
            options = [np.maximum(x - strike, 0), np.maximum(strike - x, 0), x > strike, x + shifts]
            amount = draw.uniform(-1, 2) * draw.choice(options)
            if draw.random() < 0.2:
                amount = amount * (near_one(end, draw.choice(kinds)) < 1.05)
            path.pay(amount, at=at)

    return function
