"""The estimator's terms: their means, their orders, and the paper's variances."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees, heston, named
from samples import ASIAN, BCC, DOUBLE, KOU_JUMPS, NORMAL_JUMPS, PIECEWISE, PUT

pytestmark = pytest.mark.slow

# The mean of each term, from a separate implementation of the schemes' transforms.
ROWS = json.loads((Path(__file__).parent / "data" / "operator_values.json").read_text())


def row_name(row):
    return "{case}-{scheme}-{quadrature}-{n}".format(**row)


def job_of(row, **more):
    given = dict(row["put"])
    put = hrg.European(strike=given.pop("strike"), maturity=given.pop("maturity"), kind="put")
    method = hrg.Method(
        nu=3, n=row["n"], scheme=row["scheme"], quadrature=row["quadrature"], **more
    )
    if "nodes" not in given:
        return hrg.Heston(**given), put, method
    kernel = hrg.Kernel(nodes=given.pop("nodes"), weights=given.pop("weights"))
    assert kernel == hrg.Kernel.paper()
    return hrg.RoughHeston(kernel=kernel, **given), put, method


@pytest.mark.parametrize("row", ROWS, ids=row_name)
def test_noise_free_means(row):
    model, put, method = job_of(row)
    assert hrg.scheme_value(model, put, method).terms == pytest.approx(row["terms"], abs=2e-9)
    assert hrg.fourier_price(model, put) == pytest.approx(row["true_price"], abs=2e-6)


def assert_term(term, mean, at_most, noise=0):
    """So closely that a missing or doubled term fails, unless the mean is below `noise`."""
    assert_agrees(term, mean, error_below=min(max(0.8 * abs(mean), noise), at_most))


def effort(row):
    """The paths of a row, and the least mean that they tell from 0."""
    if row["case"] == "rough_market":
        return 2**20, 0.02 if row["n"] == 16 else 0
    if row["case"] not in ("A", "B"):
        return 2**17, 0
    # The corrections fall as n^-4 and n^-6. At a larger n it is the other cases that resolve them.
    return (2**21, 0) if row["n"] <= 3 else (2**19, 8e-4) if row["n"] <= 5 else (2**17, 1.2e-3)


@pytest.mark.parametrize("row", ROWS, ids=row_name)
def test_simulated_means(row):
    model, put, method = job_of(row)
    paths, noise = effort(row)
    terms = hrg.price(model, put, method=method, paths=paths, seed=1).terms
    assert terms.keys() == row["terms"].keys()
    for name, mean in row["terms"].items():
        assert_term(terms[name], mean, at_most=0.025, noise=noise)


@pytest.mark.parametrize("coupling", ["standard", "weighted", "one_step"])
@pytest.mark.parametrize(
    "name", ["A-nv-trapezoid-2", "B-exact-tanh-2", "rough_paper-nv-trapezoid-4"]
)
def test_means_without_variance_reduction(name, coupling):
    row = next(row for row in ROWS if row_name(row) == name)
    model, put, method = job_of(row, coupling=coupling, variance_reduction=False)
    terms = hrg.price(model, put, method=method, paths=2**21, seed=2).terms
    for term, mean in row["terms"].items():
        assert_term(terms[term], mean, at_most=0.6 * abs(row["terms"]["nested"]) + 0.002)


def slope(model, nu, steps, contract=PUT, **method):
    truth = hrg.fourier_price(model, contract)
    values = [
        hrg.scheme_value(model, contract, hrg.Method(nu=nu, n=n, **method)).value for n in steps
    ]
    return -np.polyfit(np.log(steps), np.log(np.abs(np.array(values) - truth)), 1)[0]


@pytest.mark.parametrize("quadrature", ["tanh", "trapezoid"])
@pytest.mark.parametrize("scheme", ["nv", "exact"])
@pytest.mark.parametrize("nu", [1, 2, 3])
def test_orders_on_case_a(nu, scheme, quadrature):
    found = slope(A, nu, [12, 16, 20], scheme=scheme, quadrature=quadrature)
    assert found == pytest.approx(2 * nu, abs=0.3)


MILD_KERNEL = hrg.Kernel(nodes=[0.1, 2], weights=[0.8, 0.6])
MODELS = {
    "Bates": replace(A, jumps=NORMAL_JUMPS),
    "Kou": replace(A, jumps=KOU_JUMPS),
    "double": DOUBLE,
    "Bakshi-Cao-Chen": BCC,
    "piecewise": replace(A, sigma=PIECEWISE),
    "multifactor": hrg.RoughHeston(spot=100, **named(0.1, 1, 0.3, 0.1, -0.7), kernel=MILD_KERNEL),
    "multifactor, exact": hrg.RoughHeston(
        spot=100, **named(0.1, 1, 0.1, 0.6, -0.7), kernel=MILD_KERNEL
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_orders_and_simulated_terms_of_every_model(name):
    model = MODELS[name]
    assert slope(model, 1, [8, 16]) == pytest.approx(2, abs=0.2)
    assert slope(model, 2, [24, 32]) == pytest.approx(4, abs=0.4)
    geometric = replace(ASIAN, average="geometric", fixings=[0.3, 1])
    for contract in (PUT, geometric, replace(geometric, fixings=None)):
        for reduces in (True, False):
            method = hrg.Method(nu=3, n=2, variance_reduction=reduces)
            paths = 2**20 if "exact" in name else 2**17
            terms = hrg.price(model, contract, method=method, paths=paths, seed=3).terms
            for term, mean in hrg.scheme_value(model, contract, method).terms.items():
                assert_agrees(terms[term], mean, error_below=0.01 if reduces else 0.08)


@pytest.mark.parametrize("name", MODELS)
def test_every_model_resolves_its_corrections_on_long_steps(name):
    # Over one year, as above, some corrections are smaller than their noise.
    model, put = MODELS[name], replace(PUT, maturity=3)
    geometric = hrg.Asian(strike=100, maturity=3, kind="put", average="geometric")
    method = hrg.Method(nu=3, n=2)
    for contract in (put, geometric, replace(geometric, fixings=[0.9, 3])):
        terms = hrg.price(model, contract, method=method, paths=2**17, seed=4).terms
        means = hrg.scheme_value(model, contract, method).terms
        for term in ("base", "refine", "nested", "pair"):
            assert_agrees(terms[term], means[term], error_below=abs(means[term]) / 2)


# Tables 1 and 2 of the paper. The last is lower than printed: see docs/numerics.md.
@pytest.mark.parametrize(
    ("model", "scheme", "composition", "coupling", "n", "variance"),
    [
        (A, "nv", "strang", "standard", 4, 18.48),
        (A, "nv", "strang", "weighted", 8, 8.91),
        (A, "nv", "strang", "one_step", 16, 0.97),
        (A, "nv", "bernoulli", "standard", 2, 33.27),
        (A, "nv", "bernoulli", "weighted", 4, 28.55),
        (A, "exact", "strang", "weighted", 2, 26.35),
        (B, "exact", "strang", "standard", 2, 38.69),
        (B, "exact", "strang", "one_step", 4, 19.30),
        (B, "exact", "bernoulli", "weighted", 2, 56.6),
    ],
)
def test_variance_of_the_correction(model, scheme, composition, coupling, n, variance):
    method = hrg.Method.paper(nu=2, n=n, scheme=scheme, coupling=coupling, composition=composition)
    estimate = hrg.price(model, PUT, method=method, paths=2_000_000, seed=1)
    assert estimate.terms["refine"].variance == pytest.approx(variance, rel=0.02)


def test_the_bernoulli_composition_converges_to_the_price():
    estimate = hrg.price(B, PUT, tol=0.02, method=hrg.Method(composition="bernoulli"), seed=1)
    assert_agrees(estimate, 11.4168243464, error_below=0.04)


def test_the_papers_allocation_and_its_reuse_of_samples():
    method = hrg.Method.paper(nu=2, n=4, scheme="nv", coupling="weighted")
    estimate = hrg.price(A, PUT, method=method, tol=1.96 * 0.02, seed=1)
    base, refine = estimate.terms["base"], estimate.terms["refine"]
    assert estimate.bias is None
    assert 0.017 < estimate.stderr <= 0.02
    assert_agrees(estimate, 19.385109738 + 0.042622537, error_below=0.081)
    # The paper's formulas give M2 / M1 = sqrt(2 V / (3 sigma^2)), the covariance being small.
    ratio = np.sqrt(2 * refine.variance / (3 * base.variance))
    assert refine.paths / base.paths == pytest.approx(ratio, rel=0.3)


@pytest.mark.parametrize("sampler", ["mt19937", "sobol"])
def test_the_standard_error_is_the_spread_over_seeds(sampler):
    # At n = 2 the two terms are correlated, and here the correction depends much on its step.
    model = heston(0.5, 6, 0.05, 0.5, -0.7)
    method = hrg.Method(nu=2, n=2, sampler=sampler, variance_reduction=False)
    runs = [hrg.price(model, PUT, method=method, paths=10_000, seed=seed) for seed in range(400)]
    reported = np.sqrt(np.mean([run.stderr**2 for run in runs]))
    assert np.std([run.value for run in runs]) == pytest.approx(reported, rel=0.12)


def test_the_tanh_step_survives_a_small_sigma():
    model, put = heston(0.09, 3, 0.04, 0.001, -0.7), replace(PUT, strike=100)
    estimate = hrg.price(model, put, method=hrg.Method(nu=2, n=8), paths=2**16, seed=1)
    assert_agrees(estimate, 9.4046521, error_below=2e-3, slack=1e-3)
