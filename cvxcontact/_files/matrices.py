"""Reading a contact matrix from a file."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing, located, unknown, warn
from .._parsing.align import Strata
from .._parsing.intake import require_valid_contacts, square_table
from .._parsing.population import fit_population
from .._values import balancing
from .._values.matrix import ContactMatrix, from_parts
from . import long
from .by_group import read_population
from .found import Found
from .names import checked_columns
from .numbers import Style
from .ours import read_ours
from .sheets import Sheet
from .source import FilePath, checked_path, load
from .wide import read_wide

_UNITS = ("mean", "per-capita", "total")


def read_matrix(
    path: FilePath,
    population: Any = None,
    *,
    participants: str | None = None,
    groups: Any = None,
    sheet: Sheet = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, Any] | None = None,
    units: str = "mean",
    fill_missing: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> ContactMatrix:
    """Read a wide or a long contact matrix from delimited text, a workbook or an R file.

    Parameters
    ----------
    path : path
    population : path or values
        Needed unless the file has a `population` column, as those of `write_matrix` do.
    participants : {'rows', 'columns'}, optional
        Where a wide table has the people who reported the contacts. By default where its captions
        say, or else in rows.
    groups : list, optional
        Labels for a matrix that has none.
    sheet : str or int, optional
        A workbook's sheet or an R file's object, by name or by position from 0.
    where : dict, optional
        Keep the rows that have these values in these columns.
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

    Examples
    --------
    >>> _ = Path("contacts.csv").write_text("age;0-19;20+\\n0-19;9,0;12,0\\n20+;4,0;15,0")
    >>> cc.read_matrix("contacts.csv", [100, 300]).totals.to_dict()
    {'0-19': 21.0, '20+': 19.0}
    """
    if participants not in (None, "rows", "columns"):
        raise unknown("participants", participants, ["rows", "columns"])
    if units not in _UNITS:
        raise unknown("units", units, _UNITS)
    file, named = checked_path(path), checked_columns(columns, long.ROLES)
    if isinstance(population, str | os.PathLike):
        population = read_population(population, encoding=encoding, decimal=decimal)
    with located(str(file)):
        grid, style = load(file, sheet, where, encoding, decimal), Style(decimal, units == "total")
        found = read_ours(grid, style) or long.read_long(grid, named, style)
        found = _oriented(found or read_wide(grid, style), participants)
        contacts, people, strata = _with_population(found, population, groups)
        if units == "per-capita":
            contacts = contacts * people
        elif units == "total":
            contacts = np.where(people[:, None] > 0, divide(contacts, people[:, None]), 0)
        contacts = _without_gaps(contacts, people, strata.index, fill_missing)
        require_valid_contacts(contacts, strata.index)
    if not found.ours or population is not None:
        balancing.warn_if_suspicious(contacts, people)
    return from_parts(np.ascontiguousarray(contacts), people, strata)


def _oriented(found: Found, participants: str | None) -> Found:
    if participants == "columns" and found.long:
        raise InputError(
            "participants='columns' is for wide tables, and this one is long: to swap its sides, "
            "name them with columns={'participant': ..., 'contact': ...}"
        )
    if participants and found.participants not in (None, participants):
        warn(
            f"the file says that participants are its {found.participants}, but it was read with "
            f"participants={participants!r}"
        )
    transposed = (participants or found.participants) == "columns"
    return found._replace(contacts=found.contacts.T) if transposed else found


def _with_population(found: Found, population: Any, groups: Any) -> tuple[Array, Array, Strata]:
    index = found.strata
    if found.numbered and groups is not None and index is not None and index.nlevels == 1:
        index = None  # positions give way to real labels
    if population is None and found.people is None:
        raise InputError(
            "it has no population, which mean contacts need: pass population=, as a path or as "
            "one number for each group"
        )
    if population is None:
        population = found.people if index is None else pd.Series(found.people, index=index)
    table = found.contacts if index is None else pd.DataFrame(found.contacts, index, index)
    contacts, strata = square_table(
        table, population, groups, "age" if index is None else list(index.names)
    )
    if found.numbered and groups is None:
        strata = replace(strata, numbered=True)
    people, strata = fit_population(population, strata)
    return contacts, people, strata


def _without_gaps(contacts: Array, people: Array, index: pd.Index, fill: bool) -> Array:
    missing = np.isnan(contacts)
    if not missing.any():
        return contacts
    mirrored = divide((people[:, None] * contacts).T, people[:, None])
    filled = np.where(missing, mirrored * (people > 0), contacts)
    filled[missing & (people == 0)] = 0
    lost = np.isnan(filled)
    if fill and not lost.any():
        return filled

    def named(cells: Array) -> str:
        labels, found = index.tolist(), np.argwhere(cells)
        more = f" and {len(found) - 4} more" if len(found) > 4 else ""
        return listing((labels[i], labels[j]) for i, j in found[:4]) + more

    if not lost.any():
        repair = "Reciprocity determines them: pass fill_missing=True"
    else:
        repair = f"Reciprocity cannot give {named(lost)}: add these to the file"
        if lost.sum() < missing.sum() and not fill:
            repair += ", and pass fill_missing=True for the rest"
    raise InputError(
        f"contacts are missing for {missing.sum()} (participant, contact) pairs: "
        f"{named(missing)}. {repair}"
    )
