"""Reading a contact matrix from a file."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from .._arrays import Array, divide
from .._errors import InputError, listing, unknown, warn
from .._ingest import confirmation
from .._ingest.arguments import by_group
from .._ingest.cells.numbers import Style
from .._ingest.cells.objects import Sheet
from .._ingest.cells.source import FileOrFrame, FilePath, Missing, Picking, Source, Where
from .._ingest.contacts import require_valid_contacts, square_table
from .._ingest.groups import for_each_axis, given_groups, order_for, with_axes_apart
from .._ingest.matrices import long
from .._ingest.matrices.file_matrix import FileMatrix
from .._ingest.matrices.nested import read_nested
from .._ingest.matrices.wide import read_wide
from .._ingest.names import Columns, checked_columns
from .._ingest.population import Population, fit_population
from .._ingest.reading import Reading, assume, either, passing
from .._labels.ages import even_ages, spelt_bands
from .._labels.align import Strata
from .._labels.labels import checked_name
from .._matrices import balancing
from .._matrices.matrix import ContactMatrix, from_parts
from .matrix_format import read_own_format
from .read_by_group import read_population
from .recording import current_reading, records_its_file

OWN_FORMAT = "cvxcontact's own format"
Groups: TypeAlias = Iterable[Hashable] | Iterable[list[Any]]
"""A label for each stratum, or a list of labels for each axis."""
_UNITS = ("mean", "per-capita", "total")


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
    picking = Picking(sheet=sheet, where=where, encoding=encoding, decimal=decimal, missing=missing)
    result = _read(
        path, population, participants, groups, axis, columns, units, fill_missing, **picking
    )
    if not isinstance(result, ContactMatrix):
        raise InputError(
            f"{Source.of(path).name}: it has no population, which mean contacts need: pass a path "
            "or one number for each group as " + passing(population=...)
        )
    return result


@records_its_file
def read_square(
    path: FilePath,
    *,
    participants: str | None = None,
    columns: Columns | None = None,
    **picking: Unpack[Picking],
) -> pd.DataFrame:
    """A square table as `read_matrix` finds it, whether or not it has a population."""
    source = Source.of(path, **picking)
    with current_reading(source, "matrix") as reading:
        return _file_matrix(
            source, Style(source.decimal, may_have_gaps=True), reading, participants, columns
        ).to_frame()


def _read(
    path: FileOrFrame,
    population: FilePath | Population | None = None,
    participants: str | None = None,
    groups: Groups | None = None,
    axis: str | Sequence[str] | None = None,
    columns: Columns | None = None,
    units: str = "mean",
    fill_missing: bool = False,
    **picking: Unpack[Picking],
) -> ContactMatrix | pd.DataFrame:
    """As `read_matrix`, but only the table if there is no population."""
    source = Source.of(path, **picking)
    if units not in _UNITS:
        raise unknown("units", units, _UNITS)
    if isinstance(population, str | os.PathLike):
        population = read_population(
            population, encoding=source.encoding, decimal=source.decimal, missing=source.missing
        )
    with current_reading(source, "matrix") as reading:
        style = Style(source.decimal, counts=units == "total", may_have_gaps=True)
        matrix = _file_matrix(source, style, reading, participants, columns, groups, axis)
        if population is None and matrix.people is None:
            return matrix.to_frame()
        contacts, people, strata = _with_population(matrix, population)
        reading.scale = f"{units} contacts"
        if units == "per-capita":
            contacts = contacts * people
        elif units == "total":
            contacts = np.where(people[:, None] > 0, divide(contacts, people[:, None]), 0)
        contacts = _without_gaps(contacts, people, strata.index, fill_missing)
        require_valid_contacts(contacts, strata.index)
    if not matrix.own_format or population is not None:
        shares = len(people) > 1 and abs(contacts.sum() - 1) < 0.006 and units == "mean"
        if shares:
            warn(
                "all of contacts sums to 1, so it looks like shares of contacts, not mean "
                "contacts: multiply it by the total that its source gives"
            )
        if not shares or np.allclose(contacts, contacts.T):
            balancing.warn_if_suspicious(contacts, people, strata.index, units)
    return from_parts(np.ascontiguousarray(contacts), people, strata)


read_matrix_or_square = records_its_file(_read)


def _file_matrix(
    source: Source,
    style: Style,
    reading: Reading,
    participants: str | None,
    columns: Columns | None,
    groups: Groups | None = None,
    axis: str | Sequence[str] | None = None,
) -> FileMatrix:
    """The matrix with participants in rows, under the user's labels and names."""
    if participants not in (None, "rows", "columns"):
        raise unknown("participants", participants, ["rows", "columns"])
    named, grid = checked_columns(columns, long.ROLES), source.grid()
    groups = list(groups) if isinstance(groups, Iterator) else groups
    labels = None if groups is None else given_groups(groups, axis or "age")
    matrix = (
        read_own_format(grid, style)
        or long.read_long(grid, named, style, reading)
        or read_nested(grid, style, reading)
        or read_wide(grid, style, reading, labels)
    )
    if matrix.own_format:
        reading.layout = OWN_FORMAT
    if grid.nested_keys and not (participants or matrix.participants or matrix.long):
        assume(
            reading,
            "its outer keys were read as columns, as pandas writes them, and its inner keys as "
            "participants: " + either("participants", "rows", "columns"),
        )
    matrix = _oriented(matrix, participants, reading)
    if groups is not None and isinstance(matrix.strata, pd.MultiIndex):
        labels = given_groups(for_each_axis(groups, matrix.strata.levshape))
    if labels is not None:
        return _named(_relabelled(matrix, labels), axis)
    if matrix.strata is not None and matrix.strata.nlevels == 1 and not matrix.own_format:
        _confirm_ages(matrix, matrix.strata.tolist(), reading)
        matrix = matrix._replace(strata=with_axes_apart(matrix.strata, axis))
    return _named(matrix, axis)


