"""Shortcuts. Each replaces one step of the core under a condition, and gives the same answer.

``censorlib.routes`` states the conditions and chooses among them. The library gives the same
results without this package, only more slowly.
"""
