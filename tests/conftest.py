import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(scope="session")
def reference_dir():
    """The folder of published figures, which is not part of the project."""
    folder = os.environ.get("HESTON_RG_REFERENCE_DIR")
    if not folder:
        pytest.skip("HESTON_RG_REFERENCE_DIR is not set")
    return Path(folder)


@pytest.fixture
def run_python():
    """Runs a script, with the names of samples.py, in a new interpreter. It must succeed."""

    def run(script, **options):
        prelude = f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
        command = [
            sys.executable,
            "-c",
            f"{prelude}from samples import *\n{textwrap.dedent(script)}",
        ]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        done = subprocess.run(command, text=True, timeout=60, check=False, **options)
        assert done.returncode == 0, done.stderr
        return done

    return run
