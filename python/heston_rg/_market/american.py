"""Put-call parity for American options: the forwards and the rate at which the call and the put of
each strike have one volatility.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._models import CashDividends
from .._support.arrays import Array
from .lattice import Americans, Tree
from .parity import Pairs
from .rates import PLAUSIBLE_RATES, PRIOR_DEVIATION
from .vanillas import Vanillas

_STEPS = 32  # With this many steps, the tree's error is a small part of a bid-ask spread.
# Only so many strikes of each expiry are used, which keeps the search quick.
_NEAREST_STRIKES, _OTHER_STRIKES = 6, 10
# Strikes lie within this many standard deviations of the forward, since quotes deeper in the money
# are often stale.
_WIDEST = 2.5
_LEAST_WIDTH = 0.03  # Strikes that span fewer standard deviations than this show no skew.
_LEAST_NOISE, _NOISE_OF_TRADES = 1e-5, 1e-3  # Both are shares of the strike.

# These are the unknowns that a fit may have beside the forwards. The number is each one's prior
# standard deviation, and also its longest step. A premium depends on the spot so strongly that the
# file's spot, which may be a few seconds old, serves only as a start. "rate" must come first.
UNKNOWNS = {"rate": PRIOR_DEVIATION, "spot": 0.01, "dividends": 0.5}

_VOL_BUMP, _FORWARD_BUMP, _BUMP_PER_REACH = 0.01, 5e-4, 0.02  # The first two are relative.
_MOST_FORWARD_STEP = 0.05
_MOST_ITERATIONS, _REWEIGHTINGS = 8, 8
_SETTLED = 1e-4  # The search ends once the rate and the log forwards move by less than this.

# A constant volatility for each strike is only an approximation, so the pricing errors are never
# assumed to be smaller than this share of the half spreads.
_LEAST_SCATTER = 0.25


class PairSample(NamedTuple):
    """Selected put-call pairs in flat arrays. Only `maturities` has one entry per expiry."""

    maturities: Array
    expiries: NDArray[np.intp]
    strikes: Array
    calls: Array
    puts: Array
    noises: Array
    calls_are_out: NDArray[np.bool_]

    def take(self, chosen: Any) -> "PairSample":
        return PairSample._make([self.maturities, *(values[chosen] for values in self[1:])])

    def thinned(self, most_expiries: int) -> "PairSample":
        """Keeps the last expiry, and others at even steps."""
        expiries = np.unique(self.expiries)[::-1]
        return self.take(np.isin(self.expiries, expiries[:: -(-len(expiries) // most_expiries)]))

    def options(self, forwards: Array, rates: Array) -> tuple[Vanillas, Array]:
        """Returns the options and their prices, those out of the money first."""
        signs = np.where(self.calls_are_out, 1.0, -1.0)
        signs, index = np.append(signs, -signs), np.tile(self.expiries, 2)
        options = Vanillas(
            signs, np.tile(self.strikes, 2), self.maturities[index], forwards[index], rates[index]
        )
        return options, np.where(signs > 0, np.tile(self.calls, 2), np.tile(self.puts, 2))

    def european_vols(self, forwards: Array, rates: Array) -> Array:
        options, prices = self.options(forwards, rates)
        return options.vols(prices)[: len(self.strikes)]

    def skews(self, fit: "ParityFit") -> Array:
        """Returns each expiry's slope of log volatility against log strike, near the money."""
        index, count = self.expiries, len(self.maturities)
        logs = np.log(self.strikes / fit.forwards[index])
        variances = fit.vols**2 * self.maturities[index]
        weights = np.exp(-np.minimum(logs**2 / variances, 50) / 2)

        def means(values: Array) -> Array:
            totals = np.bincount(index, weights, count)
            return np.asarray(np.bincount(index, weights * values, count) / (totals + 1e-300))

        logs -= means(logs)[index]
        # Strikes that are too close together to show a skew give none.
        spreads = means(logs**2 + _LEAST_WIDTH**2 * variances)
        return np.asarray(means(logs * np.log(fit.vols)) / (spreads + 1e-300))

    def freedom(self) -> int:
        """Returns the degrees of freedom: the number of pairs, less one per fitted forward."""
        return len(self.expiries) - len(np.unique(self.expiries))


