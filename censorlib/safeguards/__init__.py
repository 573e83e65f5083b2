"""Checks on the formulas that a user writes, and repairs of their rounding."""
