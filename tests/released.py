"""The values in data/released.pickle. Run under heston-rg 0.1.0 as released, this writes that file
and, in data/released.json, their reprs and the fields of the results."""

import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np

import heston_rg as hrg
from samples import average_put

PICKLE = Path(__file__).parent / "data" / "released.pickle"
RECORD = PICKLE.with_suffix(".json")

VARIANCE = dict(v0=0.04, kappa=1.5, theta=0.05, sigma=0.4, rho=-0.7)
OPTION = dict(strike=105, maturity=1, kind="put")
DATES = [0.5, 1]

PIECEWISE = hrg.Piecewise(breaks=[0.5], values=[0.4, 0.6])
CURVE = hrg.Curve(times=[0.5, 2], zero_rates=[0.01, 0.03])
CIR_RATE = hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.05, sigma=0.2)
BATES = hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.2)
KOU = hrg.DoubleExponentialJumps(intensity=1, p_up=0.3, eta_up=20, eta_down=10)
FACTOR = hrg.Factor(**VARIANCE | {"sigma": PIECEWISE})
KERNEL = hrg.Kernel(nodes=[0.1, 5], weights=[0.8, 1.6])
PARTS = {type(x).__name__: x for x in (PIECEWISE, CURVE, CIR_RATE, BATES, KOU, FACTOR, KERNEL)}

MODELS = {
    "Heston": hrg.Heston(spot=100, **VARIANCE),
    "Heston with parts": hrg.Heston(
        spot=100, **VARIANCE, rate=CIR_RATE, dividend=CURVE, jumps=BATES
    ),
    "Heston from a drift": hrg.Heston.from_drift(spot=100, v0=0.04, a=0.1, b=0, sigma=0.4, rho=0),
    "MultiHeston": hrg.MultiHeston(spot=100, factors=[FACTOR, FACTOR], rate=0.02, jumps=KOU),
    "RoughHeston": hrg.RoughHeston(spot=100, **VARIANCE, hurst=0.1),
    "RoughHeston with a kernel": hrg.RoughHeston(spot=100, **VARIANCE, kernel=KERNEL),
}
CONTRACTS = {
    "European": hrg.European(**OPTION),
    "European strip": hrg.European(**OPTION | {"strike": [95, 105]}),
    "Asian": hrg.Asian(**OPTION, fixings=DATES, past_fixings=[98]),
    "Digital": hrg.Digital(**OPTION, pays="asset"),
    "Barrier": hrg.Barrier(**OPTION, barrier=120, style="up-and-out", monitoring=DATES, rebate=1),
    "Lookback": hrg.Lookback(**OPTION | {"strike": None}, monitoring=DATES, extreme_so_far=110),
    "ForwardStart": hrg.ForwardStart(moneyness=1, start=0.5, maturity=1, kind="call"),
    "Cliquet": hrg.Cliquet(resets=DATES, local_cap=0.05, global_floor=0),
    "VarianceSwap": hrg.VarianceSwap(strike=0.01, maturity=1, fixings=DATES),
    "Custom": hrg.Custom(payoff=average_put, times=DATES),
}
METHODS = {
    "Method": hrg.Method(nu=2, n=3, quadrature="tanh"),
    "Method of the paper": hrg.Method.paper(nu=2, n=3, scheme=["exact"], coupling="weighted"),
}
INPUTS = PARTS | MODELS | CONTRACTS | METHODS


def results():
    model, put, method = MODELS["Heston"], CONTRACTS["European"], METHODS["Method"]
    run = dict(paths=4096, seed=1)
    quotes = dict(strikes=[90, 100, 110], maturities=1, vols=[0.23, np.nan, 0.19])
    return {
        "Estimate": hrg.price(model, put, tol=0.05, seed=1),
        "Estimate of a strip": hrg.price(model, CONTRACTS["European strip"], method=method, **run),
        "Estimate with a kernel": hrg.price(MODELS["RoughHeston"], put, method=method, **run),
        "Greeks": hrg.greeks(model, put, params=["sigma"], method=hrg.Method(nu=1, n=3), **run),
        "Paths": hrg.simulate(model, DATES, paths=2, seed=1),
        "SchemeValue": hrg.scheme_value(model, put, method),
        "Convergence": hrg.convergence(model, put, n=[1, 2], nu=1, **run),
        "Calibration": hrg.calibrate(model, **quotes, fixed=["kappa", "theta", "sigma"]),
    }


def literal(value):
    """The value in JSON's types; what JSON lacks becomes {type: content}."""
    if dataclasses.is_dataclass(value):
        return {type(value).__name__: {name: literal(x) for name, x in vars(value).items()}}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, dict):
        return {"dict": [[key, literal(x)] for key, x in value.items()]}
    if isinstance(value, tuple | list):
        return {type(value).__name__: [literal(x) for x in value]}
    return value


if __name__ == "__main__":
    assert hrg.Heston.__module__ == "heston_rg._models", "this is not the release"
    made = results()
    PICKLE.write_bytes(pickle.dumps(INPUTS | made))
    record = {name: {"repr": repr(x)} for name, x in INPUTS.items() if name != "Custom"}
    record |= {name: {"repr": repr(x), "fields": literal(x)} for name, x in made.items()}
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in record.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