class ParityFit(NamedTuple):
    """The market that fits the pairs under one exercise style.

    Attributes:
        forwards, rates: One for each expiry.
        vols: One for each pair of the sample.
        spot: None for options on futures, each of which is its own expiry's underlying.
        rate_error: The half-width of the rate's 95% interval.
        cost: How far the calls and puts are from having one volatility, per degree of freedom.
    """

    forwards: Array
    rates: Array
    vols: Array
    spot: float | None = None
    dividends: CashDividends | None = None
    rate_error: float = math.inf
    cost: float = math.inf

    def moved(self, name: str, step: float) -> "ParityFit":
        """Shifts the rate by `step`, or scales the spot or the dividends by exp(step)."""
        if name == "rate":
            return self._replace(rates=self.rates + step)
        if name == "spot" and self.spot:
            return self._replace(spot=self.spot * math.exp(step))
        if name == "dividends" and self.dividends:
            amounts = np.multiply(self.dividends.amounts, math.exp(step))
            return self._replace(dividends=replace(self.dividends, amounts=amounts))
        return self


def sample_of(pairs: list[Pairs], maturities: Array, forwards: Array, rates: Array) -> PairSample:
    """Selects each expiry's strikes nearest the money, and some spread evenly over the rest."""
    expiries = np.repeat(np.arange(len(pairs)), [len(own.strikes) for own in pairs])
    known = forwards[expiries] > 0
    strikes, calls, puts, noises = (np.concatenate(x)[known] for x in zip(*pairs, strict=True))
    expiries = expiries[known]
    noises = np.maximum(
        np.where(noises > 0, noises, _NOISE_OF_TRADES * strikes), _LEAST_NOISE * strikes
    )
    everything = PairSample(
        maturities, expiries, strikes, calls, puts, noises, strikes > forwards[expiries]
    )
    deviations = everything.european_vols(forwards, rates) * np.sqrt(maturities[expiries])
    distances = np.abs(np.log(strikes / forwards[expiries]))
    usable = np.flatnonzero(distances < _WIDEST * deviations)
    chosen = [usable[:0]]
    for own in np.split(usable, np.flatnonzero(np.diff(expiries[usable])) + 1):
        by_distance = own[np.argsort(distances[own], kind="stable")]
        others = np.sort(by_distance[_NEAREST_STRIKES:])
        places = np.linspace(0, len(others) - 1, min(len(others), _OTHER_STRIKES))
        chosen += [by_distance[:_NEAREST_STRIKES], others[np.round(places).astype(int)]]
    return everything.take(np.concatenate(chosen))


def fit_american(
    sample: PairSample,
    start: ParityFit,
    unknowns: Sequence[str],
    most_iterations: int = _MOST_ITERATIONS,
) -> ParityFit:
    """Fits the volatilities, the forwards and the named `unknowns` by Gauss-Newton steps."""
    fit = start
    for _ in range(most_iterations):
        errors, by_vol, slopes = _linearised(sample, fit, unknowns)
        # Each volatility is set by the option out of the money, which leaves one pricing error per
        # pair.
        vegas = np.maximum(by_vol[0], _LEAST_NOISE * sample.strikes)
        misses, pair_slopes = (
            (values[..., 1, :] - by_vol[1] / vegas * values[..., 0, :]) / sample.noises
            for values in (errors, slopes)
        )
        step = _step(sample, misses, pair_slopes, unknowns)
        moves = errors[0] - slopes[0, 0] * step.forwards[sample.expiries]
        moves -= step.unknowns @ slopes[1:, 0]
        for name, size in zip(unknowns, step.unknowns, strict=True):
            fit = fit.moved(name, size)
        fit = fit._replace(
            forwards=fit.forwards * np.exp(step.forwards),
            rates=np.clip(fit.rates, *PLAUSIBLE_RATES) if "rate" in unknowns else fit.rates,
            vols=np.clip(fit.vols + moves / vegas, fit.vols / 2, 2 * fit.vols),
            rate_error=step.rate_error,
            cost=step.cost,
        )
        rate_step = step.unknowns[0] if "rate" in unknowns else 0
        if max(abs(rate_step), np.abs(step.forwards).max()) < _SETTLED:
            break
    return fit


