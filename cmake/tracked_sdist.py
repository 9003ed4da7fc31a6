"""scikit-build-core's backend, except that the sdist of a git checkout holds tracked files only."""

import os
import re
import subprocess

from scikit_build_core import build
from scikit_build_core.build import *  # noqa: F403


def _tracked_files() -> list[str]:
    try:
        listing = subprocess.run(["git", "ls-files", "-z"], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        if os.path.exists(".git"):
            raise
        return []
    return os.fsdecode(listing.stdout).split("\0")[:-1]


def build_sdist(
    sdist_directory: str, config_settings: dict[str, str | list[str]] | None = None
) -> str:
    settings = dict(config_settings or {})
    files = _tracked_files()
    if "pyproject.toml" in files:  # Else this is an export, perhaps inside another repository.
        settings["sdist.inclusion-mode"] = "explicit"
        settings["sdist.include"] = ["/" + re.sub(r"[*?\[\\]", r"\\\g<0>", name) for name in files]
    return build.build_sdist(sdist_directory, settings)
