"""Inference from censored life tests."""

from typing import TYPE_CHECKING

from censorlib import _lazy, _moved  # noqa: F401

__version__ = "0.1.0"

if TYPE_CHECKING:
    from censorlib._public import *  # noqa: F403
else:
    __getattr__, __dir__ = _lazy.attach(__name__, "censorlib._public")
