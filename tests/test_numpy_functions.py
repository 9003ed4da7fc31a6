"""Each function that a script accepts, against numpy on the same path."""

import numpy as np
import pytest

import heston_rg as hrg

# Without variance, the path is the forward.
MODEL = hrg.Heston(spot=100, v0=0, kappa=1, theta=0, sigma=0, rho=0, dividend=-0.2)
TIMES = np.arange(1, 7) / 6
SPOTS = 100 * np.exp(0.2 * TIMES)  # 103, 107, 111, 114, 118, 122

# In terms of the spots s, the conditions c = s > 109, and the table m of two rows of spots.
FORMULAS = """
np.diff(s, n=0, prepend=7)
np.diff(s, n=2, prepend=7, append=[1, 2])
np.diff(c)
np.diff(c, prepend=0)
np.diff(c, prepend=True)
np.diff(m, axis=0, append=0)
np.diff(s, n=9).sum()
(-1) ** c
(-2.0) ** c.sum()
(-1) ** np.cumsum(c)
(110 - s) ** np.where(c, 3, -2)
(110 - s) ** c
(110 - s) ** -3
(-1 - 0 * s) ** 1025
(-2) ** (s / 100) > 0
(0 * s) ** c
(0 * s) ** (s - 110) > 1
1 ** np.log(110 - s)
np.log(110 - s) ** 0
s ** (s / 100)
c ** 2 + c
np.square(c) + c
np.maximum(c, 0.5)
np.maximum(np.log(110 - s), 1) > 0
np.minimum(1, np.log(110 - s)) < 5
np.log(110 - s) != np.log(110 - s)
~(np.sqrt(110 - s) < 2)
1 / np.maximum(s - 110, 0) > 1e300
np.log(np.maximum(s - 110, 0)) <= -np.inf
np.exp(10 * s) == np.exp(11 * s)
np.where(np.log(110 - s), 1, 2)
np.where(s - s, 1, 2)
np.where(c, True, False) ^ c
np.where([True, False] * 3, s, c)
np.clip(s, 115, 105)
np.clip(110, s, None)
np.clip(c, 0.25, 0.5)
np.logical_xor(s, c)
np.logical_not(s * c)
np.logical_and.accumulate(s * ~c)
np.logical_or.reduce(m > 120)
np.minimum.accumulate(m[:, ::-1], axis=1)
np.multiply.accumulate(m / 100)
np.add.reduce(c)
np.cumsum(m)
np.cumprod(c[::-1])
np.any(s * c)
m.sum(axis=())
m.mean(axis=(0, 1), keepdims=True)
m.max(-1)
c.mean()
c.prod()
s[:0].sum() + s[:0].prod() + c[:0].all()
c @ c
np.dot(c, np.arange(6))
m @ m.T
np.arange(2) @ m
np.concatenate(m)
np.concatenate([m, m], None)
np.stack([c, s], axis=-1)
np.stack([c, s], 1)
np.hstack([s[0], 2, c])
np.vstack([c, c]).max(axis=0) * c
np.append(m, [[1, 2, 3]], axis=0)
np.append(c, 2)
np.ravel(m, order="F")
np.reshape(s, (3, -1), order="F")
np.flip(m, 1)
np.expand_dims(s, 0).T
s[[True, False] * 3]
m[[1, 0], -1]
c.astype(int) - c
(s - s[2]).astype(bool)
sum(c)
abs(110 - s)
np.expm1(s / 100) + np.log1p(s)
"""


def evaluated(formula, s):
    return np.ravel(1.0 * eval(formula, {"np": np, "s": s, "c": s > 109, "m": s.reshape(2, 3)}))


def script_of(formula):
    return hrg.Script(lambda path: path.pay(evaluated(formula, path.spot(TIMES)), at=1))


@pytest.mark.parametrize("formula", FORMULAS.strip().splitlines())
def test_a_formula_has_numpys_value(formula):
    with np.errstate(all="ignore"):
        expected = evaluated(formula, SPOTS)
    estimate = hrg.price(MODEL, script_of(formula), paths=64, method=hrg.Method(n=2), seed=1)
    assert estimate.value == pytest.approx(expected, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(
    "formula",
    [
        "np.stack([s, s], dtype=bool)",
        "np.concatenate([s, s], out=np.zeros(12))",
        "s.astype(np.float32)",
        "pow(s, 2, 3)",
    ],
)
def test_what_would_differ_from_numpy_is_refused(formula):
    with pytest.raises(TypeError, match=r"cannot use|cannot round"):
        script_of(formula)


def test_a_power_of_a_negative_number_is_saved_and_loaded(tmp_path):
    script = script_of("(-2.0) ** c.sum()")
    hrg.save(script, tmp_path / "script.json")
    assert hrg.load(tmp_path / "script.json") == script
