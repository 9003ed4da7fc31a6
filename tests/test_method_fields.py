"""Each field of a Method is honoured or refused by name, under every model and on every route."""

from dataclasses import replace

import pytest

import heston_rg as hrg
from checks import assert_agrees
from samples import ASIAN, BARRIER, HESTON, PUT, PUT_PRICE, QUARTERS, ROUGH

PAIR = hrg.MultiAsset(assets=[HESTON, HESTON], correlation=0.5)
BASKET = hrg.Basket(strike=100, maturity=1, kind="put", weights=[0.5, 0.5])
BERMUDAN = hrg.Bermudan(strike=100, dates=QUARTERS, kind="put")
RUN = {"seed": 1, "threads": 1}

ROUTES = {
    "transform": lambda method: hrg.price(HESTON, PUT, tol=0.5, method=method, **RUN),
    "dates": lambda method: hrg.price(HESTON, ASIAN, tol=0.5, method=method, **RUN),
    "paths": lambda method: hrg.price(HESTON, ASIAN, paths=512, method=method, **RUN),
    "continuous": lambda method: hrg.price(HESTON, BARRIER, paths=512, method=method, **RUN),
    "rough": lambda method: hrg.price(ROUGH, PUT, paths=64, method=method, **RUN),
    "assets": lambda method: hrg.price(PAIR, BASKET, paths=512, method=method, **RUN),
    "exercise": lambda method: hrg.price(HESTON, BERMUDAN, paths=512, method=method, **RUN),
    "greeks": lambda method: hrg.greeks(HESTON, PUT, paths=512, method=method, **RUN).vega,
    "simulate": lambda method: hrg.simulate(HESTON, QUARTERS, paths=8, method=method, **RUN),
    "simulate assets": lambda method: hrg.simulate(PAIR, QUARTERS, paths=8, method=method, **RUN),
}
FIELDS = [
    {"nu": 2, "n": 3},
    {"scheme": "exact"},
    {"coupling": "weighted"},
    {"composition": "bernoulli"},
    {"quadrature": "tanh"},
    {"quadrature": "trapezoid"},
    {"quadrature": "drawn"},
    {"quadrature": "drawn", "n": 12},
    {"quadrature": "drawn", "nu": 2, "n": 3},
    {"quadrature": "drawn", "scheme": "nv"},
    {"sampler": "latin"},
    {"control_means": "scheme"},
    {"control_means": "model", "variance_reduction": False},
    {"kernel_nodes": 2},
    {"levels": 1},
    {"levels": 1, "nu": 2, "n": 3},
]


@pytest.mark.parametrize("route", ROUTES)
def test_a_field_is_reported_as_given_or_refused_by_name(route):
    honoured = 0
    for fields in FIELDS:
        try:
            reported = ROUTES[route](hrg.Method(**fields)).method
        except ValueError as error:
            refused, must, _ = str(error).partition(" must be ")
        else:
            refused = must = None
            assert {name: getattr(reported, name) for name in fields} == fields
            honoured += 1
        assert refused is None or (must and refused in fields), (fields, refused)
    assert honoured >= 2


@pytest.mark.parametrize("route", ROUTES)
def test_a_reported_method_is_accepted(route):
    reported = ROUTES[route](None).method
    assert ROUTES[route](reported).method.quadrature == reported.quadrature


@pytest.mark.parametrize("goal", [{"tol": 0.02}, {"paths": 2**15}])
@pytest.mark.parametrize("fields", [{}, {"nu": 1}, {"control_means": "scheme"}])
def test_a_drawn_integral_is_right_on_a_grid_of_the_librarys_choice(goal, fields):
    method = hrg.Method(quadrature="drawn", **fields)
    estimate = hrg.price(HESTON, PUT, method=method, seed=1, **goal)
    assert estimate.converged and estimate.method.quadrature == "drawn"
    assert_agrees(estimate, PUT_PRICE, error_below=0.1)


def test_convergence_studies_the_methods_own_grid_or_refuses():
    paper = hrg.Method.paper(nu=1, n=1, scheme="nv")
    study = hrg.convergence(
        HESTON, PUT, n=[1, 2], nu=1, reference=0, paths=512, method=paper, seed=1
    )
    assert study.estimates[1][2].method.quadrature == "trapezoid"
    for name, method in {"n": replace(paper, n=5), "nu": hrg.Method(nu=3)}.items():
        with pytest.raises(ValueError, match=rf"method\.{name} must be None or among"):
            hrg.convergence(HESTON, PUT, n=[1, 2], nu=1, method=method)
    with pytest.raises(ValueError, match="levels must be 0 unless nu is 1"):
        hrg.convergence(HESTON, PUT, n=[2, 4], method=hrg.Method(levels=1))
