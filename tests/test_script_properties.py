"""Random scripts against numpy on the same paths."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import heston_rg as hrg
from random_scripts import as_custom, random_function, random_knocked_function
from samples import DOUBLE, HESTON, KERNEL, NORMAL_JUMPS, VARIANCE

pytestmark = pytest.mark.slow

RATE = 0.04
MODELS = [
    replace(HESTON, rate=RATE, dividend=0.01),
    replace(HESTON, rate=RATE, sigma=1.2, jumps=NORMAL_JUMPS),
    replace(DOUBLE, rate=RATE),
    hrg.RoughHeston(spot=100, **VARIANCE, kernel=KERNEL, rate=RATE),
]


@pytest.mark.parametrize("seed", range(200))
def test_every_term_of_a_random_script_is_numpys(seed):
    outputs = 3 if seed % 3 == 0 else None
    function = random_function(seed, outputs)
    script = hrg.Script(function)
    assert pickle.loads(pickle.dumps(script)) == script == hrg.Script(function)
    twins = [as_custom(function, RATE, i) for i in (range(outputs) if outputs else [None])]
    method = hrg.Method(nu=3, n=2, variance_reduction=False)
    ours, *numpys = hrg.price(
        MODELS[seed % 4], [script, *twins], paths=256, method=method, seed=seed, threads=1
    )
    assert np.shape(ours.value) == ((outputs,) if outputs else ())
    for name, term in ours.terms.items():
        for moment in ("mean", "variance"):
            expected = [getattr(each.terms[name], moment) for each in numpys]
            assert np.ravel(getattr(term, moment)) == pytest.approx(expected, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("seed", range(60))
def test_smoothing_leaves_the_mean_of_a_random_script(seed):
    function = random_knocked_function(seed)
    pair = [hrg.Script(function), as_custom(function, RATE)]
    ours, numpys = hrg.price(
        MODELS[seed // 2 % 4], pair, tol=0.005, method=hrg.Method(n=4), seed=seed, threads=1
    )
    allowed = 4.5 * np.hypot(ours.stderr, numpys.stderr)
    assert abs(ours.value - numpys.value) <= allowed < 0.02
