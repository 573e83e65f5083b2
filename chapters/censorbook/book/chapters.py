"""The chapters that ship with the package, and their parameters."""

import ast
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from censorbook.book import rules
from censorbook.book.tools import require_tools as require_tools
from censorbook.parameters import plain
from censorlib import checks
from censorlib.errors import CensorlibError
from censorlib.reading import project_folder, read_sample

_MOST_VALUES = 2_000_000


class Setting(NamedTuple):
    default: Any
    source: str
    meaning: str


def names() -> list[str]:
    return sorted(path.stem for path in (project_folder() / "chapters").glob("*.ipynb"))


def path(chapter: str) -> Path:
    name = checks.one_of("chapter", chapter.removesuffix(".ipynb"), names())
    return project_folder() / "chapters" / f"{name}.ipynb"


def _cells(chapter: str) -> list[dict[str, Any]]:
    return json.loads(path(chapter).read_text(encoding="utf-8"))["cells"]


def title(chapter: str) -> str:
    return "".join(_cells(chapter)[0]["source"]).splitlines()[0].lstrip("# ")


def sources(chapter: str, tag: str) -> list[str]:
    """The text of each cell that has this tag."""
    return ["".join(c["source"]) for c in _cells(chapter) if tag in c["metadata"].get("tags", ())]


def settings(chapter: str) -> dict[str, Setting]:
    return read_settings(sources(chapter, "parameters")[0])


def read_settings(source: str) -> dict[str, Setting]:
    """Each assignment in a cell of parameters, with the comment at its end as its meaning."""
    found, lines = {}, source.encode().splitlines()
    for node in ast.parse(source).body:
        assert isinstance(node, ast.Assign) and node.end_lineno
        meaning = lines[node.end_lineno - 1][node.end_col_offset :].decode().lstrip("# ")
        value = Setting(ast.literal_eval(node.value), ast.unparse(node.value), meaning)
        found[ast.unparse(node.targets[0])] = value
    return found


def _load_yaml(text: str | bytes, origin: str) -> Any:
    import yaml

    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise CensorlibError(
            f"{origin} is not valid YAML: {' '.join(str(error).split())}"
        ) from None


def read_parameters(file: Path) -> dict[str, Any]:
    """A YAML file of parameters. A data file that it names is looked for beside it first."""
    checks.whole(f"the size of {file.name} in bytes", file.stat().st_size, 0, 20_000_000)
    found = _load_yaml(file.read_bytes(), file.name) or {}
    if not isinstance(found, dict):
        raise CensorlibError(f"{file.name} must hold lines of the form 'name: value'")
    beside = file.parent / str(found.get("data_file", ""))
    return found | {"data_file": str(beside)} if beside.is_file() else found


def _tidy(name: str, value: Any, budget: list[int], depth: int = 0) -> Any:
    """Accept numbers, text and lists of them; YAML leaves 1e-9 and inf as text."""
    budget[0] -= 1
    if budget[0] < 0 or depth > 4:
        raise CensorlibError(f"{name} is too large or too deeply nested")
    if isinstance(value, list):
        return [_tidy(name, item, budget, depth + 1) for item in value]
    if isinstance(value, str):
        with suppress(ValueError):
            return value if name == "columns" else float(value)  # a heading such as "2024" is text
    elif not isinstance(value, int | float):
        raise CensorlibError(f"{name} must hold numbers, text or lists, not {value!r}")
    return value


def _is_numeric(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_is_numeric, value))
    return not isinstance(value, str | bool)


def parse(
    known: Mapping[str, Setting], typed: Iterable[tuple[str, str]], filed: Mapping[str, Any]
) -> dict[str, Any]:
    """Check parameters from a file and from the command line, which wins, before anything runs."""
    given = {checks.one_of("parameter", name, known): value for name, value in filed.items()}
    for name, text in typed:
        is_text = isinstance(known[checks.one_of("parameter", name, known)].default, str)
        given[name] = text if is_text else _load_yaml(text, f"the value of {name}")
    for name, value in given.items():
        default = known[name].default
        if isinstance(default, str) and not isinstance(value, list | dict):
            given[name] = "" if value is None else str(value)
            continue
        given[name] = value = _tidy(name, value, [_MOST_VALUES])
        if isinstance(default, list):
            suits = _is_numeric(value) or not _is_numeric(default) or not default
        elif isinstance(default, bool | str):
            suits = type(value) is type(default)
        else:
            suits = _is_numeric(value) and not isinstance(value, list)
        if not suits:
            raise CensorlibError(f"{name} takes a value like {known[name].source}, not {value!r}")
    rules.check(given)
    given = {name: plain(value) for name, value in given.items()}
    for name in ("data_file", "export_folder", "chapters_folder"):
        if given.get(name):
            given[name] = str(Path(given[name]).expanduser().resolve())
    if given.get("data_file") and "columns" not in known:
        with rules.blamed("data_file"):
            read_sample(given["data_file"])
    return given
