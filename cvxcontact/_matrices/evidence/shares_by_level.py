"""The earlier home of a function that is now in `attribute.py`."""

from ..attribute import as_meant_for

__all__ = ["as_meant_for"]
