"""What a user holds: fits, posteriors, draws and predictions, and the comparisons among them."""

from functools import partial

from censorlib._moved import submodule

__getattr__ = partial(submodule, __name__)
