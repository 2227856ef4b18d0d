"""The two layouts of a table by group: its groups run down, or else across."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._labels.age_labels import Worded, bands_within, holds_age, split_ages, with_sexes_spelt
from ..._labels.ages import OLDEST, is_band, looks_like_age, not_ages, parse_bands
from ..._labels.align import gaps_in
from ..._labels.labels import from_columns, refuse_repeats
from .. import names
from ..cells.grid import MISSING
from ..reading import LayoutError, assume, leave_out, passing
from ..table import Table
from .columns import (
    age_column,
    by_level,
    group_column,
    is_key_column,
    labels_in,
    refuse_stacked,
    splitting_columns,
    upper_bound_column,
)
from .layout import Layout
from .value_columns import NumericColumns, Values


class Down(Layout):
    """A row for each group. The levels are columns of numbers, or else labels of the rows."""

    _worded: Mapping[str, Worded] = {}  # the labels that hold both an age and a level

    def find_roles(self) -> None:
        """Tell the groups, the levels and the values from the other columns."""
        chosen, width = self.chosen, self.table.width
        groups = chosen.get("group") or group_column(self.table)
        others = sorted(set(range(width)).difference(groups, *chosen.values()))
        if groups and (bound := upper_bound_column(self.table, groups[0])) is not None:
            self.assign("bound", [bound])
            self.table = self.table.with_labels(groups[0], _bands(self.table, groups[0], bound))
            groups, others = ([j for j in columns if j != bound] for columns in (groups, others))
        elif len(groups) == 1:
            self._leave_out_summaries(groups[0])
            self._take_ages_apart(groups[0])
        table, worded = self.table, [width] if self._worded else []
        self.groups, self.levels = groups, self._levels(groups + worded, others) + worded
        for role, columns in (("group", groups), ("level", self.levels), ("key", self.summed)):
            self.assign(role, columns)
        numeric = sorted(set(others).intersection(table.numeric).difference(self.levels))
        if "value" in chosen:
            self.values = Values(chosen["value"])
        else:
            rows = table.without_totals(self.levels + self.summed, self.reading)
            self.values = NumericColumns(rows, self.style, self.reading).choose_values(numeric)
        if "denominator" in chosen:
            self.values = self.values._replace(denominator=chosen["denominator"][0])
        self.assign("value", self.values.columns)
        self.assign("note", [j for j in numeric if table.name(j) not in self.reading.roles])
        self._doubt_empty_columns(others)
        self.reading.layout = "a row for each group" + (" and level" if self.levels else "")
        self.levels_within_labels = bool(worded) and len(self.values.columns) == 1

    def _levels(self, groups: list[int], others: list[int]) -> list[int]:
        """The columns that tell apart the rows of one group, unless they are several tables."""
        table, named = self.table, self.chosen.get("level", [])
        splitting = splitting_columns(table, groups + named + self.summed, others) if groups else []
        leaves_no_values = set(others).intersection(table.numeric) <= set(splitting)
        if leaves_no_values and not self.chosen.keys() & {"value", "denominator"}:
            splitting = [j for j in splitting if j not in table.numeric or is_key_column(table, j)]
        keys = [j for j in splitting if named or is_key_column(table, j)]
        refuse_stacked(table, keys, self.style.counts)
        return named or splitting

    def _leave_out_summaries(self, j: int) -> None:
        """Drop rows such as 'median age' from among the ages, and those that `missing` names."""
        codes, labels = self.table.body.labels(j)
        odd = not_ages(labels) if len(labels) < 2 * OLDEST else []
        if odd := [label for label in odd if label == MISSING or names.names_summary(label)]:
            leave_out(self.reading, f"the rows {listing(odd)}, which are no ages")
            self.table = self.table.with_rows(~np.isin(labels, odd)[codes])

    def _take_ages_apart(self, j: int) -> None:
        """Take the ages out of a column's longer labels, and add a column for what else varies."""
        table, counts, labels = self.table, self.style.counts, labels_in(self.table, j)
        is_plain = bool(parse_bands(labels) or bands_within(labels)) or bool(not_ages(labels))
        parts = {} if is_plain else split_ages(labels)
        if len(parts) <= min(len(labels) / 2, 10):
            return
        kept = {labels[k]: part for k, part in by_level(parts, counts, self.reading).items()}
        has_levels = len({part.rest for part in kept.values()}) > 1
        if has_levels and not counts and len(kept) == len(labels):
            return  # a share for each stratum
        ageless = [label for k, label in enumerate(labels) if k not in parts]
        if not has_levels and any(map(is_band, ageless)):
            return  # the words single out some ages, as in '50-59 (high risk)'
        if ageless:
            doubt = "they name no age, so check them"
            leave_out(self.reading, f"the rows {listing(ageless, 3)}", doubt)
        table = table.with_rows(np.array([label in kept for label in table.body.column(j)]))
        ages, rests = zip(*(kept[label] for label in table.body.column(j)), strict=True)
        self.table = table = table.with_labels(j, ages)
        if has_levels:
            body = table.body.with_column(rests)
            self.table = replace(table, header=[*table.header, "level"], body=body)
            self._worded = kept

    def _doubt_empty_columns(self, others: list[int]) -> None:
        header, values = self.table.header, self.values.columns
        empty = [header[j] for j in others if self.table.body.labels(j)[1] == [""]]
        empty = [name for name in empty if name and not names.is_aside(name)]
        if empty and (len(values) > 1 or names.is_sex(header[values[0]])):
            cause = f"the column {listing(empty)} is empty, and was left out"
            assume(self.reading, cause + ": write 0 if it is a level")

    def numbers(self, table: Table, columns: list[int]) -> pd.DataFrame:
        """See `Layout`."""
        index = _index(table, self.groups + self.levels + self.summed)
        return pd.DataFrame(self.floats(table, columns), index, _level_names(table, columns))

    def pick(self, levels: Sequence[object]) -> Mapping[str, object]:
        """See `Layout`. Once a value is named, its denominator must be too."""
        table, (columns, denominator, _) = self.table, self.values
        if self.levels_within_labels:
            labels = [label for label, part in self._worded.items() if part.rest in levels]
            return {"where": {table.name(self.groups[0]): labels}}
        if self.levels and len(columns) == 1:
            return self.picking_rows(levels)
        named = zip(columns, _level_names(table, columns), strict=True)
        roles = {"value": table.names([j for j, name in named if name in levels])}
        if denominator is not None:
            roles["denominator"] = table.name(denominator)
        return {"columns": roles}


