"""Until the steps resolve a kernel's fastest node, the grid's bias may rise before it falls."""

import itertools

import numpy as np

import heston_rg as hrg
from checks import half_width

MODEL = hrg.RoughHeston(spot=100, v0=0.02, kappa=0.3, theta=0.02, sigma=0.3, rho=-0.7, hurst=0.05)
MONTHS = np.arange(13) / 12
BOUND = 0.03


def bounded_return(start, end):
    def script(path):
        path.pay(np.clip(path.spot(end) / path.spot(start) - 1, -BOUND, BOUND), at=1)

    return hrg.Script(script)


def test_the_interval_holds_while_the_bias_may_be_rising():
    # With no bound on their sum, each month's return has a Fourier price of its own.
    truth = sum(
        hrg.fourier_price(MODEL, bounded_return(*ends)) for ends in itertools.pairwise(MONTHS)
    )
    cliquet = hrg.Cliquet(resets=MONTHS[1:], local_floor=-BOUND, local_cap=BOUND)
    method = hrg.Method(kernel_nodes=12)
    runs = [hrg.price(MODEL, cliquet, tol=5e-3, seed=seed, method=method) for seed in range(8)]
    assert all(run.converged and half_width(run) <= 5e-3 for run in runs)
    assert sum(abs(run.value - truth) <= half_width(run) for run in runs) >= 7