def _confirm_ages(matrix: FileMatrix, groups: list[Hashable], reading: Reading) -> None:
    arguments, name = {"groups": groups}, matrix.age_name
    choices = confirmation.numbers_as_ages(matrix.age_labels, name, arguments, is_named=False)
    if (ages := even_ages(matrix.age_labels, name)) and ages.doubt:
        narrow = {"groups": spelt_bands(sorted(ages.narrow))}
        choices.append(confirmation.ages_run_on(ages, None, arguments, narrow))
    confirmation.confirm(choices, reading)


def _oriented(matrix: FileMatrix, participants: str | None, reading: Reading) -> FileMatrix:
    if participants == "columns" and matrix.long:
        raise InputError(
            passing(participants="columns")
            + " is for wide tables, and this one is long: to swap its sides, "
            "name them with " + passing(columns={"participant": ..., "contact": ...})
        )
    if participants and matrix.participants not in (None, participants):
        warn(
            f"the file says that participants are its {matrix.participants}, but it was read with "
            + passing(participants=participants)
        )
    side = participants or matrix.participants or "rows"
    if matrix.long:
        reading.orientation = matrix.reason
    elif participants and not matrix.own_format:
        reading.orientation = f"participants are in {side}, as asked"
    elif not matrix.own_format:
        why = f"as {matrix.reason!r} says" if matrix.reason else "since nothing says otherwise"
        reading.orientation = f"participants are in {side}, {why}"
    return matrix._replace(contacts=matrix.contacts.T) if side == "columns" else matrix


def _relabelled(matrix: FileMatrix, labels: pd.Index) -> FileMatrix:
    index = pd.RangeIndex(len(matrix.contacts)) if matrix.strata is None else matrix.strata
    order = order_for(labels, index.tolist())
    if index.nlevels == labels.nlevels and None in labels.names:
        labels = labels.set_names(index.names)
    people = None if matrix.people is None else matrix.people[order]
    return matrix._replace(
        contacts=matrix.contacts[np.ix_(order, order)], strata=labels, people=people, numbered=False
    )


def _named(matrix: FileMatrix, axis: str | Sequence[str] | None) -> FileMatrix:
    """The strata with a name for each axis. Those without labels get positions."""
    index = matrix.strata
    names = list(axis) if isinstance(axis, list | tuple) else [axis]
    if index is None:
        return matrix._replace(axis=checked_name("age" if axis is None else names[0], "axis"))
    if axis is None:
        names = [name or "age" for name in index.names] if index.nlevels == 1 else list(index.names)
    elif len(names) != index.nlevels:
        raise InputError(f"axis has {len(names)} names, but the file has {index.nlevels} axes")
    return matrix._replace(strata=index.set_names(names))


def _with_population(
    matrix: FileMatrix, population: Population | None
) -> tuple[Array, Array, Strata]:
    index = matrix.strata
    if population is None:
        population = matrix.people if index is None else pd.Series(matrix.people, index=index)
    else:
        population = by_group(population, "population", "population")
    table = matrix.contacts if index is None else pd.DataFrame(matrix.contacts, index, index)
    contacts, strata = square_table(
        table, population, None, matrix.axis if index is None else list(index.names)
    )
    people, strata = fit_population(
        population, replace(strata, numbered=strata.numbered or matrix.numbered)
    )
    return contacts, people, strata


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

    if not lost.any():
        advice = "Reciprocity determines them: pass " + passing(fill_missing=True)
    else:
        advice = f"Reciprocity cannot give {named(lost)}: add these to the file"
        if lost.sum() < missing.sum() and not fill:
            advice += ", and pass " + passing(fill_missing=True) + " for the rest"
    raise InputError(
        f"contacts are missing for {missing.sum()} (participant, contact) pairs: "
        f"{named(missing)}. " + advice
    )
