"""Finite differences against formulas, published values, lattices and simulation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

import heston_rg as hrg
import lattice
from checks import assert_same, heston
from grid_problems import KINDS, even, random_problem, random_script
from test_desk import DESK, ROWS, desk_contract

MODEL = hrg.Heston(**DESK["model"])
MILD = heston(0.04, 2, 0.05, 0.4, -0.6, rate=0.03, dividend=0.01)
PUT = hrg.European(strike=100, maturity=1, kind="put")
GREEKS = ("delta", "gamma", "vega", "theta", "rho", "vanna", "volga")


def on_grid(model, contract, tol):
    estimate = hrg.price(model, contract, tol=tol, engine="pde")
    assert estimate.converged and np.all(estimate.bias <= tol)
    return estimate


def assert_holds(estimate, truth, slack=0, error_below=np.inf):
    assert np.all(np.abs(estimate.value - truth) <= estimate.bias + slack), (estimate, truth)
    assert np.all(estimate.bias < error_below), estimate


# Milliseconds of modelled work that each row may take. It is about twice what the row does take.
MOST_WORK = {
    "up-and-out, few dates": 7,
    "up-and-out, many dates": 150,
    "up-and-out, continuous": 5,
    "down-and-in, many dates": 140,
    "down-and-in, continuous": 1.5,
    "autocallable": 9,
    "bermudan put": 2,
}


@pytest.mark.parametrize("name", MOST_WORK)
def test_the_desk(name):
    row, contract = ROWS[name], desk_contract(name)
    estimate = on_grid(MODEL, contract, row["tol"])
    assert_holds(estimate, row["value"], row["error"])
    assert estimate.plan.work < 1e6 * MOST_WORK[name]
    greeks = hrg.greeks(MODEL, contract, engine="pde")
    for greek in {"delta", "gamma", "vega"} & row.keys():
        size = abs(row[greek])
        assert_holds(getattr(greeks, greek), row[greek], 0.006 * size, error_below=0.15 * size)


def test_random_formulas_lie_in_their_intervals():
    held = []
    for seed in range(300):
        problem = random_problem(seed)
        if problem.kind not in ("european", "digital") or problem.model.cash_dividends:
            continue
        model, contract = problem.model, problem.contract
        estimate = on_grid(model, contract, problem.tol)
        error = abs(estimate.value - hrg.fourier_price(model, contract))
        assert error < 3 * problem.tol
        held.append(error <= estimate.bias)
        found = hrg.greeks(model, contract, engine="pde", second_order=True)
        exact = hrg.greeks(model, contract, engine="fourier", second_order=True)
        for name in GREEKS:
            own, truth = getattr(found, name), getattr(exact, name)
            held.append(abs(own.value - truth.value) <= own.bias + truth.bias)
    assert len(held) > 300 and np.mean(held) > 0.95


@pytest.mark.parametrize("kind", KINDS[2:])
def test_random_contracts_agree_with_far_finer_grids(kind):
    for seed in range(KINDS.index(kind), 40, len(KINDS)):
        problem = random_problem(seed)
        coarse, fine = (on_grid(problem.model, problem.contract, n * problem.tol) for n in (4, 0.4))
        assert_holds(coarse, fine.value, fine.bias)


@pytest.mark.parametrize("seed", range(24))
def test_random_scripts_agree_with_simulation(seed):
    script = random_script(seed, has_rights=seed % 4 == 0)
    dividends = hrg.CashDividends(times=[0.3, 0.9], amounts=[2, 1]) if seed % 3 == 0 else None
    model = replace(MILD, cash_dividends=dividends)
    simulated = hrg.price(model, script, tol=0.08, seed=seed)
    assert_same(on_grid(model, script, 0.02), simulated, error_below=0.3)


def killed_density(log_spot, log_barrier, drift, variance):
    """Of a Brownian motion at its end, on the paths that never touched the barrier."""
    image = math.exp(2 * drift * log_barrier / variance)
    normal = stats.norm(drift, math.sqrt(variance))
    return normal.pdf(log_spot) - image * normal.pdf(log_spot - 2 * log_barrier)


@pytest.mark.parametrize("barrier", [85, 99.5, 120])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(("vol", "rate"), [(0.25, 0.05), (0.04, 0.15)])
def test_continuous_barriers_at_a_constant_volatility(barrier, kind, vol, rate):
    model = lattice.constant_volatility(vol=vol, rate=rate)
    level, drift, sign = math.log(barrier / 100), rate - vol**2 / 2, 1 if kind == "call" else -1
    inside = (level, 3) if barrier < 100 else (-3, level)

    def mean(payoff):
        def integrand(x):
            return payoff(100 * math.exp(x)) * killed_density(x, level, drift, vol**2)

        return math.exp(-rate) * integrate.quad(integrand, *inside, points=[0.02, 0.15])[0]

    def first_hit(t):
        return abs(level) / t * stats.norm.pdf(level, drift * t, vol * math.sqrt(t))

    out = mean(lambda spot: max(sign * (spot - 102), 0))
    at_hit = integrate.quad(lambda t: math.exp(-rate * t) * first_hit(t), 0, 1, points=[1e-3, 0.02])
    vanilla = hrg.fourier_price(model, hrg.European(strike=102, maturity=1, kind=kind))
    side = "down" if barrier < 100 else "up"
    terms = {"strike": 102, "maturity": 1, "kind": kind, "barrier": barrier, "rebate": 3}
    for knock, truth in ("out", out + 3 * at_hit[0]), ("in", vanilla - out + mean(lambda _: 3)):
        contract = hrg.Barrier(style=f"{side}-and-{knock}", **terms)
        assert_holds(on_grid(model, contract, 2e-3), truth, 2e-5)


def test_a_double_barrier_against_its_sine_series():
    vol, width, start = 0.2, math.log(120 / 85), math.log(100 / 85)
    model = lattice.constant_volatility(vol=vol, rate=vol**2 / 2)
    modes = np.arange(1, 40, 2) * np.pi / width
    stays = np.sum(4 / (modes * width) * np.sin(modes * start) * np.exp(-((vol * modes) ** 2) / 2))

    def no_touch(path):
        path.pay((path.minimum(0, 1) > 85) & (path.maximum(0, 1) < 120), at=1)

    assert_holds(on_grid(model, hrg.Script(no_touch), 1e-5), math.exp(-model.rate) * stays)


# Ikonen and Toivanen (2008), Efficient numerical methods for pricing American options under
# stochastic volatility.
@pytest.mark.parametrize(("spot", "value"), [(8, 2.0), (9, 1.10763), (10, 0.52004), (11, 0.21368)])
def test_published_american_puts(spot, value):
    model = hrg.Heston(spot=spot, v0=0.0625, kappa=5, theta=0.16, sigma=0.9, rho=0.1, rate=0.1)
    put = hrg.American(strike=10, maturity=0.25, kind="put")
    assert_holds(on_grid(model, put, 2e-4), value, 2e-5)


def test_early_exercise_against_a_lattice():
    model = lattice.constant_volatility(rate=0.06)
    bermudan = hrg.Bermudan(strike=105, dates=even(6, 1), kind="put")
    truth = lattice.at_spot(lattice.bermudan_put(model, 105, 6, 1))
    assert_holds(on_grid(model, bermudan, 2e-4), truth, 1e-5)
    american = hrg.American(strike=105, maturity=1, kind="put")
    assert_holds(on_grid(model, american, 1e-3), lattice.american_put(model, 105, 1), 1e-4)


def test_an_american_call_is_exercised_just_before_a_cash_dividend():
    model = lattice.constant_volatility(rate=0.04)
    later = lattice.earlier(np.maximum(lattice.SPOTS - 95, 0), 0.4, model)
    held = np.interp(lattice.SPOTS - 5, lattice.SPOTS, later)
    paying = replace(model, cash_dividends=hrg.CashDividends(times=[0.6], amounts=[5]))
    for contract, values in (
        (hrg.European, held),
        (hrg.American, np.maximum(held, lattice.SPOTS - 95)),
    ):
        truth = lattice.at_spot(lattice.earlier(values, 0.6, model))
        estimate = on_grid(paying, contract(strike=95, maturity=1, kind="call"), 5e-4)
        assert_holds(estimate, truth, 2e-5)


@pytest.mark.parametrize(("maturity", "amount"), [(0.02, 1), (0.1, 2), (1, 10)])
def test_a_cash_dividend_on_the_date_of_a_digital_moves_its_strike(maturity, amount):
    model = replace(MILD, cash_dividends=hrg.CashDividends(times=[maturity], amounts=[amount]))
    digitals = hrg.Digital(strike=np.array([95, 97, 100]), maturity=maturity, kind="call")
    truth = hrg.fourier_price(MILD, replace(digitals, strike=np.add(digitals.strike, amount)))
    assert_holds(on_grid(model, digitals, 1e-4), truth)


@pytest.mark.parametrize(
    ("model", "contract"),
    [
        (heston(0.005, 0.3, 0.1, 1, -0.95, rate=0.05), replace(PUT, strike=140, maturity=3)),
        (
            heston(0.02, 0.3, 0.01, 0.6, -0.95, rate=0.05, dividend=0.1),
            hrg.Digital(strike=110, maturity=3, kind="put"),
        ),
        (heston(1, 0, 0, 0, 0, dividend=0.3), hrg.Digital(strike=100, maturity=10, kind="call")),
        (heston(1e-4, 0.1, 0, 1.5, 0), replace(PUT, maturity=10)),
    ],
    ids=["beyond the cliff", "on the cliff", "far from the spot", "absorbed"],
)
def test_densities_that_coarse_grids_agree_on_wrongly(model, contract):
    assert_holds(hrg.price(model, contract, engine="pde"), hrg.fourier_price(model, contract))


def test_the_greeks_of_an_american_put():
    model = lattice.constant_volatility(spot=36, rate=0.06)
    greeks = hrg.greeks(model, hrg.American(strike=40, maturity=1, kind="put"), tol=0.1)
    assert_holds(greeks.delta, -0.6968, 1e-4, error_below=1e-3)
    assert_holds(greeks.theta, -0.474, 1e-3, error_below=0.02)


def test_a_put_that_is_exercised_today_has_the_greeks_of_its_amount():
    model = replace(MILD, spot=50)
    for put in (
        hrg.American(strike=100, maturity=1, kind="put"),
        hrg.Bermudan(strike=100, dates=[0, 0.5, 1], kind="put"),
    ):
        assert hrg.price(model, put).value == pytest.approx(50, abs=1e-9)
        greeks = hrg.greeks(model, put, params="all")
        others = [greeks.gamma, greeks.vega, greeks.theta, greeks.rho, greeks.params["sigma"]]
        assert greeks.delta.value == pytest.approx(-1)
        assert [each.value for each in others] == pytest.approx([0] * 5, abs=1e-8)


@pytest.mark.parametrize(("kind", "value"), [("put", 3.298), ("call", 3.922)])
def test_american_up_and_out_options(kind, value):
    """The values are from explicit differences. The call is exercised just before the barrier."""
    model = lattice.constant_volatility(vol=0.25, rate=0.08, dividend=0.04)
    terms = {"strike": 100, "maturity": 0.5, "kind": kind, "exercise": "american"}
    single = hrg.Barrier(barrier=105, style="up-and-out", **terms)
    for contract in single, hrg.DoubleBarrier(lower=20, upper=105, **terms):
        assert_holds(on_grid(model, contract, 5e-4), value, 1e-3)


@pytest.mark.parametrize("style", ["down-and-in", "down-and-out"])
def test_dated_american_barriers_against_a_lattice(style):
    model, spots = lattice.constant_volatility(rate=0.06), lattice.SPOTS
    barrier = 100 * math.exp(-0.10025)  # Halfway between two nodes of the lattice.

    def value(steps):
        amounts = np.maximum(100 - spots, 0)
        plain = amounts
        own = np.ones_like(spots) if style == "down-and-in" else amounts
        for step in range(steps):
            if step % (steps // 4) == 0:
                own = np.where(spots < barrier, plain if style == "down-and-in" else 1, own)
            if style == "down-and-out":
                own = np.maximum(own, amounts)
            own = lattice.earlier(own, 1 / steps, model)
            plain = np.maximum(lattice.earlier(plain, 1 / steps, model), amounts)
        return lattice.at_spot(own)

    contract = hrg.Barrier(
        strike=100,
        maturity=1,
        kind="put",
        barrier=barrier,
        style=style,
        monitoring=even(4, 1),
        rebate=1,
        exercise="american",
    )
    assert_holds(on_grid(model, contract, 2e-3), 2 * value(256) - value(128), 3e-4)


def test_a_barrier_that_is_touched_today():
    terms = {"strike": 100, "maturity": 1, "kind": "put", "barrier": 100, "rebate": 2}
    assert on_grid(MILD, hrg.Barrier(style="down-and-out", **terms), 1e-3).value == 2
    knocked_in = on_grid(MILD, hrg.Barrier(style="down-and-in", **terms), 1e-3)
    assert_holds(knocked_in, hrg.fourier_price(MILD, PUT))


PIECES = replace(
    MILD,
    sigma=hrg.Piecewise(breaks=[0.3, 0.7], values=[0.6, 0.3, 0.5]),
    theta=hrg.Piecewise(breaks=[0.5], values=[0.03, 0.07]),
    rate=hrg.Curve(times=[0.25, 0.6, 2], zero_rates=[0.01, 0.04, 0.03]),
)


@pytest.mark.parametrize("model", [MODEL, PIECES, replace(MILD, sigma=0, rate=0.3)])
def test_every_parameter_of_a_put_against_the_formula(model):
    found = hrg.greeks(model, PUT, params="all", tol=0.02, engine="pde")
    exact = hrg.greeks(model, PUT, params="all", tol=1e-3, engine="fourier")
    assert found.params.keys() == exact.params.keys() and len(found.params) >= 8
    for name, own in found.params.items():
        assert_holds(own, exact.params[name].value, 2e-3, error_below=0.02)


@pytest.mark.parametrize(
    "contract",
    [
        hrg.Barrier(strike=100, maturity=1, kind="put", barrier=80, style="down-and-in", rebate=2),
        hrg.Barrier(
            strike=100, maturity=1, kind="call", barrier=85, style="down-and-out", rebate=4
        ),
        hrg.Autocallable(dates=even(4, 1), initial=100, coupon=0.02, coupon_barrier=0.9),
        hrg.Bermudan(strike=105, dates=even(4, 1), kind="put"),
        hrg.American(strike=105, maturity=1, kind="put"),
    ],
    ids=["knock-in", "knock-out", "autocallable", "bermudan", "american"],
)
def test_the_transposed_scheme_against_bumped_prices(contract):
    def model(amount=2.0, **changes):
        return replace(
            MILD, cash_dividends=hrg.CashDividends(times=[0.4], amounts=[amount]), **changes
        )

    found = hrg.greeks(model(), contract, params="all", tol=0.1, engine="pde").params
    for name, key, middle, step in (
        ("sigma", "sigma", MILD.sigma, 0.04),
        ("rate", "rate", MILD.rate, 0.004),
        ("theta", "theta", MILD.theta, 0.004),
        ("cash_dividends.amounts[0]", "amount", 2, 0.4),
    ):
        down, up = (
            on_grid(model(**{key: middle + side * step}), contract, 5e-4) for side in (-1, 1)
        )
        slope = (up.value - down.value) / (2 * step)
        assert_holds(found[name], slope, 0.01 * abs(slope) + 1e-4 / step)


def test_greeks_move_the_levels_that_todays_spot_sets():
    def relative(path):
        is_hit = path.minimum(0, 1) < 0.8 * path.spot(0)
        path.pay(np.where(is_hit, np.maximum(path.spot(0) - path.spot(1), 0), 0), at=1)

    script = hrg.Script(relative)
    value = on_grid(MILD, script, 1e-3).value
    greeks = hrg.greeks(MILD, script, engine="pde", second_order=True)
    assert_holds(greeks.delta, value / 100, 1e-5, error_below=1e-3)
    assert_holds(greeks.gamma, 0, 1e-7, error_below=2e-3)
    assert_holds(greeks.vanna, greeks.vega.value / 100, 1e-6, error_below=5e-3)


def test_a_sum_that_is_paid_later_takes_no_state_for_each_of_its_values():
    dates = even(300, 1)

    def accrual(path):
        path.pay(np.mean(path.spot(dates) > 95), at=1)

    chances = [
        hrg.fourier_price(MILD, hrg.Digital(strike=95, maturity=t, kind="call"))
        * math.exp(0.03 * t)
        for t in dates
    ]
    assert_holds(on_grid(MILD, hrg.Script(accrual), 1e-3), math.exp(-0.03) * np.mean(chances))


def test_values_that_no_longer_matter_are_forgotten():
    dates = even(16, 2)

    def nested(path):
        amount = np.minimum(path.spot(2), 100)
        for k, date in reversed(list(enumerate(dates))):
            amount = np.where(path.spot(date) > 105, 100 + k, amount)
        path.pay(amount, at=2)

    def redeeming(path):
        for k, date in enumerate(dates):
            path.redeem(
                (100 + k) * math.exp(-0.03 * (2 - date)), at=date, when=path.spot(date) > 105
            )
        path.pay(np.minimum(path.spot(2), 100), at=2)

    plain = on_grid(MILD, hrg.Script(redeeming), 0.005)
    assert_holds(on_grid(MILD, hrg.Script(nested), 0.005), plain.value, plain.bias)


@pytest.mark.parametrize(
    "payoff",
    [
        lambda spot: 1e4 * (abs(spot - 103) < 0.005),
        lambda spot: 1e4 * ((spot - 103) ** 2 < 0.005**2),
        lambda spot: 100 * stats.norm.pdf(0) / 0.05 * np.exp(-(((spot - 103) / 0.05) ** 2) / 2),
    ],
)
def test_a_feature_narrower_than_the_cells_is_not_missed(payoff):
    def digital(strike):
        return hrg.fourier_price(MILD, hrg.Digital(strike=strike, maturity=1, kind="put"))

    script = hrg.Script(lambda path: path.pay(payoff(path.spot(1)), at=1))
    assert_holds(on_grid(MILD, script, 0.01), 1e4 * (digital(103.005) - digital(102.995)), 1e-4)


def test_an_amount_that_grows_faster_than_the_spot():
    model = lattice.constant_volatility(vol=0.4, rate=0.02)
    for power in 3, -2:
        script = hrg.Script(lambda path, p=power: path.pay((path.spot(2) / 100) ** p, at=2))
        truth = math.exp(2 * (0.02 * (power - 1) + 0.08 * power * (power - 1)))
        assert_holds(on_grid(model, script, 1e-4), truth)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_of_money_does_not_matter(scale):
    def value(unit):
        terms = {"maturity": 1, "kind": "call", "style": "up-and-out", "monitoring": even(4, 1)}
        contract = hrg.Barrier(strike=100 * unit, barrier=130 * unit, **terms)
        return hrg.price(replace(MILD, spot=100 * unit), contract, engine="pde").value / unit

    assert value(scale) == pytest.approx(value(1), rel=1e-6)
