"""Prices with early exercise, against lattices, finite differences and published values."""

import json
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from checks import heston
from lattice import SPOTS, american_put, at_spot, bermudan_put, constant_volatility, earlier
from test_desk import DESK, even
from test_fourier import published_model

pytestmark = pytest.mark.slow

MODEL = hrg.Heston(**DESK["model"])
ROW = DESK["rows"]["bermudan put"]
MONTHS = even(12, 1)
PUT = hrg.Bermudan(strike=100, dates=MONTHS, kind="put")
FLAT = constant_volatility(vol=0.25, rate=0.06, dividend=0.01)


def assert_holds(model, contract, truth, tol, slack=0, **options):
    estimate = hrg.price(model, contract, tol=tol, seed=1, confidence=0.999, **options)
    low, high = estimate.ci
    assert estimate.converged and high - low <= 2 * tol
    assert low - slack <= truth <= high + slack
    lower, upper = estimate.bounds
    assert low == lower.ci[0] <= lower.value <= estimate.value <= upper.value <= upper.ci[1] == high
    return estimate


def test_the_desks_put():
    assert_holds(MODEL, PUT, ROW["value"], ROW["tol"], ROW["error"])


def test_the_interval_covers_at_its_rate():
    runs = [hrg.price(MODEL, PUT, tol=0.08, seed=seed) for seed in range(60)]
    assert sum(run.ci[0] <= ROW["value"] <= run.ci[1] for run in runs) >= 55
    lower, upper = np.array([[bound.value for bound in run.bounds] for run in runs]).T
    noise = 3 * lower.std() / np.sqrt(len(runs))
    assert lower.mean() - noise < ROW["value"] < upper.mean() + noise
    assert noise < 0.015


def test_a_poor_rule_shows_in_the_gap():
    """Its paths remember nine bonuses, and so more than a rule is told of."""

    @hrg.Script
    def gift(path):
        rises = path.spot(even(9, 0.9)) > path.spot(np.arange(9) / 10)
        path.exercise(5.0, at=0.9)
        for k, rose in enumerate(rises):
            path.pay(np.where(rose, 10.0 if k == 8 else 0.01, 0) * (path.spot(1) > 0), at=1)

    model = constant_volatility(rate=0, dividend=-0.02)  # A rise has the chance 1/2.
    with pytest.warns(RuntimeWarning, match="gap between the price's bounds"):
        estimate = hrg.price(model, gift, tol=0.05, seed=1)
    assert not estimate.converged
    assert estimate.bounds[0].ci[1] < 7.52 - 0.5
    assert estimate.ci[0] < 7.52 < estimate.ci[1] < 9


HALF = hrg.Factor(v0=0.02, kappa=1.5, theta=0.025, sigma=0.9, rho=-0.75)
MARKET = {"spot": 100, "rate": 0.03, "dividend": 0.01}
VARIANCE = {name: DESK["model"][name] for name in ("v0", "kappa", "theta", "sigma", "rho")}
SAME_LAW = {
    "two factors": hrg.MultiHeston(**MARKET, factors=[HALF, HALF]),
    "a flat kernel": hrg.RoughHeston(
        **MARKET, **VARIANCE, kernel=hrg.Kernel(nodes=[0], weights=[1])
    ),
    "a still rate": replace(MODEL, rate=hrg.CIRRate(r0=0.03, kappa=1, theta=0.03, sigma=1e-3)),
}


@pytest.mark.parametrize("name", SAME_LAW)
def test_other_models_of_the_same_law(name):
    assert_holds(SAME_LAW[name], PUT, ROW["value"], 0.04)


def test_one_of_several_assets():
    @hrg.Script
    def put(path):
        for date in MONTHS:
            path.exercise(100 - path.spot(date, asset=1), at=date)

    assert_holds(
        hrg.MultiAsset(assets=[replace(MODEL, v0=0.1), MODEL], correlation=0.5),
        put,
        ROW["value"],
        0.05,
    )


def test_rough_model_between_its_published_approximations():
    # Bayer and Breneis have 6.248 to 6.258 for one to three factors.
    rough = hrg.RoughHeston(
        spot=100, v0=0.02, kappa=0.3, theta=0.02 / 0.3, sigma=0.3, rho=-0.7, hurst=0.1, rate=0.06
    )
    assert_holds(rough, hrg.Bermudan(strike=105, dates=even(16, 1), kind="put"), 6.253, 0.06, 0.01)


