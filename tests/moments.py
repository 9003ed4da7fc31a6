"""Moments of the spot and the variance under Heston's model, from scipy's ODE solver."""

import numpy as np
from scipy.integrate import solve_ivp


def moment(parameters, periods, variance_weight=0.0, integral_weight=0.0):
    """The mean of a product of returns to powers, without carry. `periods` holds (length, power).

    The product may also hold exponentials of the last variance and of the variance's integral.
    """
    v0, kappa, theta, sigma, rho = parameters
    state = [variance_weight, 0]
    for length, power in reversed(periods):

        def slopes(_, state, u=power):
            b = state[0]
            source = (u * u - u) / 2 + integral_weight
            return [
                source - (kappa - rho * sigma * u) * b + sigma**2 * b * b / 2,
                kappa * theta * b,
            ]

        state = solve_ivp(slopes, (0, length), state, rtol=1e-11, atol=1e-13).y[:, -1]
    return np.exp(v0 * state[0] + state[1])
