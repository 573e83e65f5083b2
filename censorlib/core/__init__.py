"""The general route from a sample to an estimate, an interval, a posterior and a prediction.

Every model can take this route. It imports NumPy and SciPy, and nothing else of censorlib.
docs/architecture.md gives an order in which to read it, and the conventions that it follows.
"""
