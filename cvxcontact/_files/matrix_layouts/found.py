"""A matrix as a file holds it."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from ..._common.arrays import Array


class Found(NamedTuple):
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
