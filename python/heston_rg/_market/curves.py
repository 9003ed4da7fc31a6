"""Determines a chain's spot, rates and forwards.

The caller's arguments take precedence over what the file states, and that over what the prices
imply. If an input matters and none of them gives it, the file is refused.
"""

import math

import numpy as np

from .._support.arguments import must_be
from .._support.arrays import Array
from .arguments import ChainArguments
from .column_units import check_strikes_are_no_percentages, resolve_price_unit
from .dividends import carried_dividends, exceed_interest
from .exercise import ImpliedCarry, ParitySolver, has_asks_below_intrinsic, stated_exercise
from .filtered_quotes import FilteredQuotes
from .implied import Exercise
from .listing import Listing
from .market import Market
from .parity import Pairs, pairs_of
from .rates import MOST_DISCOUNT_ERROR, PLAUSIBLE_RATES, PRIOR_DEVIATION, Rates, zero_rates
from .spot import MOST_CARRY, growth, lists_futures, resolve_spot, stated_spot
from .stated_rates import check_no_carry_is_stated, stated_rates
from .vol_checks import MOST_VOL_MISMATCH, vol_mismatch

# A rate counts as known if the half-width of its 95% interval is at most this.
_MOST_RATE_ERROR = 0.005
_RATE_CLASH = 0.02  # A stated rate that is further than this from parity's contradicts it.
_FORWARD_CLASH = 0.02  # So does a stated forward that differs by more than this share.
_LEAST_TRADED_PAIRS = 3


def read_market(
    options: FilteredQuotes,
    listing: Listing,
    names: list[str],
    given: ChainArguments,
    notes: list[str],
) -> Market:
    """Determines the market of the options. `names` are the names that their underlying goes by."""
    return _MarketReader(options, listing, names, given, notes).read()


