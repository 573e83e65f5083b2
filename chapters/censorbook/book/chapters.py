"""The chapters that ship with the package, and their parameters."""

import ast
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from censorbook.book import rules
from censorbook.book.tools import require_tools as require_tools
from censorbook.parameters import plain
from censorlib.core import checks
from censorlib.core.errors import CensorlibError
from censorlib.reading import project_folder, read_sample

_MOST_VALUES = 2_000_000
_MOST_DEPTH = 4


class Setting(NamedTuple):
    """A parameter's default, that default as source text, and the comment that explains it."""

    default: object
    source: str
    meaning: str


def names() -> list[str]:
    """The chapters that are notebooks, in alphabetical order."""
    return sorted(path.stem for path in (project_folder() / "chapters").glob("*.ipynb"))


def path(chapter: str) -> Path:
    """A chapter's notebook. An unknown name is refused."""
    name = checks.one_of("chapter", chapter.removesuffix(".ipynb"), names())
    return project_folder() / "chapters" / f"{name}.ipynb"


def _cells(chapter: str) -> list[dict[str, Any]]:
    return json.loads(path(chapter).read_text(encoding="utf-8"))["cells"]


def title(chapter: str) -> str:
    """The heading with which a chapter opens."""
    opening = "".join(_cells(chapter)[0]["source"])
    return opening.splitlines()[0].lstrip("# ")


def sources(chapter: str, tag: str) -> list[str]:
    """The text of each cell that has this tag."""
    tagged = [cell for cell in _cells(chapter) if tag in cell["metadata"].get("tags", ())]
    return ["".join(cell["source"]) for cell in tagged]


def settings(chapter: str) -> dict[str, Setting]:
    """A chapter's parameters, by name."""
    return read_settings(sources(chapter, "parameters")[0])


def defaults(chapter: str) -> dict[str, object]:
    """The default of each of a chapter's parameters."""
    return {name: setting.default for name, setting in settings(chapter).items()}


def read_settings(source: str) -> dict[str, Setting]:
    """Each assignment in a cell of parameters, with the comment at its end as its meaning."""
    found = {}
    lines = source.encode().splitlines()  # ast counts columns in bytes
    for node in ast.parse(source).body:
        assert isinstance(node, ast.Assign) and node.end_lineno
        comment = lines[node.end_lineno - 1][node.end_col_offset :]
        meaning = comment.decode().lstrip("# ")
        value = Setting(ast.literal_eval(node.value), ast.unparse(node.value), meaning)
        found[ast.unparse(node.targets[0])] = value
    return found


def _load_yaml(text: str | bytes, origin: str) -> object:
    import yaml

    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise CensorlibError(
            f"{origin} is not valid YAML: {' '.join(str(error).split())}"
        ) from None


def read_parameters(file: Path) -> dict[str, object]:
    """A YAML file of parameters. A data file that it names is looked for beside it first."""
    checks.whole(f"the size of {file.name} in bytes", file.stat().st_size, 0, 20_000_000)
    found = _load_yaml(file.read_bytes(), file.name) or {}
    if not isinstance(found, dict):
        raise CensorlibError(f"{file.name} must hold lines of the form 'name: value'")
    beside = file.parent / str(found.get("data_file", ""))
    if beside.is_file():
        found["data_file"] = str(beside)
    return found


def _from_yaml(name: str, value: object) -> object:
    """Accept numbers, text and lists of them; YAML leaves 1e-9 and inf as text.

    The values are counted, because YAML's aliases let a small file stand for a huge list.
    """
    visited = count(1)

    def convert(item: object, depth: int) -> object:
        if next(visited) > _MOST_VALUES or depth > _MOST_DEPTH:
            raise CensorlibError(f"{name} is too large or too deeply nested")
        if isinstance(item, list):
            return [convert(inner, depth + 1) for inner in item]
        if not isinstance(item, str | int | float):
            raise CensorlibError(f"{name} must hold numbers, text or lists, not {item!r}")
        if isinstance(item, str) and name != "columns":  # a heading such as "2024" is text
            with suppress(ValueError):
                return float(item)
        return item

    return convert(value, depth=0)


def _is_numeric(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_is_numeric, value))
    return not isinstance(value, str | bool)


def _is_like(value: object, default: object) -> bool:
    """Whether a value is of the default's kind. One number may stand for a list of them."""
    if isinstance(default, list):
        needs_numbers = bool(default) and _is_numeric(default)
        return _is_numeric(value) or not needs_numbers
    if isinstance(default, bool | str):
        return type(value) is type(default)
    return _is_numeric(value) and not isinstance(value, list)


def _converted(name: str, value: object, setting: Setting) -> object:
    """A value from YAML in the form of the parameter's default, or a refusal."""
    if isinstance(setting.default, str) and not isinstance(value, list | dict):
        return "" if value is None else str(value)
    value = _from_yaml(name, value)
    if not _is_like(value, setting.default):
        raise CensorlibError(f"{name} takes a value like {setting.source}, not {value!r}")
    return value


def parse(
    known: Mapping[str, Setting], typed: Iterable[tuple[str, str]], from_file: Mapping[str, object]
) -> dict[str, object]:
    """Check parameters from a file and from the command line, which wins, before anything runs."""
    given = {checks.one_of("parameter", name, known): value for name, value in from_file.items()}
    for name, text in typed:
        checks.one_of("parameter", name, known)
        is_text = isinstance(known[name].default, str)
        given[name] = text if is_text else _load_yaml(text, f"the value of {name}")
    given = {name: _converted(name, value, known[name]) for name, value in given.items()}
    rules.check(given)
    given = {name: plain(value) for name, value in given.items()}
    for name in ("data_file", "export_folder", "chapters_folder"):
        if given.get(name):  # the chapter will run in another folder
            given[name] = str(Path(str(given[name])).expanduser().resolve())
    # A chapter with reading options reads the file itself, with those.
    if given.get("data_file") and "columns" not in known:
        with rules.blamed("data_file"):
            read_sample(str(given["data_file"]))
    return given
