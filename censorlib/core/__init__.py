"""The general route from a sample to an estimate, an interval, a posterior and a prediction.

Every model can take this route. Its modules import NumPy and SciPy, and nothing else of censorlib.
docs/architecture.md gives an order in which to read them, and the conventions that they follow.

The names that most modules need, such as ``Array``, ``Batch`` and the errors, can be imported from
the package itself. ``__init__.pyi`` says where each is defined. They load at first use, so that a
command can import the errors before NumPy has loaded.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
