"""Fourier prices against published figures, closed forms and the laws that prices obey."""

import json
import math

import numpy as np
import pytest
from scipy.stats import norm, poisson

import heston_rg as hrg

NAMES = ("v0", "kappa", "theta", "sigma", "rho")
BATES = hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.2)
KOU = hrg.DoubleExponentialJumps(intensity=1, p_up=0.3, eta_up=20, eta_down=10)
CIR = hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.05, sigma=0.2)


def named(*values):
    return dict(zip(NAMES, values, strict=True))


def heston(*values, **more):
    return hrg.Heston(spot=100, **named(*values), **more)


def european(model, strike, maturity, kind):
    return hrg.fourier_price(model, hrg.European(strike=strike, maturity=maturity, kind=kind))


def lognormal_put(log_mean, variance, strike):
    d = (np.log(strike) - log_mean) / np.sqrt(variance)
    return strike * norm.cdf(d) - np.exp(log_mean + variance / 2) * norm.cdf(d - np.sqrt(variance))


def test_lewis_high_precision_prices():
    # QuantLib, test-suite/hestonmodel.cpp, testAlanLewisReferencePrices.
    model = heston(0.04, 4, 0.25, 1, -0.5, rate=0.01, dividend=0.02)
    assert european(model, 80, 1, "put") == pytest.approx(7.958878113256768, rel=1e-12)
    assert european(model, 120, 1, "call") == pytest.approx(9.024913483457835, rel=1e-12)


def test_andersen_case_one():
    # Andersen (2008), case I, as tabulated in PyFENG's heston_benchmark.xlsx.
    model = heston(0.04, 0.5, 0.04, 1, -0.9)
    assert european(model, 100, 10, "call") == pytest.approx(13.08467014, abs=1e-8)


def test_piecewise_parameters():
    # QuantLib, test-suite/hestonmodel.cpp, testPiecewiseTimeDependentChFAsymtotic.
    rows = [1, 0.3, 4], [0.16, 0.06, 0.36], [0.01, 0.2, 0.6], [0.5, -0.75, -0.25]
    model = heston(0.1, *(hrg.Piecewise(breaks=[0.01, 0.5], values=row) for row in rows))
    assert european(model, 100, 396 / 365, "call") == pytest.approx(17.43851162589377, abs=1e-9)


def test_continuous_geometric_asian():
    # Kim and Wee, as quoted in QuantLib's testAnalyticContinuousGeometricAveragePriceHeston.
    asian = hrg.Asian(strike=90, maturity=0.2, kind="call", average="geometric")
    model = heston(0.09, 1.15, 0.348, 0.39, -0.64, rate=0.05)
    assert hrg.fourier_price(model, asian) == pytest.approx(10.6571, abs=1e-4)


def test_rough_heston():
    # QuantLib, test-suite/roughhestonmodel.cpp, testKnownReferenceValues.
    model = hrg.RoughHeston(spot=100, rate=0.03, hurst=0.1, **named(0.04, 0.3, 0.04, 0.4, -0.7))
    assert european(model, 100, 1, "call") == pytest.approx(8.336634, abs=5e-4)


