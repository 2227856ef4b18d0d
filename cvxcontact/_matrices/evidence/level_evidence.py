"""The earlier home of two types, which are now in `knowledge.py`."""

from .knowledge import Mixing, Reported

__all__ = ["Mixing", "Reported"]
