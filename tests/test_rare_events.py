"""Intervals allow for a rare gain or loss that their paths may all have missed."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg
from checks import assert_agrees, half_width, heston

pytestmark = pytest.mark.slow

# Black and Scholes's model, whose monthly returns are independent and normal.
VOL, RATE = 0.2, 0.03
MODEL = heston(VOL**2, 1, VOL**2, 0, 0, rate=RATE)
MONTHS = np.arange(13) / 12
GAP = 0.78  # One path in 10,000 has a month that falls this far.


def chance_of_a_fall(ratio, years, drift=RATE - VOL**2 / 2):
    return norm.cdf((np.log(ratio) - drift * years) / (VOL * np.sqrt(years)))


DISCOUNT = np.exp(-RATE)
NO_GAP = (1 - chance_of_a_fall(GAP, 1 / 12)) ** 12
NO_GAP_IN_SHARES = (1 - chance_of_a_fall(GAP, 1 / 12, RATE + VOL**2 / 2)) ** 12


def gaps(path):
    spots = path.spot(MONTHS)
    return (spots[1:] / spots[:-1]).min() < GAP


def gap_note(path):
    path.pay(np.where(gaps(path), 0, 100), at=1)


def gap_swap(path):
    path.pay(100 * gaps(path) - 1, at=1)


def linked_note(path):
    path.pay(np.where(gaps(path), 0, 100) + 0.1 * path.spot(1), at=1)


def ended_note(path):
    for before, month in itertools.pairwise(MONTHS):
        path.redeem(0, at=month, when=path.spot(month) < GAP * path.spot(before))
    path.pay(100 + 0.1 * path.spot(1), at=1)


def surviving_note(path):
    path.redeem(100 + 0.1 * path.spot(1), at=1, when=~gaps(path))


def assert_covers(model, contract, truth, seeds=100):
    runs = [hrg.price(model, contract, tol=0.01, seed=seed, threads=1) for seed in range(seeds)]
    widths = np.array([half_width(run) for run in runs])
    errors = np.abs([run.value - truth for run in runs])
    assert widths.max() <= 0.01
    assert np.mean(errors <= widths) >= 0.94
    assert np.all(errors < 2.5 * widths)


@pytest.mark.parametrize(
    ("script", "truth"),
    [
        (gap_note, 100 * DISCOUNT * NO_GAP),
        (gap_swap, DISCOUNT * (100 * (1 - NO_GAP) - 1)),
        (linked_note, 100 * DISCOUNT * NO_GAP + 10),
        (ended_note, 100 * DISCOUNT * NO_GAP + 10 * NO_GAP_IN_SHARES),
        (surviving_note, 100 * DISCOUNT * NO_GAP + 10 * NO_GAP_IN_SHARES),
    ],
)
def test_a_crash_within_one_month(script, truth):
    assert_covers(MODEL, hrg.Script(script), truth)


def test_a_leap_of_one_asset_among_several():
    def note(path):
        returns = np.diff(np.log(path.spot(MONTHS, asset=1)))
        leaps = (returns**2).max() > np.log(GAP) ** 2  # A square, which no pass can smooth.
        path.pay(np.where(leaps, 0, 100) + 0.01 * path.spot(0.5, asset=0), at=1)

    calm = (chance_of_a_fall(1 / GAP, 1 / 12) - chance_of_a_fall(GAP, 1 / 12)) ** 12
    model = hrg.MultiAsset(assets=[MODEL, MODEL], correlation=0.5)
    assert_covers(model, hrg.Script(note), 100 * DISCOUNT * calm + np.exp(-RATE / 2), seeds=50)


def test_a_crash_in_a_custom_payoff():
    def payoff(spot, variance):
        return np.where((spot[:, 1:] / spot[:, :-1]).min(axis=1) < GAP, 0, 100.0)

    note, truth = hrg.Custom(payoff=payoff, times=MONTHS), 100 * DISCOUNT * NO_GAP
    runs = [hrg.price(MODEL, note, paths=8192, seed=seed, threads=1) for seed in range(100)]
    assert sum(run.ci[0] <= truth <= run.ci[1] for run in runs) >= 97
    assert np.median([half_width(run) for run in runs]) < 0.05


def test_a_rare_loss_in_a_custom_payoff():
    note = hrg.Custom(payoff=lambda spot, variance: 100 - 1e4 * (spot[:, 0] < 43), times=[1])
    truth = DISCOUNT * (100 - 1e4 * chance_of_a_fall(0.43, 1))
    for seed in range(10):
        assert_agrees(hrg.price(MODEL, note, tol=0.05, seed=seed), truth, error_below=0.11)


def weekly_puts(path):
    spots = path.spot(np.arange(53) / 52)
    path.pay(100 - 1e4 * np.maximum(0.75 - spots[1:] / spots[:-1], 0).sum(), at=1)


def test_a_rare_loss_without_a_condition():
    model = replace(MODEL, rate=0, jumps=hrg.NormalJumps(intensity=2e-5, mean=-0.7, std=0.05))
    truth = 99.9494  # By Merton's series.
    for seed in range(8):
        estimate = hrg.price(model, hrg.Script(weekly_puts), paths=2**14, seed=seed)
        assert estimate.ci[0] < truth < estimate.ci[1] < truth + 2
    assert_agrees(hrg.price(model, hrg.Script(weekly_puts), tol=0.02, seed=1), truth, 0.041)


def test_twelve_rises_in_a_row():
    def payoff(spot, variance):
        return 1e3 * np.all(np.diff(spot) > 0, axis=1)

    truth = 1e3 * DISCOUNT * (1 - chance_of_a_fall(1, 1 / 12)) ** 12
    note = hrg.Custom(payoff=payoff, times=MONTHS)
    runs = [hrg.price(MODEL, note, paths=2048, seed=seed, threads=1) for seed in range(40)]
    assert sum(run.ci[0] <= truth <= run.ci[1] for run in runs) >= 39
    assert np.median([half_width(run) for run in runs]) < 4


def test_a_far_clamp_is_no_jump():
    def clamped(path):
        ratio = path.spot(1) / path.spot(0.5) + path.spot(0.5) / 100
        path.pay(np.where(ratio < 1e9, ratio, 1e9), at=1)

    estimate = hrg.price(MODEL, hrg.Script(clamped), paths=2**15, seed=1)
    assert_agrees(estimate, 2 * np.exp(-RATE / 2), error_below=0.003)


def test_a_barrier_in_the_thin_tail():
    model = heston(0.04, 1.5, 0.04, 0.5, -0.7, rate=0.02)
    terms = dict(strike=100, maturity=1, kind="call")
    call = hrg.Barrier(barrier=170, style="up-and-out", monitoring=MONTHS[1:], **terms)
    # The knock-in is small, so a run of it pins the knock-out down by parity.
    knocked_in = hrg.price(model, replace(call, style="up-and-in"), tol=1.5e-3, seed=1000)
    assert_covers(model, call, hrg.fourier_price(model, hrg.European(**terms)) - knocked_in.value)


def assert_not_missed(model, contract, value):
    """A run that misses the loss stops at once, with a half-width below 0.01."""
    for seed in range(4):
        estimate = hrg.price(model, contract, tol=0.1, seed=seed)
        assert_agrees(estimate, DISCOUNT * value, error_below=0.21)


def test_a_loss_if_two_correlated_assets_part():
    twins = hrg.MultiAsset(assets=[MODEL] * 2, correlation=0.9)
    note = hrg.Custom(payoff=lambda s, v: 100 - 1e4 * (s[:, 0, 0] > 1.45 * s[:, 0, 1]), times=[1])
    assert_not_missed(twins, note, 100 - 1e4 * norm.sf(np.log(1.45) / (VOL * 0.2**0.5)))


def test_a_loss_if_some_assets_fall_and_the_others_rise():
    def payoff(spot, variance):
        return 100 - 1e4 * ((spot[:, 0, :2] < 78).all(axis=1) & (spot[:, 0, 2:] > 129).all(axis=1))

    chance = chance_of_a_fall(0.78, 1) ** 2 * (1 - chance_of_a_fall(1.29, 1)) ** 3
    five = hrg.MultiAsset(assets=[MODEL] * 5, correlation=0)
    assert_not_missed(five, hrg.Custom(payoff=payoff, times=[1]), 100 - 1e4 * chance)


@pytest.mark.parametrize(
    "inside",
    [
        lambda move: abs(move) < 5e-4,
        lambda move: (move > 0) & (move < 1e-3),
        lambda move: move**2 < 25e-8,
        lambda move: np.maximum(1 - abs(move) / 1e-3, 0),
    ],
    ids=["abs", "between", "square", "tent"],
)
def test_a_loss_in_a_narrow_range_of_a_move(inside):
    note = hrg.Script(lambda p: p.pay(100 - 1e4 * inside(p.spot(1) - p.spot(0.5)), at=1))
    # The move's density at 0 is that of the later log return, times the mean of 1 / spot(0.5).
    drift, deviation = (RATE - VOL**2 / 2) / 2, VOL * 0.5**0.5
    density = norm.pdf(0, drift, deviation) * np.exp(deviation**2 / 2 - drift) / 100
    assert_not_missed(MODEL, note, 100 - 10 * density)
