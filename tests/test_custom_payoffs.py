"""What a Python payoff is given, what it may return, and how it fails."""

import numpy as np
import pytest

import heston_rg as hrg
from samples import HESTON, METHOD, PUT


def price(payoff, times=(0, 0.5, 1)):
    contract = hrg.Custom(payoff=payoff, times=times)
    return hrg.price(HESTON, contract, paths=50_000, method=METHOD, seed=1, threads=2)


def test_the_payoff_gets_large_blocks_that_it_may_keep():
    kept = []

    def payoff(spot, variance):
        kept.append((spot, variance, spot.copy(), variance.copy()))
        return spot[:, -1]

    price(payoff)
    assert np.median([len(spot) for spot, *_ in kept]) >= 1000
    for spot, variance, spot_then, variance_then in kept:
        assert spot.shape == variance.shape == (len(spot), 3)
        np.testing.assert_allclose(spot[:, 0], 100, rtol=1e-14)
        np.testing.assert_allclose(variance[:, 0], 0.2, rtol=1e-14)
        assert np.array_equal(spot, spot_then)
        assert np.array_equal(variance, variance_then)


def test_the_payoff_may_overwrite_its_arguments():
    def in_place(spot, variance):
        spot -= 100
        variance[:] = np.nan
        return np.maximum(spot[:, -1], 0)

    assert price(in_place) == price(lambda spot, _: np.maximum(spot[:, -1] - 100, 0))


@pytest.mark.parametrize(
    "convert",
    [
        lambda hit: hit,
        lambda hit: hit.astype(np.uint8),
        lambda hit: hit.astype(np.float32),
        lambda hit: hit.tolist(),
        lambda hit: np.repeat(hit, 2).astype(float)[::2],
    ],
    ids=["bool", "integer", "single", "list", "strided"],
)
def test_any_array_of_real_numbers_may_be_returned(convert):
    expected = price(lambda spot, _: (spot[:, -1] > 100).astype(float))
    assert price(lambda spot, _: convert(spot[:, -1] > 100)) == expected


def test_the_payoffs_own_exception_reaches_the_caller():
    class Refusal(Exception):
        pass

    def refuse(spot, variance):
        raise Refusal("not this path")

    before = hrg.price(HESTON, PUT, tol=0.05, seed=1)
    with pytest.raises(Refusal, match="not this path") as caught:
        price(refuse)
    assert caught.traceback[-1].name == "refuse"
    assert hrg.price(HESTON, PUT, tol=0.05, seed=1) == before


@pytest.mark.parametrize(
    ("payoff", "error", "message"),
    [
        (lambda spot, _: spot, ValueError, r"payoff must return .* got shape \(\d+, 3\)"),
        (lambda spot, _: spot[:, :1], ValueError, r"got shape \(\d+, 1\)"),
        (lambda spot, _: spot.mean(axis=0), ValueError, r"got shape \(3,\)"),
        (lambda spot, _: spot.mean(), ValueError, r"got shape \(\)"),
        (lambda spot, _: None, TypeError, "payoff must return .* real numbers, got NoneType"),
        (lambda spot, _: spot[:, 0] * 1j, TypeError, "got complex128"),
        (lambda spot, _: [[1], [1, 2]], TypeError, "got list"),
        (lambda spot: spot[:, 0], TypeError, "takes 1 positional argument"),
        (lambda spot, _: np.where(spot[:, 2] > 200, np.nan, 1), ValueError, "payoff.*finite"),
        (lambda spot, _: np.where(spot[:, 2] > 200, np.inf, 1), ValueError, "payoff.*finite"),
        (lambda spot, _: np.ma.masked_less(spot[:, 2], 100), TypeError, "payoff.*masked"),
    ],
)
def test_a_bad_return_value_is_a_clear_error(payoff, error, message):
    with pytest.raises(error, match=message):
        price(payoff)
