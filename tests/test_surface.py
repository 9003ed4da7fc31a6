"""`fit_surface`: what it reproduces, that it allows no arbitrage, and what it refuses."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import heston_rg as hrg
from surfaces import RATE, SPOT, YIELD, black_call, forward, noisy_chain, ssvi, ssvi_arrays

DAYS = [7, 14, 30, 61, 91, 182, 365, 730]
MARKET = dict(spot=SPOT, rate=RATE, dividend=YIELD)


def assert_no_arbitrage(surface):
    times = np.unique(np.append(np.geomspace(1e-4, 100, 150), np.linspace(0.01, 3, 150)))[:, None]
    forwards = surface.forward(times)

    def time_values(logs):
        deviations = surface.vol(forwards * np.exp(logs), times) * np.sqrt(times)
        # A put is a call with the roles swapped, which keeps its digits far from the money.
        puts = black_call(np.exp(logs), 1, deviations)
        return np.where(logs < 0, puts, black_call(1, np.exp(logs), deviations))

    assert np.diff(time_values(np.linspace(-4, 3, 401)), axis=0).min() > -1e-14
    for side in (-1, 1):
        logs = side * np.minimum(np.sqrt(times), 2) * np.linspace(1e-9, 3, 600)
        slopes = np.diff(time_values(logs)) / np.abs(np.diff(np.exp(logs)))
        assert slopes.min() > -1
        assert slopes.max() < 1e-12
        assert np.diff(slopes).min() > -1e-9
    local = surface.local_vol(forwards * np.exp(np.linspace(-10, 10, 201)), times)
    assert 0.005 < local.min() <= local.max() < 5.01


@pytest.fixture(scope="module")
def exact():
    return hrg.fit_surface(**ssvi_arrays())


def test_it_reproduces_a_smooth_surface_between_the_strikes(exact):
    between = ssvi_arrays(deviations=np.linspace(-3.1, 1.9, 17))
    vols = exact.vol(between["strikes"], between["maturities"])
    assert np.abs(vols - between["vols"]).max() < 5e-5
    assert exact.vol(95, 1.25) == pytest.approx(ssvi(95, 1.25), abs=5e-4)
    assert exact.forward(2) == pytest.approx(forward(2))
    assert exact.inside is None


def test_its_local_volatility_is_dupires(exact):
    strikes, times = np.array([70, 90, 100, 115]), np.array([[0.6], [1.2], [2.6]])

    def call(log_shift, later):
        moneyness = strikes / forward(times) * np.exp(log_shift)
        vols = exact.vol(moneyness * forward(times + later), times + later)
        return black_call(1, moneyness, vols * np.sqrt(times + later))

    h = 0.01
    up, middle, down = call(h, 0), call(0, 0), call(-h, 0)
    bend = (up - 2 * middle + down) / h**2 - (up - down) / (2 * h)
    dupire = np.sqrt((call(0, 0.03) - call(0, -0.03)) / 0.03 / bend)
    assert exact.local_vol(strikes, times) == pytest.approx(dupire, rel=0.02)


def test_a_flat_surface_stays_flat():
    flat = hrg.fit_surface(
        strikes=[[80, 100, 120]], maturities=[[0.5], [1]], vols=[[0.3] * 3] * 2, **MARKET
    )
    points = np.array([1, 50, 100, 1000]), np.array([[1e-4], [0.7], [50]])
    assert flat.vol(*points) == pytest.approx(0.3, abs=1e-4)
    assert flat.local_vol(*points) == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_noisy_quotes_give_the_truth_within_their_spreads(seed):
    chain = noisy_chain(seed, DAYS, 40, noise=0.9)
    kept = np.arange(len(chain.vols)) % 2 == 0
    surface, rest = hrg.fit_surface(chain[kept]), chain[~kept]
    assert surface.inside >= 0.98
    errors = surface.vol(rest.strikes, rest.maturities) - ssvi(rest.strikes, rest.maturities)
    assert np.mean(np.abs(errors) < (rest.asks - rest.bids) / 2) >= 0.97
    assert_no_arbitrage(surface)


@pytest.mark.parametrize("name", ["cboe_spx.csv", "yahoo_spy.csv"])
def test_real_chains(name, reference_dir):
    surface = hrg.fit_surface(hrg.read_chain(reference_dir / "chains" / name))
    assert surface.inside >= 0.98
    assert_no_arbitrage(surface)


def test_stale_quotes_are_missed_and_the_others_kept():
    chain = noisy_chain(4, DAYS, 40)
    stale = np.zeros(len(chain.vols))
    stale[5::23] = 0.03 * (-1) ** np.arange(len(stale[5::23]))
    surface = hrg.fit_surface(
        replace(chain, vols=chain.vols + stale, bids=chain.bids + stale, asks=chain.asks + stale)
    )
    vols = surface.vol(chain.strikes, chain.maturities)
    assert np.mean((chain.bids < vols) & (vols < chain.asks)) > 0.97
    assert_no_arbitrage(surface)


FIVE = [80, 90, 100, 110, 120]


@pytest.mark.parametrize(
    ("quotes", "most_rmse"),
    [
        (dict(strikes=FIVE, maturities=0.5, vols=[0.28, 0.24, 0.2, 0.18, 0.18]), 1e-3),
        (dict(strikes=[100], maturities=1, vols=[0.2]), 1e-5),
        (dict(strikes=FIVE, maturities=0.5, vols=[0.25, 0.22, 0.35, 0.2, 0.2]), 0.08),
        (dict(strikes=[FIVE], maturities=[[0.5], [0.6]], vols=[[0.3] * 5, [0.2] * 5]), 0.07),
        (dict(strikes=FIVE, maturities=1 / 365, vols=[2.5, 1.8, 1.5, 1.6, 1.9]), 0.02),
    ],
    ids=["one expiry", "one quote", "butterfly", "calendar", "one wild day"],
)
@pytest.mark.filterwarnings("ignore:the fit of the surface had not settled")
def test_few_or_impossible_quotes(quotes, most_rmse):
    surface = hrg.fit_surface(**quotes, **MARKET)
    assert surface.rmse < most_rmse
    if np.max(quotes["vols"]) < 1:
        assert_no_arbitrage(surface)


def test_the_unit_of_money_does_not_matter(exact):
    arrays = ssvi_arrays()
    scaled = hrg.fit_surface(**arrays | dict(spot=SPOT * 1e4, strikes=arrays["strikes"] * 1e4))
    assert scaled.vol(87e4, 0.8) == pytest.approx(exact.vol(87, 0.8), abs=1e-6)


def test_a_pickle_gives_the_same_volatilities(exact):
    assert pickle.loads(pickle.dumps(exact)).vol(87, 0.8) == exact.vol(87, 0.8)


def test_plots(exact):
    smiles = hrg.fit_surface(noisy_chain(1, DAYS[:3], 15)).plot()
    assert "100%" in smiles.get_title()
    spots, percents = exact.plot_local_vol(maturity=2).get_lines()[-1].get_data()
    assert percents == pytest.approx(100 * exact.local_vol(spots, 2))
    pyplot.close("all")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: s.vol(0, 1), ValueError, "strike must be positive"),
        (lambda s: s.local_vol(100, 201), ValueError, "maturity must be .* at most 200"),
        (lambda s: s.vol([1, 2], [1, 2, 3]), ValueError, "must broadcast"),
        (lambda _: hrg.fit_surface(strikes=[1], maturities=1, vols=[0.2]), TypeError, "needs spot"),
        (lambda _: hrg.fit_surface(noisy_chain(1, [9], 5), spot=1), TypeError, "not both"),
        (lambda _: hrg.fit_surface("chain.csv"), TypeError, "read_chain"),
        (lambda _: hrg.fit_surface(noisy_chain(1, range(1, 122), 2)), ValueError, "at most 120"),
        (lambda _: hrg.fit_surface(**ssvi_arrays() | dict(spot=1e-4)), ValueError, "unit of spot"),
    ],
)
def test_refusals(exact, call, error, message):
    with pytest.raises(error, match=message):
        call(exact)
