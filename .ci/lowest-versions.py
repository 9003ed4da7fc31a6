"""Prints pip constraints that hold every dependency at its lowest declared version."""

import re
import tomllib
from pathlib import Path

root = Path(__file__).parent.parent
settings = tomllib.loads((root / "pyproject.toml").read_text())
extras = settings["project"]["optional-dependencies"]
requirements = [
    *settings["build-system"]["requires"],
    *settings["project"]["dependencies"],
    *(each for name in ("plot", "files", "dask", "dev") for each in extras[name]),
    "cmake>=" + re.findall(r"VERSION (\d+\.\d+)", (root / "CMakeLists.txt").read_text())[0],
]
floors = re.findall(r"^([\w-]+)(?:\[\w+\])?>=([\d.]+)", "\n".join(requirements), re.MULTILINE)
print(*sorted({f"{name}=={version}" for name, version in floors}), sep="\n")
