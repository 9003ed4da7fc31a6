"""Prints the reference prices of test_contracts.py and test_tolerance.py, in numpy alone.

The variance and the rate take exact steps, and their integrals are trapezoids.
"""

import numpy as np

STEPS, PATHS, BATCHES = 120, 20_000, 200
H = 1 / STEPS
random = np.random.default_rng(1)


def square_root_process(start, kappa, theta, sigma):
    scale = sigma**2 * -np.expm1(-kappa * H) / (4 * kappa)
    rows = [np.full(PATHS, start)]
    for _ in range(STEPS):
        centre = rows[-1] * np.exp(-kappa * H) / scale
        rows.append(scale * random.noncentral_chisquare(4 * kappa * theta / sigma**2, centre))
    return np.array(rows)


def trapezoids(rows):
    return H * (rows[1:] + rows[:-1]) / 2


def diffusion(v0, kappa, theta, sigma, rho):
    """Each step's log return at no rate, and its variance."""
    v = square_root_process(v0, kappa, theta, sigma)
    integral = trapezoids(v)
    driver = (np.diff(v, axis=0) - kappa * (theta * H - integral)) / sigma
    own = np.sqrt((1 - rho**2) * integral) * random.standard_normal(integral.shape)
    return rho * driver + own - integral / 2, integral


def knock_outs_with_jumps_and_a_random_rate():
    moves, variances = diffusion(0.2, 1, 0.2, 0.5, -0.7)
    rates = trapezoids(square_root_process(0.03, 0.5, 0.05, 0.2))
    counts = random.poisson(0.5 * H, moves.shape)
    jumps = -0.1 * counts + 0.2 * np.sqrt(counts) * random.standard_normal(moves.shape)
    moves += rates - 0.5 * H * np.expm1(-0.1 + 0.2**2 / 2)
    above = np.log(100 / 80) + np.cumsum(moves + jumps, axis=0)
    put = np.exp(-rates.sum(axis=0)) * np.maximum(105 - 80 * np.exp(above[-1]), 0)
    # A step is a Brownian bridge and then its jumps.
    start, end = np.maximum(above - jumps - moves, 0), np.maximum(above - jumps, 0)
    survives = (-np.expm1(-2 * start * end / variances)).prod(axis=0) * (above[-1] > 0)
    monthly = (above[STEPS // 12 - 1 :: STEPS // 12] > 0).all(axis=0)
    return {"continuous knock-out": put * survives, "monthly knock-out": put * monthly}


def exotics():
    moves = diffusion(0.06, 1.5, 0.04, 0.8, -0.7)[0] + (0.03 - 0.01) * H
    returns = moves.reshape(4, -1, PATHS).sum(axis=1)
    spot = 100 * np.exp(returns.cumsum(axis=0))
    payoffs = {
        "Asian": np.maximum(spot.mean(axis=0) - 100, 0),
        "barrier": np.maximum(spot[-1] - 95, 0) * (spot.max(axis=0) < 125),
        "lookback": np.maximum(100 - spot.min(axis=0), 0),
        "forward start": np.maximum(spot[-1] - spot[1], 0),
        "cliquet": np.expm1(returns).clip(-0.05, 0.05).sum(axis=0).clip(0, 0.15),
        "variance swap": (returns**2).sum(axis=0),
    }
    return {name: np.exp(-0.03) * values for name, values in payoffs.items()}


if __name__ == "__main__":
    for simulate in (knock_outs_with_jumps_and_a_random_rate, exotics):
        batches = [{name: x.mean() for name, x in simulate().items()} for _ in range(BATCHES)]
        for name in batches[0]:
            means = [batch[name] for batch in batches]
            print(f"{name}: {np.mean(means):.6g} +- {np.std(means) / np.sqrt(BATCHES):.1g}")
