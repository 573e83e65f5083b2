"""Loading a package's contents at first use, so that a command can start before NumPy does."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any


def attach(package: str, source: str = "") -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A ``__getattr__`` and ``__dir__`` for its modules, and for all that ``source`` exports."""
    names = vars(sys.modules[package])

    def load() -> None:
        if source and "__all__" not in names:
            offered = vars(import_module(source))
            names.update({name: offered[name] for name in (*offered["__all__"], "__all__")})

    def get(name: str) -> Any:
        if name == "__all__" or not name.startswith("_"):
            if name.isidentifier() and find_spec(f"{package}.{name}"):
                return import_module(f"{package}.{name}")
            load()
        if name not in names:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return names[name]

    def listing() -> list[str]:
        load()
        return sorted(names)

    return get, listing
