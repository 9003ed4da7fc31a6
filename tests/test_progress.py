"""The progress bar and the warnings of long runs."""

import io
import re
import warnings

import pytest

import heston_rg as hrg
from heston_rg._pricing import progress as _progress
from samples import ASIAN, ASIAN_PRICE, HESTON, METHOD

pytestmark = pytest.mark.slow


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def drawn(monkeypatch, stream, progress, quiet_seconds=0):
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", quiet_seconds)
    hrg.price(HESTON, ASIAN, paths=1_000_000, method=METHOD, seed=1, progress=progress)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("stream", "progress"), [(Terminal, None), (Notebook, None), (io.StringIO, True)]
)
def test_a_bar_is_drawn_and_then_erased(monkeypatch, stream, progress):
    text = drawn(monkeypatch, stream(), progress)
    percents = [int(percent) for percent in re.findall(r"heston-rg: +(\d+)%", text)]
    assert percents
    assert percents == sorted(percents)
    assert percents[-1] <= 100
    assert text.rstrip("\r").rsplit("\r", 1)[-1].isspace()


@pytest.mark.parametrize(
    ("stream", "progress", "quiet_seconds"),
    [(io.StringIO, None, 0), (Terminal, False, 0), (Terminal, None, 1000)],
    ids=["piped", "switched off", "short run"],
)
def test_silence(monkeypatch, stream, progress, quiet_seconds):
    assert drawn(monkeypatch, stream(), progress, quiet_seconds) == ""


def test_the_share_of_work_done_climbs_through_a_run_to_a_tolerance(monkeypatch):
    shares = []
    monkeypatch.setattr(_progress.ProgressBar, "_show", lambda _, share: shares.append(share))
    hrg.price(HESTON, ASIAN, tol=2e-4, seed=1, threads=1, progress=True)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert any(0.2 < share < 0.8 for share in shares)


def test_max_seconds_gives_a_warning_and_a_wider_interval():
    with pytest.warns(RuntimeWarning) as caught:
        estimate = hrg.price(HESTON, ASIAN, tol=1e-7, max_seconds=0.3, seed=1, confidence=0.9999)
    assert any("max_seconds" in str(each.message) for each in caught)
    assert {each.filename for each in caught} == {__file__}
    assert not estimate.converged
    assert "converged=False" in repr(estimate)
    low, high = estimate.ci
    assert 2e-7 < high - low < 0.1
    assert low - 2e-4 < ASIAN_PRICE < high + 2e-4


def test_a_run_of_hours_warns_before_it_starts():
    plain = hrg.Method(variance_reduction=False, sampler="mt19937", nu=1, n=1000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(RuntimeWarning, match="hours|days"):
            hrg.price(HESTON, ASIAN, tol=1e-4, method=plain, threads=1)


def test_a_bar_changes_no_global_state(run_python):
    script = """
        import multiprocessing, threading

        hrg.price(HESTON, ASIAN, paths=1_000_000, method=METHOD, seed=1, progress=True)
        multiprocessing.set_start_method("spawn")
        print(threading.active_count())
    """
    done = run_python(script)
    assert "heston-rg:" in done.stderr
    assert done.stdout == "1\n"


def test_a_notebook_without_widgets_gets_a_text_bar(run_python):
    script = """
        import types

        shell = types.SimpleNamespace(config={"IPKernelApp": {}})
        sys.modules["IPython"] = types.SimpleNamespace(get_ipython=lambda: shell)
        sys.modules["ipywidgets"] = None
        hrg.price(HESTON, ASIAN, paths=1_000_000, method=METHOD, seed=1, progress=True)
    """
    stderr = run_python(script).stderr
    assert "heston-rg:" in stderr
    assert "IProgress" not in stderr
