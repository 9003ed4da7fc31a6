"""Decides whether a chain's options are European or American, and implies forwards and rates."""

import math
import re
from typing import NamedTuple

import numpy as np

from .._models import CashDividends
from .._support.arrays import Array
from .american import PairSample, ParityFit, fit_american, fit_european, sample_of
from .dividends import likely_schedules
from .filtered_quotes import FilteredQuotes
from .header import plain
from .implied import Exercise
from .listing import Listing
from .parity import Pairs
from .rates import MOST_DISCOUNT_ERROR, PLAUSIBLE_RATES, Rates, smooth_rates

# These are cash-settled indices. Listed options on stocks and funds are American.
_EUROPEAN_ROOTS = re.compile(
    r"(?:SPX|XSP|NDX|XND|NQX|RUT|MRUT|VIX|DJX|XEO|MXEA|MXEF|SX5E|OESX|ODAX|UKX|OSMI|NKY|HSI|XJO"
    r"|DAX|CAC|SMI|AEX|OMXS30|KOSPI2|TXO"
    r"|(?:BANK|FIN|MIDCP)?NIFTY|SENSEX)(?:W|Q|P|PM)?"
)
_STYLES: dict[str, Exercise] = {
    **dict.fromkeys(("e", "eu", "eur", "euro", "european", "ce", "pe"), "european"),
    **dict.fromkeys(("a", "amer", "american", "ca", "pa"), "american"),
}

# Last prices date from different moments, which tilts the parity line by more than its scatter
# shows. The rate's error is multiplied by this.
_ERROR_OF_TRADES = 8
# Below this ratio of two fits' costs, the tree's own error could explain the difference.
_CLEAR_COST_RATIO = 1.3
_DECISIVE_COST_RATIO = 4  # No schedule of dividends makes up for a ratio this large.
_CLEAR_LOG_ODDS = 3
_MOST_VOL_CHANGE = 0.002  # The choice of style does not matter if the volatilities differ by less.
_MOST_NEGATIVE_YIELD = 0.01
_STALE_SPOT = 0.002  # The share by which a file's spot may be off.
_DISCOUNT_ERROR_OF_TREE = 0.0025
_MOST_EXPIRIES_SEARCHED = 50  # More expiries do not determine the style or the rate any better.
_SCHEDULES_TRIED, _SCREENING_PAIRS, _SCREENING_ITERATIONS = (7, 5), 180, 2


class ImpliedCarry(NamedTuple):
    """The rates and forwards that put-call parity implies under one exercise style.

    A forward is NaN for an expiry without pairs. `spot`, `dividends` and `skews` are the inputs
    with which the tree prices American options.
    """

    exercise: Exercise
    rates: Rates
    forwards: Array
    spot: float | None = None
    dividends: CashDividends | None = None
    skews: Array | None = None


def stated_exercise(listing: Listing, options: FilteredQuotes, names: list[str]) -> Exercise | None:
    """Finds the exercise style in a column of styles, in types such as CE and PA, or by name.

    If no column names the underlying, its name is sought in the titles and in the file's name.
    """
    for column in filter(None, map(listing.texts.get, ("style", "side"))):
        codes = np.unique(column.codes[options["row"]])
        words = [word for code in codes for word in plain(column.cells[code]).split()[:1]]
        styles = {_STYLES[word] for word in words if word in _STYLES}
        if len(styles) == 1:
            return styles.pop()
    words = names or re.findall(r"[A-Z0-9]+", " ".join([listing.name, *listing.titles]).upper())
    is_index = any(_EUROPEAN_ROOTS.fullmatch(word) for word in words)
    return "european" if is_index or listing.has_crypto_symbols else None


def has_asks_below_intrinsic(options: FilteredQuotes, spot: float) -> bool:
    """Tells whether some asks are clearly below intrinsic value, which rules out American style."""
    asks = options["price"] + np.nan_to_num(options["spread"]) / 2
    gains = options["side"] * (spot - options["strike"]) - asks
    return int(np.count_nonzero(gains > _STALE_SPOT * spot)) > 1


