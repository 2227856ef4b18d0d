"""Reading a population or a prevalence from a file."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

import pandas as pd

from .._ingest.by_group.assembly import read_by_group
from .._ingest.by_group.layout import Request
from .._ingest.cells.objects import Sheet
from .._ingest.cells.source import FileOrFrame, FilePath, Missing, Source, Where
from .._ingest.names import Columns
from .recording import current_reading, records_its_file


@records_its_file
def read_population(
    path: FileOrFrame,
    *,
    sheet: Sheet = None,
    where: Where | None = None,
    columns: Columns | None = None,
    sum_over: str | Sequence[str] | None = None,
    groups: Iterable[Hashable] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
    total: float | None = None,
    open_ended: bool | None = None,
) -> pd.Series | pd.DataFrame:
    """Read head counts or shares by group: a Series, or a DataFrame with a column per level.

    Groups may run down or across, and levels may be columns or rows. Totals are left out.
    `describe_file` shows what became of each column.

    Parameters
    ----------
    path : path, DataFrame or Series
    columns : dict, optional
        The 'group', 'level' and 'value' columns, by name or by position from 0, where the file
        leaves doubt.
    sum_over : str or list of str, optional
        Columns, such as a region, whose tables are to be added up.
    groups : list, optional
        Labels for the groups. They join the file's by label, or else replace them in order.
    total : float, optional
        How many people there are in all, to within 2%. It confirms that no level or region
        contains another. A file that gives another sum is refused.
    open_ended : bool, optional
        Whether lone ages such as 0, 1, 2, 5, 6 run on, so that 2 is 2-4 and 6 is 6+. If False,
        each is as wide as most are. Left out, they run on, with a warning where that is in doubt.
    sheet, where, encoding, decimal, missing
        As for `read_matrix`.

    Examples
    --------
    >>> text = "age,people\\n20 and over,300\\n0 to 19,100\\nTotal,400"
    >>> _ = Path("people.csv").write_text(text)
    >>> cc.read_population("people.csv").to_dict()
    {'0-19': 100.0, '20+': 300.0}
    """
    source = Source.of(
        path, sheet=sheet, where=where, encoding=encoding, decimal=decimal, missing=missing
    )
    request = Request("population", decimal, where, columns, sum_over, groups, open_ended, total)
    return _read(source, request)


@records_its_file
def read_prevalence(
    path: FileOrFrame,
    *,
    percent: bool | None = None,
    separate: bool = False,
    cap: bool = False,
    uncovered: float | str | None = None,
    sheet: Sheet = None,
    where: Where | None = None,
    columns: Columns | None = None,
    sum_over: str | Sequence[str] | None = None,
    groups: Iterable[Hashable] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
    open_ended: bool | None = None,
) -> pd.Series | pd.DataFrame:
    """Read shares from 0 to 1 by group: a Series, or a DataFrame with a column per level.

    The scale comes from the file: a percent sign or format, a header such as 'per 1,000', or a
    denominator beside a count.

    Parameters
    ----------
    path : path, DataFrame or Series
    percent : bool, optional
        Whether the numbers are percent or shares, whatever the header says.
    separate : bool
        Each column is a binary prevalence of its own, as `Attribute(given=...)` takes them, so
        rows need not sum to 1.
    cap : bool
        Take a value over 100% as 100%, as official coverage needs where the population is old.
    uncovered : float or label, optional
        The share at ages that the file does not cover. With several levels, their level.
    columns : dict, optional
        As for `read_population`, and also the 'denominator'.
    sheet, where, sum_over, groups, encoding, decimal, missing, open_ended
        As for `read_population`.

    Examples
    --------
    >>> text = "age,coverage\\n20-64,80%\\n65+,101%"
    >>> _ = Path("coverage.csv").write_text(text)
    >>> cc.read_prevalence("coverage.csv", cap=True, uncovered=0).to_dict()
    {'0-19': 0.0, '20-64': 0.8, '65+': 1.0}
    """
    source = Source.of(
        path, sheet=sheet, where=where, encoding=encoding, decimal=decimal, missing=missing
    )
    common = decimal, where, columns, sum_over, groups, open_ended
    request = Request(
        "prevalence", *common, percent=percent, separate=separate, cap=cap, uncovered=uncovered
    )
    return _read(source, request)


@records_its_file
def read_activity(
    path: FilePath, *, encoding: str | None, decimal: str | None
) -> pd.Series | pd.DataFrame:
    """Relative activity, by level or by group and level."""
    return _read(Source.of(path, encoding=encoding, decimal=decimal), Request("activity", decimal))


def _read(source: Source, request: Request) -> pd.Series | pd.DataFrame:
    with current_reading(source, request.kind) as reading:
        return read_by_group(source.grid(blocks=request.kind != "activity"), request, reading)
