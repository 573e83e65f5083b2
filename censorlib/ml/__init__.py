"""Maximum likelihood."""

from censorlib import _lazy

__getattr__, __dir__ = _lazy.attach(__name__)
