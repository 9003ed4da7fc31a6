"""A Greek's interval holds however early the payoff bends, and however that is spelled."""

import numpy as np
import pytest
from scipy.stats import norm

import heston_rg as hrg
from checks import heston
from lattice import SPOTS, bermudan_put, constant_volatility, earlier

RATE, VOL = 0.03, 0.2
FLAT = constant_volatility(vol=VOL, rate=RATE)
RUN = {"seed": 1, "confidence": 0.999}


def mean_of_call(spot, time, power=1):
    """Of max(100 (S / 100)^power - 100, 0), by Black's formula."""
    forward = (spot / 100) ** power * np.exp(power * (RATE + (power - 1) * VOL**2 / 2) * time)
    deviation = power * VOL * np.sqrt(time)
    d = np.log(forward) / deviation + deviation / 2
    return 100 * (forward * norm.cdf(d) - norm.cdf(d - deviation))


def squared_call(spot):
    return np.maximum(spot**2 / 100 - 100, 0)


def paid_in_a_year(amount):
    return hrg.Script(lambda path: path.pay(amount(path), at=1))


def spellings(early):
    """Each model, contract, and mean payoff at a spot after some time has passed."""

    def squared(spot, elapsed):
        return mean_of_call(spot, early - elapsed, power=2)

    return {
        "a power": (FLAT, paid_in_a_year(lambda path: squared_call(path.spot(early))), squared),
        "custom": (
            FLAT,
            hrg.Custom(payoff=lambda spot, _: squared_call(spot[:, 0]), times=[early, 1]),
            squared,
        ),
        "a small part": (
            FLAT,
            paid_in_a_year(
                lambda path: (
                    squared_call(path.spot(early)) / 100 + np.maximum(path.spot(1) - 100, 0)
                )
            ),
            lambda spot, elapsed: squared(spot, elapsed) / 100 + mean_of_call(spot, 1 - elapsed),
        ),
        "one of two assets": (
            hrg.MultiAsset(assets=[FLAT, FLAT], correlation=0.5),
            paid_in_a_year(
                lambda path: np.maximum(path.spot(early) - 100, 0) + path.spot(1, asset=1) / 100
            ),
            lambda spot, elapsed: (
                mean_of_call(spot, early - elapsed) + np.exp(RATE * (1 - elapsed))
            ),
        ),
    }


@pytest.mark.parametrize("early", [1 / 3650, 1e-6])
@pytest.mark.parametrize("name", spellings(0.5))
def test_a_kink_long_before_the_end(name, early):
    model, contract, mean = spellings(early)[name]

    def price(spot=100, elapsed=0):
        return np.exp(-RATE * (1 - elapsed)) * mean(spot, elapsed)

    step, time = 0.04 * np.sqrt(early), early / 1000
    truths = {
        "delta": (price(100 + step) - price(100 - step)) / (2 * step),
        "gamma": (price(100 + step) - 2 * price() + price(100 - step)) / step**2,
        "theta": (price(elapsed=time) - price(elapsed=-time)) / (2 * time),
    }
    greeks = hrg.greeks(model, contract, paths=2**18, **RUN)
    for greek, truth in truths.items():
        low, high = (np.ravel(end)[0] for end in getattr(greeks, greek).ci)
        assert low <= truth <= high, greek
        assert high - low < (0.5 if name == "a small part" else 0.04) * abs(truth), greek


def test_the_gamma_of_a_squared_call_to_three_digits():
    contract = spellings(1 / 3650)["a power"][1]
    gamma = hrg.greeks(constant_volatility(), contract, paths=2**22, seed=1).gamma
    assert gamma.ci[0] < 2.4202 < gamma.ci[1] < gamma.ci[0] + 5e-3


def test_a_jump_that_no_bumped_path_crosses():
    early = 1e-6
    digital = paid_in_a_year(lambda path: path.spot(early) ** 2 + path.spot(early) > 10_100)
    d = (RATE - VOL**2 / 2) * np.sqrt(early) / VOL
    truth = np.exp(-RATE) * (RATE * norm.cdf(d) - norm.pdf(d) * d / (2 * early))
    low, high = hrg.greeks(FLAT, digital, **RUN).theta.ci
    assert low < truth < high < low + 100 * abs(truth)


def test_a_boundary_of_exercise_in_two_hours():
    model, soon = constant_volatility(vol=0.25, rate=0.06, dividend=0.01), 1 / 3650
    held = bermudan_put(model, 100, 2, 1)
    place = np.flatnonzero((SPOTS > 60) & (held > 100 - SPOTS))[0]
    values = earlier(np.maximum(held, 100 - SPOTS), soon, model)
    truth = np.gradient(np.gradient(values, SPOTS), SPOTS)[place]
    put = hrg.Bermudan(strike=100, dates=soon + np.array([0, 0.5, 1]), kind="put")
    on_it = constant_volatility(spot=SPOTS[place], vol=0.25, rate=0.06, dividend=0.01)
    low, high = hrg.greeks(on_it, put, paths=2**18, **RUN).gamma.ci
    assert low < truth < high < low + 3 * truth


def test_a_gamma_that_does_not_exist_gets_no_narrow_interval():
    asset = heston(0.04, 2, 0.04, 0.3, -0.5)
    twins = hrg.MultiAsset(assets=[asset] * 2, correlation=1, variance_correlation=1)
    put = hrg.Rainbow(strike=100, maturity=1, kind="put", of="worst")
    low, high = hrg.greeks(twins, put, paths=4096, **RUN).gamma.ci
    assert np.all(low < -100) and np.all(high > 100)
