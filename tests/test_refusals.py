"""Impossible input, and input past the limits, gets an error that names the argument."""

import math
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from samples import (
    ASIAN,
    BARRIER,
    BCC,
    CIR_RATE,
    CURVE,
    CUSTOM,
    DOUBLE,
    FACTOR,
    HESTON,
    KERNEL,
    KOU_JUMPS,
    METHOD,
    NORMAL_JUMPS,
    PIECEWISE,
    PUT,
    ROUGH,
)

FORWARD_START = hrg.ForwardStart(moneyness=1, start=0.5, maturity=1, kind="call")


def evenly(count):
    return np.arange(1, count + 1) / count


@pytest.mark.parametrize(
    ("valid", "change", "message"),
    [
        (HESTON, {"rho": 3}, "rho must be between -1 and 1, got 3"),
        (HESTON, {"v0": -0.1}, r"v0 must be .*, got -0\.1"),
        (HESTON, {"spot": 0}, "spot must be .*, got 0"),
        (HESTON, {"spot": 10**400}, "spot must be a finite number"),
        (HESTON, {"sigma": math.nan}, "sigma must be .*, got nan"),
        (HESTON, {"kappa": math.inf}, "kappa must be .*, got inf"),
        (HESTON, {"rate": 5}, "rate must be .*, got 5"),
        (HESTON, {"rho": hrg.Piecewise(breaks=[1], values=[0, 2])}, r"rho\.values\[1\] must be"),
        (ROUGH, {"hurst": 0.7}, r"hurst must be .*0\.5, got 0\.7"),
        (ROUGH, {"kernel": KERNEL}, "hurst and kernel .* both"),
        (ROUGH, {"hurst": None}, "hurst and kernel .* neither"),
        (DOUBLE, {"factors": []}, "factors must be"),
        (NORMAL_JUMPS, {"intensity": -1}, "intensity must be .*, got -1"),
        (KOU_JUMPS, {"eta_up": 1}, "eta_up must be above 1"),
        (CIR_RATE, {"r0": -0.01}, "r0 must be"),
        (KERNEL, {"nodes": [-1, 1]}, r"nodes\[0\] must be"),
        (KERNEL, {"weights": [1, -1]}, r"weights\[1\] must be"),
        (PIECEWISE, {"breaks": [2, 1], "values": [1, 2, 3]}, "breaks must be .*increasing"),
        (PIECEWISE, {"values": [1]}, "values must be .*one more than breaks"),
        (CURVE, {"zero_rates": [0.01]}, "zero_rates must be"),
        (PUT, {"kind": "Put"}, "kind must be 'call' or 'put', got 'Put'"),
        (PUT, {"strike": -1}, "strike.* must be .*, got -1"),
        (PUT, {"strike": []}, "strike must be"),
        (PUT, {"strike": [100, math.nan]}, "strike.* must be .*, got nan"),
        (PUT, {"strike": np.ones((2, 2))}, r"strike must be one-dimensional, got \(2, 2\)"),
        (PUT, {"maturity": -1}, "maturity must be .*, got -1"),
        (ASIAN, {"fixings": [0.5, 0.25]}, "fixings must be .*increasing"),
        (ASIAN, {"fixings": [0.5, 2]}, r"fixings\[1\] must be"),
        (ASIAN, {"fixings": []}, "fixings"),
        (ASIAN, {"past_fixings": [-5]}, "past_fixings"),
        (BARRIER, {"style": "up"}, "style must be 'up-and-out', .*, got 'up'"),
        (BARRIER, {"barrier": -1}, "barrier must be"),
        (FORWARD_START, {"start": 2}, "start must be"),
        (hrg.Cliquet(resets=[1]), {"local_floor": 0.1, "local_cap": 0}, "local_(cap|floor)"),
        (CUSTOM, {"times": []}, "times must be"),
        (CUSTOM, {"maturity": 0.5}, "maturity|times"),
        (METHOD, {"nu": 4}, "nu must be .*, got 4"),
        (METHOD, {"n": 0}, "n must be .*, got 0"),
        (METHOD, {"n": 2.5}, r"n must be a whole number, got 2\.5"),
        (METHOD, {"n": 2**32 + 2}, "n must be .*, got 4294967298"),
        (METHOD, {"scheme": "euler"}, "scheme must be 'nv' or 'exact', got 'euler'"),
        (METHOD, {"scheme": []}, "scheme must be"),
    ],
)
def test_a_value_out_of_range(valid, change, message):
    with pytest.raises(ValueError, match=message):
        replace(valid, **change)


