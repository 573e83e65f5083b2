"""Inference from censored life tests.

The public names are listed in ``__init__.pyi``. Each is imported at its first use, so that a
command can start before NumPy has loaded.
"""

import lazy_loader

from censorlib import _moved

__version__ = "0.3.0"

_public_name, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__:
        return _public_name(name)
    return _moved.submodule(__name__, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
