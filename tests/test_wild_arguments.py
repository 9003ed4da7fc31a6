"""Whatever a public function is given, it returns finite numbers or raises a clear error."""

import dataclasses
import math
import random
import re

import numpy as np
import pytest

import heston_rg as hrg
from samples import CONTRACTS, HESTON, METHOD, MODELS, PARTS, PUT, class_name

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::RuntimeWarning")]

# No argument takes these. Some argument may take any other entry of JUNK.
NONSENSE = ["", "1", b"1", 1j, object(), {}, {1.0}, iter([1.0])]
JUNK = [
    *(*NONSENSE, np.datetime64("2030-01-01"), None, True, len, hrg.Heston, PUT),
    *(math.nan, math.inf, -math.inf, -1, -0.0, 0, 5e-324, 1e-300, 0.5, 3, 1e300, 2**63, 10**5000),
    *([], [[]], [None], [math.nan], [1, 1], [2, 1], [-1.0], [1e300], ["nv", 1], [PUT, None]),
    *(np.array([]), np.ones((2, 2)), np.array(["1"]), np.array(None)),
]

# The ends of each valid range, and ordinary values between.
EXTREMES = {
    "spot": [1e-12, 1, 100, 1e12],
    "v0": [0, 1e-12, 0.04, 4, 100],
    "kappa": [0, 1e-9, 2, 50, 1e4],
    "theta": [0, 1e-12, 0.04, 2, 100],
    "sigma": [0, 1e-9, 0.3, 5, 100],
    "rho": [-1, -0.999, 0, 0.9, 1],
    "rate": [-2, 0, 0.05, 2],
    "dividend": [-2, 0, 0.05, 2],
    "hurst": [1e-6, 0.05, 0.4999, 0.5],
    "r0": [0, 0.03, 2],
    "intensity": [0, 1e-9, 1, 100],
    "mean": [-10, 0, 1],
    "std": [0, 0.1, 2],
    "p_up": [0, 0.5, 1],
    "eta_up": [1.001, 10, 1e8],
    "eta_down": [1e-3, 10, 1e8],
    "strike": [0, 1e-9, 100, 1e9, (1, 100, 1e4)],
    "moneyness": [1e-9, 1, 1e6],
    "barrier": [1e-9, 100, 100.001, 1e9],
    "rebate": [0, 1e6],
    "style": ["up-and-out", "up-and-in", "down-and-out", "down-and-in"],
    "kind": ["call", "put"],
    "start": [0, 1e-12, 1],
    "extreme_so_far": [None, 1e-9, 1e9],
    "nu": [None, 1, 2, 3],
    "n": [None, 1, 2, 17],
    "scheme": [None, "nv", "exact"],
    "coupling": [None, "standard", "weighted", "one_step"],
    "composition": ["strang", "bernoulli"],
    "quadrature": ["tanh", "trapezoid"],
    "sampler": [None, "mt19937", "sobol"],
    "variance_reduction": [True, False],
    "control_means": [None, "scheme", "model"],
}
DATED = ("maturity", "start", "fixings", "monitoring", "resets", "times")

SMALL = dict(paths=1024, method=METHOD, seed=1, threads=1)
RUN = SMALL | dict(tol=None, confidence=0.95, max_seconds=5, executor=None, progress=None)
QUOTES = dict(strikes=[90, 100, 110], maturities=[1, 1, 1], vols=[0.44, 0.43, 0.42])
FUNCTIONS = [
    (hrg.price, dict(model=HESTON, contract=PUT, **RUN)),
    (hrg.greeks, dict(model=HESTON, contract=PUT, params=(), **RUN)),
    (hrg.convergence, dict(model=HESTON, contract=PUT, n=[2, 3], nu=2, reference=None, **RUN)),
    (hrg.fourier_price, dict(model=HESTON, contract=PUT)),
    (hrg.scheme_value, dict(model=HESTON, contract=PUT, method=METHOD)),
    (hrg.simulate, dict(model=HESTON, times=[1], **SMALL | {"method": None})),
    (hrg.Heston.from_drift, dict(spot=100, v0=0.2, a=0.2, b=1, sigma=0.5, rho=0)),
    (hrg.implied_vol, dict(price=8, forward=100, strike=100, maturity=1, kind="put", discount=1)),
    (hrg.calibrate, dict(model=HESTON, **QUOTES, weights=None, fixed=["kappa", "theta", "rho"])),
]


def numbers_in(result):
    if dataclasses.is_dataclass(result):
        result = vars(result)
    if isinstance(result, dict):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return [number for part in result for number in numbers_in(part)]
    return list(np.ravel(result)) if isinstance(result, float | np.ndarray) else []


def refusal(function, *arguments, **keywords):
    """The message of the error, or None if the call gave only finite numbers."""
    try:
        result = function(*arguments, **keywords)
    except (ValueError, TypeError, TimeoutError) as error:
        return str(error)
    # NaN is how implied_vol says that no volatility gives the price.
    assert function is hrg.implied_vol or np.isfinite(numbers_in(result)).all(), arguments
    return None


def names(message, name):
    article = "(?<!be )(?<!or )(?<!got )" if name == "a" else ""
    return re.search(rf"{article}\b{name}s?\b", message) and "incompatible function" not in message


def is_nonsense(junk):
    return any(junk is each for each in NONSENSE)