def _level_names(table: Table, columns: list[int]) -> Sequence[object]:
    """Labels for the levels: their columns' names, or else their positions in the file."""
    header = [table.header[j] for j in columns]
    if not any(header):
        return [table.name(j) for j in columns]
    refuse_repeats(header, "the column")
    return names.standard(header, level=True).labels


def _index(table: Table, columns: list[int]) -> pd.Index:
    """The rows' labels as the file has them, but with one spelling for each."""
    body, parts = table.body, []
    for j in columns:
        labels = table.filled_down(j, max(columns))
        if "" in labels:
            others = list(filter(None, body.labels(j)[1]))
            advice = passing(where={table.name(j): others if len(others) < 30 else ...})
            advice += "; if the groups are in another column, pass "
            advice += passing(columns={"group": ...})
            raise LayoutError(
                f"row {body.lines[labels.index('')]} lacks a label under {table.name(j)!r}: "
                "fill it in or, if it is a total, keep the others with " + advice
            )
        parts.append(names.unified(labels))
    axes = [table.header[j] or None for j in columns]
    if not parts or (axes == [None] and any(table.header) and names.is_numbering(parts[0])):
        return pd.RangeIndex(body.height)
    index = from_columns(parts, axes if len(set(axes)) == len(axes) else [None] * len(axes))
    for i in index.duplicated().nonzero()[0].tolist():
        if not names.is_total(parts[0][i]) and parts[0][i] != MISSING:
            raise _repeated(table, index, i)
    return index