# From a separate Fourier integral; the puts were also checked against QuantLib 1.44.
@pytest.mark.parametrize(
    ("model", "maturity", "kind", "value", "tolerance"),
    [
        (heston(0.04, 1.5, 0.04, 0.3, -0.7, rate=0.05), 0.02, "call", 1.1775156, 1e-7),
        (heston(0.09, 3, 0.04, 0, -0.7), 1, "put", 9.4050516, 1e-7),
        (heston(0.09, 3, 0.04, 1e-7, -0.7), 1, "put", 9.4050516, 1e-7),
        (heston(0.04, 1.5, 0.04, 0.3, -1), 1, "put", 7.4468, 1e-4),
        (heston(0.04, 1.5, 0.04, 0.3, 1), 1, "put", 7.8156, 1e-4),
        (heston(0, 1.5, 0.04, 0.3, -0.7), 1, "put", 5.1833314, 1e-7),
        (heston(0.04, 1.5, 0, 0.3, -0.7), 1, "put", 5.1135577, 1e-7),
        (heston(0.04, 0, 0.04, 0.3, -0.7), 1, "put", 7.0521588, 1e-7),
        (heston(0.19566, 15.662, 0.07459, 3.3619, -0.5115), 1, "put", 10.4608446, 1e-7),
        (heston(0.04, 0.5, 0.04, 1, -0.9), 30, "put", 25.4424350, 1e-7),
        (heston(0.04, 0.5, 0.04, 1, 0.9), 10, "put", 19.6558123, 1e-7),
        (heston(0.04, 0.5, 0.04, 1, 0.9), 10, "call", 19.6558123, 1e-7),
    ],
)
def test_edges_of_the_heston_model(model, maturity, kind, value, tolerance):
    assert european(model, 100, maturity, kind) == pytest.approx(value, abs=tolerance)


def test_one_day_far_from_the_money_is_zero_and_not_negative():
    assert 0 <= european(heston(0.007, 0.8, 0.007, 0.1, -0.2), 200, 1 / 365, "call") < 1e-11


def test_jumps_a_second_factor_and_a_random_rate():
    # From a separate Fourier integral; Bates was also checked against QuantLib 1.44.
    first, second = (0.04, 1.5, 0.04, 0.6, -0.7), (0.02, 6, 0.03, 0.4, -0.3)
    factors = [hrg.Factor(**named(*first)), hrg.Factor(**named(*second))]
    for model, value in [
        (heston(*first, rate=0.03, jumps=BATES), 7.7234495),
        (heston(*first, rate=0.03, jumps=KOU), 7.0641781),
        (hrg.MultiHeston(spot=100, rate=0.03, factors=factors), 8.2650955),
        (heston(*first, rate=CIR, jumps=BATES), 7.5885482),
    ]:
        assert european(model, 100, 1, "put") == pytest.approx(value, abs=1e-7)


def test_no_variance_gives_the_discounted_intrinsic_value():
    strikes = np.array([50, 100, 100 * math.exp(0.06), 150])
    prices = european(heston(0, 1, 0, 0.5, -0.7, rate=0.03), strikes, 2, "put")
    np.testing.assert_allclose(prices, np.maximum(strikes * math.exp(-0.06) - 100, 0), atol=1e-10)


@pytest.mark.parametrize(("intensity", "mean", "std"), [(0.5, -0.1, 0.2), (20, -0.05, 0)])
def test_constant_variance_with_jumps_is_mertons_model(intensity, mean, std):
    jumps = hrg.NormalJumps(intensity=intensity, mean=mean, std=std)
    variance, strikes, n = 1e-4, np.array([80, 100, 117]), np.arange(100)[:, None]
    drift = math.log(100) - variance / 2 - intensity * math.expm1(mean + std**2 / 2)
    puts = lognormal_put(drift + n * mean, variance + n * std**2, strikes)
    prices = european(heston(variance, 1, variance, 0, 0, jumps=jumps), strikes, 1, "put")
    np.testing.assert_allclose(prices, (poisson.pmf(n, intensity) * puts).sum(axis=0), atol=1e-10)


