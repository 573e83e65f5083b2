"""Choosing a test before running it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(
    __name__, ["characteristics", "removals", "sample_size"]
)