class _MarketReader:
    def __init__(
        self,
        options: FilteredQuotes,
        listing: Listing,
        names: list[str],
        given: ChainArguments,
        notes: list[str],
    ) -> None:
        self._options, self._listing, self._given, self._notes = options, listing, given, notes
        self._maturities = options.medians("maturity")
        _check_one_stock(pairs_of(options))
        self._in_underlying = resolve_price_unit(options, listing)
        self._pairs = _usable_pairs(options)
        self._stated_spot = stated_spot(options, listing)
        self._exercise = given.exercise or stated_exercise(listing, options, names)
        self._given_rates = None if given.rate is None else zero_rates(given.rate, self._maturities)

    def read(self) -> Market:
        stated = self._options.medians("forward")
        if any(len(own.strikes) for own in self._pairs) and not self._in_underlying:
            parity = self._by_parity()
            self._check_forwards(stated, parity.forwards)
            return self._market(
                parity._replace(forwards=np.where(stated > 0, stated, parity.forwards))
            )
        if self._in_underlying:
            stated = np.where(stated > 0, stated, [own.forward(1) for own in self._pairs])
        elif "forward" not in self._options and lists_futures(self._options):
            stated = self._options.medians("spot")
        market = self._without_parity(stated)
        if self._in_underlying:
            self._price_in_cash(market)
        return market

    def _by_parity(self) -> ImpliedCarry:
        """Implies the forwards and the exercise style from put-call parity.

        The style is judged with the rate left free, so that a wrong stated rate cannot sway it.
        """
        rough = np.array([own.forward(1) for own in self._pairs])
        carry = self._growth(rough)
        guess = ImpliedCarry("european", Rates(np.full_like(rough, carry)), rough)
        spot = self._market(guess, []).spot
        solver = ParitySolver(
            self._pairs,
            self._maturities,
            None if lists_futures(self._options) else spot,
            self._given.cash_dividends,
            carry,
        )
        found, differ = solver.solve(self._exercise, None)
        rates = self._known_rates([each.rates for each in found])
        if rates is not None:
            exercise = found[0].exercise if len(found) == 1 else None
            found, differ = solver.solve(exercise, rates, found[-1].dividends)
        if differ and not self._listing.has_symbols:
            raise ValueError(
                "the prices fit European options as well as American ones, and the two give other "
                "volatilities or rates: pass exercise='american' or 'european'"
                + (", or pass rate" if rates is None else "")
            )
        # Listed options with symbols are American, unless they are on an index.
        parity = found[-1 if self._listing.has_symbols else 0]
        if parity.exercise == "american" and parity.rates.error > 2 * _MOST_RATE_ERROR:
            assumed = parity.rates._replace(values=np.full_like(rough, max(carry, 0)))
            self._check_determined(assumed)
            return solver.solve("american", assumed.values, parity.dividends).candidates[0]
        self._check_determined(parity.rates)
        if rates is None:
            self._check_calls_are_held(parity)
        return parity

    def _check_calls_are_held(self, parity: ImpliedCarry) -> None:
        """Distrusts an implied rate if dividends make it worth exercising calls long before expiry.

        The premium of such a call depends on the volatility until its exercise, which the tree does
        not know. The implied rate would absorb that error.
        """
        last, rate = self._maturities[-1], parity.rates.values[-1]
        if not (parity.dividends and parity.spot):
            return
        if exceed_interest(parity.dividends, parity.spot, last, rate):
            self._check_determined(
                parity.rates._replace(error=math.inf),
                "its American quotes do not determine one where the dividends exceed the interest",
            )

    def _known_rates(self, implied: list[Rates]) -> Array | None:
        """Returns the caller's or the file's rates, if any, after comparing them with parity's."""

        def excess(rates: Array) -> float:
            return min(abs(float(np.median(rates - x.values))) - x.error for x in implied)

        def clash(rates: Array) -> str:
            by_parity = np.median(implied[-1].values)
            return f"{np.median(rates):.2%}, though put-call parity gives {by_parity:.2%}"

        if (rates := self._given_rates) is not None:
            if excess(rates) > _RATE_CLASH:
                self._notes.append(f"the rate that is used is {clash(rates)}")
            return rates
        if (stated := stated_rates(self._options, self._listing, "rate")) is None:
            return None
        if not stated.values.any() and excess(stated.values) > 0:
            return None  # The zeros are only placeholders.
        least = min(map(excess, stated.candidates()))
        rates = stated.resolve(lambda candidate: excess(candidate) <= max(least, 0))
        if excess(rates) > _RATE_CLASH:
            raise ValueError(f"the column {stated.unit.heading!r} says {clash(rates)}: pass rate")
        return rates

    def _check_determined(
        self, rates: Rates, cause: str = "its quotes do not determine one"
    ) -> None:
        """Refuses an uncertain rate, unless the expiries are too near for it to matter."""
        if rates.error <= _MOST_RATE_ERROR:
            return
        if min(rates.error, 2 * PRIOR_DEVIATION) * self._maturities[-1] > MOST_DISCOUNT_ERROR:
            raise ValueError(
                f"the file has no rate, {cause}, and the discounts depend on it: "
                "pass rate, such as rate=0.04 or --rate 0.04"
            )
        if rates.error > 2 * _MOST_RATE_ERROR:
            self._notes.append(
                f"these expiries are too near to determine the rate or to depend on it, so "
                f"{rates.values[-1]:.2%} is assumed: pass rate before you price anything longer"
            )

    def _check_forwards(self, stated: Array, implied: Array) -> None:
        known = (stated > 0) & (implied > 0)
        if known.any() and np.median(np.abs(np.log(stated / implied)[known])) > _FORWARD_CLASH:
            raise ValueError(
                f"the column {self._listing.headings['forward']!r} says {stated[known][0]:g}, "
                f"though put-call parity gives {implied[known][0]:g}: pass "
                "columns={'forward': None} to leave it out"
            )

    def _without_parity(self, forwards: Array) -> Market:
        """Builds the market for a table of volatilities, or for prices that imply no discounts.

        `forwards` is NaN where the file states none. If nothing states the dividends, prices are
        taken to have none only if the puts' smile then joins the calls' smile, or if the vendor's
        volatilities agree.
        """
        options, given, count = self._options, self._given, len(self._maturities)
        has_forwards = bool((forwards > 0).any())
        spot = given.spot or self._stated_spot
        if "price" not in options and not given.spot and (spot or has_forwards):
            check_strikes_are_no_percentages(options, spot or forwards[forwards > 0][0])
        is_listed_stock = self._listing.has_symbols and "price" in options
        is_listed_stock = is_listed_stock and not (spot and has_asks_below_intrinsic(options, spot))
        usual: Exercise = self._exercise or ("american" if is_listed_stock else "european")

        def best(rates: Array, yields: Array) -> tuple[float, Market]:
            """Takes the usual exercise style, unless the other fits the prices much better."""
            parity = ImpliedCarry(usual, Rates(rates), forwards)
            market = self._market(parity, [], yields)
            error = vol_mismatch(options, market)
            if error > MOST_VOL_MISMATCH / 3 and not self._exercise:
                other = market._replace(exercise="european" if is_listed_stock else "american")
                if (other_error := vol_mismatch(options, other)) < error / 2:
                    return other_error, other
            return error, market

        def fits(rates: list[Array], yields: list[Array]) -> bool:
            return any(best(r, q)[0] <= MOST_VOL_MISMATCH for r in rates for q in yields)

        has_carry = has_forwards or given.dividend is not None or given.cash_dividends is not None
        column = None if has_carry else stated_rates(options, self._listing, "dividend")
        yields = zero_rates(given.dividend or 0.0, self._maturities)
        rates, is_assumed = self._given_rates, False
        if rates is None and (stated := stated_rates(options, self._listing, "rate")):
            rates = stated.resolve(lambda x: fits([x], column.candidates() if column else [yields]))
        if rates is None:
            # A price in units of the underlying says that the underlying itself earns nothing.
            is_assumed = not (self._in_underlying and np.count_nonzero(forwards > 0) > 1)
            carry = self._growth(forwards)
            rates = np.full(count, max(carry, 0) if is_assumed else carry)
            self._check_determined(Rates(rates, math.inf if is_assumed else 0))
        if column:
            yields = column.resolve(lambda candidate: fits([rates], [candidate]))
        elif not has_carry and "price" not in options:
            check_no_carry_is_stated(self._listing)
        error, market = best(rates, yields)
        is_guess = is_assumed or not (has_carry or column)
        if "price" in options and not has_forwards and is_guess and not error <= MOST_VOL_MISMATCH:
            verdict = "nothing confirms" if math.isnan(error) else "the prices contradict"
            raise ValueError(
                f"no strike has both a call and a put to give the forwards, and {verdict} those "
                "of a stock without dividends: pass rate and dividend (0 for none) or "
                "cash_dividends, or add a column named forward"
            )
        return self._market(ImpliedCarry(market.exercise, Rates(rates), forwards), None, yields)

    def _growth(self, forwards: Array) -> float:
        carry = growth(self._maturities, forwards, self._given.spot or self._stated_spot)
        return min(max(carry, PLAUSIBLE_RATES[0]), PLAUSIBLE_RATES[1])

    def _market(
        self, parity: ImpliedCarry, notes: list[str] | None = None, yields: Array | None = None
    ) -> Market:
        """Completes the market with the spot and the missing forwards.

        `yields` are used only if no forward is known. A caller that is only trying out a market
        passes its own list of `notes`, so that the user is not warned.
        """
        maturities, rates, cash = self._maturities, parity.rates.values, self._given.cash_dividends
        has_forwards = bool((parity.forwards > 0).any())
        growths = rates if has_forwards or yields is None else rates - yields
        carried = carried_dividends(cash, maturities, growths)
        gross = parity.forwards + carried
        spot = resolve_spot(self._given.spot, self._stated_spot, maturities, gross, rates)
        if spot.note:
            (self._notes if notes is None else notes).append(spot.note)
        if (carried >= spot.value * np.exp(growths * maturities)).any():
            allowed = f"worth less than the spot of {spot.value:g} until the last expiry"
            raise ValueError(must_be("cash_dividends", allowed, cash))
        if spot.dividend and cash:
            raise ValueError(
                f"spot must be of the quotes' moment, got {spot.value:g}, which is too far above "
                "the first forward for cash_dividends to explain"
            )
        if spot.dividend:
            cash = spot.dividend
            carried = carried_dividends(cash, maturities, growths)
            gross = parity.forwards + carried
        if not has_forwards:
            gross = spot.value * np.exp(growths * maturities)
        forwards = _interpolated_forwards(gross, maturities, spot.value, rates) - carried
        tree_spot = None if lists_futures(self._options) else parity.spot or spot.value
        return Market(
            spot.value,
            maturities,
            np.where(forwards > 0, forwards, np.nan),
            rates,
            parity.exercise,
            cash,
            tree_spot,
            parity.dividends if parity.spot else cash,
            np.zeros_like(rates) if parity.skews is None else parity.skews,
        )

    def _price_in_cash(self, market: Market) -> None:
        options, values = self._options, market.forwards * np.exp(-market.rates * market.maturities)
        for own, value in zip(options.by_expiry(), values, strict=True):
            scale = value / options["unit"][own] if value > 0 else 1
            options["price"][own] *= scale
            options["spread"][own] *= scale