JUMPY = replace(FLAT, jumps=hrg.NormalJumps(intensity=1, mean=-0.15, std=0.15))


def test_jumps():
    assert_holds(JUMPY, PUT, at_spot(bermudan_put(JUMPY, 100, 12, 1)), 0.03)


@pytest.mark.parametrize(
    "model",
    [
        FLAT,
        JUMPY,
        replace(FLAT, spot=80),
        replace(FLAT, spot=76),
        constant_volatility(vol=0.03, rate=0.1),
    ],
    ids=["at the money", "jumps", "near the boundary", "on it", "little noise"],
)
def test_american_is_the_limit_of_bermudans(model):
    truth = american_put(model, 100, 1)
    assert_holds(model, hrg.American(strike=100, maturity=1, kind="put"), truth, 0.03, 0.002)


def test_a_strike_that_is_set_on_the_way():
    @hrg.Script
    def put(path):
        for k in range(1, 7):
            path.exercise(path.spot(0.5) - path.spot(0.5 + k / 6), at=0.5 + k / 6)

    truth = np.exp(-0.01 * 0.5) * at_spot(bermudan_put(FLAT, 100, 6, 1))
    assert_holds(FLAT, put, truth, 0.03)


def test_a_right_that_must_be_knocked_in():
    @hrg.Script
    def put(path):
        for k, date in enumerate(MONTHS):
            knocked = path.spot(MONTHS[: k + 1]).max() >= 110
            path.exercise(np.where(knocked, np.maximum(120 - path.spot(date), 0), 0), at=date)

    knocked = waiting = np.zeros_like(SPOTS)
    for _ in MONTHS:
        knocked = np.maximum(knocked, 120 - SPOTS)
        waiting = earlier(np.where(SPOTS >= 110, knocked, waiting), 1 / 12, FLAT)
        knocked = earlier(knocked, 1 / 12, FLAT)
    assert_holds(FLAT, put, at_spot(waiting), 0.05, 0.005)


def convertible(parties):
    @hrg.Script
    def note(path):
        for date in even(8, 2):
            spot = path.spot(date)
            path.pay(1.5, at=date)
            path.redeem(40, at=date, when=spot < 55)
            if "holder" in parties:
                path.exercise(spot, at=date)
            if "issuer" in parties:
                path.exercise(np.maximum(108, spot), at=date, by="issuer")
        path.pay(100, at=2)

    model = replace(FLAT, dividend=0.08)
    values = np.full_like(SPOTS, 100)
    for _ in range(8):
        values = np.minimum(values, np.maximum(108, SPOTS)) if "issuer" in parties else values
        values = np.maximum(values, SPOTS) if "holder" in parties else values
        values = earlier(1.5 + np.where(SPOTS < 55, 40, values), 0.25, model)
    return model, note, at_spot(values)


@pytest.mark.parametrize(
    "parties", [["holder"], ["issuer"], ["holder", "issuer"]], ids=" and ".join
)
def test_coupons_redemptions_and_either_party(parties):
    assert_holds(*convertible(parties), 0.08, 0.01)


def best_of(assets):
    @hrg.Script
    def call(path):
        for date in even(9, 3):
            path.exercise(path.spot(date, asset=list(range(assets))).max() - 100, at=date)

    asset = constant_volatility(rate=0.05, dividend=0.1)
    return hrg.MultiAsset(assets=[asset] * assets, correlation=0), call


@pytest.mark.parametrize(
    ("assets", "low", "high", "tol"), [(2, 13.892, 13.934, 0.05), (5, 26.109, 26.292, 0.15)]
)
def test_best_of_calls_of_andersen_and_broadie(assets, low, high, tol):
    assert_holds(*best_of(assets), (low + high) / 2, tol, (high - low) / 2)


def test_every_published_price(reference_dir):
    cases = json.loads((reference_dir / "published_prices.json").read_text())
    cases = [case for case in cases if case["payoff"] in ("american", "bermudan")]
    assert cases
    for case in cases:
        terms = {"strike": case["strike"], "kind": case["kind"]}
        if case["payoff"] == "american":
            contract, share = hrg.American(maturity=case["maturity"], **terms), 2e-4
        else:
            contract, share = hrg.Bermudan(dates=case["exercise_times"], **terms), 1e-3
        estimate = hrg.price(published_model(case), contract, tol=share * case["strike"], seed=1)
        assert estimate.converged, case["id"]
        low, high = estimate.ci
        assert low - case["tolerance"] <= case["value"] <= high + case["tolerance"], case["id"]