def _repeated(table: Table, index: pd.Index, i: int) -> InputError:
    """The error for a label that comes again. A column of few values may tell its rows apart."""
    twins = table.body.take(index.isin([index[i]]))
    for j in range(table.width):
        labels = table.body.labels(j)[1]
        is_label = j not in table.numeric or names.is_aside(table.header[j])
        if is_label and len(twins.labels(j)[1]) > 1 and len(labels) <= table.body.height / 2:
            return names.stacked({table.name(j): labels}, "tables")
    return LayoutError(
        f"row {table.body.lines[i]} has the duplicate label {index.tolist()[i]!r}: keep only one"
    )


def _bands(table: Table, lower: int, upper: int) -> list[str]:
    """A label from two bounds. The last band is open if its upper one is 99 or more, or absent."""
    starts, ends = table.body.column(lower), table.body.column(upper)
    last = max(filter(str.isdecimal, starts), key=int)
    labels = []
    for start, end in zip(starts, ends, strict=True):
        if not start.isdecimal():
            labels.append(start)
        elif end.isdecimal() and int(end) < (99 if start == last else OLDEST - 1):
            labels.append(f"{start}-{end}")
        else:
            labels.append(f"{start}+")
    return labels


class Across(Layout):
    """A column for each group. The levels are rows, or else sets of columns such as `0-4 male`."""

    _parts: dict[int, Worded]  # for each column of values, its group and its set

    def find_groups(self) -> bool:
        """Look for columns that are groups. There are none, if the groups run down."""
        table, header, chosen = self.table, self.table.header, self.chosen
        if "group" in chosen or age_column(table) is not None:
            return False
        among = chosen.get("value") or table.numeric
        spelt = with_sexes_spelt([header[j] for j in among])
        plain = [j for j, name in zip(among, spelt, strict=True) if looks_like_age(name)]
        if len(plain) < 2:
            is_one_age = len(among) == table.body.height == 1 and holds_age(spelt[0])
            searched = sorted({*table.numeric, *among}) if is_one_age else among
            found = split_ages([header[j] for j in searched])
            if parts := {searched[k]: part for k, part in found.items() if searched[k] in among}:
                self._parts = by_level(parts, self.style.counts, self.reading)
                self.assign("note", sorted(parts.keys() - self._parts.keys()))
                return True
            if "value" in chosen or table.body.height > 1 or len(among) < 2:
                return False
            plain = [j for j in among if header[j] or not any(header)]
            plain = [j for j in plain if not (names.is_total(header[j]) or names.is_key(header[j]))]
        self._parts = {j: Worded(header[j], "") for j in plain}
        return bool(plain)

    def find_roles(self) -> None:
        """Tell what the other columns are."""
        table = self.table
        others = [
            j
            for j, name in enumerate(table.header)
            if j not in self._parts and j not in self.summed and not names.is_total(name)
            if self.reading.roles.get(table.name(j)) != "note"
        ]
        labelling = [j for j in others if _labels_rows(table, j)]
        self.groups, self.levels = [], self._levels(labelling, others)
        sets = list(dict.fromkeys(part.rest for part in self._parts.values()))
        self.levels_within_labels = len(sets) > 1
        if len({names.dates_in(name) for name in sets}) > 1:
            raise InputError(
                f"its sets of columns by age ({listing(sets)}) differ by a date, so they are not "
                f"levels: pick one, as with " + passing(**self.pick(sets[-1:]))
            )
        if "value" not in self.chosen:
            self._add_other_groups([j for j in others if j not in self.levels + labelling], sets)
        self.values = Values(list(self._parts) if "value" in self.chosen else sorted(self._parts))
        roles = {"value": self.values.columns, "level": self.levels, "key": self.summed}
        for role, columns in roles.items():
            self.assign(role, columns)
        self.reading.layout = "a column for each group" + (" and level" if len(sets) > 1 else "")

    def _levels(self, labelling: list[int], others: list[int]) -> list[int]:
        """The column that tells the rows apart, unless they are several tables."""
        table, levels = self.table, self.chosen.get("level", [])
        splitting = splitting_columns(table, levels + self.summed, labelling)
        keys = [j for j in splitting if levels or is_key_column(table, j)]
        if not splitting + levels + self.summed and table.body.height > 1:  # only codes are left
            distinct = [j for j in others if len(table.body.labels(j)[1]) == table.body.height]
            keys = [j for j in distinct[:1] if names.is_aside(table.header[j])]
        refuse_stacked(table, keys or splitting[1:], self.style.counts)
        return levels or splitting

    def _add_other_groups(self, unused: list[int], sets: list[str]) -> None:
        """Add the columns that only their neighbours show to be groups, and leave out the rest."""
        table, ages, unknown = self.table, [part.age for part in self._parts.values()], []
        bands = parse_bands(dict.fromkeys(ages), lone_numbers=False)
        has_all_ages = bands and not gaps_in(bands)
        for j in unused:
            name = table.header[j]
            if not name or names.is_aside(name) or names.is_statistic(name):
                continue
            if len(sets) == 1 and (names.is_unknown(name) or parse_bands([*ages, name])):
                self._parts[j] = Worded(name, *sets)
            elif len(sets) == 1 and table.sums(j, list(self._parts), self.style):
                self.assign("total", [j])
            elif len(sets) > 1 or (has_all_ages and not re.search(r"\b\d\d?\b", name)):
                self.assign("note", [j])  # no ages are left for it to hold
            else:
                self.assign("unknown", [j])
                unknown.append(table.name(j))
        if unknown:
            doubt = "if it is a group, write it as an age"
            leave_out(self.reading, f"the numbers in {listing(unknown)}", doubt)

    def numbers(self, table: Table, columns: list[int]) -> pd.DataFrame:
        """The table turned: a row for each group and row of the file, and a column for each set."""
        body = table.body
        labels = [names.unified(body.column(j)) for j in self.summed]
        axes = [table.header[j] or None for j in self.levels[:1] + self.summed]
        if self.levels:
            rows = zip(*(names.unified(body.column(j)) for j in self.levels), strict=True)
            labels.insert(0, [", ".join(parts) for parts in rows])
        if body.height > 1 and len(set(zip(*labels, strict=True))) < body.height:
            raise LayoutError(
                f"it has {body.height} rows under its groups: keep one, or label each"
            )
        numbers = self.floats(table, columns)
        sets: dict[str, list[int]] = {}
        for k, j in enumerate(columns):
            sets.setdefault(self._parts[j].rest, []).append(k)
        ages = [self._parts[columns[k]].age for k in next(iter(sets.values()))]
        is_numbered = not all(ages) or (names.is_numbering(ages) and not ages[0].startswith("0"))
        axis = pd.Index(range(len(ages)) if is_numbered else ages)
        refuse_repeats(axis, "the column")
        index = from_columns(
            [axis.repeat(body.height), *(rows * len(ages) for rows in labels)], [None, *axes]
        )
        turned = np.column_stack([numbers[:, places].T.ravel() for places in sets.values()])
        return pd.DataFrame(turned, index, list(sets) if len(sets) > 1 else None)

    def pick(self, levels: Sequence[object]) -> Mapping[str, object]:
        """See `Layout`."""
        if self.levels and not self.levels_within_labels:
            return self.picking_rows(levels)
        columns = sorted(j for j, part in self._parts.items() if part.rest in levels)
        return {"columns": {"value": self.table.names(columns)}}


def _labels_rows(table: Table, j: int) -> bool:
    """Whether a column has words, keys, or codes such as 0, 1, 2 for sex before the groups."""
    labels = table.body.labels(j)[1]
    is_code = j < 3 and len(labels) > 1 and all(re.fullmatch(r"\d", label) for label in labels)
    return is_code or j not in table.numeric or is_key_column(table, j)
