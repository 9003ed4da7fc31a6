"""Each contract against closed forms, QuantLib, and its own restatement as a Custom payoff."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate
from scipy.stats import norm

import heston_rg as hrg
from checks import A, B, assert_agrees, assert_same, heston
from samples import ASIAN, BCC, DOUBLE, MONTHS, NORMAL_JUMPS, PUT, QUARTERS

RATE, VOL = 0.05, 0.25
BLACK = heston(VOL**2, 1, VOL**2, 0, 0, rate=RATE)
MARKET = heston(0.04, 2, 0.05, 0.4, -0.6, rate=0.03, dividend=0.01)
DRIFT = RATE - VOL**2 / 2


def black(strike, maturity, side, spot=100):
    deviation = VOL * math.sqrt(maturity)
    d = (math.log(spot / strike) + DRIFT * maturity) / deviation
    cash = math.exp(-RATE * maturity) * norm.cdf(side * d)
    return side * (spot * norm.cdf(side * (d + deviation)) - strike * cash)


def hit_probability(level, time=1):
    """That the log return reaches level, above or below 0, by the reflection principle."""
    side, deviation = np.sign(level), VOL * math.sqrt(time)
    direct = norm.cdf(side * (DRIFT * time - level) / deviation)
    mirrored = norm.cdf(-side * (DRIFT * time + level) / deviation)
    return direct + math.exp(2 * DRIFT * level / VOL**2) * mirrored


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("pays", ["cash", "asset"])
@pytest.mark.parametrize("reduces", [True, False])
def test_digitals(kind, pays, reduces):
    digital = hrg.Digital(strike=[90, 110], maturity=1, kind=kind, pays=pays)
    tol = 1e-3 if pays == "cash" else 0.1
    estimate = hrg.price(B, digital, tol=tol, method=hrg.Method(variance_reduction=reduces), seed=1)
    assert_agrees(estimate, hrg.fourier_price(B, digital), error_below=2 * tol)


@pytest.mark.parametrize(("barrier", "kind", "side"), [(130, "call", 1), (85, "put", -1)])
def test_continuous_barriers_at_constant_volatility(barrier, kind, side):
    level = math.log(barrier / 100)

    def payoff_density(x):
        stays = 1 - math.exp(-2 * level * (level - x) / VOL**2)
        return side * (100 * math.exp(x) - 100) * norm.pdf(x, DRIFT, VOL) * stays

    out = math.exp(-RATE) * abs(integrate.quad(payoff_density, 0, level)[0])
    later = integrate.quad(lambda t: RATE * math.exp(-RATE * t) * hit_probability(level, t), 0, 1)
    at_hit = math.exp(-RATE) * hit_probability(level) + later[0]
    at_expiry = math.exp(-RATE) * (1 - hit_probability(level))
    way = "up" if side > 0 else "down"
    for style, truth in [
        ("out", out + 3 * at_hit),
        ("in", black(100, 1, side) - out + 3 * at_expiry),
    ]:
        option = hrg.Barrier(
            strike=100, maturity=1, kind=kind, barrier=barrier, style=f"{way}-and-{style}", rebate=3
        )
        assert_agrees(hrg.price(BLACK, option, tol=0.01, seed=1), truth, error_below=0.02)


# QuantLib 1.44's FdHestonBarrierEngine on grids of 200 x 400 x 60 and 400 x 800 x 120, extrapolated
# at first order; the two differ by up to 0.013.
@pytest.mark.parametrize(
    ("style", "kind", "barrier", "rebate", "value"),
    [
        ("up-and-out", "call", 130, 0, 4.8375),
        ("up-and-in", "put", 110, 1, 2.0389),
        ("down-and-out", "call", 90, 2, 8.1742),
        ("down-and-in", "put", 80, 0, 5.9575),
    ],
)
def test_continuous_barriers_against_finite_differences(style, kind, barrier, rebate, value):
    option = hrg.Barrier(
        strike=100, maturity=1, kind=kind, barrier=barrier, style=style, rebate=rebate
    )
    assert_agrees(hrg.price(MARKET, option, tol=0.02, seed=1), value, error_below=0.04, slack=0.004)


def test_published_barriers(reference_dir):
    cases = json.loads((reference_dir / "published_prices.json").read_text())
    curve = json.loads((reference_dir / "dax_surface.json").read_text())["zero_curve"]
    cases = [case for case in cases if case["payoff"] == "barrier"]
    assert cases
    for case in cases:
        given, terms = dict(case["params"]), case["barrier"]
        if given.pop("rate_curve", None):
            given["rate"] = hrg.Curve(
                times=np.array(curve["days"]) / 365, zero_rates=curve["rates"]
            )
        option = hrg.Barrier(
            **{name: case[name] for name in ("strike", "maturity", "kind")},
            barrier=terms["level"],
            style=terms["type"].replace("_", "-and-"),
            rebate=terms["rebate"],
        )
        tol = 6e-3 * case["value"]
        estimate = hrg.price(hrg.Heston(**given), option, tol=tol, seed=1)
        assert_agrees(estimate, case["value"], error_below=2 * tol, slack=case["tolerance"])


# The knock-outs are from separate_simulation.py, each to 0.005.
@pytest.mark.parametrize(("monitoring", "out"), [(None, 0.424), (MONTHS, 0.958)])
def test_in_and_out_have_their_prices_and_make_the_vanilla(monitoring, out):
    terms = dict(strike=105, maturity=1, kind="put", barrier=80, monitoring=monitoring)
    pair = [hrg.Barrier(style=f"down-and-{style}", **terms) for style in ("in", "out")]
    knocked_in, knocked_out = hrg.price(BCC, pair, tol=0.01, seed=1)
    vanilla = hrg.fourier_price(BCC, PUT)
    assert_agrees(knocked_out, out, error_below=0.02, slack=0.005)
    assert_agrees(knocked_in, vanilla - out, error_below=0.02, slack=0.005)
    assert abs(knocked_in.value + knocked_out.value - vanilla) < 0.02


def test_a_barrier_already_crossed():
    terms = dict(strike=105, maturity=1, kind="put", barrier=95, rebate=2)
    out = hrg.price(MARKET, hrg.Barrier(style="up-and-out", **terms), seed=1)
    assert (out.value, out.stderr) == (2, 0)
    knocked_in = hrg.price(MARKET, hrg.Barrier(style="up-and-in", **terms), seed=1)
    assert_agrees(knocked_in, hrg.fourier_price(MARKET, PUT), error_below=0.02)


def test_a_continuous_lookback_at_constant_volatility():
    beyond = integrate.quad(lambda x: 100 * math.exp(x) * hit_probability(x), math.log(1.1), 5)[0]
    lookback = hrg.Lookback(
        strike=100, maturity=1, kind="call", monitoring=None, extreme_so_far=110
    )
    estimate = hrg.price(BLACK, lookback, tol=0.05, seed=1)
    assert_agrees(estimate, math.exp(-RATE) * (10 + beyond), error_below=0.1)


# QuantLib 1.44's AnalyticHestonForwardEuropeanEngine.
@pytest.mark.parametrize(
    ("kind", "moneyness", "value"), [("call", 1.05, 3.6920718), ("put", 0.95, 3.2666941)]
)
def test_forward_starts(kind, moneyness, value):
    option = hrg.ForwardStart(moneyness=moneyness, start=0.5, maturity=1, kind=kind)
    assert_agrees(hrg.price(MARKET, option, tol=2e-3, seed=1), value, error_below=4e-3)
    truth = 100 * black(moneyness, 0.5, 1 if kind == "call" else -1, spot=1)
    assert_agrees(hrg.price(BLACK, option, tol=2e-3, seed=1), truth, error_below=4e-3, slack=1e-8)


def test_a_cliquet_without_global_bounds_is_a_sum_of_call_spreads():
    cliquet = hrg.Cliquet(
        resets=QUARTERS, local_floor=-0.02, local_cap=0.06, global_floor=-1, global_cap=1
    )
    spread = math.exp(RATE / 4) * (black(0.98, 0.25, 1, spot=1) - black(1.06, 0.25, 1, spot=1))
    truth = math.exp(-RATE) * 4 * (spread - 0.02)
    assert_agrees(hrg.price(BLACK, cliquet, tol=1e-4, seed=1), truth, error_below=2e-4)


def test_variance_swaps():
    model = heston(0.09, 2, 0.04, 0.7, -0.7, rate=0.03, jumps=NORMAL_JUMPS)
    fair = 0.04 + 0.05 * (1 - math.exp(-4)) / 4 + 0.5 * (0.1**2 + 0.2**2)
    swap = hrg.VarianceSwap(strike=0.1, maturity=2)
    estimate = hrg.price(model, swap, tol=1e-4, seed=1)
    assert_agrees(estimate, math.exp(-0.06) * (fair - 0.1), error_below=2e-4)
    monthly = hrg.VarianceSwap(strike=0.06, maturity=1, fixings=MONTHS)
    truth = math.exp(-RATE) * (VOL**2 + DRIFT**2 / 12 - 0.06)
    assert hrg.price(BLACK, monthly, tol=1e-6, seed=1).value == pytest.approx(truth, abs=1e-12)


def test_the_continuous_average_is_the_limit_of_daily_fixings():
    model = replace(A, rate=hrg.Curve(times=[0.3, 1], zero_rates=[0.1, 0.02]))
    daily = replace(ASIAN, kind="call", fixings=(np.arange(200) + 0.5) / 200)
    estimates = (
        hrg.price(model, c, tol=0.004, seed=1) for c in (daily, replace(daily, fixings=None))
    )
    assert_same(*estimates, error_below=0.012)


@pytest.mark.parametrize(
    ("average", "mean"), [("arithmetic", 105), ("geometric", math.sqrt(10800))]
)
def test_an_asian_whose_fixings_are_all_past(average, mean):
    asian = replace(ASIAN, kind="call", fixings=[], past_fixings=[90, 120], average=average)
    estimate = hrg.price(MARKET, asian, seed=1)
    assert estimate.value == pytest.approx(math.exp(-0.03) * (mean - 100), abs=1e-12)
    assert estimate.ci[1] - estimate.ci[0] < 1e-10


def test_an_asian_that_expires_after_its_last_fixing_is_discounted_from_expiry():
    prompt, late = hrg.price(MARKET, [ASIAN, replace(ASIAN, maturity=3)], tol=0.005, seed=1)
    assert prompt.value > 1
    assert late.value == pytest.approx(math.exp(-0.06) * prompt.value, rel=1e-4)


def positive(x):
    return np.maximum(x, 0)


def returns(spot):
    return np.diff(np.log(spot), prepend=math.log(100))


def knock_out(spot, variance):
    hit = spot[:, :3] <= 85
    rebate = 2 * np.exp(0.03 * (1 - np.array(QUARTERS)[hit.argmax(axis=1)]))
    return np.where(hit.any(axis=1), rebate, positive(spot[:, -1] - 95))


YEAR = dict(maturity=1)
RESTATED = {
    "seasoned Asian": (
        hrg.Asian(strike=100, kind="call", fixings=[0, *QUARTERS], past_fixings=[80, 115], **YEAR),
        lambda s, v: positive((s.sum(axis=1) + 295) / 7 - 100),
    ),
    "geometric Asian": (
        hrg.Asian(strike=100, kind="put", fixings=QUARTERS, average="geometric", **YEAR),
        lambda s, v: positive(100 - s.prod(axis=1) ** 0.25),
    ),
    "knock-out": (
        hrg.Barrier(
            strike=95,
            kind="call",
            barrier=85,
            style="down-and-out",
            monitoring=QUARTERS[:3],
            rebate=2,
            **YEAR,
        ),
        knock_out,
    ),
    "knock-in": (
        hrg.Barrier(
            strike=110,
            kind="put",
            barrier=110,
            style="up-and-in",
            monitoring=QUARTERS,
            rebate=1,
            **YEAR,
        ),
        lambda s, v: np.where(s.max(axis=1) >= 110, positive(110 - s[:, -1]), 1),
    ),
    "fixed lookback": (
        hrg.Lookback(strike=100, kind="put", monitoring=QUARTERS, extreme_so_far=92, **YEAR),
        lambda s, v: 100 - np.minimum(s.min(axis=1), 92),
    ),
    "floating lookback": (
        hrg.Lookback(strike=None, kind="put", monitoring=[0, *QUARTERS], **YEAR),
        lambda s, v: np.maximum(s.max(axis=1), 100) - s[:, -1],
    ),
    "forward start": (
        hrg.ForwardStart(moneyness=0.9, start=0.25, kind="call", **YEAR),
        lambda s, v: positive(s[:, -1] - 0.9 * s[:, 0]),
    ),
    "cliquet": (
        hrg.Cliquet(
            resets=QUARTERS, local_floor=-0.1, local_cap=0.2, global_floor=0, global_cap=0.3
        ),
        lambda s, v: np.expm1(returns(s)).clip(-0.1, 0.2).sum(axis=1).clip(0, 0.3),
    ),
    "variance swap": (
        hrg.VarianceSwap(strike=0.01, fixings=QUARTERS, **YEAR),
        lambda s, v: (returns(s) ** 2).sum(axis=1) - 0.01,
    ),
}


@pytest.mark.parametrize("name", RESTATED)
def test_a_custom_payoff_that_restates_a_contract_agrees_with_it(name):
    contract, payoff = RESTATED[name]
    pair = [contract, hrg.Custom(payoff=payoff, times=QUARTERS)]
    model = replace(DOUBLE, rate=0.03)
    plain = hrg.Method(nu=3, n=2, variance_reduction=False)
    built_in, custom = hrg.price(model, pair, paths=5000, method=plain, seed=1)
    for term in ("base", "refine", "nested", "pair"):
        assert built_in.terms[term].mean == pytest.approx(custom.terms[term].mean, abs=1e-9)
    assert built_in.value > 10 * built_in.stderr > 0
    tol = 0.005 * built_in.value
    smoothed, custom = (hrg.price(model, one, tol=tol, seed=seed) for seed, one in enumerate(pair))
    assert_same(smoothed, custom, error_below=3 * tol)


def test_a_custom_payoff_sees_the_variance():
    final_variance = hrg.Custom(payoff=lambda s, v: v[:, 0], times=[0.5], maturity=1)
    truth = math.exp(-0.03) * (0.05 - 0.01 * math.exp(-1))
    assert_agrees(hrg.price(MARKET, final_variance, tol=1e-4, seed=1), truth, error_below=2e-4)


def test_contracts_with_different_dates_share_paths():
    contracts = [
        replace(PUT, maturity=0.1),
        hrg.Digital(strike=[95, 100], maturity=2, kind="call"),
        hrg.Asian(strike=100, maturity=0.7, kind="call", average="geometric"),
    ]
    estimates = hrg.price(BCC, contracts, tol=0.01, seed=1)
    for contract, estimate in zip(contracts, estimates, strict=True):
        assert_agrees(estimate, hrg.fourier_price(BCC, contract), error_below=0.02)
    assert len({estimate.terms["base"].paths for estimate in estimates}) == 1
