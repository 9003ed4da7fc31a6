"""The Greeks of contracts that look at the path, against formulas and backward induction."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2, norm

import heston_rg as hrg
from checks import A, assert_agrees, half_width, heston
from differences import FIVE, by_parameter, five_greeks
from random_scripts import as_custom, random_function, random_knocked_function
from samples import NORMAL_JUMPS, QUARTERS
from test_desk import DESK, ROWS, desk_contract
from test_script_properties import MODELS as SCRIPT_MODELS
from test_script_properties import RATE

pytestmark = pytest.mark.slow

MARKET = replace(A, v0=0.1, rate=0.04, dividend=0.01)
FLAT = heston(0.09, 0, 0, 0, 0, rate=0.05, dividend=0.02)
PARAMETERS = ("v0", "kappa", "theta", "sigma", "rho", "dividend")


def assert_has_the_greeks_of(price, model, contract, share, names=PARAMETERS, paths=2**16):
    """Each to `share` of its size, plus a little of the price's."""
    greeks = hrg.greeks(model, contract, params=names, paths=paths, seed=1)
    size = abs(price(model, contract))
    found = [
        (getattr(greeks, x), truth) for x, truth in five_greeks(model, contract, price).items()
    ]
    units = [size / model.spot, size / model.spot**2, *[size] * (3 + len(names))]
    for name in names:
        found.append((greeks.params[name], by_parameter(lambda m: price(m, contract), model, name)))
    for (estimate, truth), unit in zip(found, units, strict=True):
        assert_agrees(estimate, truth, share * (abs(truth) + unit / 2), slack=1e-3 * unit)


@pytest.mark.parametrize("name", [name for name, row in ROWS.items() if "delta" in row])
def test_each_row_of_the_desk(name):
    row, contract = ROWS[name], desk_contract(name)
    few_dates = name in ("autocallable", "up-and-out, few dates")
    greeks = hrg.greeks(
        hrg.Heston(**DESK["model"]), contract, paths=2 ** (18 if few_dates else 16), seed=1
    )
    widths = (
        dict(delta=0.02, gamma=0.1, vega=0.04) if few_dates else dict(delta=0.1, gamma=1, vega=0.7)
    )
    for greek in widths.keys() & row.keys():
        estimate, size = getattr(greeks, greek), abs(row[greek])
        assert half_width(estimate) <= widths[greek] * size
        assert_agrees(estimate, row[greek], 2 * widths[greek] * size, slack=0.005 * size)


def floating_put(model, lookback):
    """Goldman, Sosin and Gatto (1979), for a constant volatility."""
    spot, time = model.spot, lookback.maturity
    highest, carry = lookback.extreme_so_far or spot, model.rate - model.dividend
    deviation, power = math.sqrt(model.v0 * time), 2 * carry / model.v0
    d = (math.log(spot / highest) + carry * time) / deviation + deviation / 2
    growth = math.exp(carry * time)
    put = highest * norm.cdf(deviation - d) - spot * growth * norm.cdf(-d)
    reset = growth * norm.cdf(d) - (highest / spot) ** power * norm.cdf(d - power * deviation)
    return math.exp(-model.rate * time) * (put + spot * reset / power)


# On the extreme, the formula goes on as if the spot were still below it.
@pytest.mark.parametrize("extreme", [None, 100, 115])
def test_a_lookback(extreme):
    put = hrg.Lookback(strike=None, maturity=1, kind="put", monitoring=None, extreme_so_far=extreme)
    assert_has_the_greeks_of(floating_put, FLAT, put, 0.3, names=("v0", "dividend"), paths=2**18)


