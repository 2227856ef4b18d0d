"""The package's version, in a module that every layer may import."""

__version__ = "1.3.0"
