"""pyproject.toml, requirements.txt and CITATION.cff agree with the code."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import censorlib
from censorlib.reading import project_folder

ROOT = project_folder()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
OURS = {"censorlib", "censorbook", "tests"}


def declared(extras):
    lines = PROJECT["dependencies"] + [line for extra in extras for line in EXTRAS[extra]]
    return {canonicalize_name(r.name): r for r in map(Requirement, lines) if r.name not in OURS}


def imported(folder):
    """The third-party packages that a folder's files import, anywhere in their text."""
    modules = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                modules.add(node.module)
    return {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - OURS


@pytest.mark.parametrize(
    ("folder", "extras", "optional"),
    [
        ("censorlib", [], {"IPython"}),  # imported only to draw in a notebook
        ("chapters/censorbook", ["book", "live", "pdf"], set()),
        ("tests", list(EXTRAS), set()),
    ],
)
def test_what_is_imported_is_declared(folder, extras, optional):
    providers, names = packages_distributions(), declared(extras)
    undeclared = {
        module
        for module in imported(folder)
        if not any(canonicalize_name(name) in names for name in providers.get(module, ()))
    }
    assert undeclared - optional == set()


def test_every_requirement_has_a_pin_within_its_bounds():
    lines = (ROOT / "requirements.txt").read_text(encoding="utf-8").split()
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    for name, requirement in declared(EXTRAS).items():
        assert pins[name] in requirement.specifier, name


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == censorlib.__version__
