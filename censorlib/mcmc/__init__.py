"""Samplers for one posterior, and the diagnostics of their draws."""
