"""What the release pickled still loads, and new pickles do not depend on the private layout."""

import dataclasses
import inspect
import io
import json
import pickle
import pydoc
import subprocess
import sys
import typing

import numpy as np
import pytest
from matplotlib import pyplot

import heston_rg as hrg
from heston_rg._market.quotes import Quotes
from heston_rg._pricing.convergence_study import Error
from released import CONTRACTS, INPUTS, METHODS, MODELS, PICKLE, RECORD, literal

RECORDED = json.loads(RECORD.read_text())
RESULTS = [name for name in RECORDED if name not in INPUTS]
CLASSES = {name: x for name in hrg.__all__ if isinstance(x := getattr(hrg, name), type)}


@pytest.fixture(scope="module")
def loaded():
    return pickle.loads(PICKLE.read_bytes())


def built(stored):
    """Undoes `literal`, through today's constructors."""
    if not isinstance(stored, dict):
        return stored
    [(kind, content)] = stored.items()
    if kind == "array":
        return np.array(content)
    if kind == "dict":
        return {key: built(x) for key, x in content}
    if kind in ("tuple", "list"):
        return (tuple if kind == "tuple" else list)(map(built, content))
    cls = (CLASSES | {"Error": Error, "Quotes": Quotes})[kind]
    return cls(**{name: built(x) for name, x in content.items()})


def modules_named(data):
    modules = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Recorder(io.BytesIO(data)).load()
    return {module for module in modules if module.startswith("heston_rg")}


def test_the_stored_pickle_is_that_of_the_release(loaded):
    assert list(loaded) == [*INPUTS, *RESULTS]
    assert len(RESULTS) == 8
    former = "calibration contracts convergence method model_parts models quotes results"
    assert modules_named(PICKLE.read_bytes()) == {f"heston_rg._{name}" for name in former.split()}


@pytest.mark.parametrize("name", INPUTS)
def test_a_released_input_equals_a_new_one(loaded, name):
    old, new = loaded[name], INPUTS[name]
    assert old == new
    assert hash(old) == hash(new)
    assert repr(old) == repr(new)
    assert dataclasses.replace(old) == new


@pytest.mark.parametrize("name", RESULTS)
def test_a_released_result_keeps_its_fields(loaded, name):
    old, stored = loaded[name], RECORDED[name]["fields"]
    assert json.dumps(literal(old)) == json.dumps(stored)  # As text, in which NaN equals NaN.
    # A field added since needs a default on its class.
    assert [each.name for each in dataclasses.fields(old) if not hasattr(old, each.name)] == []
    if name != "Calibration":  # Which compares by identity.
        assert old == built(stored)


@pytest.mark.parametrize("name", RECORDED)
def test_a_released_value_keeps_its_repr(loaded, name):
    # The release left out this quadrature, which was its default.
    assert repr(loaded[name]).replace(", quadrature='tanh'", "") == RECORDED[name]["repr"]


@pytest.mark.parametrize(
    "names",
    [(model, "European", "Method") for model in MODELS]
    + [("Heston", contract, method) for contract in CONTRACTS for method in METHODS],
    ids="-".join,
)
def test_released_inputs_price_as_new_ones_do(loaded, names):
    def price(values):
        model, contract, method = (values[name] for name in names)
        return hrg.price(model, contract, method=method, paths=4096, seed=1)

    estimate = price(loaded)
    assert estimate == price(INPUTS)
    assert np.all(estimate.value > 10 * estimate.stderr)


@pytest.mark.parametrize("name", ["Convergence", "Calibration"])
def test_a_released_study_or_fit_still_plots(loaded, name):
    axes = loaded[name].plot()
    drawn = [list(line.get_xdata()) for line in axes.lines]
    assert ([1, 2] if name == "Convergence" else [90, 110]) in drawn
    pyplot.close(axes.figure)


def test_a_former_module_is_found_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(n=3))"
    pickled = b"cheston_rg._method\nMethod\n."
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickled)
    assert printed.strip() == b"Method(n=3)"


@pytest.mark.parametrize("module", ["_implied_vol", "_market.black"])
def test_a_function_that_was_pickled_from_a_former_module_loads(module):
    assert pickle.loads(f"cheston_rg.{module}\nimplied_vol\n.".encode()) is hrg.implied_vol


@pytest.mark.parametrize("name", [*INPUTS, *RESULTS])
def test_a_new_pickle_names_only_the_package(loaded, name):
    assert modules_named(pickle.dumps(loaded[name])) == {"heston_rg"}


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_belongs_to_the_package_and_can_be_inspected(name):
    cls = CLASSES[name]
    assert modules_named(pickle.dumps(cls)) == {"heston_rg"}
    assert set(inspect.signature(cls).parameters) <= set(typing.get_type_hints(cls.__init__))
    assert f"class {name} in module heston_rg\n" in pydoc.render_doc(cls)