@pytest.mark.parametrize(
    ("valid", "change", "message"),
    [
        (HESTON, {"spot": "100"}, "spot must be a number, got '100'"),
        (HESTON, {"spot": True}, "spot must be a number, got True"),
        (HESTON, {"v0": 1j}, "v0 must be a number"),
        (HESTON, {"kappa": [1, 2]}, "kappa must be a number or Piecewise"),
        (HESTON, {"dividend": CIR_RATE}, "dividend must be a number or Curve"),
        (HESTON, {"jumps": 0.5}, "jumps must be NormalJumps, DoubleExponentialJumps or None"),
        (ROUGH, {"sigma": PIECEWISE}, "sigma must be a number"),
        (DOUBLE, {"factors": FACTOR}, "factors must be a list of Factor"),
        (DOUBLE, {"factors": [FACTOR, HESTON]}, r"factors\[1\] must be Factor"),
        (PUT, {"strike": None}, "strike must be a number or a list of numbers, got None"),
        (PUT, {"strike": [100, "105"]}, r"strike\[1\] must be a number"),
        (PUT, {"strike": {100, 105}}, "strike must be"),
        (PUT, {"strike": np.ma.array([100, 105], mask=[0, 1])}, r"strike\[1\] must be a number"),
        (PUT, {"maturity": np.timedelta64(30, "D")}, "maturity must be a number"),
        (PUT, {"kind": 1}, "kind must be 'call' or 'put', got 1"),
        (ASIAN, {"fixings": 12}, "fixings must be a list of numbers of years, or of dates, got 12"),
        (ASIAN, {"fixings": np.array([30], "timedelta64[D]")}, r"fixings\[0\] must be"),
        (CUSTOM, {"payoff": "put"}, "payoff must be a function"),
        (METHOD, {"variance_reduction": "no"}, "variance_reduction must be True or False"),
    ],
)
def test_a_value_of_the_wrong_type(valid, change, message):
    with pytest.raises(TypeError, match=message):
        replace(valid, **change)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"model": PUT, "contract": HESTON}, TypeError, "model must be Heston, "),
        ({"contract": [PUT, 5]}, TypeError, r"contract\[1\] must be European, "),
        ({"contract": []}, ValueError, "contract"),
        ({"tol": 0.1, "paths": 1000}, ValueError, "tol.*paths"),
        ({"tol": 0}, ValueError, "tol must be .*, got 0"),
        ({"tol": math.nan}, ValueError, "tol must be .*, got nan"),
        ({"paths": -5}, ValueError, "paths must be .*, got -5"),
        ({"seed": -1}, ValueError, "seed must be .*, got -1"),
        ({"seed": 2**64}, ValueError, "seed must be"),
        ({"confidence": 95}, ValueError, "confidence must be .*, got 95"),
        ({"threads": 0}, ValueError, "threads must be .*, got 0"),
        ({"max_seconds": -1}, ValueError, "max_seconds must be .*, got -1"),
        ({"method": "exact"}, TypeError, "method must be Method or None, got 'exact'"),
        ({"executor": 4}, TypeError, "executor must be a concurrent.futures.Executor"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
        ({"method": hrg.Method(scheme=["nv"] * 3)}, ValueError, "scheme"),
        (
            {"model": replace(HESTON, sigma=2), "method": hrg.Method(scheme="nv")},
            ValueError,
            "scheme.*exact",
        ),
        (
            {"contract": replace(ASIAN, fixings=None), "method": hrg.Method(coupling="one_step")},
            ValueError,
            "coupling.*(weighted|standard)",
        ),
    ],
)
@pytest.mark.parametrize("function", [hrg.price, hrg.greeks])
def test_an_impossible_call(function, arguments, error, message):
    if function is hrg.greeks and isinstance(arguments.get("contract"), list):
        error, message = TypeError, "contract must be European, "
    with pytest.raises(error, match=message):
        function(**{"model": HESTON, "contract": PUT} | arguments)


