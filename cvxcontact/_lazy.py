"""CVXPY, imported on first use. It takes a second, and the default solve does not need it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

__all__ = ["cp"]


class _Deferred:
    def __getattr__(self, name: str) -> object:
        if name.startswith("_"):  # as when a tool inspects the modules that hold this object
            raise AttributeError(name)
        return getattr(importlib.import_module("cvxpy"), name)


if TYPE_CHECKING:
    import cvxpy as cp
else:
    cp = _Deferred()
