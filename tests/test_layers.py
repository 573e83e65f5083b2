"""Imports run one way, as docs/architecture.md describes."""

import ast
import subprocess
import sys
from pathlib import Path

import censorlib

LAYERS = [
    "errors checks solvers",
    "sample models targets",
    "schemes reading",
    "ml bayes goodness",
    "studies planning",
    "display tables plots",
    "replication practice",
    "book cli __main__",
]
RANK = {name: i for i, layer in enumerate(LAYERS) for name in layer.split()}
PACKAGE = Path(censorlib.__file__).parent


def test_no_module_imports_a_later_layer():
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        own = RANK[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("censorlib"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                assert all(RANK[name] <= own for name in used), (path, node.module)


def test_the_library_loads_no_plotting_or_book_tools():
    code = "import sys, censorlib.cli; print({'matplotlib', 'papermill'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
