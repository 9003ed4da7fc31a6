"""One seed, one result."""

import numpy as np
import pytest

import heston_rg as hrg
from checks import A, B, assert_agrees
from heston_rg._core import instruction_sets
from samples import ASIAN, BARRIER, BCC, CUSTOM, PUT, ROUGH


def bits(estimate):
    return estimate.value, estimate.stderr, estimate.ci, estimate.terms, estimate.method


@pytest.mark.parametrize(
    ("model", "contract", "options"),
    [
        (B, ASIAN, dict(tol=2e-3)),
        (BCC, BARRIER, dict(tol=0.05)),
        (ROUGH, CUSTOM, dict(paths=70_001, method=hrg.Method(nu=3, n=3))),
        (A, PUT, dict(tol=0.05, method=hrg.Method.paper(nu=2, n=5, scheme="nv"))),
    ],
)
def test_threads_leave_the_bits_as_they_are(model, contract, options):
    alone = hrg.price(model, contract, seed=0, threads=1, **options)
    for threads in (2, 7):
        assert bits(hrg.price(model, contract, seed=0, threads=threads, **options)) == bits(alone)


def test_so_do_they_in_paths_and_greeks():
    one, many = (hrg.simulate(BCC, [0.5, 1], paths=30_000, seed=0, threads=t) for t in (1, 5))
    assert np.array_equal(one.spot, many.spot) and np.array_equal(one.variance, many.variance)
    one, many = (hrg.greeks(B, ASIAN, paths=20_000, seed=0, threads=t) for t in (1, 5))
    assert bits(one.vega) == bits(many.vega)


@pytest.mark.parametrize("options", [dict(tol=2e-3), dict(paths=300_000)])
def test_a_time_limit_that_is_not_reached_changes_nothing(options):
    limited = hrg.price(A, ASIAN, seed=1, max_seconds=1000, **options)
    assert bits(limited) == bits(hrg.price(A, ASIAN, seed=1, **options))


@pytest.mark.parametrize("sampler", ["sobol", "mt19937"])
def test_seeds_differ_and_a_fresh_one_is_reported(sampler):
    options = dict(paths=1000, method=hrg.Method(sampler=sampler))
    assert len({hrg.price(A, PUT, seed=seed, **options).value for seed in range(4)}) == 4
    fresh = hrg.price(A, PUT, **options)
    assert bits(hrg.price(A, PUT, seed=fresh.seed, **options)) == bits(fresh)
    assert hrg.price(A, PUT, **options).seed != fresh.seed


@pytest.mark.parametrize("name", ["baseline", "avx2", "avx512", "neon"])
def test_every_instruction_set_gives_the_same_price_to_rounding(monkeypatch, name):
    if name != "baseline" and name not in instruction_sets():
        pytest.skip(f"this processor has no {name}")
    options = dict(paths=2**14, method=hrg.Method(nu=2, n=6), seed=1)
    contracts = [ASIAN, BARRIER]
    best = hrg.price(BCC, contracts, **options)
    monkeypatch.setenv("HESTON_RG_ISA", name)
    assert hrg.instruction_set() == name
    for ours, theirs in zip(hrg.price(BCC, contracts, **options), best, strict=True):
        assert ours.value == pytest.approx(theirs.value, abs=1e-7)
    assert_agrees(hrg.price(B, PUT, tol=0.005, seed=1), 11.4168243464, error_below=0.01)


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("HESTON_RG_ISA", "avx9")
    with pytest.raises(ValueError, match="HESTON_RG_ISA must be .*baseline.*avx9"):
        hrg.price(A, PUT)
