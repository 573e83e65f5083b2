"""Import paths of earlier releases. Each gives the module that has taken its place."""

import importlib.util
import sys
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The longest old prefix decides.
MOVED = {
    "censorlib.book": "censorbook.book",
    "censorlib.practice": "censorbook.practice",
    "censorlib.replication": "censorbook.replication",
    **{
        f"censorlib.replication.{name}": f"censorbook.released.{name}"
        for name in "burr designs ledger logexp pareto published report weibull".split()
    },
    **{f"censorlib.{name}": f"censorlib.core.{name}" for name in ("batch", "errors", "targets")},
    **{f"censorlib.{name}": f"censorlib.inference.{name}" for name in ("choice", "goodness")},
    "censorlib.ml": "censorlib.inference",
    "censorlib.several": "censorlib.inference.multisample",
    "censorlib.bayes": "censorlib.inference",
    "censorlib.bayes.own": "censorlib.inference.bayes_estimates",
    "censorlib.bayes.prediction": "censorlib.inference.predictive",
    "censorlib.bayes.sampling": "censorlib.inference.draws",
    "censorlib.parsing": "censorlib.reading",
    "censorlib.parsing.records": "censorlib.records",  # named in pickled samples
    "censorlib.parsing.source": "censorlib.source",
}


def submodule(package: str, name: str) -> ModuleType:
    """Import a package's module, old or new, when it is asked for as an attribute."""
    path = f"{package}.{name}"
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(path):
        return importlib.import_module(path)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")


def _successor(name: str) -> str | None:
    old = max((old for old in MOVED if f"{name}.".startswith(f"{old}.")), key=len, default=None)
    return old and MOVED[old] + name.removeprefix(old)


class _Aliases(MetaPathFinder, Loader):
    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        new = _successor(name)
        found = importlib.util.find_spec(new) if new else None
        if found is None:
            return None
        is_package = found.submodule_search_locations is not None
        return ModuleSpec(name, self, loader_state=new, is_package=is_package)

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        # An old package stays an empty shell, so that its modules are looked up here too.
        if hasattr(module, "__path__"):
            vars(module)["__getattr__"] = partial(submodule, module.__name__)
        else:
            sys.modules[module.__name__] = importlib.import_module(module.__spec__.loader_state)


sys.meta_path.append(_Aliases())
