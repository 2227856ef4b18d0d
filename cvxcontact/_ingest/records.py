"""Reading a table with a header and a row for each record, such as a survey's contacts."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._errors import InputError
from .cells.grid import TOP, Grid, tidy
from .cells.source import Source
from .cells.text import text_records


def read_records(source: Source, data: bytes) -> pd.DataFrame:
    """The table in a file's bytes, whatever its kind."""
    table = source.decoded(data, text_records)
    if isinstance(table, Grid):
        filled = np.array([sum(map(bool, table.row(i))) for i in range(min(TOP, table.height))])
        header = int((filled > filled.max() / 2).argmax())
        cells = pd.DataFrame(table.cells(slice(header + 1, None)), columns=table.row(header))
        table = cells.where(~cells.isin(["", "NA"])).infer_objects()
    if not isinstance(table, pd.DataFrame):
        raise InputError("it holds a bare array, but a survey needs named columns: save it as CSV")
    return table.set_axis([tidy(str(name)) for name in table.columns.tolist()], axis=1)
