"""Keeps the options of one underlying, and of one series on each expiry."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import must_be
from .._tables.columns import Column, is_blank
from .filtered_quotes import FilteredQuotes
from .listing import Listing
from .parity import Pairs
from .symbols import parse_side

MOST_EXPIRIES = 5000

# Up to this share of options on other underlyings is dropped without asking.
_MOST_STRAY_SHARE = 0.05
_NAMES_SHOWN = 10
_LONGEST_NAME = 100  # Names are cut to this many characters.

# Exchanges add letters to a root for weekly, quarterly or afternoon series, and a digit for options
# whose terms were adjusted after a corporate action.
_SERIES = re.compile(r"(.+?)(?:W|Q|P|PM|AM)")
_ADJUSTED = re.compile(r"(.+)\d")

# These match the option's own terms within a description. They are removed, so that "Acme Jun 26
# Call" and "Acme Sep 26 Put" name one underlying. MAR and C are also tickers, so a month counts
# only beside a number or after a name, and a letter only after a name.
_MONTH = (
    r"(?:JAN(?:UARY)?|FEB(?:RUARY)?|MAR(?:CH)?|APR(?:IL)?|MAY|JUNE?|JULY?|AUG(?:UST)?"
    r"|SEP(?:T|TEMBER)?|(?:OCTO?|NOV(?:EM)?|DEC(?:EM)?)(?:BER)?)"
)
_TERMS = re.compile(
    r"\b(?:CALLS?|PUTS?|OPTIONS?|EXP(?:IRY|IRES|IRING)?|\d{1,4}(?:[-/.]\d{1,4}){1,2}|20\d{4,6})\b"
    rf"|\b(?:\d\d?[- ]?)?{_MONTH}(?:[-,' ]*\d{{1,4}}){{1,2}}\b|(?<=[ -])(?:{_MONTH}|[CP])$"
)
_SERIES_WORDS = re.compile(r"\b(?:(?:DAI|WEEK|MONTH|QUARTER)L(?:Y|YS|IES)|LEAPS?|STANDARD)\b")

# The forwards of two series differ by less than this, plus this much for each year between them.
_FORWARD_GAP, _FORWARD_GAP_PER_YEAR = 0.005, 0.2


def name_codes(listing: Listing, field: str) -> tuple[list[str], NDArray[np.intp]]:
    """Returns a column's distinct names, with "" for a blank, and each option's index in them."""
    column = listing.texts.get(field) or Column([None], np.zeros(len(listing.sides), np.int32))
    names, codes = np.unique(
        [_name(cell, field == "root") for cell in column.cells], return_inverse=True
    )
    return names.tolist(), column.spread(codes)


def _name(cell: object, may_describe: bool = False) -> str:
    text = "" if is_blank(cell) else str(cell).upper().strip(" \"'^$._\u200b\ufeff\u00a0")
    if may_describe and (re.search(r"[ -]", text) or (len(text) > 2 and parse_side(text))):
        text = _without(_TERMS, text[:_LONGEST_NAME])
    return re.sub(r"\.0$|(?: [A-Z]{2})? (?:EQUITY|INDEX)$", "", text)[:_LONGEST_NAME]


def _without(words: re.Pattern[str], name: str) -> str:
    return " ".join(words.sub(" ", name).replace("( )", " ").split()).strip(" -,:/")


def keep_one_underlying(
    options: FilteredQuotes,
    listing: Listing,
    roots: list[str],
    names: list[str],
    wanted: str | None,
) -> list[str]:
    """Drops the options on other underlyings, and returns the names of the one that is kept.

    The columns "root" and "underlying" of `options` hold indices into `roots` and `names`.
    """
    present = {roots[index]: index for index in np.unique(options["root"])}
    families = [_family(root, present, options) for root in roots]
    named = np.array([bool(name) for name in names])[options["underlying"]]
    labels, codes = np.unique([*names, *families], return_inverse=True)
    own = codes[np.where(named, options["underlying"], len(names) + options["root"])]
    shares = np.bincount(own, minlength=len(labels)) * (labels != "")
    found = [str(labels[i]) for i in np.argsort(-shares, kind="stable")[:_NAMES_SHOWN] if shares[i]]
    if wanted is None:
        if shares.sum() - shares.max() > _MOST_STRAY_SHARE * shares.sum():
            key = "underlying" if named.any() else _source_of_roots(listing)
            raise ValueError(
                f"source must hold the options of one underlying, got {found}: "
                f"pass underlying, such as underlying={found[0]!r}. If these are no "
                f"underlyings, pass columns={{{key!r}: None}}"
            )
        is_kept = (own == np.argmax(shares)) | (labels == "")[own]
    else:
        is_kept = (labels == _name(wanted))[own]
        is_kept |= (np.array(roots) == _name(wanted))[options["root"]]
        is_kept |= (np.array(families) == _name(wanted))[options["root"]]
        words = re.findall(r"[\w.]+", " ".join([*listing.titles, listing.name]).upper())
        if not found and any(word.startswith(_name(wanted)) for word in words):
            is_kept[:] = True
        if not is_kept.any():
            allowed = f"one of {found}" if found else "None for a file that names no underlying"
            raise ValueError(must_be("underlying", allowed, wanted))
    kept = {*labels[np.unique(own[is_kept])], *np.array(roots)[np.unique(options["root"][is_kept])]}
    options.drop("of another underlying", ~is_kept)
    return [name for each in kept if (name := _without(_SERIES_WORDS, str(each)))]


def _source_of_roots(listing: Listing) -> str:
    return next((x for x in ("root", "ticker") if x in listing.headings), "contract")


def keep_one_series(options: FilteredQuotes, roots: list[str]) -> None:
    """Keeps each expiry's largest series, since SPX and SPXW, say, settle at different hours."""
    present = {roots[index] for index in np.unique(options["root"])}
    is_adjusted = [bool((match := _ADJUSTED.fullmatch(x)) and match[1] in present) for x in roots]
    options.drop("of a second series", np.array(is_adjusted)[options["root"]])
    options.sort("maturity")
    expiries = options.by_expiry()
    if len(expiries) > MOST_EXPIRIES:
        raise ValueError(
            f"source must have at most {MOST_EXPIRIES:,} expiries, got {len(expiries):,}"
        )
    is_minor = np.array([bool(root) for root in roots])[options["root"]]
    for own in expiries:
        is_minor[own] &= options["root"][own] != np.argmax(np.bincount(options["root"][own]))
    options.drop("of a second series", is_minor)


