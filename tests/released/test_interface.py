"""Names, arguments and commands of releases 0.1 (commit 42387cc) and 0.2 (268dd07) still work."""

import inspect
import json
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from itertools import takewhile
from pathlib import Path

import pytest

from censorbook.replication import report, storage
from tests.released import freeze

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))
}


def cases(part):
    return [
        pytest.param(name, value, id=f"{version}-{name}")
        for version, promised in RELEASES.items()
        for name, value in promised[part].items()
    ]


def instances_have(owner, name):
    """Whether a class declares this attribute, or sets it on its instances."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("censorlib")]
    return any(
        name in inspect.get_annotations(base)
        or re.search(rf"self\.{name}\b[^\n(]* = ", inspect.getsource(base))
        for base in ours
    )


def broken_calls(then, now):
    """Why calls written for one signature may fail with another; see ``freeze.parameters``."""
    old, new = (re.findall(r"[^, ]+", signature) for signature in (then, now))
    problems = []
    old_order, new_order = positional(old), positional(new)
    if new_order[: len(old_order)] != old_order:
        problems.append("the order has changed")
    takes_any_keyword = any(word.startswith("**") for word in new)
    for word in old:
        if word.startswith("**"):
            kept = takes_any_keyword
        elif word.startswith("*"):
            kept = word == "*" or any(re.match(r"\*\w", other) for other in new)
        else:
            kept = word in new or f"{word}=" in new or takes_any_keyword
        if not kept:
            problems.append(f"{word} is gone")
    required = [word for word in new if word.isidentifier()]
    return problems + [f"{word} is now required" for word in required if word not in old]


def positional(words):
    return [word.rstrip("=") for word in takewhile(lambda word: word[0] != "*", words)]


@pytest.mark.parametrize(
    ("now", "works"),
    [
        ("a=, b=, d=, *, e=, c=", True),
        ("a, b=, c=", True),
        ("b, a=, *, c=", False),
        ("a, b, *, c=", False),
        ("a, *, b=, c=", False),
        ("a, b=", False),
        ("a, b=, *, c=, d", False),
    ],
)
def test_the_comparison_of_signatures(now, works):
    assert (broken_calls("a, b=, *, c=", now) == []) == works


@pytest.mark.parametrize(("path", "parameters"), cases("names"))
def test_a_name_is_at_its_path_and_takes_its_arguments(path, parameters):
    if parameters is not None:
        assert broken_calls(parameters, freeze.parameters(pkgutil.resolve_name(path))) == []
        return
    parent, _, name = path.rpartition(".")
    owner = pkgutil.resolve_name(parent)
    assert hasattr(owner, name) or (inspect.isclass(owner) and instances_have(owner, name))


def test_every_module_is_reached_after_a_bare_import():
    paths = {path for promised in RELEASES.values() for path in promised["names"]}
    modules = {re.match(r"[a-z_.]+(?=\.)", path)[0] for path in paths}
    # Each starts afresh, so that none relies on what another has loaded.
    code = f"""
import sys
for module in {sorted(modules)}:
    for loaded in [name for name in sys.modules if name.startswith("censorlib")]:
        del sys.modules[loaded]
    import censorlib
    eval(module)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("module", RELEASES["0.1"]["aliased modules"])
def test_an_old_module_path_is_still_an_alias(module):
    assert inspect.ismodule(import_module(module))


@pytest.mark.parametrize(("name", "then"), cases("options"))
def test_a_command_keeps_its_options(name, then):
    now = freeze.options(freeze.command(name))
    assert set(then) - set(now) == set()
    for flag, takes in then.items():
        if isinstance(takes, list):
            assert set(takes) <= set(now[flag]), flag
        else:
            assert takes == now[flag], flag


@pytest.mark.parametrize(("arguments", "keys"), cases("json keys"))
def test_a_report_keeps_its_json_keys(arguments, keys):
    assert set(keys) - set(freeze.json_keys(arguments)) == set()


@pytest.mark.parametrize("version", RELEASES)
def test_the_ledger_keeps_its_columns_in_their_order(version):
    then = RELEASES[version]["ledger columns"]
    now = report.gather().drop(columns=storage.WORKING).columns
    assert [column for column in now if column in then] == then
