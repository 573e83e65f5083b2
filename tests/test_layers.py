"""Imports run one way, as docs/architecture.md describes."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import censorbook
import censorlib
from censorlib.reading import project_folder

FILES = {
    ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for root in (Path(package.__file__).parent for package in (censorlib, censorbook))
    for path in root.rglob("*.py")
}


def offered_by_stubs():
    """The module that defines each name that a package loads at first use."""
    homes = {}
    for package, path in FILES.items():
        if path.with_suffix(".pyi").exists():
            stub = path.with_suffix(".pyi").read_text(encoding="utf-8")
            for module, name in re.findall(r"from (\S+) import (\w+)", stub):
                homes[f"{package}.{name}"] = package + module
    return homes


HOMES = offered_by_stubs()


def imports(module):
    """Our modules that this one imports, anywhere in its text."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, module
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else HOMES.get(name, node.module) for name in inner}
    return found & set(FILES)


IMPORTS = {module: imports(module) for module in FILES}
# The one import of a later layer: Sample.from_frame calls the reader, from inside the method.
IMPORTS["censorlib.sample"].remove("censorlib.reading.layouts")


def documented_ranks(package):
    """Each part's place in the package's table of layers."""
    page = (project_folder() / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = re.search(rf"\| In `[a-z/]*{package}/` \|.*?\n\n", page, re.S)[0].splitlines()[2:-1]
    names = [name for row in table for name in re.findall(r"`([\w.]+)/?`", row.split("|")[1])]
    return {name: rank for rank, name in enumerate(names)}


@pytest.mark.parametrize("package", ["censorlib", "censorbook"])
def test_no_module_imports_a_later_layer(package):
    rank = documented_ranks(package) | {"__main__": 99}
    inner = {m: m.removeprefix(f"{package}.") for m in FILES if m.startswith(f"{package}.")}
    parts = {m: name if name in rank else name.split(".")[0] for m, name in inner.items()}
    assert set(parts.values()) | {"__main__"} == set(rank)
    later = [
        (module, used)
        for module, part in parts.items()
        for used in IMPORTS[module]
        if used in parts and rank[parts[used]] > rank[part]
    ]
    assert later == []


def test_there_is_no_circle_of_imports():
    for_annotations_only = {"censorlib.core.quantiles": {"censorlib.core.model"}}
    real = {m: used - for_annotations_only.get(m, set()) for m, used in IMPORTS.items()}
    assert len(list(TopologicalSorter(real).static_order())) == len(FILES)


def test_the_core_loads_only_numpy_and_scipy():
    modules = ", ".join(m for m in FILES if m.startswith("censorlib.core."))
    loaded = printed_by(f"import sys, {modules}; print(*sys.modules)").split()
    ours = {name.split(".")[1] for name in loaded if name.startswith("censorlib.")}
    assert ours == {"core", "_moved"} and "pandas" not in loaded


def test_only_the_command_line_knows_of_the_book():
    knowing = {m for m, used in IMPORTS.items() if any(u.startswith("censorbook") for u in used)}
    assert {module for module in knowing if module.startswith("censorlib")} == {"censorlib.cli"}


def printed_by(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True).strip()


def test_the_library_loads_no_plotting_or_book_tools():
    code = "import sys; from censorlib import *; from censorlib.cli import fit; print(*sys.modules)"
    loaded = set(printed_by(code).split())
    assert "pandas" in loaded and not loaded & {"matplotlib", "papermill", "censorbook"}


def test_any_module_may_be_the_first_to_be_imported():
    modules = [m for m in FILES if m.startswith("censorlib.")]
    code = f"""
import importlib, sys
for module in {modules}:
    for loaded in [m for m in sys.modules if m.startswith("censorlib")]:
        del sys.modules[loaded]
    print(importlib.import_module(module).__name__)
"""
    assert printed_by(code).split() == modules


@pytest.mark.parametrize("first", ["censorlib", "censorlib.bayes.sampling, censorlib.ml"])
def test_a_module_is_reached_by_its_dotted_name(first):
    paths = (
        "bayes.posterior.Posterior ml.fitting.Fit planning.removals.best_removals targets.Hazard"
    )
    checks = [f"censorlib.{path} is censorlib.{path.split('.')[-1]}" for path in paths.split()]
    assert printed_by(f"import {first}; print({' and '.join(checks)})") == "True"


def test_the_package_lists_its_names_and_refuses_others():
    assert {"fit", "Weibull", "__version__"} <= set(
        printed_by("import censorlib; print(*dir(censorlib))").split()
    )
    with pytest.raises(AttributeError, match="'censorlib' has no attribute 'Wiebull'"):
        censorlib.Wiebull  # noqa: B018


def test_a_kernel_can_be_started_before_numpy_is_loaded():
    code = "import sys, censorlib.cli, censorbook.book.tools, censorbook.book.launching"
    assert printed_by(f"{code}; print('numpy' in sys.modules)") == "False"
