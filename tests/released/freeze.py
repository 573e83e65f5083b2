"""Record what a release promises, for the tests beside this file to hold today's code to.

With that release checked out in FOLDER, this writes VERSION.json and VERSION.zip:

    PYTHONPATH=FOLDER:FOLDER/chapters python tests/released/freeze.py FOLDER VERSION

The first holds the public names with their parameters, the commands' options, the JSON keys of
``censorlib fit`` and the columns of ledger.csv. The second holds the notebooks' code cells; one
notebook also keeps its prose and its stored verdicts.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import shutil
import sys
import tempfile
import zipfile
from importlib import import_module
from pathlib import Path

import click
from click.testing import CliRunner
from sphinx.application import Sphinx

from censorlib.cli import main
from censorlib.reading import project_folder

EXPORTING = ("censorlib", "censorlib.tables", "censorlib.plots", "censorlib.display")
#: Modules and packages of release 0.1 whose paths release 0.2 already kept as aliases.
ALIASED = re.compile(r"censorlib\.(book|practice|replication|reading\.cells|reading\.names)\b")
WITH_VERDICTS = "pareto_pthcs"
#: One run of ``censorlib fit --json`` for each kind of report.
FITS = [
    "insulating_fluid.csv --at 5",
    "insulating_fluid.csv --model weibull",
    "fans.csv --model weibull --fix shape=2 --quantile 0.1",
    "shock_absorbers.csv --model weibull --mode mode --at 20000",
    "channing_house.csv --model weibull --time age --event died --entry entry --by sex",
    "motors.csv --model weibull --stress temp --law arrhenius --use 130 --quantile 0.1",
]


def parameters(function):
    """A signature in short, such as ``"sample, level=, *, rng=, **options"``."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        starred = any(word.startswith("*") for word in written)
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            written.append("*")
        if parameter.kind is parameter.VAR_POSITIONAL:
            written.append(f"*{parameter.name}")
        elif parameter.kind is parameter.VAR_KEYWORD:
            written.append(f"**{parameter.name}")
        elif parameter.default is parameter.empty:
            written.append(parameter.name)
        else:
            written.append(f"{parameter.name}=")
    return ", ".join(written)


def options(command):
    """Each spelling of a command's options, with the choices or the number of values it takes."""
    found = {}
    for option in command.params:
        if not isinstance(option, click.Option):
            continue
        if isinstance(option.type, click.Choice):
            takes = list(option.type.choices)
        else:
            takes = 0 if option.is_flag else option.nargs
        found |= dict.fromkeys([*option.opts, *option.secondary_opts], takes)
    return found


def command(name):
    return main.get_command(click.Context(main), name)


def json_keys(arguments):
    """The paths to the values that ``censorlib fit --json`` prints, or None if it refuses."""
    file, *flags = arguments.split()
    data = project_folder() / "data" / file
    result = CliRunner().invoke(main, ["fit", str(data), *flags, "--json"], catch_exceptions=False)
    if result.exit_code:
        return None
    return sorted(set(_paths(json.loads(result.stdout), "")))


def _paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _paths(item, f"{path}/{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value:
            yield from _paths(item, path)
    else:
        yield path


def _in_reference(page):
    """Every name on the API page, members included, as Sphinx renders it."""
    settings = {
        "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"],
        "root_doc": "api",
    }
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(page, scratch)
        out = Path(scratch, "out")
        sphinx = Sphinx(scratch, None, out, out, "dummy", settings, status=None, warning=None)
        sphinx.build()
    entries = sphinx.env.get_domain("py").objects
    return [name for name, entry in entries.items() if not entry.aliased]


def _exported(module_name):
    module = import_module(module_name)
    defined = [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module_name and not name.startswith("_")
    ]
    return [f"{module_name}.{name}" for name in getattr(module, "__all__", defined)]


def _fields(path, listed):
    """A record's public fields; if the page lists its members, those that its docstring names."""
    record = _lookup(path)
    if dataclasses.is_dataclass(record):
        names = [field.name for field in dataclasses.fields(record)]
    else:
        names = getattr(record, "_fields", [])
    if any(other.startswith(f"{path}.") for other in listed):
        names = [name for name in names if f"``{name}``" in record.__doc__]
    return [f"{path}.{name}" for name in names if not name.startswith("_")]


def _lookup(path):
    try:
        return pkgutil.resolve_name(path)
    except AttributeError:  # an attribute that only instances have
        return None


def _names(release):
    """Each promised name with its parameters, or with None if users do not call it."""
    page = release / "chapters" / "api.md"
    never_constructed = re.findall(r"autoclass:: (\S+)\(\)", page.read_text(encoding="utf-8"))
    paths = _in_reference(page)
    paths += [field for path in paths for field in _fields(path, paths)]
    paths += [path for module in EXPORTING for path in _exported(module)]
    names = {}
    for path in sorted(set(paths)):
        value = _lookup(path)
        constructed = (
            inspect.isclass(value)
            and not issubclass(value, BaseException | str)  # built in, with no signature
            and path not in never_constructed
        )
        called = constructed or inspect.isfunction(value) or inspect.ismethod(value)
        names[path] = parameters(value) if called else None
    return names


def _aliased_modules(release):
    files = [file.relative_to(release) for file in (release / "censorlib").rglob("*.py")]
    modules = [".".join(file.with_suffix("").parts).removesuffix(".__init__") for file in files]
    return sorted(filter(ALIASED.match, modules))


def _ledger_columns(release):
    if not (release / "chapters" / "censorbook").is_dir():
        return list(import_module("censorlib.replication.report").gather())
    working = import_module("censorbook.replication.storage").WORKING
    return list(import_module("censorbook.replication.report").gather().drop(columns=working))


def _reduced(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    for cell in code:
        cell["outputs"] = [
            output
            for output in cell["outputs"]
            if path.stem == WITH_VERDICTS
            and {"censorlib_ledger", "censorbook_rows"} & set(output.get("metadata", ()))
        ]
    if path.stem != WITH_VERDICTS:
        notebook["cells"] = code
    return json.dumps(notebook, ensure_ascii=False)


def freeze(release, version):
    assert project_folder().resolve() == release.resolve(), "put the release on PYTHONPATH"
    reports = {arguments: json_keys(arguments) for arguments in FITS}
    promised = {
        "names": _names(release),
        "aliased modules": _aliased_modules(release),
        "options": {name: options(command(name)) for name in ("fit", "run", "book")},
        "json keys": {arguments: keys for arguments, keys in reports.items() if keys},
        "ledger columns": _ledger_columns(release),
    }
    here = Path(__file__).parent
    (here / f"{version}.json").write_text(json.dumps(promised, indent=1) + "\n")
    with zipfile.ZipFile(here / f"{version}.zip", "w") as archive:
        for path in sorted((release / "chapters").glob("*.ipynb")):
            archive.writestr(zipfile.ZipInfo(path.name), _reduced(path), zipfile.ZIP_BZIP2)


if __name__ == "__main__":
    freeze(Path(sys.argv[1]), sys.argv[2])
