"""Values that are equal on a share of the paths, against probabilities in closed form."""

import math

import numpy as np
import pytest
from scipy.stats import binom, norm

import heston_rg as hrg
from checks import assert_agrees

UNITS = [1, 100, 5800, 0.37]
TIMES = np.arange(5) / 4
VOL, RATE = 0.2, 0.02  # The log spot then has no drift.
DISCOUNT = math.exp(-RATE)
# Sparre Andersen: a symmetric walk of n steps ends at its high with the chance C(2n, n) / 4^n.
ENDS_AT_ITS_HIGH = math.comb(8, 4) / 4**4


def flat(spot, vol=VOL, rate=RATE, **more):
    return hrg.Heston(
        spot=spot, v0=vol**2, kappa=1, theta=vol**2, sigma=0, rho=0, rate=rate, **more
    )


def paying(amount):
    return hrg.Script(lambda path: path.pay(amount(path), at=1))


def assert_chance(model, condition, chance):
    estimate = hrg.price(model, paying(condition), tol=0.004, seed=1, threads=1)
    assert_agrees(estimate, DISCOUNT * chance, error_below=0.01, slack=1e-12)


AT_ITS_HIGH = {
    "ratios": lambda s: s[-1] / s[0] >= s.max() / s[0],
    "logs": lambda s: np.log(s[-1]) == np.log(s.max()),
    "log returns": lambda s: np.log(s[-1] / s[0]) >= np.log((s / s[0]).max()),
    "returns": lambda s: (s[-1] - s[1]) / s[1] >= (s.max() - s[1]) / s[1],
    "drawdown": lambda s: np.log(s[-1] / s.max()) >= 0,
    "an allowance of its own": lambda s: abs(np.log(s.max()) - np.log(s[-1])) < 1e-15,
    "a root": lambda s: np.sqrt(s.max() / s[0] - s[-1] / s[0]) == 0,
}


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("condition", AT_ITS_HIGH.values(), ids=AT_ITS_HIGH)
def test_the_spot_ends_at_its_high(condition, unit):
    assert_chance(flat(unit), lambda path: condition(path.spot(TIMES)), ENDS_AT_ITS_HIGH)


@pytest.mark.parametrize("unit", UNITS)
def test_bumps_of_the_spot_keep_a_tie(unit):
    script = paying(lambda path: AT_ITS_HIGH["ratios"](path.spot(TIMES)) * path.spot(0))
    greeks = hrg.greeks(flat(unit), script, paths=2**14, seed=1, threads=1)
    assert_agrees(greeks.delta, DISCOUNT * ENDS_AT_ITS_HIGH, error_below=0.02)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("read", [lambda x: x, np.log], ids=["growth", "log"])
def test_one_of_three_like_assets_is_the_worst(read, unit):
    def is_worst(path):
        first, last = path.spot([0, 1], asset=[0, 1, 2])
        return read(last[0] / first[0]) <= read(last.min() / first[0])

    assert_chance(hrg.MultiAsset(assets=[flat(unit)] * 3, correlation=0.4), is_worst, 1 / 3)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    "read", [lambda x: x * 0.07, lambda x: (x + 0.1) * 3, np.log, lambda x: x**3, lambda x: x**0.7]
)
def test_a_digital_struck_on_a_floor(read, unit):
    floor = 0.95 * unit

    def floored(path):
        return read(np.maximum(path.spot([0.5, 1]), floor))

    above = norm.sf(math.log(0.95) / VOL)
    assert_chance(flat(unit), lambda path: floored(path)[1] > read(floor), above)
    assert_chance(flat(unit), lambda path: floored(path)[1] == read(floor), 1 - above)
    assert_chance(flat(unit), lambda path: floored(path).max() >= read(floor), 1)


@pytest.mark.parametrize("unit", UNITS)
def test_a_digital_struck_on_todays_spot(unit):
    assert_chance(flat(unit), lambda path: np.log(path.spot(0)) == np.log(unit), 1)
    assert_chance(flat(unit), lambda path: path.spot(1) / path.spot(1) >= 1, 1)
    never_rises = ENDS_AT_ITS_HIGH  # By symmetry.
    assert_chance(
        flat(unit), lambda path: np.log(path.spot(TIMES).max()) <= np.log(unit), never_rises
    )


def test_a_long_sum_of_coupons_or_capped_returns_meets_its_level():
    def moves(path):
        return np.diff(np.log(path.spot(np.arange(13) / 12)))

    # In order, eight times 0.1 add up to less than 0.8; in numpy's pairs they do not.
    rises = binom(12, 0.5)
    assert_chance(flat(100), lambda path: (0.1 * (moves(path) > 0)).sum() >= 0.8, rises.sf(7))
    assert_chance(
        flat(100), lambda path: np.clip(1e9 * moves(path), -0.01, 0.01).sum() == 0, rises.pmf(6)
    )


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("rate", [0, 0.03])
def test_a_digital_struck_on_the_forward_of_a_spot_without_variance(rate, unit):
    model, forward = flat(unit, vol=0, rate=rate), unit * math.exp(rate)
    contracts = [
        hrg.Digital(strike=forward, maturity=1, kind="call"),
        hrg.Digital(strike=forward, maturity=1, kind="put"),
        paying(lambda path: path.spot(1) >= forward),
        paying(lambda path: path.spot(1) - forward <= 0),
        paying(lambda path: path.maximum(0, 1) == forward),
    ]
    values = np.array([0, 0, 1, 1, 1]) * math.exp(-rate)
    assert [hrg.price(model, each, seed=1).value for each in contracts] == pytest.approx(
        values, abs=1e-9
    )
    with pytest.warns(RuntimeWarning, match="converges slowly"):
        assert [hrg.fourier_price(model, each) for each in contracts[:4]] == pytest.approx(
            values[:4], abs=0.01
        )


def test_twins_are_each_the_worst():
    def is_worst(path):
        spots = path.spot(1, asset=[0, 1, 2])
        return spots[0] <= spots.min()

    assert_chance(hrg.MultiAsset(assets=[flat(100)] * 3, correlation=1), is_worst, 1)


def test_a_spot_stays_where_it_is_once_its_variance_is_absorbed():
    model = hrg.Heston(
        spot=100, v0=0.04, kappa=0, theta=0, sigma=0.9, rho=0, rate=RATE, dividend=RATE
    )
    absorbed = math.exp(-2 * 0.04 / (0.9**2 * 0.5))  # By half a year, as Feller found.
    assert_chance(model, lambda path: path.spot(1) == path.spot(0.5), absorbed)
    at_least, above = (
        hrg.price(model, paying(lambda p, f=f: f(p.spot(1), p.spot(0.5))), tol=0.004, seed=1)
        for f in (np.greater_equal, np.greater)
    )
    assert at_least.value - above.value == pytest.approx(DISCOUNT * absorbed, abs=0.01)


def test_a_digital_struck_on_a_constant_variance():
    for variance in (lambda path: path.variance(1), lambda path: path.realised_variance(0.3, 1)):
        assert_chance(flat(100), lambda path, v=variance: v(path) == VOL**2, 1)
        assert_chance(flat(100), lambda path, v=variance: np.sqrt(v(path)) > VOL, 0)