@pytest.mark.parametrize(("function", "valid"), FUNCTIONS, ids=[f.__name__ for f, _ in FUNCTIONS])
def test_junk_in_each_argument_of_a_function(function, valid):
    assert refusal(function, **valid) is None
    for name in valid:
        for junk in JUNK:
            message = refusal(function, **valid | {name: junk})
            if message is None:
                assert not is_nonsense(junk), (name, junk)
                assert junk is not math.nan or name == "price", name
            else:
                assert names(message, name), (name, message)


@pytest.mark.parametrize("valid", [*PARTS, *MODELS, *CONTRACTS, METHOD], ids=class_name)
def test_junk_in_each_field_of_a_class(valid):
    all_names = [each.name for each in dataclasses.fields(valid)] + ["b"]
    for name in all_names[:-1]:
        for junk in JUNK:
            try:
                value = dataclasses.replace(valid, **{name: junk})
            except (ValueError, TypeError) as error:
                # A sensible value may instead clash with another field.
                blamed = [name] if is_nonsense(junk) else all_names
                assert any(names(str(error), each) for each in blamed), (name, str(error))
            else:
                assert not is_nonsense(junk), (name, junk)
                assert not np.isnan(numbers_in(value)).any(), value


def pushed(value, draw):
    """The same kind of value, with about a third of its fields at an extreme."""
    if isinstance(value, tuple):
        return tuple(pushed(each, draw) for each in value)
    if not dataclasses.is_dataclass(value):
        return value
    for name, old in vars(value).items():
        is_plain = name in EXTREMES and not dataclasses.is_dataclass(old)
        new = draw.choice(EXTREMES[name]) if is_plain and draw.random() < 0.3 else pushed(old, draw)
        try:
            value = dataclasses.replace(value, **{name: new})
        except (ValueError, TypeError):
            continue
    return value


def stretched(contract, factor):
    dates = {name: getattr(contract, name, None) for name in DATED}
    changes = {name: np.multiply(old, factor) for name, old in dates.items() if old is not None}
    return dataclasses.replace(contract, **changes)


def wild_calls(seed):
    draw = random.Random(seed)
    years = draw.choice([1e-9, 1 / 365, 1, 1, 1, 30, 200])
    model = pushed(draw.choice(MODELS), draw)
    contract = stretched(pushed(draw.choice(CONTRACTS), draw), years)
    method = pushed(hrg.Method(), draw)
    run = dict(method=method, seed=seed, max_seconds=0.05)
    size = draw.choice([{"paths": 2}, {"paths": 3000}, {"tol": 1e-2 * model.spot}])
    return [
        (hrg.price, (model, contract), run | size),
        (hrg.greeks, (model, contract), run | size),
        (hrg.fourier_price, (model, contract), {}),
        (hrg.scheme_value, (model, contract, dataclasses.replace(method, n=3)), {}),
        (hrg.simulate, (model, [years / 2, years]), dict(paths=100, seed=seed)),
    ]


def has_transform(contract):
    geometric = isinstance(contract, hrg.Asian) and contract.average == "geometric"
    return geometric or isinstance(contract, hrg.European | hrg.Digital)


def grounds_for_refusal(function, arguments, keywords):
    """The arguments that the manual lets this call refuse."""
    model, contract, *rest = arguments
    method = rest[0] if rest else keywords.get("method", hrg.Method())
    if function is hrg.simulate:
        years = contract[-1]
    else:
        years = max(np.max(getattr(contract, name, None) or 0) for name in DATED)
    dates = getattr(contract, "fixings", getattr(contract, "monitoring", ()))

    def too_large(rate):
        return isinstance(rate, float) and abs(rate) * years > 50

    grounds = {
        "rate": too_large(model.rate),
        "dividend": too_large(model.dividend),
        "b": too_large(getattr(model, "kappa", None)) and model.kappa < 0,
        "intensity": getattr(getattr(model, "jumps", None), "intensity", 0) * years > 10_000,
        "control_means": method.control_means is not None and not method.variance_reduction,
        "max_seconds": "max_seconds" in keywords,
        "scheme": method.scheme == "nv",
        "coupling": method.coupling == "one_step" and dates is None,
        "composition": function is hrg.scheme_value and method.composition == "bernoulli",
        "contract": function in (hrg.fourier_price, hrg.scheme_value)
        and not has_transform(contract),
    }
    return [name for name, holds in grounds.items() if holds]


@pytest.mark.parametrize("seed", range(100))
def test_extreme_but_valid_problems_are_answered_or_refused_on_good_grounds(seed):
    for function, arguments, keywords in wild_calls(seed):
        message = refusal(function, *arguments, **keywords)
        if message is not None:
            subject, must, _ = message.partition(" must ")
            grounds = grounds_for_refusal(function, arguments, keywords)
            assert must and any(names(subject, x) for x in grounds), (function.__name__, message)


def test_extreme_problems_with_a_transform_have_their_noise_free_value():
    narrow = 0
    for seed in range(200):
        function, arguments, _ = wild_calls(seed)[3]
        if grounds_for_refusal(function, arguments, {}):
            continue
        model, contract, method = arguments
        method = dataclasses.replace(method, nu=method.nu or 1, control_means=None)
        truth = hrg.scheme_value(model, contract, method).value
        run = dict(method=method, paths=3000, confidence=0.99999, seed=seed)
        low, high = hrg.price(model, contract, **run).ci
        rounding = 1e-6 * np.abs(truth) + 1e-9 * (model.spot + np.max(contract.strike))
        assert np.all((low - rounding <= truth) & (truth <= high + rounding)), seed
        narrow += np.any(high - low + 2 * rounding < truth / 2)
    assert narrow >= 15
