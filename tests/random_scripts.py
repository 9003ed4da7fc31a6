"""Seeded random term sheets, and their evaluation by numpy alone."""

import random

import numpy as np

import heston_rg as hrg

TIMES = [0, 0.25, 0.5, 0.75, 1]


class NumpyPath:
    """Runs a script's function on arrays whose last axis is the paths."""

    def __init__(self, spot, variance):
        self._spot, self._variance = spot.T, variance.T
        self.events = []

    def spot(self, t):
        return self._spot[np.searchsorted(TIMES, t)]

    def variance(self, t):
        return self._variance[np.searchsorted(TIMES, t)]

    def pay(self, amount, at):
        self.events.append((at, amount, None))

    def redeem(self, amount, at, when):
        self.events.append((at, amount, when))

    def value_at(self, maturity, rate):
        total, alive = np.zeros(self._spot.shape[1]), np.True_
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
