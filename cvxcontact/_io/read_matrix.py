"""Reading a contact matrix from a file, and showing how it or any other table is read."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing, unknown, warn
from .._ingest import confirmation
from .._ingest.arguments import Population, by_group, fit_population
from .._ingest.cells.numbers import Style
from .._ingest.cells.objects import Sheet
from .._ingest.cells.source import FileOrFrame, FilePath, Missing, Source, Where
from .._ingest.contacts import axis_names, require_valid_contacts, square_table
from .._ingest.groups import for_each_axis, given_groups, order_for, with_axes_apart
from .._ingest.matrices import long
from .._ingest.matrices.file_matrix import FileMatrix
from .._ingest.matrices.wide import read_nested, read_wide
from .._ingest.names import Columns, checked_columns
from .._ingest.reading import Reading, assume, either, passing
from .._labels.ages import even_ages, spelt_bands
from .._matrices import balancing
from .._matrices.matrix import ContactMatrix, from_parts
from .matrix_format import read_own_format
from .read_by_group import read_population, read_prevalence
from .read_reported import read_reported
from .recording import current_reading, recorded_readings, records_its_file

OWN_FORMAT = "cvxcontact's own format"
Groups: TypeAlias = Iterable[Hashable] | Iterable[list[Any]]
"""A label for each stratum, or a list of labels for each axis."""
_UNITS = ("mean", "per-capita", "total")


class _NoPopulationError(InputError):
    """The table was read and is the result of its `Reading`, as `describe_file` needs it."""


@records_its_file
def read_matrix(
    path: FileOrFrame,
    population: FilePath | Population | None = None,
    *,
    participants: str | None = None,
    groups: Groups | None = None,
    axis: str | Sequence[str] | None = None,
    sheet: Sheet = None,
    where: Where | None = None,
    columns: Columns | None = None,
    units: str = "mean",
    fill_missing: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Missing = None,
) -> ContactMatrix:
    """Read a wide or a long contact matrix from text, a workbook, or a file of arrays or tables.

    `describe_file` shows how it was read.

    Parameters
    ----------
    path : path or DataFrame
    population : path or values
        Needed unless the file has a `population` column, as those of `write_matrix` do.
    participants : {'rows', 'columns'}, optional
        Where a wide table has the people who reported the contacts. By default where its captions
        say, or else in rows.
    groups : list, optional
        Labels, which join the file's by label, or else replace them in order. Lower bounds
        become age bands. An array of four dimensions takes a list for each axis.
    axis : str or list of str, optional
        What the groups are. By default what the file calls them, or else 'age'.
    sheet : str or int, optional
        A workbook's sheet or one of a file's objects, by name or by position from 0.
    where : dict, optional
        Keep the rows that have these values in these columns. A list keeps several.
    columns : dict, optional
        The names of a long table's 'participant', 'contact', 'value' and 'population' columns.
        The first two can be lists, with a name for each axis.
    units : {'mean', 'per-capita', 'total'}
        What a cell holds: a participant's mean contacts with the group, the same per person in
        the group, or the contacts of all people in the participant's group.
    fill_missing : bool
        Fill each missing cell from its mirror image, by reciprocity.
    encoding, decimal : str, optional
        The text encoding and the decimal mark, for a file that leaves them in doubt.
    missing : str or list of str, optional
        The file's own words for 'unknown', besides NA and its like.

    Examples
    --------
    >>> text = "age;0-19;20+\\n0-19;9,0;12,0\\n20+;4,0;15,0"
    >>> _ = Path("contacts.csv").write_text(text)
    >>> cc.read_matrix("contacts.csv", [100, 300]).totals.to_dict()
    {'0-19': 21.0, '20+': 19.0}
    """
    of_text: dict[str, Any] = {"encoding": encoding, "decimal": decimal, "missing": missing}
    source = Source.of(path, sheet=sheet, where=where, **of_text)
    if units not in _UNITS:
        raise unknown("units", units, _UNITS)
    if isinstance(population, str | os.PathLike):
        population = read_population(population, **of_text)
    with current_reading(source, "matrix") as reading:
        matrix = _file_matrix(source, reading, participants, columns, groups, axis, units)
        if population is not None or matrix.people is not None:
            reading.scale = f"{units} contacts"
            return _with_population(matrix, population, axis, units, fill_missing)
    reading.result = matrix.to_frame()
    raise _NoPopulationError(
        f"{source.path}: it has no population, which mean contacts need: pass a path or one "
        "number for each group as " + passing(population=...)
    )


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
    readers: dict[str, Callable[..., object]] = {
        "matrix": read_matrix,
        "population": read_population,
        "prevalence": read_prevalence,
        "reported": read_reported,
    }
    if kind not in readers:
        raise unknown("kind", kind, readers)
    with recorded_readings() as readings, suppress(_NoPopulationError):
        result = readers[kind](path, **options)
        readings[-1].result = result
    return readings[-1]


@records_its_file
def read_square(
    path: FilePath,
    *,
    participants: str | None = None,
    columns: Columns | None = None,
    **picking: object,
) -> pd.DataFrame:
    """A square table as `read_matrix` finds it, whether or not it has a population."""
    with current_reading(source := Source.of(path, **picking), "matrix") as reading:
        return _file_matrix(source, reading, participants, columns).to_frame()


def _file_matrix(
    source: Source,
    reading: Reading,
    participants: str | None,
    columns: Columns | None,
    groups: Groups | None = None,
    axis: str | Sequence[str] | None = None,
    units: str = "mean",
) -> FileMatrix:
    """The matrix with participants in rows, under the user's labels and names."""
    if participants not in (None, "rows", "columns"):
        raise unknown("participants", participants, ["rows", "columns"])
    named, grid = checked_columns(columns, long.ROLES), source.grid()
    style = Style(source.decimal, counts=units == "total", may_have_gaps=True)
    groups = list(groups) if isinstance(groups, Iterator) else groups
    labels = None if groups is None else given_groups(groups, axis or "age")
    matrix = (
        read_own_format(grid, style)
        or long.read_long(grid, named, style, reading)
        or read_nested(grid, style, reading)
        or read_wide(grid, style, reading, labels)
    )
    if grid.nested_keys and not (participants or matrix.participants):
        doubt = "its outer keys were read as columns, as pandas writes them, and its inner keys as "
        assume(reading, doubt + "participants: " + either("participants", "rows", "columns"))
    matrix = _oriented(matrix, participants, reading)
    if matrix.own_format:
        reading.layout, reading.orientation = OWN_FORMAT, ""
    if groups is not None and isinstance(matrix.strata, pd.MultiIndex):
        labels = given_groups(for_each_axis(groups, matrix.strata.levshape))
    if labels is not None:
        matrix = _relabelled(matrix, labels)
    elif matrix.strata is not None and matrix.strata.nlevels == 1 and not matrix.own_format:
        _confirm_ages(matrix, matrix.strata.tolist(), reading)
        matrix = matrix._replace(strata=with_axes_apart(matrix.strata, axis))
    if (index := matrix.strata) is None or (axis is None and index.nlevels > 1):
        return matrix
    names = axis_names((index.name or "age") if axis is None else axis, index.nlevels)
    return matrix._replace(strata=index.set_names(names))


