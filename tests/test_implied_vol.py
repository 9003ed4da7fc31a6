from decimal import Decimal

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg

TERMS = dict(forward=100, strike=110, maturity=2, kind="call")


def black(forward, strike, maturity, vol, sign):
    """The undiscounted price and its vega; sign is 1 for a call and -1 for a put."""
    deviation = vol * np.sqrt(maturity)
    d = np.log(forward / strike) / deviation + deviation / 2
    price = sign * (forward * norm.cdf(sign * d) - strike * norm.cdf(sign * (d - deviation)))
    return price, forward * norm.pdf(d) * np.sqrt(maturity)


def test_inverts_black_wherever_the_price_determines_the_volatility():
    rng = np.random.default_rng(1)
    size = 50_000
    forward, vol, maturity = 10 ** rng.uniform([-3, -2.5, -3], [6, 0.5, 1.5], (size, 3)).T
    strike = forward * np.exp(vol * np.sqrt(maturity) * rng.uniform(-10, 10, size))
    sign, discount = rng.choice([-1, 1], size), rng.uniform(0.2, 1.2, size)
    price, vega = black(forward, strike, maturity, vol, sign)
    found = hrg.implied_vol(
        discount * price,
        forward=forward,
        strike=strike,
        maturity=maturity,
        kind=np.where(sign > 0, "call", "put"),
        discount=discount,
    )
    in_the_money = sign * (forward - strike) > 0
    rounding = 1e-15 * np.where(in_the_money, np.maximum(forward, strike), price)
    determined = rounding < 1e-10 * vega
    assert determined.mean() > 0.6
    assert np.abs(found - vol)[determined].max() < 1e-10


def test_broadcasts_and_gives_a_float_for_scalars():
    strikes, maturities = np.array([80, 100, 125]), np.array([[0.5], [2]])
    prices = black(100, strikes, maturities, 0.3, -1)[0]
    found = hrg.implied_vol(prices, forward=100, strike=strikes, maturity=maturities, kind="put")
    np.testing.assert_allclose(found, np.full((2, 3), 0.3), rtol=1e-12)
    assert type(hrg.implied_vol(5, **TERMS)) is float
    assert hrg.implied_vol(Decimal(5), **TERMS) == hrg.implied_vol(np.float32(5), **TERMS)
    assert hrg.implied_vol([], **TERMS).shape == (0,)


def test_prices_outside_the_bounds_or_missing_give_nan():
    prices = np.ma.array([-1, 100, np.inf, np.nan, 5, 0], mask=[0, 0, 0, 0, 1, 0])
    np.testing.assert_array_equal(hrg.implied_vol(prices, **TERMS), [np.nan] * 5 + [0])
    assert np.isnan(hrg.implied_vol([None, 5], **TERMS)).tolist() == [True, False]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (dict(forward=0), ValueError, "forward must be"),
        (dict(strike=[100, -1]), ValueError, "strike must be .* got -1"),
        (dict(maturity=0), ValueError, "maturity must be positive"),
        (dict(discount=np.nan), ValueError, "discount must be"),
        (dict(kind="c"), ValueError, "kind must be 'call' or 'put'"),
        (dict(kind=["call", 1]), TypeError, "kind must be 'call' or 'put'"),
        (dict(strike="100"), TypeError, "strike must be a number"),
        (dict(strike=None), TypeError, "strike must be a number"),
        (dict(strike=1j), TypeError, "strike must be a number"),
        (dict(strike=[[1, 2], [3]]), ValueError, "strike must be a rectangular array"),
        (dict(strike=[1, 2], maturity=[1, 2, 3]), ValueError, r"strike \(2,\), maturity \(3,\)"),
    ],
)
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        hrg.implied_vol(5, **TERMS | change)