def european_parity(pairs: list[Pairs], maturities: Array, rates: Rates) -> ImpliedCarry:
    discounts = np.exp(-rates.values * maturities)
    forwards = [own.forward(discount) for own, discount in zip(pairs, discounts, strict=True)]
    return ImpliedCarry("european", rates, np.array(forwards))


def european_rates(pairs: list[Pairs], maturities: Array, expected: float) -> Rates:
    rates, errors = np.array([x.slope().rate(t) for x, t in zip(pairs, maturities, strict=True)]).T
    has_spreads = any(np.isfinite(own.noises).any() for own in pairs)
    errors = np.where(has_spreads, errors, _ERROR_OF_TRADES * errors)
    return smooth_rates(maturities, rates, errors, expected)


class StyleCandidates(NamedTuple):
    """The result under the style that the prices show, or both results, the European first."""

    candidates: list[ImpliedCarry]
    differ: bool = False  # True if there are two, and they differ by enough to matter.


class ParitySolver(NamedTuple):
    """Solves put-call parity on a chain's pairs, under European or American exercise.

    Attributes:
        spot: The underlying's price, or None for options on futures.
        growth: The growth of the forwards per year.
    """

    pairs: list[Pairs]
    maturities: Array
    spot: float | None
    dividends: CashDividends | None
    growth: float

    def solve(
        self, exercise: Exercise | None, rates: Array | None, schedule: CashDividends | None = None
    ) -> StyleCandidates:
        """Implies the forwards, and also the style and the rates where those are None.

        A `schedule` of dividends from an earlier call saves the search for ex-dates.
        """
        finds_rate, expected = rates is None, max(self.growth, 0)
        known = (
            european_rates(self.pairs, self.maturities, expected) if rates is None else Rates(rates)
        )
        european = european_parity(self.pairs, self.maturities, known)
        if exercise == "european":
            return StyleCandidates([european])
        whole = sample_of(self.pairs, self.maturities, european.forwards, known.values)
        if not len(whole.strikes):
            fallback = european._replace(spot=self.spot, dividends=self.dividends)
            return StyleCandidates([fallback._replace(exercise=exercise or "european")])
        sample = whole.thinned(_MOST_EXPIRIES_SEARCHED)
        european_fit = fit_european(sample, european.forwards, known.values, finds_rate)
        start = european_fit._replace(spot=self.spot, dividends=self.dividends)
        if finds_rate:
            start = start._replace(rates=np.full_like(self.maturities, expected))
        unknowns = ["rate"] * finds_rate + ["spot"] * (self.spot is not None)
        if schedule and not self.dividends:
            start, unknowns = start._replace(dividends=schedule), [*unknowns, "dividends"]
        fit = fit_american(sample, start, unknowns)
        is_clearly_european = not exercise and _is_clearly_better(
            european_fit, fit, sample, _DECISIVE_COST_RATIO
        )
        if fit.dividends is None and not is_clearly_european:
            fit = _with_regular_dividends(sample, fit, self.spot, unknowns)
        if not exercise and _is_clearly_better(european_fit, fit, sample):
            return StyleCandidates([european])
        american = _american_parity(fit, sample, whole, finds_rate)
        # American quotes that are read as European imply too low a rate, and so a negative yield.
        least_rate = self.growth - _MOST_NEGATIVE_YIELD - MOST_DISCOUNT_ERROR / self.maturities[-1]
        is_too_low = finds_rate and known.values[-1] + known.error < least_rate
        if exercise or is_too_low or _is_clearly_better(fit, european_fit, sample):
            return StyleCandidates([american])
        return StyleCandidates([european, american], _differ(european_fit, fit, self.maturities))


