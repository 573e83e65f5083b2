"""Inference from several samples at once: groups, stress levels and failure modes."""

from functools import partial

from censorlib import _moved

__getattr__ = partial(_moved.submodule, __name__)
