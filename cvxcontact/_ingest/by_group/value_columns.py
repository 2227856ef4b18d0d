"""Which columns of numbers are the values, and what each of the others is."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..._errors import InputError, listing
from .. import names
from ..cells.numbers import Style
from ..names import COUNTS, SHARES, words
from ..reading import LayoutError, Reading, assign, assume, leave_out, passing
from ..sums import NAMED, SEARCHED
from ..table import Table

_DENOMINATORS = COUNTS - {"count", "counts", "number"}
_DENOMINATORS |= {"total", "denominator", "denom", "eligible", "base"}
_DENOMINATORS |= {"tested", "sample", "sampled", "respondents", "participants", "surveyed"}
_EVENTS = {"cases", "deaths", "doses", "dose", "births", "tests", "admissions", "infections"}
_NOT_PEOPLE = {"households", "dwellings", "families", "births", "deaths", "km2", "hectares"}


class Values(NamedTuple):
    """The columns of values, the one that they are a part of, and the one named as their total."""

    columns: list[int]
    denominator: int | None = None
    total: int | None = None


class NumericColumns(NamedTuple):
    """A table's columns of numbers. `style.counts` says that head counts are wanted."""

    table: Table
    style: Style
    reading: Reading

    def choose_values(self, numeric: list[int]) -> Values:
        """Give each of them a role."""
        table, header = self.table, self.table.header
        measured = [j for j in numeric if not table.is_beside(j)]
        rest = [j for j in measured if not _describes_another(header[j])] or measured or numeric
        if not rest:
            raise LayoutError("it has no column of numbers: check the file, and its separator")
        self._assign("note", (j for j in numeric if j not in rest))
        shares = [j for j in rest if names.names_share(header[j])]
        values = (self._head_counts if self.style.counts else self._shares)(rest, shares)
        if len(dates := {names.dates_in(header[j]) for j in values.columns}) > 1:
            latest = [j for j in values.columns if names.dates_in(header[j]) == max(dates)]
            reason = " (they differ by a date, so they are not levels)"
            raise self._in_doubt(values.columns, latest, reason)
        unused = sorted(set(rest).difference(values.columns, [values.denominator, values.total]))
        if unknown := [j for j in unused if table.name(j) not in self.reading.roles]:
            self._assign("unknown", unknown)
            doubt = f"the values were taken from {self._listing(values.columns)}. If so, pass "
            doubt += passing(columns={"value": table.names(values.columns)})
            leave_out(self.reading, f"the numbers in {self._listing(unknown)}", doubt)
        return values

    def _head_counts(self, columns: list[int], shares: list[int]) -> Values:
        header, grand_totals = self.table.header, self._grand_totals(columns, shares)
        self._assign("total", grand_totals)
        columns = [j for j in columns if j not in grand_totals]
        # A name like 'population share' can stand for head counts.
        counts = [j for j in columns if j not in shares or _is_share_of_people(header[j])]
        if not counts:
            return self._levels(columns, [])
        self._assign("note", (j for j in columns if j not in counts))
        named = self._named_by(COUNTS | {"value"}, counts)
        if len(named) == 1 and any(_EVENTS & set(words(header[j])) for j in counts):
            return Values(named)
        people = [j for j in counts if not _NOT_PEOPLE & set(words(header[j]))] or counts
        sexes = [j for j in people if names.is_sex(header[j])]
        if len(sexes) == 2 and len(people) == 3:  # the third may stand unexplained beside them
            (third,) = set(people) - set(sexes)
            name = header[third]
            is_known = names.is_total(name) or names.is_third_sex(name) or COUNTS & set(words(name))
            if not is_known and not self.table.sums(third, sexes, self.style, NAMED):
                people = sexes
        return self._levels(people, named)

    def _grand_totals(self, columns: list[int], shares: list[int]) -> list[int]:
        """The columns that give the sum over all groups in every row."""
        table = self.table
        constant = [j for j in columns if len(table.body.labels(j)[1]) == 1]
        if table.body.height == 1 or len(constant) in (0, len(columns)):
            return []
        sums = {j: np.nansum(self._probe(j)) for j in columns if j not in constant}
        if any(abs(sums[j] / whole - 1) < NAMED for j in sums if j in shares for whole in (1, 100)):
            return constant
        return [
            j
            for j in constant
            if np.isclose(list(sums.values()), self._probe(j)[0, 0], SEARCHED).any()
            or ("total" in words(table.header[j]) and len(columns) == 2)
        ]

    def _shares(self, columns: list[int], shares: list[int]) -> Values:
        marked = filter(self.table.is_marked_percent, columns)
        shares = sorted({*shares, *(j for j in marked if not names.is_total(self.table.header[j]))})
        wholes = [j for j in self._named_by(_DENOMINATORS, columns) if j not in shares]
        others = [j for j in columns if j not in wholes + shares]
        if shares:
            self._assign("denominator", wholes)
            if len(wholes) == 1:
                self._assign("note", (j for j in others if self._is_behind(j, wholes[0], shares)))
            return self._levels(shares, self._named_by(SHARES, shares))
        if not others and len(wholes) == 2:  # such as n and total
            others, wholes = ([j] for j in sorted(wholes, key=lambda j: np.nansum(self._probe(j))))
        if len(wholes) == 1 and others and not self.style.scaled:
            return self._replace(style=self.style._replace(counts=True))._out_of(others, wholes[0])
        self._assign("denominator", wholes if others else [])
        return self._levels(others or wholes, self._named_by({"value"}, others))

    def _is_behind(self, count: int, whole: int, shares: list[int]) -> bool:
        """Whether one of the shares was worked out from this count."""
        ratio = self._probe(count) / np.maximum(self._probe(whole), 1e-300)
        return any(
            np.allclose(scale * ratio, self._probe(j), 0.01, scale / 150)
            for j in shares
            for scale in (1, 100)
        )

    def _out_of(self, columns: list[int], whole: int) -> Values:
        """Numbers beside a denominator, which are either counts or percent."""
        table, parts, people = self.table, self._probe(*columns), self._probe(whole)
        largest = np.nanmax(parts, initial=0)
        if largest > 100 or table.sums(whole, columns, self.style, NAMED):
            return Values(columns, whole)
        with np.errstate(all="ignore"):
            share = np.nanmax(parts / people, initial=0)
        is_named = any((COUNTS | _EVENTS) & set(words(table.header[j])) for j in columns)
        is_plain = is_named or np.nanmax(people, initial=0) <= 100
        value, denominator = self._listing(columns), table.name(whole)
        if (np.nan_to_num(parts) % 1 == 0).all() and share <= 1 and (is_plain or share >= 0.2):
            if not is_plain:
                cause = f"{value} was read as a count out of {denominator!r}"
                assume(self.reading, cause + ": if it is percent, pass " + passing(percent=True))
            return Values(columns, whole)
        if largest > 1:
            roles = {"value": table.names(columns), "denominator": denominator}
            advice = "if it is a count, pass " + passing(columns=roles)
            assume(self.reading, f"{value} was not divided by {denominator!r}: " + advice)
        self._assign("denominator", [whole])
        return Values(columns)

    def _levels(self, columns: list[int], named: list[int]) -> Values:
        """The columns of levels, or else the one that is `named` as the value."""
        header = self.table.header
        if len(columns) == 1:
            return Values(columns)
        totals = [j for j in columns if names.is_total(header[j])]
        totals = totals if len(totals) < len(columns) else []
        levels = [j for j in columns if j not in named + totals]
        has_names = all(header[j] for j in levels) or not any(header)
        if len(levels) > 1 and has_names:
            is_dated = len({names.dates_in(header[j]) for j in levels}) > 1
            if not named and (is_dated or not totals):
                return Values(levels)
            whole = (totals + named)[0]
            fits = self.table.sums(whole, levels, self.style, NAMED)
            if fits or totals:
                self._assign("total", totals + named if fits else totals)
                return Values(levels, total=whole)
        if len(named) == 1 and has_names:
            return Values(named)
        raise self._in_doubt(columns, (named + totals + columns)[:1], "")

    def _named_by(self, vocabulary: set[str], columns: list[int]) -> list[int]:
        """The columns whose names say no more than a word of a vocabulary, so name no level."""
        if any(words(self.table.header[j]) == ["y"] for j in columns):
            vocabulary = vocabulary - {"n"}  # it means no
        return [j for j in columns if names.says_only(self.table.header[j], vocabulary)]

    def _in_doubt(self, columns: list[int], example: list[int], reason: str) -> InputError:
        shown = listing((self.table.header[j] or self.table.name(j) for j in columns), 12)
        return InputError(
            f"the values could be in any of the columns {shown}{reason}: name one, or one for "
            "each level, as with " + passing(columns={"value": self.table.names(example)})
        )

    def _probe(self, *columns: int) -> Array:
        return self.table.probe(columns, self.style)

    def _assign(self, role: str, columns: Iterable[int]) -> None:
        assign(self.reading, role, map(self.table.name, columns))

    def _listing(self, columns: list[int]) -> str:
        return listing(map(self.table.name, columns))


def _describes_another(name: str) -> bool:
    is_mean_age = names.names_summary(name) and "age" in words(name)
    return names.is_statistic(name) or is_mean_age or names.role(name)[1].split("_")[0] == "age"


def _is_share_of_people(name: str) -> bool:
    others = set(words(name)) - SHARES
    return bool(others) and others <= COUNTS