def forward_calls(model, start, end, strikes, in_shares=False):
    """E[(S(end) / S(start) - strike)+], by Fourier prices over the law of the variance at start."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(16 if start > 0 else 1)
    variances = [model.v0]
    if start > 0:
        kappa = model.kappa - in_shares * model.rho * model.sigma
        scale = model.sigma**2 * -math.expm1(-kappa * start) / (4 * kappa)
        degrees = 4 * model.kappa * model.theta / model.sigma**2
        variances = scale * ncx2.ppf(
            norm.cdf(nodes), degrees, model.v0 * math.exp(-kappa * start) / scale
        )
    calls = hrg.European(strike=strikes, maturity=end - start, kind="call")
    prices = [hrg.fourier_price(replace(model, spot=1, v0=v), calls) for v in variances]
    return math.exp(model.rate * (end - start)) * np.average(prices, axis=0, weights=weights)


def test_a_forward_start():
    def price(model, call):
        carry = -model.dividend * call.start - model.rate * (call.maturity - call.start)
        mean = forward_calls(model, call.start, call.maturity, call.moneyness, in_shares=True)
        return model.spot * math.exp(carry) * mean

    call = hrg.ForwardStart(moneyness=1.05, start=0.4, maturity=1, kind="call")
    assert_has_the_greeks_of(price, MARKET, call, 0.1)


def test_a_cliquet():
    def price(model, cliquet):
        strikes = [1 + cliquet.local_floor, 1 + cliquet.local_cap]
        periods = zip((0, *cliquet.resets), cliquet.resets, strict=False)
        spreads = [forward_calls(model, *period, strikes) @ [1, -1] for period in periods]
        return math.exp(-model.rate * cliquet.resets[-1]) * sum(
            cliquet.local_floor + s for s in spreads
        )

    cliquet = hrg.Cliquet(resets=QUARTERS, local_floor=-0.02, local_cap=0.1)
    assert_has_the_greeks_of(price, MARKET, cliquet, 0.1)


def test_a_variance_swap():
    # The spot stays as time passes, so nothing is realised; the swap keeps its length.
    def price(model, swap):
        left, jumps = swap.maturity, model.jumps
        fading = (model.v0 - model.theta) * -math.expm1(-model.kappa * left) / model.kappa
        steady = model.theta + jumps.intensity * (jumps.mean**2 + jumps.std**2)
        total = steady * left + fading
        return math.exp(-model.rate * left) * (total - swap.strike)

    names = (*PARAMETERS, "jumps.intensity", "jumps.mean", "jumps.std")
    swap = hrg.VarianceSwap(strike=0.05, maturity=1)
    assert_has_the_greeks_of(price, replace(MARKET, jumps=NORMAL_JUMPS), swap, 0.1, names)


def test_a_custom_payoff():
    twin = hrg.Asian(strike=100, maturity=1, kind="put", fixings=QUARTERS, average="geometric")
    custom = hrg.Custom(
        payoff=lambda s, v: np.maximum(100 - np.exp(np.log(s).mean(axis=1)), 0), times=QUARTERS
    )
    greeks = hrg.greeks(MARKET, custom, params=["sigma"], paths=2**17, seed=1)
    for name, truth in five_greeks(MARKET, twin).items():
        assert_agrees(getattr(greeks, name), truth, error_below=0.2 * abs(truth))
    truth = by_parameter(lambda model: hrg.fourier_price(model, twin), MARKET, "sigma")
    assert_agrees(greeks.params["sigma"], truth, error_below=0.3 * abs(truth))


@pytest.mark.parametrize("seed", range(24))
def test_the_sweep_of_a_random_script_agrees_with_bumps_of_numpys(seed):
    function = random_knocked_function(seed // 3) if seed % 3 else random_function(seed)
    model = SCRIPT_MODELS[seed % 4]
    name = "factors[0].sigma" if seed % 4 == 2 else "sigma"
    run = dict(params=[name, "dividend"], paths=2**17, method=hrg.Method(nu=1, n=4))
    ours = hrg.greeks(model, hrg.Script(function), seed=1, **run)
    numpys = hrg.greeks(model, as_custom(function, RATE), seed=2, **run)
    for first, second in [
        (ours.vega, numpys.vega),
        *zip(ours.params.values(), numpys.params.values(), strict=True),
    ]:
        assert (
            abs(first.value - second.value)
            <= 1.5 * (half_width(first) + half_width(second))
            < 0.4 + 0.2 * abs(first.value)
        )


def test_the_default_of_a_note_is_a_number_of_paths():
    note = hrg.Autocallable(dates=[0.5, 1], initial=100, coupon=0.02)
    default, given = (hrg.greeks(MARKET, note, seed=1, **run) for run in ({}, {"paths": 2**18}))
    assert all(getattr(default, name) == getattr(given, name) for name in FIVE)


SKEWED = hrg.Heston(**DESK["model"])


@pytest.mark.parametrize("run", [{"paths": 2**14}, {"tol": 1.0}], ids=str)
@pytest.mark.parametrize(("rho", "spot"), [(-0.99, 105), (-0.9, 100), (-0.9, 104), (-0.8, 108)])
def test_gamma_holds_where_the_density_peaks_at_a_level(rho, spot, run):
    def price(model, barrier):
        calls = hrg.European(strike=[100, 120], maturity=barrier.maturity, kind="call")
        digital = hrg.Digital(strike=120, maturity=barrier.maturity, kind="call")
        return hrg.fourier_price(model, calls) @ [1, -1] - 20 * hrg.fourier_price(model, digital)

    model = replace(SKEWED, rho=rho, spot=spot)
    barrier = hrg.Barrier(
        strike=100, maturity=1, kind="call", barrier=120, style="up-and-out", monitoring=[1]
    )
    truth = five_greeks(model, barrier, price)["gamma"]
    gammas = [hrg.greeks(model, barrier, seed=seed, **run).gamma for seed in range(4)]
    assert sum(gamma.ci[0] <= truth <= gamma.ci[1] for gamma in gammas) >= 3
    assert max(map(half_width, gammas)) < 0.02 + 0.4 * abs(truth)


def test_a_volatility_swap_that_starts_later():
    # Where nothing is realised in the window, rounding must not leave a root of a negative number.
    def swap(floor):
        return hrg.Script(
            lambda path: path.pay(np.sqrt(floor(path.realised_variance(0.2, 1))), at=1)
        )

    plain, guarded = (
        hrg.greeks(SKEWED, swap(floor), paths=2**14, seed=1).vega
        for floor in (lambda x: x, lambda x: np.maximum(x, 0))
    )
    assert abs(plain.value - guarded.value) <= half_width(plain) < 0.02