def _confirm_ages(matrix: FileMatrix, groups: list[Hashable], reading: Reading) -> None:
    arguments, name = {"groups": groups}, matrix.age_name
    choices = confirmation.numbers_as_ages(matrix.age_labels, name, arguments, is_named=False)
    if (ages := even_ages(matrix.age_labels, name)) and ages.doubt:
        narrow = {"groups": spelt_bands(sorted(ages.narrow))}
        choices.append(confirmation.ages_run_on(ages, None, arguments, narrow))
    confirmation.confirm(choices, reading)


def _oriented(matrix: FileMatrix, participants: str | None, reading: Reading) -> FileMatrix:
    if participants == "columns" and matrix.long:
        advice = "to swap its sides, name them with " + passing(columns=long.SIDES)
        raise InputError(passing(participants="columns") + " is for wide tables: " + advice)
    if participants and matrix.participants not in (None, participants):
        warn(
            f"the file says that participants are its {matrix.participants}, but it was read with "
            + passing(participants=participants)
        )
    side = participants or matrix.participants or "rows"
    why = f"as {matrix.reason!r} says" if matrix.reason else "since nothing says otherwise"
    wide = f"participants are in {side}, {'as asked' if participants else why}"
    reading.orientation = matrix.reason if matrix.long else wide
    return matrix._replace(contacts=matrix.contacts.T) if side == "columns" else matrix


