"""A matrix as a file holds it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..._arrays import Array


class FileMatrix(NamedTuple):
    """Unchecked contacts, NaN where missing, and whatever else the file said."""

    contacts: Array
    strata: pd.Index | None
    people: Array | None = None
    participants: str | None = None  # 'rows' or 'columns'
    long: bool = False
    ours: bool = False
    numbered: bool = False  # the first axis has positions for labels
    reason: str = ""  # the caption that says where the participants are
    axis: str = "age"  # its name, if there are no labels
    age_labels: Sequence[str] = ()  # as the file has them, if they were read as ages
    age_name: str = ""  # what it calls them

    def to_frame(self) -> pd.DataFrame:
        """The contacts alone."""
        index = None if self.numbered else self.strata
        return pd.DataFrame(self.contacts, index, index)
