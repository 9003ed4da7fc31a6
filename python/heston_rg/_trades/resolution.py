"""A contract with dates, as it stands on one day."""

import datetime as dt
from collections.abc import Collection
from typing import Any

import numpy as np

from .. import _core
from .._contracts import Autocallable, Basket, Contract, Custom, Rainbow, Script
from .._contracts.terms import Terms, WatchingTerms
from .._support.arguments import flag, instance, must_be, optional
from .._support.times import Date, day
from .custom import resolve_custom
from .fixings import Fixings, read_fixings, refuse_missing

_DAY = dt.timedelta(days=1)


def resolve(
    contract: Contract, *, date: Date, fixings: Any = None, dayfirst: bool | None = None
) -> Contract:
    """The contract as it stands on `date`, in years (actual/365), ready to be priced.

    Past events are decided from the fixings. Flows paid before `date` are dropped, and those that
    are decided and not yet paid stay, so a trade that has ended is worth what it still owes. A past
    right of exercise was not used. The result is of the same class while nothing has been observed,
    and from then on a `Script`, which prints what is left.

    Args:
        contract: One whose times are dates.
        date: The day to value it on. An observation on it is its fixing if there is one, and else
            the model's spot.
        fixings: The spot by date, or one for each asset in the model's order: a dict, a pandas
            series or frame, or a CSV or xlsx file. A continuous observation takes those inside its
            window. Any after `date` are not used. If one that matters is missing, the error lists
            its date.
        dayfirst: Whether 03/04/2026 in a table is in April. It is asked for only where the table
            does not show it.
    """
    instance("contract", contract, Contract)
    today = day("date", date)
    if not contract._is_dated:
        allowed = "one with dates (one in years counts from today, and needs no resolving)"
        raise ValueError(must_be("contract", allowed, contract))
    known = read_fixings(fixings, optional(flag)("dayfirst", dayfirst)).between(dt.date.min, today)
    if isinstance(contract, Script):
        _check_columns(known, contract._program.assets_read(), is_exact=False)
        return _resolved(contract, contract._program, today, known)[0]
    if isinstance(contract, Custom):
        return resolve_custom(contract, today, known)
    _check_columns(known, _assets_of(contract, known), is_exact=True)
    if isinstance(contract, WatchingTerms) and contract._watches_from_start:
        return _resolve_watching(contract, today, known)
    first = _first_date(contract)
    if first > today or (first == today and not len(known.between(today, today).days)):
        return contract._in_years(today)
    return _resolve_from(contract, first - _DAY, today, known)[0]


def _first_date(contract: Terms) -> dt.date:
    first: dt.date = min(date for _, date in contract._named_times())
    return first


def _resolve_watching(contract: Any, today: dt.date, known: Fixings) -> Contract:
    """Without a `start`, it is known only to have begun by today and by its first date."""
    start = contract.start or min(today, _first_date(contract))
    if start > today and getattr(contract, "exercise", None) == "american":
        allowed = f"no earlier than the start, {start}, since an American right begins today"
        raise ValueError(must_be("date", allowed, str(today)))
    resolved, is_over = contract._in_years(start), False
    if start != today or len(known.between(today, today).days):
        resolved, is_over = _resolve_from(contract, start, today, known)
    earlier = known.between(dt.date.min, start - _DAY)
    doubtful = earlier.days[contract._would_notice(earlier.spots)]
    if contract.start is None and len(doubtful) and not is_over:
        raise ValueError(
            f"start must be given to this {contract._tag}, since the fixing of "
            f"{dt.date.fromordinal(doubtful[-1])} counts only if the trade had begun by then, "
            "got None"
        )
    result: Contract = resolved
    return result


def _resolve_from(
    contract: Terms, origin: dt.date, today: dt.date, known: Fixings
) -> tuple[Script, bool]:
    assets = _assets_of(contract, known)
    program = _core.on_calendar(contract._in_years(origin), assets, origin.toordinal())
    return _resolved(contract, program, today, known.between(origin, today))


def _resolved(
    contract: Terms | Script, dated: _core.Program, today: dt.date, known: Fixings
) -> tuple[Script, bool]:
    """What is left, and whether the trade was over before today."""
    program, missing, variances, is_over = _core.resolve(dated, today.toordinal(), known.by_day())
    if variances:
        _refuse_variances(variances)
    if program is None:
        refuse_missing(missing, dated.assets_read())
    return Script._of(program, contract._axis() is not None), is_over


def _refuse_variances(days: Collection[float]) -> None:
    raise ValueError(
        "contract must not depend on a past variance, which no fixing gives, got one that reads "
        f"the variance of {dt.date.fromordinal(int(min(days)))}"
    )


def _assets_of(contract: Terms, known: Fixings) -> int:
    if isinstance(contract, Basket):
        return len(contract.weights)
    if isinstance(contract, Rainbow) and np.size(contract.initial) == 1:
        return known.assets
    return int(np.size(contract.initial)) if isinstance(contract, Autocallable | Rainbow) else 1


def _check_columns(known: Fixings, assets: int, is_exact: bool) -> None:
    """A script may leave out the model's last assets. But which of a table's columns is the only
    asset's cannot be told."""
    has_spare = known.assets > assets and not is_exact and (assets > 1 or not known.headings)
    if known.assets == assets or has_spare or not len(known.days):
        return
    names = f" ({', '.join(known.headings)})" if any(known.headings) else ""
    raise ValueError(
        f"fixings must have {assets} spot{'s' * (assets > 1)} on each date, one for each asset of "
        f"the contract, got {known.assets}{names}"
    )
