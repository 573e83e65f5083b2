"""Choosing a test before running it."""
