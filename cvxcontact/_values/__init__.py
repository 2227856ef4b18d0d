"""Labelled values and their validation. Imports nothing else from the package."""