def test_american_call_without_dividends_is_european():
    model, terms = replace(MODEL, dividend=0), {"strike": [90, 110], "maturity": 1, "kind": "call"}
    american = hrg.price(model, hrg.American(**terms), tol=1e-3, seed=1)
    exact = hrg.fourier_price(model, hrg.European(**terms))
    assert american.converged and np.all(np.abs(american.value - exact) <= 1e-3)
    assert np.array_equal(american.bounds[0].value, american.bounds[1].value)
    bermudan = hrg.Bermudan(strike=90, dates=MONTHS, kind="call")
    assert_holds(model, bermudan, exact[0], 0.03)


@pytest.mark.parametrize(
    "contract",
    [
        hrg.American(strike=200, maturity=1, kind="put"),
        hrg.American(strike=200, maturity=0, kind="put"),
        hrg.Bermudan(strike=200, dates=[0, 0.5, 1], kind="put"),
    ],
)
def test_exercise_today_is_worth_the_intrinsic_value(contract):
    estimate = hrg.price(heston(0.04, 2, 0.04, 0.3, -0.5, rate=0.1), contract, seed=1)
    assert estimate.converged and estimate.value == 100
    assert estimate.ci == pytest.approx((100, 100), abs=1e-8)


def test_rights_today_come_in_their_order():
    def note(*rights):
        @hrg.Script
        def script(path):
            path.pay(1, at=0)
            for party, amount in rights:
                path.exercise(amount, at=0, by=party)
            path.pay(path.spot(1), at=1)

        return hrg.price(MODEL, script, seed=1).value

    assert note(("holder", 120), ("issuer", 90)) == 121
    assert note(("issuer", 90), ("holder", 120)) == 91
    assert note(("holder", 50)) == pytest.approx(1 + 100 * np.exp(-0.01), abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_a_right_never_hurts_its_owner(seed):
    random = np.random.default_rng(seed)
    dates = np.sort(random.uniform(0.05, 2, 5))
    level, coupon, amount = random.uniform([70, 0, 90], [110, 3, 110])

    def note(party):
        @hrg.Script
        def script(path):
            for date in dates:
                path.pay(coupon * (path.average(0, date) > level), at=date)
                if party:
                    path.exercise(amount, at=date, by=party)
            path.pay(np.minimum(path.spot(2), 110), at=2)

        return script

    model = heston(0.04, 2, 0.05, 0.4, -0.6, rate=0.03)
    called, plain, puttable = hrg.price(
        model, [note("issuer"), note(None), note("holder")], tol=0.2, seed=seed
    )
    assert called.converged and puttable.converged and plain.bounds is None
    assert called.ci[0] <= plain.ci[1] and plain.ci[0] <= puttable.ci[1]
    assert called.ci[1] < puttable.ci[0]


@pytest.mark.parametrize(
    ("curves", "strike", "truth"),
    [
        ({"rate": hrg.Curve(times=[0.52, 1], zero_rates=[-0.01, 0.0188])}, 300, 201.5641),
        (
            {
                "rate": 0.04,
                "dividend": hrg.Curve(times=[0.5, 0.52, 1], zero_rates=[0, 0.03 / 0.52, 0.03]),
            },
            110,
            13.985,
        ),
    ],
)
def test_an_american_is_exercised_where_the_carry_jumps(curves, strike, truth):
    """The values are from finite differences on fine grids."""
    put = hrg.American(strike=strike, maturity=1, kind="put")
    assert_holds(constant_volatility(**curves), put, truth, 0.02, slack=1e-3)


def test_an_american_without_volatility():
    """100 (x - x^2), with x = exp(-0.05 t), peaks at 25."""
    model = constant_volatility(vol=0, rate=0.05, dividend=0.1)
    assert_holds(model, hrg.American(strike=100, maturity=30, kind="put"), 25, 0.05)


def test_rare_paths_of_a_wild_variance_leave_the_rule_tame():
    model = replace(MODEL, sigma=5)
    european = hrg.fourier_price(model, hrg.European(strike=100, maturity=1, kind="put"))
    estimate = hrg.price(model, PUT, tol=0.1, seed=1)
    assert estimate.converged and european - 0.2 < estimate.ci[0] < european + 0.5
