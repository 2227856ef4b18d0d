"""The person who kept each diary. The bootstrap draws people, with all their days."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, warn
from .answers import labels_in
from .columns import Columns, column_called, naming


def people_of(rows: pd.DataFrame, id_column: str, columns: Columns) -> tuple[Array, str | None]:
    """A number for the person in each row, and a note if that took an assumption."""
    if name := columns.find("person", rows):
        if rows[name].isna().any():
            raise InputError(f"some participants have no {name!r}: give each one")
        return pd.factorize(rows[name])[0], None
    by_id = pd.factorize(rows[id_column])[0]
    wave = column_called("wave", rows)
    if wave is None or rows[wave].nunique() < 2:
        return by_id, None
    first_rows = rows.drop_duplicates([id_column, wave])
    if not first_rows[id_column].is_unique:
        return by_id, None
    if _ids_count_waves(first_rows, id_column, rows[wave].nunique(), columns):
        note = f"told by {id_column!r} without its last two digits, which count the waves"
        return pd.factorize(rows[id_column] // 100)[0], note
    warn(
        f"there are several waves, but no {id_column!r} comes twice. If people took part in "
        "several, intervals will be too narrow: name their column with " + naming("person")
    )
    return by_id, f"each {id_column!r} is taken for another person, also in another wave"


def _ids_count_waves(rows: pd.DataFrame, id_column: str, waves: int, columns: Columns) -> bool:
    """CoMix ends a person's number with a count of their waves. Their ages must bear that out."""
    age = columns.find("participant_age", rows) or columns.find("participant_age_min", rows)
    if age is None or not pd.api.types.is_integer_dtype(rows[id_column]):
        return False
    rows = rows.sort_values(id_column)
    person, count = np.divmod(rows[id_column].to_numpy(), 100)
    same_person = np.diff(person) == 0
    same_age = np.diff(labels_in(rows[age])[0]) == 0
    if same_person.sum() < 10 or count.max() > 3 * waves:
        return False
    return bool(same_age[same_person].mean() > 0.9)
