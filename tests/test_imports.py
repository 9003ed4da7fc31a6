"""Imports go one way, also those inside functions and under `TYPE_CHECKING`."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]


def import_graph():
    """Maps each module of the package to those of the package that it imports."""
    files = {
        ".".join(path.relative_to(ROOT / "python").with_suffix("").parts): path
        for path in (ROOT / "python" / "heston_rg").rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in files} | {"heston_rg._core"}
    graph = {}
    for name, path in files.items():
        imported = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                members = (f"{base}.{alias.name}" for alias in node.names)
                imported |= {member if member in modules else base for member in members}
        graph[name.removesuffix(".__init__")] = imported & modules
    return graph


def test_imports_have_no_cycle_and_follow_the_documented_order():
    graph = import_graph()
    TopologicalSorter(graph).prepare()  # Raises a CycleError that lists the modules of a cycle.

    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    packages = re.findall(r"^\| `(_\w+)` \|", page, re.MULTILINE)
    order = ["_core", *packages, "_pickling", "__init__", "__main__"]

    def rank(module):
        return order.index(module.split(".")[1] if "." in module else "__init__")

    edges = [(module, other) for module, imported in graph.items() for other in imported]
    assert [(module, other) for module, other in edges if rank(other) > rank(module)] == []
