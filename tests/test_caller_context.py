"""A Custom payoff sees the caller's context on whichever thread it runs."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from contextvars import ContextVar, copy_context

import numpy as np
import pytest

import heston_rg as hrg
from samples import HESTON, METHOD

DESK = ContextVar("desk", default="none")
RUN = dict(paths=200_000, method=METHOD, seed=1, threads=2)


@pytest.mark.parametrize("function", [hrg.price, hrg.greeks])
@pytest.mark.parametrize("pool", [nullcontext, ThreadPoolExecutor])
def test_variables_and_errstate_reach_every_thread(function, pool):
    seen, threads, overflows = set(), set(), []

    def payoff(spot, variance):
        seen.add((DESK.get(), np.geterr()["divide"]))
        threads.add(threading.get_ident())
        DESK.set("changed")
        np.exp(np.array([1e3]))
        return spot[:, -1]

    def call():
        DESK.set("exotics")
        handled = np.errstate(divide="raise", over="call", call=lambda *_: overflows.append(1))
        with pool() as executor, handled:
            function(HESTON, hrg.Custom(payoff=payoff, times=[1]), **RUN, executor=executor)
        return DESK.get()

    assert copy_context().run(call) == "exotics"
    assert threads - {threading.get_ident()}
    assert seen == {("exotics", "raise")}
    assert len(overflows) >= len(threads)


def test_the_callers_contract_keeps_its_payoff():
    def payoff(spot, variance):
        return spot[:, -1]

    contract = hrg.Custom(payoff=payoff, times=[1])
    hrg.price(HESTON, contract, **RUN)
    assert contract.payoff is payoff
