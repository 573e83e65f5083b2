"""Everything public is documented in numpydoc's form, and everything in the core has a docstring.

A test is named after the place of the definition, so ``-k censorlib.plots`` checks one package.
"""

import inspect
import pkgutil
import re
from functools import cached_property
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import censorlib as cl
from censorlib.reading import project_folder
from tests.released.freeze import EXPORTING

PAGE = (project_folder() / "chapters" / "api.md").read_text(encoding="utf-8")
#: The page marks with empty brackets the classes that users are handed and never construct.
NEVER_CONSTRUCTED = [pkgutil.resolve_name(p) for p in re.findall(r"autoclass:: (\S+)\(\)", PAGE)]
#: numpydoc's codes for the faults that count here. Its rules of punctuation and layout do not.
FAULTS = {
    "GL06",  # an unknown section
    "GL08",  # no docstring
    "SS01",  # no summary
    "PR01",  # a parameter is left out
    "PR02",  # a parameter does not exist
    "PR04",  # a parameter has no type
    "PR07",  # a parameter has no description
    "PR10",  # no space before a parameter's colon
    "RT01",  # no Returns section
    "RT03",  # a result has no description
    "YD01",  # no Yields section
}
WITH_EXAMPLES = [
    "Fit.interval",
    "Model",
    "Posterior.estimate",
    "Posterior.interval",
    "Sample",
    "compare",
    "compare_groups",
    "fit",
    "fit_accelerated",
    "fit_modes",
    "goodness_of_fit",
    "kaplan_meier",
    "operating_characteristics",
    "posterior",
    "read_sample",
    "study",
    "tables.estimates",
]


def is_ours(value):
    is_definition = inspect.isclass(value) or inspect.isfunction(inspect.unwrap(value))
    return is_definition and value.__module__.startswith("censorlib.")


def public():
    listed = re.findall(r"auto(?:class|function|exception):: ([\w.]+)", PAGE)
    exported = [f"{module}.{x}" for module in EXPORTING for x in import_module(module).__all__]
    return [pkgutil.resolve_name(path) for path in listed + exported]


def in_core():
    for found in pkgutil.walk_packages(cl.__path__, "censorlib."):
        if found.name.startswith("censorlib.core."):
            for name, value in vars(import_module(found.name)).items():
                if not name.startswith("_") and getattr(value, "__module__", "") == found.name:
                    yield value


def methods(cls):
    """Public methods and properties, each where it is first defined: overrides inherit its text."""
    kinds = classmethod, staticmethod, property, cached_property
    for base in filter(is_ours, cls.__mro__):
        for name, member in vars(base).items():
            overrides = any(hasattr(parent, name) for parent in base.__bases__)
            is_method = inspect.isfunction(member) or isinstance(member, kinds)
            if is_method and not name.startswith("_") and not overrides:
                yield f"{base.__module__}.{base.__qualname__}.{name}"


def paths_of(values):
    paths = set()
    for value in filter(is_ours, values):
        paths.add(f"{value.__module__}.{value.__qualname__}")
        if inspect.isclass(value):
            paths.update(methods(value))
    return sorted(paths)


def sections(value):
    return NumpyDocString(inspect.getdoc(value) or "")


def faults(path):
    value = pkgutil.resolve_name(path)
    if isinstance(value, property | cached_property):
        return [] if value.__doc__ else ["The property has no docstring"]
    counted, found = set(FAULTS), []
    if inspect.isclass(value):
        if not value.__doc__ or value.__doc__.startswith(f"{value.__name__}("):  # Python's own
            return ["The class has no docstring"]
        has_constructor = is_ours(value.__init__) or issubclass(value, tuple)
        if value in NEVER_CONSTRUCTED or sections(value)["Attributes"] or not has_constructor:
            counted.remove("PR01")
        if issubclass(value, cl.Model) and getattr(value, "parameters", ()):
            # A model's constructor takes whatever names the class lists.
            counted -= {"PR01", "PR02"}
            described = [x for p in sections(value)["Parameters"] for x in p.name.split(", ")]
            found += [f"{x} is not described" for x in value.parameters if x not in described]
    elif inspect.signature(value).return_annotation in (None, "None"):
        counted.remove("RT01")
    elif not (sections(value)["Returns"] or sections(value)["Yields"]):
        # The validator looks for a return statement, which an abstract method lacks.
        found.append("The result is not described")
    return found + [message for code, message in validate(path)["errors"] if code in counted]


@pytest.mark.parametrize("path", paths_of(public()))
def test_the_summary_parameters_and_result_are_described(path):
    found = faults(path)
    assert not found, "; ".join(found)


def test_everything_in_the_core_says_what_it_is():
    paths = paths_of(in_core())
    assert len(paths) > 100
    assert [path for path in paths if not pkgutil.resolve_name(path).__doc__] == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_main_entry_point_has_an_example(name):
    examples = sections(pkgutil.resolve_name(f"censorlib.{name}"))["Examples"]
    assert any(line.startswith(">>>") for line in examples)