def fit_european(sample: PairSample, forwards: Array, rates: Array, finds_rate: bool) -> ParityFit:
    """Fits European parity with the same cost function, so that the two styles can be compared.

    European parity is nearly linear, so one step is enough.
    """
    maturities, own_forwards = sample.maturities[sample.expiries], forwards[sample.expiries]
    discounts = np.exp(-rates * sample.maturities)[sample.expiries] / sample.noises
    parity = discounts * (own_forwards - sample.strikes)
    slopes = np.array([discounts * own_forwards, -maturities * parity][: 1 + finds_rate])
    misses = (sample.calls - sample.puts) / sample.noises - parity
    step = _step(sample, misses, slopes, ["rate"] if finds_rate else [])
    return ParityFit(forwards, rates, sample.european_vols(forwards, rates), cost=step.cost)


def _linearised(
    sample: PairSample, fit: ParityFit, unknowns: Sequence[str]
) -> tuple[Array, Array, Array]:
    """Returns the quotes less the tree's prices, the vegas, and the prices' other derivatives.

    Those are in the log forward and in each unknown. Each array has a row for the options out of
    the money, and one for those in the money.
    """

    skews = np.tile(sample.skews(fit)[sample.expiries], 2)

    def prices(at: ParityFit) -> Array:
        options = sample.options(at.forwards, at.rates)[0]
        spots = options.forwards if at.spot is None else np.full(len(options.signs), at.spot)
        tree = Tree(_STEPS, 0, at.dividends)
        return tree.prices(Americans(options, spots, skews), np.tile(at.vols, 2)).reshape(2, -1)

    base = prices(fit)
    by_vol = (prices(fit._replace(vols=fit.vols * (1 + _VOL_BUMP))) - base) / (_VOL_BUMP * fit.vols)
    higher = fit._replace(forwards=fit.forwards * math.exp(_FORWARD_BUMP))
    slopes = [(prices(higher) - base) / _FORWARD_BUMP]
    for name in unknowns:
        bump = _BUMP_PER_REACH * UNKNOWNS[name]
        slopes.append((prices(fit.moved(name, bump)) - base) / bump)
    quotes = sample.options(fit.forwards, fit.rates)[1].reshape(2, -1)
    return quotes - base, by_vol, np.array(slopes)


class _Step(NamedTuple):
    forwards: Array  # These are steps of the log forwards.
    unknowns: Array
    rate_error: float
    cost: float  # This is the cost after the step.


def _step(sample: PairSample, misses: Array, slopes: Array, unknowns: Sequence[str]) -> _Step:
    """Minimises the cost of the linearised pricing errors, which are measured in half spreads.

    The cost is Cauchy's loss, in which a few stale quotes count for little. It is minimised by
    reweighted least squares. `slopes` has a row for the log forward and one for each unknown.
    """
    index, count = sample.expiries, len(sample.maturities)
    reaches = np.array([UNKNOWNS[name] for name in unknowns])
    by_forward, by_unknowns = slopes[0], slopes[1:] * reaches[:, None]

    def forward_steps(values: Array, weights: Array) -> Array:
        sums = np.bincount(index, weights * by_forward * values, count)
        return np.asarray(sums / (np.bincount(index, weights * by_forward**2, count) + 1))

    left = misses
    for _ in range(_REWEIGHTINGS):
        weights = 1 / (1 + left**2)
        # The forwards absorb as much of each unknown's effect as they can.
        own = np.reshape(
            [row - by_forward * forward_steps(row, weights)[index] for row in by_unknowns],
            by_unknowns.shape,
        )
        covariance = np.linalg.inv((own * weights) @ own.T + _LEAST_SCATTER**2 * np.eye(len(own)))
        steps = covariance @ (own @ (weights * misses))
        steps /= np.abs(steps).max(initial=1)
        left = misses - steps @ by_unknowns
        forwards = np.clip(forward_steps(left, weights), -_MOST_FORWARD_STEP, _MOST_FORWARD_STEP)
        left = left - by_forward * forwards[index]
    scatter = max(math.sqrt(np.mean(weights * left**2)), _LEAST_SCATTER)
    error = 2 * scatter * math.sqrt(covariance[0, 0]) * reaches[0] if "rate" in unknowns else 0
    freedom = max(sample.freedom() - len(unknowns), 1)
    return _Step(forwards, steps * reaches, error, float(np.log1p(left**2).sum()) / freedom)
