"""Tables with a column for each group."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..._errors import InputError, listing
from ..._labels.age_labels import Worded, holds_age, split_ages, with_sexes_spelt
from ..._labels.age_overlap import gaps_in
from ..._labels.ages import looks_like_age, parse_bands
from ..._labels.labels import from_columns, refuse_repeats
from .. import names
from ..reading import LayoutError, leave_out, passing
from ..table import Table
from .columns import age_column, by_level, is_key_column, refuse_stacked, splitting_columns
from .layout import Layout
from .value_columns import Values


class Across(Layout):
    """Its levels are labels of its rows, or else sets of columns, as `0-4 male` is in one."""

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
