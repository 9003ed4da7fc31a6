"""The CPU time of the benchmarks' jobs under this build, over that under another.

usage: compare_builds.py OTHER_PYTHON [PATTERN] [--seeds N]

Both builds stay loaded, and take each job and seed in turn, on one thread.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

import desk
import heston_rg as hrg
from cases import ASIAN, CASES, MONTHS, PUT, A, print_machine, print_table

Job = Callable[..., object]
LEAST_SECONDS = 0.5  # A quick job takes more seeds, until it has run for this long.


def on_baseline(job: Job, seed: int) -> None:
    before = hrg.instruction_set()
    os.environ["HESTON_RG_ISA"] = "baseline"
    job(seed=seed)
    os.environ["HESTON_RG_ISA"] = before


def jobs() -> Iterator[tuple[str, Job]]:
    price = partial(hrg.price, threads=1)
    custom = hrg.Custom(payoff=lambda s, v: np.maximum(100 - s.mean(axis=1), 0), times=MONTHS)
    for case, model in CASES.items():
        for kind, contract in (("put", PUT), ("Asian", ASIAN)):
            name, job = f"{kind} {case}", partial(price, model, contract)
            yield name, partial(job, tol=2e-3)
            yield f"{name}, tol 2e-4", partial(job, tol=2e-4)
            yield f"{name}, no AVX", partial(on_baseline, partial(job, tol=2e-3))
            for label, tol, method in [
                ("no Sobol'", 2e-3, hrg.Method(sampler="mt19937")),
                ("no variance reduction", 2e-2, hrg.Method(variance_reduction=False)),
                ("nu = 2", 2e-3, hrg.Method(nu=2)),
                ("nu = 3", 2e-3, hrg.Method(nu=3)),
            ]:
                yield f"{name}, {label}", partial(job, tol=tol, method=method)
            fixed = dict(paths=2**17, method=hrg.Method(n=12, control_means="model"))
            yield f"{name}, fixed grid", partial(job, **fixed)
            yield f"{name}, Greeks", partial(hrg.greeks, model, contract, threads=1, **fixed)
        strip = replace(PUT, strike=np.linspace(60, 160, 50))
        yield f"50 strikes {case}", partial(price, model, strip, **fixed)
        plain = hrg.Method(n=12, variance_reduction=False)
        yield f"Custom Asian {case}", partial(price, model, custom, paths=2**18, method=plain)
        paper = hrg.Method.paper(nu=2, n=5, scheme="nv" if case == "A" else "exact")
        yield f"paper's method {case}", partial(price, model, PUT, tol=4e-2, method=paper)
        days = np.arange(1, 253) / 252
        yield f"simulate {case}", partial(hrg.simulate, model, days, paths=20_000, threads=1)
    put = replace(PUT, strike=100)
    jumps = hrg.NormalJumps(intensity=0.5, mean=-0.1, std=0.2)
    bates = hrg.Heston(spot=100, v0=0.04, kappa=1.5, theta=0.04, sigma=0.6, rho=-0.7, jumps=jumps)
    rough = hrg.RoughHeston(
        spot=100, v0=0.02, kappa=0.3, theta=1 / 15, sigma=0.3, rho=-0.7, hurst=0.1
    )
    yield "Bates put", partial(price, bates, put, tol=2e-3)
    yield "rough put", partial(price, rough, put, tol=2e-3)
    for count in (252, 2520):
        asian = replace(ASIAN, fixings=np.arange(1, count + 1) / count)
        yield f"Asian, {count} fixings", partial(price, A, asian, paths=2**14)
    yield "Fourier put", lambda seed: [hrg.fourier_price(A, PUT) for _ in range(100)]
    yield "Fourier strip", lambda seed: [hrg.fourier_price(A, strip) for _ in range(100)]
    for name, contract, row in desk.contracts():
        yield f"desk: {name}", partial(price, desk.MODEL, contract, tol=row["tol"])
        if "delta" in row:
            greeks = partial(hrg.greeks, desk.MODEL, contract, params="all", threads=1)
            yield f"desk: {name}, Greeks", partial(greeks, paths=2**14)
    for name, row in desk.DESK["rows"].items():
        if "assets" in row:
            contract = desk.contract_of(row)
            yield f"desk: {name}", partial(price, desk.ASSETS, contract, tol=row["tol"])
    american = hrg.American(strike=100, maturity=1, kind="put")
    yield "American put", partial(price, desk.MODEL, american, tol=0.02)
    chain = hrg.read_chain(files("heston_rg") / "example_chain.csv")
    hrg.calibrate(hrg.Heston, chain=chain)  # The first fit imports scipy.
    for kind in (hrg.Heston, hrg.RoughHeston):
        yield f"fit of {kind.__name__}", lambda seed, kind=kind: hrg.calibrate(kind, chain=chain)


def serve() -> None:
    """Answers each line "seed name" with that job's CPU seconds."""
    by_name = dict(jobs())
    for line in sys.stdin:
        seed, name = line.rstrip().split(" ", 1)
        start = time.process_time()
        by_name[name](seed=int(seed))
        print(time.process_time() - start, flush=True)


def rows(other: str, pattern: str, seeds: int) -> Iterator[list[str]]:
    def start(python: str, environment: Any) -> Any:
        pipes: Any = dict(stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        return subprocess.Popen([python, __file__, "--serve"], env=environment, **pipes)

    apart = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with start(other, apart) as theirs, start(sys.executable, None) as ours:
        for name in (name for name, _ in jobs() if re.search(pattern, name)):
            totals, seed = np.zeros(2), 0
            while seed < seeds or totals.max() < LEAST_SECONDS:
                for i, server in enumerate((theirs, ours)):
                    server.stdin.write(f"{seed} {name}\n")
                    totals[i] += float(server.stdout.readline())
                seed += 1
            times = [f"{total / seed * 1e3:.4g} ms" for total in totals]
            yield [name, *times, f"{totals[1] / totals[0]:.3g}"]


if __name__ == "__main__" and sys.argv[1:] == ["--serve"]:
    serve()
elif __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", help="the Python of an environment that holds the other build")
    parser.add_argument("pattern", nargs="?", default="", help="of the jobs' names")
    parser.add_argument("--seeds", type=int, default=3)
    print_machine()
    print_table(["Job", "Other", "This", "Ratio"], rows(**vars(parser.parse_args())))
