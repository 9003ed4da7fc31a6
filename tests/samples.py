"""One valid instance of every public class, for the tests of the interface."""

import numpy as np

import heston_rg as hrg

VARIANCE = dict(v0=0.2, kappa=1.0, theta=0.2, sigma=0.5, rho=-0.7)
MONTHS = tuple(k / 12 for k in range(1, 13))
QUARTERS = (0.25, 0.5, 0.75, 1.0)


def average_put(spot, variance):
    return np.maximum(100 - spot.mean(axis=1), 0)


PIECEWISE = hrg.Piecewise(breaks=[0.5], values=[0.4, 0.6])
CURVE = hrg.Curve(times=[0.5, 2], zero_rates=[0.01, 0.03])
CIR_RATE = hrg.CIRRate(r0=0.03, kappa=0.5, theta=0.05, sigma=0.2)
NORMAL_JUMPS = hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.2)
KOU_JUMPS = hrg.DoubleExponentialJumps(intensity=1, p_up=0.3, eta_up=20, eta_down=10)
FACTOR = hrg.Factor(v0=0.02, kappa=6, theta=0.03, sigma=0.4, rho=-0.3)
KERNEL = hrg.Kernel(nodes=[0.1, 5], weights=[0.8, 1.6])
PARTS = [PIECEWISE, CURVE, CIR_RATE, NORMAL_JUMPS, KOU_JUMPS, FACTOR, KERNEL]

HESTON = hrg.Heston(spot=100, **VARIANCE)
DOUBLE = hrg.MultiHeston(spot=100, factors=[hrg.Factor(**VARIANCE), FACTOR], jumps=KOU_JUMPS)
ROUGH = hrg.RoughHeston(spot=100, **VARIANCE, hurst=0.1)
BCC = hrg.Heston(spot=100, **VARIANCE, jumps=NORMAL_JUMPS, rate=CIR_RATE)
MODELS = [
    HESTON,
    DOUBLE,
    ROUGH,
    BCC,
    hrg.Heston(spot=100, **(VARIANCE | {"sigma": PIECEWISE}), rate=CURVE, dividend=CURVE),
    hrg.Heston.from_drift(spot=100, v0=0.2, a=0.1, b=-0.2, sigma=0.5, rho=-0.7),
    hrg.RoughHeston(spot=100, **VARIANCE, kernel=KERNEL, rate=0.02),
]

PUT = hrg.European(strike=105, maturity=1, kind="put")
ASIAN = hrg.Asian(strike=100, maturity=1, kind="put", fixings=MONTHS)
BARRIER = hrg.Barrier(strike=100, maturity=1, kind="call", barrier=150, style="up-and-out")
CUSTOM = hrg.Custom(payoff=average_put, times=QUARTERS)
CONTRACTS = [
    PUT,
    ASIAN,
    BARRIER,
    CUSTOM,
    hrg.Asian(strike=[90, 110], maturity=1, kind="call", average="geometric"),
    hrg.Digital(strike=100, maturity=1, kind="call", pays="asset"),
    hrg.Lookback(strike=None, maturity=1, kind="put", monitoring=QUARTERS, extreme_so_far=110),
    hrg.ForwardStart(moneyness=1, start=0.5, maturity=1, kind="call"),
    hrg.Cliquet(resets=QUARTERS, local_floor=-0.05, local_cap=0.05, global_floor=0, global_cap=1),
    hrg.VarianceSwap(strike=0.2, maturity=1, fixings=MONTHS),
]

METHOD = hrg.Method(nu=2, n=3)

# The prices of PUT and ASIAN under HESTON; the second is known to 2e-4.
PUT_PRICE = 19.4301080174
ASIAN_PRICE = 10.5178


def class_name(value):
    return type(value).__name__