def _family(root: str, present: dict[str, int], options: FilteredQuotes) -> str:
    """Returns the standard series' root if `root` is a variant of it, and otherwise `root`."""
    if root not in present:
        return root
    if _SERIES_WORDS.search(root):
        return _without(_SERIES_WORDS, root)
    if (match := _ADJUSTED.fullmatch(root)) and match[1] in present:
        return match[1]
    if (match := _SERIES.fullmatch(root)) and match[1] in present:
        (time, forward), (other_time, other) = (
            _first_forward(options, present[name]) for name in (root, match[1])
        )
        allowed = _FORWARD_GAP + _FORWARD_GAP_PER_YEAR * abs(time - other_time)
        return root if abs(math.log(forward / other)) > allowed else match[1]
    return root


def _first_forward(options: FilteredQuotes, root: int) -> tuple[float, float]:
    """Returns the maturity of a series' first expiry, and its rough forward by parity or NaN."""
    own = np.flatnonzero(options["root"] == root)
    time = float(options["maturity"][own].min())
    if "price" not in options:
        return time, math.nan
    own = own[options["maturity"][own] == time]
    calls, puts = (own[options["side"][own] == side] for side in (1, -1))
    strikes, in_calls, in_puts = np.intersect1d(
        options["strike"][calls], options["strike"][puts], return_indices=True
    )
    prices = options["price"]
    return time, Pairs(strikes, prices[calls[in_calls]], prices[puts[in_puts]]).forward(1)
