"""A CVXPY variable that takes a setting's name as an index. Importing this imports CVXPY."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import cvxpy as cp

from .._labels.labels import find


class BySetting(cp.Variable):
    def __init__(self, settings: Sequence[Hashable], name: str) -> None:
        super().__init__(len(settings), name=name)
        self._settings = list(settings)

    def __getitem__(self, key: object) -> cp.Expression:
        if isinstance(key, list):
            return super().__getitem__([self._position(each) for each in key])
        return super().__getitem__(self._position(key))

    def _position(self, key: object) -> object:
        return find(key, self._settings, "setting") if isinstance(key, str) else key