def test_an_unknown_parameter_of_the_greeks_is_refused_with_the_known_ones():
    with pytest.raises(ValueError, match="params.*sigma.*volvol"):
        hrg.greeks(HESTON, PUT, params=["volvol"])


def test_fourier_price_says_which_contracts_it_takes():
    with pytest.raises(ValueError, match="geometric"):
        hrg.fourier_price(HESTON, ASIAN)


def test_scheme_value_needs_a_grid():
    with pytest.raises(ValueError, match=r"\bn must be"):
        hrg.scheme_value(HESTON, PUT, hrg.Method(nu=2))


def test_from_drift_names_its_own_arguments():
    drift = dict(spot=100, v0=0.2, sigma=0.5, rho=0)
    with pytest.raises(ValueError, match="^a must be"):
        hrg.Heston.from_drift(a=-1, b=1, **drift)
    with pytest.raises(ValueError, match="^b must be"):
        hrg.Heston.from_drift(a=1, b=math.nan, **drift)


@pytest.mark.parametrize(
    ("make", "limit", "name"),
    [
        (lambda size: hrg.Method(n=size), 16_384, "n"),
        (lambda size: replace(ASIAN, fixings=evenly(size)), 20_000, "fixings"),
        (lambda size: replace(PUT, strike=100 * evenly(size)), 2_000, "strike"),
        (lambda size: replace(DOUBLE, factors=[FACTOR] * size), 16, "factors"),
        (lambda size: hrg.Kernel(nodes=evenly(size), weights=evenly(size)), 64, "nodes"),
    ],
)
def test_a_limit_admits_itself_and_nothing_more(make, limit, name):
    make(limit)
    with pytest.raises(ValueError, match=f"{name} must be .*{limit}.*, got {limit + 1}"):
        make(limit + 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(PUT, strike=range(1, 10**30)), "strike is far too long"),
        (lambda: replace(ASIAN, fixings=np.broadcast_to(1.0, 10**12)), "fixings is far too long"),
        (lambda: hrg.price(HESTON, PUT, paths=10**11 + 1), "paths must be"),
        (lambda: hrg.price(HESTON, PUT, paths=10**30), "paths must be"),
        (lambda: hrg.price(HESTON, PUT, threads=1025), "threads must be .*1024"),
        (lambda: hrg.price(HESTON, [replace(PUT, strike=evenly(1500))] * 2), "strikes.*2000"),
        (
            lambda: hrg.price(HESTON, [replace(ASIAN, fixings=evenly(k)) for k in (15013, 15017)]),
            "dates.*20000",
        ),
        (
            lambda: hrg.price(
                replace(DOUBLE, factors=[FACTOR] * 16), PUT, method=hrg.Method(n=16_384)
            ),
            "factors.*steps",
        ),
        (
            lambda: hrg.price(
                replace(BCC, jumps=replace(NORMAL_JUMPS, intensity=1e4)), replace(PUT, maturity=2)
            ),
            "intensity",
        ),
        (lambda: hrg.simulate(HESTON, evenly(1000), paths=10**6), "paths"),
        (lambda: hrg.simulate(HESTON, evenly(4), paths=2**62), "paths"),
    ],
)
def test_a_call_past_the_limits(call, message):
    with pytest.raises(ValueError, match=message):
        call()