def _relabelled(matrix: FileMatrix, labels: pd.Index) -> FileMatrix:
    index = pd.RangeIndex(len(matrix.contacts)) if matrix.strata is None else matrix.strata
    order = order_for(labels, index.tolist())
    if index.nlevels == labels.nlevels and None in labels.names:
        labels = labels.set_names(index.names)
    return matrix.reordered(order, order, labels)


def _with_population(
    matrix: FileMatrix,
    population: Population | None,
    axis: str | Sequence[str] | None,
    units: str,
    fill_missing: bool,
) -> ContactMatrix:
    """The checked matrix of mean contacts. The user's population overrules the file's."""
    index, is_as_written = matrix.strata, matrix.own_format and population is None
    if population is None:
        population = matrix.people if index is None else pd.Series(matrix.people, index=index)
    else:
        population = by_group(population, "population", "population")
    table = matrix.contacts if index is None else pd.DataFrame(matrix.contacts, index, index)
    if index is not None:
        names = list(index.names)
    else:  # a file without labels has the population's axes, and further names are ignored
        axes = population.index.nlevels if isinstance(population, pd.Series) else 1
        names = [axis] if isinstance(axis, str) else list(axis or ["age"])[:axes]
    contacts, strata = square_table(table, population, None, names)
    strata = replace(strata, numbered=strata.numbered or matrix.numbered)
    people, strata = fit_population(population, strata)
    if units == "per-capita":
        contacts = contacts * people
    elif units == "total":
        contacts = divide(contacts, people[:, None])
    contacts = _without_gaps(contacts, people, strata.index, fill_missing)
    require_valid_contacts(contacts, strata.index)
    if not is_as_written:
        are_shares = len(people) > 1 and abs(contacts.sum() - 1) < 0.006 and units == "mean"
        if are_shares:
            warn(
                "all of contacts sums to 1, so it looks like shares of contacts, not mean "
                "contacts: multiply it by the total that its source gives"
            )
        if not are_shares or np.allclose(contacts, contacts.T):
            balancing.warn_if_suspicious(contacts, people, strata.index, units)
    return from_parts(np.ascontiguousarray(contacts), people, strata)


def _without_gaps(contacts: Array, people: Array, index: pd.Index, fill: bool) -> Array:
    missing = np.isnan(contacts)
    if not missing.any():
        return contacts
    mirrored = divide((people[:, None] * contacts).T, people[:, None])
    filled = np.where(missing, mirrored, contacts)
    filled[missing & (people == 0)] = 0
    lost = np.isnan(filled)
    if fill and not lost.any():
        return filled

    def named(cells: Array) -> str:
        labels, pairs = index.tolist(), np.argwhere(cells)
        more = f" and {len(pairs) - 4} more" if len(pairs) > 4 else ""
        return listing((labels[i], labels[j]) for i, j in pairs[:4]) + more

    advice = "Reciprocity determines them: pass " + passing(fill_missing=True)
    if lost.any():
        advice = f"Reciprocity cannot give {named(lost)}: add these to the file"
        if lost.sum() < missing.sum() and not fill:
            advice += ", and pass " + passing(fill_missing=True) + " for the rest"
    cause = f"contacts are missing for {missing.sum()} (participant, contact) pairs"
    raise InputError(f"{cause}: {named(missing)}. " + advice)
