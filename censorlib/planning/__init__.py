"""Choosing a test before running it."""

from censorlib import _lazy

__getattr__, __dir__ = _lazy.attach(__name__)