def test_geometric_asians_at_constant_variance_are_lognormal():
    model, dates = heston(0.09, 1, 0.09, 0, 0, rate=0.05), np.array([0, 0.3, 1, 1.5])
    terms = dict(strike=105, maturity=2, kind="put", average="geometric")
    drift, discount = 0.05 - 0.09 / 2, math.exp(-0.1)

    seasoned = hrg.Asian(fixings=dates, past_fixings=[90], **terms)
    log_mean = (math.log(90) + (math.log(100) + drift * dates).sum()) / 5
    expected = lognormal_put(log_mean, 0.09 * np.minimum.outer(dates, dates).sum() / 25, 105)
    assert hrg.fourier_price(model, seasoned) == pytest.approx(discount * expected, abs=1e-10)

    expected = discount * lognormal_put(math.log(100) + drift, 0.09 * 2 / 3, 105)
    assert hrg.fourier_price(model, hrg.Asian(**terms)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_digitals_are_derivatives_of_europeans_in_the_strike(kind):
    model, sign = heston(0.04, 1.5, 0.04, 0.6, -0.7, rate=CIR, jumps=KOU), 1 - 2 * (kind == "put")
    below, at, above = european(model, [109.999, 110, 110.001], 2, kind)
    cash, asset = (
        hrg.fourier_price(model, hrg.Digital(strike=110, maturity=2, kind=kind, pays=pays))
        for pays in ("cash", "asset")
    )
    assert cash == pytest.approx(sign * (below - above) / 0.002, abs=1e-8)
    assert sign * (asset - 110 * cash) == pytest.approx(at, abs=1e-10)


def test_random_models_give_puts_that_allow_no_arbitrage():
    rng = np.random.default_rng(5)
    choices = [0, 0.04, 0.5], [0, 1, 15], [0, 0.04, 0.2], [0, 0.3, 3], [-1, -0.7, 0, 0.9, 1]
    for trial in range(200):
        parameters = named(*(rng.choice(row) for row in choices))
        if trial % 10:
            jumps = [None, BATES, KOU][trial % 3]
            model, slack = hrg.Heston(spot=100, jumps=jumps, **parameters), 1e-9
        else:
            hurst = rng.uniform(0.01, 0.5)
            model, slack = hrg.RoughHeston(spot=100, hurst=hurst, **parameters), 1e-5
        maturity = 10 ** rng.uniform(-2.5, 1.5)
        strikes = 100 + min(20 * math.sqrt(maturity), 30) * np.linspace(-3, 3, 13)
        puts = european(model, strikes, maturity, "put")
        assert np.all((puts > np.maximum(strikes - 100, 0) - slack) & (puts < strikes + slack))
        if parameters["v0"] > 0:
            assert puts[6] > 0.01, (model, maturity)  # At the money.
        assert np.all(np.diff(puts) > -slack), (model, maturity)
        assert np.all(np.diff(puts) < np.diff(strikes) + slack), (model, maturity)
        assert np.all(np.diff(puts, 2) > -slack), (model, maturity)


def published_model(case):
    given = case["params"]
    market = {name: given[name] for name in ("spot", "rate", "dividend")}
    values = [given[name] for name in NAMES]
    if case["model"] == "double_heston":
        factors = [hrg.Factor(**named(*row)) for row in zip(*values, strict=True)]
        return hrg.MultiHeston(factors=factors, **market)
    if case["model"] == "rough_heston":
        return hrg.RoughHeston(hurst=given["hurst"], **named(*values), **market)
    if case["model"] == "piecewise_heston":
        values[1:] = [hrg.Piecewise(breaks=given["breaks"], values=row) for row in values[1:]]
    return hrg.Heston(**named(*values), **market)


@pytest.mark.parametrize(
    ("model", "payoff"),
    [
        ("heston", "european"),
        ("heston", "asian_geometric_continuous"),
        ("piecewise_heston", "european"),
        ("double_heston", "european"),
        ("rough_heston", "european"),
    ],
)
def test_every_published_price(reference_dir, model, payoff):
    cases = json.loads((reference_dir / "published_prices.json").read_text())
    cases = [case for case in cases if (case["model"], case["payoff"]) == (model, payoff)]
    assert cases
    for case in cases:
        maturity = case.get("maturity_paper", case["maturity"])
        terms = dict(strike=case["strike"], maturity=maturity, kind=case["kind"])
        is_european = payoff == "european"
        contract = hrg.European(**terms) if is_european else hrg.Asian(average="geometric", **terms)
        price = hrg.fourier_price(published_model(case), contract)
        assert abs(price - case["value"]) <= case["tolerance"], case["id"]