def _american_parity(
    fit: ParityFit, sample: PairSample, whole: PairSample, finds_rate: bool
) -> ImpliedCarry:
    """Extends the fit to the expiries that the search left out."""
    rates = Rates(fit.rates, _rate_error(fit, sample) if finds_rate else 0)
    if len(sample.strikes) < len(whole.strikes):
        vols = whole.european_vols(fit.forwards, fit.rates)
        fit = fit_american(whole, fit._replace(vols=np.nan_to_num(vols, nan=fit.vols.max())), [])
    return ImpliedCarry("american", rates, fit.forwards, fit.spot, fit.dividends, whole.skews(fit))


def _rate_error(fit: ParityFit, sample: PairSample) -> float:
    """Returns the half-width of the 95% interval of a rate that is implied from American quotes.

    Early exercise and discounting bend the parity line in opposite ways, and with one expiry a
    dividend can imitate either. With more expiries, the tree's own error still adds some doubt.
    """
    maturities = sample.maturities[np.unique(sample.expiries)]
    if len(maturities) == 1 or fit.rates[0] in PLAUSIBLE_RATES:
        return math.inf
    return math.hypot(fit.rate_error, _DISCOUNT_ERROR_OF_TREE / maturities[-1])


def _is_clearly_better(
    first: ParityFit, second: ParityFit, sample: PairSample, ratio: float = _CLEAR_COST_RATIO
) -> bool:
    """Compares two fits by their likelihood ratio, which is a power of the ratio of their costs."""
    log_ratio = math.log((second.cost + 1e-12) / (first.cost + 1e-12))
    return log_ratio > math.log(ratio) and log_ratio * (sample.freedom() - 2) / 2 > _CLEAR_LOG_ODDS


def _differ(first: ParityFit, second: ParityFit, maturities: Array) -> bool:
    discount_gap = abs(first.rates[-1] - second.rates[-1]) * maturities[-1]
    vol_gap = np.quantile(np.abs(first.vols - second.vols), 0.9)
    return bool(vol_gap > _MOST_VOL_CHANGE or discount_gap > MOST_DISCOUNT_ERROR)


def _with_regular_dividends(
    sample: PairSample, fit: ParityFit, spot: float | None, unknowns: list[str]
) -> ParityFit:
    """Replaces the dividend yield by regular cash dividends, if those fit the quotes better.

    A call is exercised just before a dividend, which a yield cannot imitate. Among the schedules
    that explain the forwards, this tries the one that best explains the premiums.
    """
    if spot is None:
        return fit
    known, unknowns = np.unique(sample.expiries), [*unknowns, "dividends"]

    def schedules_of(own: ParityFit) -> list[CashDividends]:
        rate = float(own.rates[known[-1]])
        return likely_schedules(spot, sample.maturities[known], own.forwards[known], rate)

    if not (schedules := schedules_of(fit)):
        return fit
    # The forwards under a yield understate the dividends, so any likely schedule corrects them.
    start = fit._replace(spot=spot, dividends=schedules[len(schedules) // 2])
    start = fit_american(sample, start, unknowns)
    if schedules := schedules_of(start):
        screened = _best_schedule(sample, start._replace(spot=spot), schedules, unknowns)
        start = min(start, fit_american(sample, screened, unknowns), key=lambda own: own.cost)
    return min(fit, start, key=lambda own: own.cost)


def _best_schedule(
    sample: PairSample, start: ParityFit, schedules: list[CashDividends], unknowns: list[str]
) -> ParityFit:
    """Tries a few first ex-dates, and then a few around the best of them, on part of the pairs."""
    some = slice(None, None, -(-len(sample.strikes) // _SCREENING_PAIRS))
    few = sample.take(some)
    tried: dict[int, ParityFit] = {}
    low, high = 0, len(schedules) - 1
    for count in _SCHEDULES_TRIED:
        for index in np.round(np.linspace(low, high, count)).astype(int):
            if index not in tried:
                own = start._replace(vols=start.vols[some], dividends=schedules[index])
                tried[index] = fit_american(few, own, unknowns, _SCREENING_ITERATIONS)
        best = min(tried, key=lambda each: tried[each].cost)
        reach = (high - low) // (count + 1)
        low, high = max(best - reach, 0), min(best + reach, len(schedules) - 1)
    return tried[best]._replace(vols=start.vols)
