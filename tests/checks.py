"""What the numerical tests share."""

import numpy as np

import heston_rg as hrg

NAMES = ("v0", "kappa", "theta", "sigma", "rho")


def named(*values):
    return dict(zip(NAMES, values, strict=True))


def heston(*values, **more):
    return hrg.Heston(spot=100, **named(*values), **more)


A = heston(0.2, 1, 0.2, 0.5, -0.7)
B = heston(0.1, 1, 0.1, 1, -0.9)


# Twice a 95% interval's, so that a run which meets tol is allowed at most 2 tol.
STANDARD_ERRORS = 2 * 1.96


def assert_agrees(estimate, truth, error_below, slack=0):
    """Within its standard errors and the bias, which together are small enough to tell."""
    value = estimate.value if hasattr(estimate, "value") else estimate.mean
    bias = getattr(estimate, "bias", None)
    allowed = STANDARD_ERRORS * estimate.stderr + (0 if bias is None else bias)
    assert np.all(np.abs(value - truth) <= allowed + slack), (value, truth, allowed)
    assert np.all(allowed < error_below), allowed


def assert_same(first, second, error_below):
    allowed = 4 * np.hypot(first.stderr, second.stderr) + (first.bias or 0) + (second.bias or 0)
    assert abs(first.value - second.value) <= allowed < error_below


def half_width(estimate):
    return estimate.ci[1] - estimate.value
