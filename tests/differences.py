"""The Greeks of any pricing function, by finite differences."""

import math
import re
from dataclasses import replace

import numpy as np

import heston_rg as hrg

FIVE = ("delta", "gamma", "vega", "theta", "rho")
LISTS = {hrg.Piecewise: "values", hrg.Curve: "zero_rates"}


def moved(value, name, shift):
    """With the number of that name shifted: "sigma", "jumps.std", "factors[1].kappa[2]"."""
    if not name:
        return value + shift
    if name == "b":
        return replace(value, kappa=value.kappa + shift)
    index, field, rest = re.fullmatch(r"(?:\[(\d+)\]|(\w+))\.?(.*)", name).groups()
    if field:
        return replace(value, **{field: moved(getattr(value, field), rest, shift)})
    if type(value) in LISTS:
        return moved(value, LISTS[type(value)] + name, shift)
    return [moved(each, rest, shift) if i == int(index) else each for i, each in enumerate(value)]


def slope(price, step=1e-4):
    """One-sided where a step to one side is refused."""
    sides = {}
    for side in (1, -1):
        try:
            sides[side] = price(side * step)
        except ValueError:
            continue
    if len(sides) == 2:
        return (sides[1] - sides[-1]) / (2 * step)
    ((side, near),) = sides.items()
    return (4 * near - 3 * price(0) - price(2 * side * step)) / (2 * side * step)


def by_parameter(price, model, name, step=1e-4):
    return slope(lambda h: price(moved(model, name, h)), step)


def later(contract, time):
    """The contract once that much time has passed."""
    dates = {
        name: np.array(getattr(contract, name)) - time
        for name in ("maturity", "start", "fixings", "resets")
        if getattr(contract, name, None) is not None
    }
    return replace(contract, **{name: value.tolist() for name, value in dates.items()})


def five_greeks(model, contract, price=hrg.fourier_price):
    """For a model of one factor, with flat parameters."""

    def at(**changes):
        return price(replace(model, **changes), contract)

    step = model.spot / 2000
    return {
        "delta": slope(lambda h: at(spot=model.spot + h), step / 5),
        "gamma": (at(spot=model.spot + step) - 2 * at() + at(spot=model.spot - step)) / step**2,
        "vega": slope(lambda h: at(v0=(math.sqrt(model.v0) + h) ** 2)),
        "theta": slope(lambda h: price(model, later(contract, h))),
        "rho": slope(lambda h: at(rate=model.rate + h)),
    }
