"""Wherever the paths run, the estimate has the same bits."""

import multiprocessing
import os
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from unittest.mock import Mock

import pytest
from distributed import Client, LocalCluster

import heston_rg as hrg
from samples import ASIAN, BARRIER, BCC, CUSTOM, HESTON, METHOD, PUT, ROUGH, average_put

pytestmark = pytest.mark.slow

LARGE = dict(paths=500_000, method=METHOD, seed=1)
NOTE = hrg.Autocallable(dates=[0.5, 1], initial=100, coupon=0.02)
CALLS = {
    "tol": lambda **where: hrg.price(HESTON, ASIAN, tol=1e-3, seed=1, **where),
    "list": lambda **where: hrg.price(BCC, [PUT, BARRIER, CUSTOM], **LARGE, **where),
    "rough": lambda **where: hrg.price(ROUGH, PUT, tol=0.03, seed=1, **where),
    "note's greeks": lambda **where: hrg.greeks(
        BCC, NOTE, params="all", paths=2**17, seed=1, **where
    ),
    "greeks": lambda **where: hrg.greeks(HESTON, PUT, params=["sigma"], **LARGE, **where),
}


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("where", ["processes", "threads", "dask"])
def test_an_executor_gives_the_local_result(request, monkeypatch, where, call):
    executor = request.getfixturevalue(where)
    submit = Mock(wraps=executor.submit)
    monkeypatch.setattr(executor, "submit", submit)
    assert CALLS[call](executor=executor) == CALLS[call]()
    assert submit.called


def test_a_killed_dask_worker_changes_nothing(dask, tmp_path):
    marker, caller = tmp_path / "killed", os.getpid()

    def kill_one_worker(spot, variance):
        if os.getpid() != caller and not marker.exists():
            marker.touch()
            os._exit(1)
        return average_put(spot, variance)

    estimate = hrg.price(HESTON, replace(CUSTOM, payoff=kill_one_worker), **LARGE, executor=dask)
    assert marker.exists()
    assert estimate == hrg.price(HESTON, CUSTOM, **LARGE)


class FailsOnWorkers:
    def __init__(self):
        self.caller = os.getpid()

    def __call__(self, spot, variance):
        if os.getpid() != self.caller:
            raise KeyError("raised on a worker")
        return spot[:, -1]


@pytest.mark.parametrize("where", ["processes", "dask"])
def test_a_workers_exception_reaches_the_caller(request, where):
    contract = replace(CUSTOM, payoff=FailsOnWorkers())
    with pytest.raises(KeyError, match="raised on a worker"):
        hrg.price(HESTON, contract, **LARGE, executor=request.getfixturevalue(where))


class FailsFirst(Executor):
    """Fails the first task and never starts the others."""

    def __init__(self):
        self.futures = []

    def submit(self, function, /, *arguments):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(ConnectionError("lost"))
        return self.futures[-1]


def test_a_failure_cancels_the_waiting_tasks():
    executor = FailsFirst()
    with pytest.raises(ConnectionError, match="lost"):
        hrg.price(HESTON, PUT, paths=10**8, method=METHOD, executor=executor)
    assert len(executor.futures) > 1
    assert all(future.cancelled() for future in executor.futures[1:])
