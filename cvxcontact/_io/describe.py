"""Showing how a file is read."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from .._errors import unknown
from .._ingest.cells.source import FileOrFrame
from .._ingest.reading import Reading
from .read_by_group import read_population, read_prevalence
from .read_matrix import NoPopulationError, read_matrix
from .read_reported import read_reported
from .recording import recorded_readings

_READERS: dict[str, Callable[..., object]] = {
    "matrix": read_matrix,
    "population": read_population,
    "prevalence": read_prevalence,
    "reported": read_reported,
}


def describe_file(path: FileOrFrame, kind: str = "matrix", **options: object) -> Reading:
    """Read a file, and say how: the roles of its columns, its scale, and what was left out.

    Parameters
    ----------
    path : path or DataFrame
    kind : {'matrix', 'population', 'prevalence', 'reported'}
    **options
        For that kind's reader. A matrix needs no population here.

    Examples
    --------
    >>> text = "age,all,f,m\\n0-19,9,4,5\\n20-64,30,16,14\\n65+,7,4,3"
    >>> _ = Path("people.csv").write_text(text)
    >>> cc.describe_file("people.csv", "population").roles
    {'age': 'group', 'all': 'total', 'f': 'value', 'm': 'value'}
    """
    if kind not in _READERS:
        raise unknown("kind", kind, _READERS)
    with recorded_readings() as readings, suppress(NoPopulationError):
        result = _READERS[kind](path, **options)
        readings[-1].result = result
    return readings[-1]
