"""Models and contracts as JSON. Files under saved/ stay as they are, for every later release."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import heston_rg as hrg
from heston_rg._contracts import Contract
from heston_rg._models import Model
from random_scripts import random_function, random_knocked_function
from samples import CONTRACTS, CUSTOM, HESTON, METHOD, MODELS, QUARTERS

KEPT = Path(__file__).parent / "saved" / "version-1"
PAIR = hrg.MultiAsset(assets=[HESTON, replace(HESTON, spot=90)], correlation=[[1, 0.5], [0.5, 1]])
CALL = dict(strike=100, maturity=1, kind="call")


@hrg.Script
def every_operation(path):
    a, b = path.spot(0.5), path.spot(0.5, asset=1)
    path.redeem(np.sqrt(a) + np.exp(-b / 100), at=0.5, when=(a > 150) & (b <= 80) | (a == b))
    path.exercise(150.0, at=0.5, by="issuer")
    path.exercise(abs(a - b), at=0.75)
    spread = path.maximum(0, 1) - path.minimum(0.5, 1, asset=1) + np.log(path.average(0, 1))
    variance = path.variance(1) * path.realised_variance(0, 1)
    path.pay(np.where(a < 100, np.minimum(spread, np.inf), np.maximum(variance, 0.01)), at=1)


VALUES = [
    *MODELS,
    replace(HESTON, cash_dividends=hrg.CashDividends(times=[0.5], amounts=[2])),
    PAIR,
    *(contract for contract in CONTRACTS if contract is not CUSTOM),
    hrg.Cliquet(resets=QUARTERS),
    hrg.DoubleBarrier(**CALL, lower=70, upper=140),
    hrg.Autocallable(dates=QUARTERS, initial=100, coupon=0.02),
    hrg.Basket(**CALL, weights=[0.5, 0.5]),
    hrg.Rainbow(**CALL, of="best"),
    hrg.Bermudan(strike=100, dates=QUARTERS, kind="put"),
    hrg.American(**CALL),
    every_operation,
    hrg.StochasticLocalVol(HESTON, hrg.Leverage([0, 1], [80, 125], [[1.2, 0.9], [1.1, 1]])),
]
NAMED = {f"{i:02}-{type(value).__name__}.json": value for i, value in enumerate(VALUES)}


@hrg.Script
def settled_late(path):
    spot = path.spot("2026-04-16")
    path.redeem(102.0, at="2026-04-16", when=spot >= 100, paid="2026-04-23")
    path.pay(path.minimum("2026-01-16", "2026-07-16"), at="2026-07-16", paid="2026-07-23")


DATED_BARRIER = hrg.Barrier(
    strike=100,
    start="2026-01-16",
    maturity="2026-07-16",
    kind="put",
    barrier=80,
    style="down-and-in",
)
SINCE_VERSION_2 = {
    "note.json": hrg.Autocallable(
        dates=["2026-04-16", "2026-07-16"],
        payment_dates=["2026-04-23", "2026-07-23"],
        initial=100,
        coupon=0.02,
    ),
    "script.json": settled_late,
    "barrier.json": DATED_BARRIER,
    "resolved-barrier.json": hrg.resolve(
        DATED_BARRIER, date="2026-02-02", fixings={"2026-01-16": 100, "2026-01-30": 90}
    ),
}


def reloaded(value, folder):
    hrg.save(value, folder / "value.json")
    return hrg.load(folder / "value.json")


@pytest.mark.parametrize("name", NAMED)
def test_kept_and_new_files_give_the_value(name, tmp_path):
    assert hrg.load(KEPT / name) == NAMED[name] == reloaded(NAMED[name], tmp_path)


@pytest.mark.parametrize("name", SINCE_VERSION_2)
def test_kept_and_new_files_give_dates_and_payment_dates(name, tmp_path):
    value = SINCE_VERSION_2[name]
    assert hrg.load(KEPT.with_name("version-2") / name) == value == reloaded(value, tmp_path)


def test_each_type_has_a_kept_file():
    kept = {type(hrg.load(path)) for path in KEPT.iterdir()}
    assert kept == {*get_args(Model), *get_args(Contract)} - {hrg.Custom}


@pytest.mark.parametrize("seed", range(12))
def test_a_random_script_keeps_its_price(seed, tmp_path):
    functions = [random_function(seed), random_function(seed, 2), random_knocked_function(seed)]
    script = hrg.Script(functions[seed % 3])
    options = dict(paths=2048, method=METHOD, seed=1)
    before, after = (hrg.price(HESTON, s, **options) for s in (script, reloaded(script, tmp_path)))
    assert np.array_equal(before.value, after.value)


def test_a_long_script_nests_no_deeper(tmp_path):
    @hrg.Script
    def ratchet(path):
        level = 0
        for day in range(1, 2001):
            level = np.maximum(0.99 * level, path.spot(day / 2000))
        path.pay(level, at=1)

    assert reloaded(ratchet, tmp_path) == ratchet


def test_a_failed_save_loses_nothing(tmp_path, monkeypatch):
    path = tmp_path / "model.json"
    hrg.save(HESTON, path)
    with pytest.raises(TypeError, match="Custom"):
        hrg.save(CUSTOM, path)
    with pytest.raises(TypeError, match="value must be a model"):
        hrg.save(METHOD, path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        hrg.save(PAIR, path)
    assert hrg.load(path) == HESTON and list(tmp_path.iterdir()) == [path]
    os.link(path, tmp_path / "link.json")
    with pytest.raises(OSError, match=r"No space.*model\.json"):
        hrg.save(PAIR, path)
    assert hrg.load(path) == HESTON


@pytest.mark.skipif(os.name != "posix", reason="needs the permissions of POSIX")
def test_save_has_the_permissions_of_open(run_python):
    run_python("""
        import os, pathlib, tempfile, pytest
        if os.geteuid() == 0:  # Root may write any file.
            os.seteuid(65534)
        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "model.json")
            hrg.save(HESTON, path)
            path.chmod(0o444)
            with pytest.raises(PermissionError, match="model.json"):
                hrg.save(PUT, path)
            assert hrg.load(path) == HESTON and os.listdir(folder) == ["model.json"]
            path.chmod(0o644)
            path.parent.chmod(0o555)
            hrg.save(PUT, path)
            assert hrg.load(path) == PUT
    """)


@pytest.mark.skipif(os.name != "posix", reason="needs the permissions of POSIX")
def test_a_replaced_file_keeps_its_owner_mode_and_links(tmp_path):
    path, hard, soft = (tmp_path / name for name in ("model.json", "hard.json", "soft.json"))
    hrg.save(PAIR, path)
    path.chmod(0o640)
    if os.geteuid() == 0:
        os.chown(path, 65534, 65534)
    os.utime(path, (0, 0))
    old = path.stat()
    soft.symlink_to(path)
    hrg.save(HESTON, soft)
    new = path.stat()
    assert (new.st_uid, new.st_gid, new.st_mode) == (old.st_uid, old.st_gid, old.st_mode)
    assert new.st_mtime > 0 and hrg.load(path) == HESTON
    os.link(path, hard)
    for value in (PAIR, HESTON):
        hrg.save(value, path)
        assert hrg.load(hard) == value
    with pytest.raises(OSError, match=r"model\.json/"):
        hrg.save(PAIR, f"{path}/")
    assert hrg.load(path) == HESTON


MODEL = json.loads((KEPT / "00-Heston.json").read_text())
SCRIPT = {"format": "heston-rg", "version": 1, "type": "Script"}


def paying(formula, **more):
    return SCRIPT | {"events": [{"event": "pay", "at": 1, "amounts": [formula]}]} | more


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MODEL | {"version": 3}, "newer release.*got 3"),
        (MODEL | {"sigmaa": 1}, "unknown field.*'sigmaa'"),
        (MODEL | {"rho": -7}, "rho must be.*-7"),
        (MODEL | {"spot": "nan"}, "spot must be"),
        (MODEL | {"type": "eval"}, "type must be among.*'eval'"),
        (MODEL | {"rate": {"type": "Curve", "times": [1]}}, "needs the field zero_rates"),
        ({"spot": 100}, "one that save wrote"),
        ('{"format": "heston-rg", "format": 1}', "given once"),
        ('{"format": "heston-rg", "ver', "must be JSON"),
        ("[" * 40 + "]" * 40, "nesting must be at most 32"),
        ("[" * 100_000, "nesting must be at most 32"),
        (paying(["system", 1]), r"events\[0\].*operation must be among"),
        (paying(["spot", 2, 0]), r"events\[0\]"),
        (paying(["spot", 1, -1]), "asset must be"),
        (paying("a", values={"a": ["exp", "b"], "b": ["log", "a"]}), "free of circles"),
    ],
    ids=range(15),
)
def test_a_bad_file_is_named_with_its_fault(content, message, tmp_path):
    path = tmp_path / "bad.json"
    path.write_text(content if isinstance(content, str) else json.dumps(content))
    with pytest.raises(ValueError, match=rf"bad\.json: .*{message}"):
        hrg.load(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_reorder_and_recode_it(encoding, tmp_path):
    name = "25-Script.json"
    text = json.dumps(json.loads((KEPT / name).read_text()), sort_keys=True, indent="\t")
    (tmp_path / name).write_text(text, encoding, newline="\r\n")
    assert hrg.load(tmp_path / name) == every_operation