def _usable_pairs(options: FilteredQuotes) -> list[Pairs]:
    """Leaves out expiries with only one or two pairs of last prices, if others have more."""
    pairs = pairs_of(options)
    if np.isfinite(options["spread"]).any() or all(
        len(x.strikes) < _LEAST_TRADED_PAIRS for x in pairs
    ):
        return pairs
    return [own if len(own.strikes) >= _LEAST_TRADED_PAIRS else Pairs() for own in pairs]


def _check_one_stock(pairs: list[Pairs]) -> None:
    full = [own for own in pairs if len(own.strikes) > 4]
    if full and np.mean([own.has_two_lines() for own in full]) >= 0.5:
        raise ValueError(
            "source must hold the options of one underlying, but put-call parity gives several "
            "forwards: name the column of underlyings in columns, and pass underlying"
        )


def _interpolated_forwards(forwards: Array, maturities: Array, spot: float, rates: Array) -> Array:
    """Interpolates the forwards that are missing or implausible between those that are known."""
    known = np.abs(np.log(forwards / spot) / maturities - rates) <= MOST_CARRY
    times, logs = np.append(0, maturities[known]), np.log(np.append(spot, forwards[known]))
    return np.where(known, forwards, np.exp(np.interp(maturities, times, logs, right=np.nan)))
