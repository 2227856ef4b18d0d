"""A matrix as a file holds it, and where its captions put the participants."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, warn
from ..names import role
from ..reading import either
from ..table import Table

_OTHER = {"rows": "columns", "columns": "rows"}


class FileMatrix(NamedTuple):
    """Unchecked contacts, NaN where missing, and whatever else the file said."""

    contacts: Array
    strata: pd.Index | None
    people: Array | None = None
    participants: str | None = None  # 'rows' or 'columns'
    long: bool = False
    own_format: bool = False
    numbered: bool = False  # the first axis has positions for labels
    reason: str = ""  # the caption that says where the participants are
    axis: str = "age"  # its name, if there are no labels
    age_labels: Sequence[str] = ()  # as the file has them, if they were read as ages
    age_name: str = ""  # what it calls them

    def to_frame(self) -> pd.DataFrame:
        """The contacts alone."""
        index = None if self.numbered else self.strata
        return pd.DataFrame(self.contacts, index, index)


def stated_participants(table: Table, first_value: int) -> tuple[str | None, str]:
    """'rows' or 'columns', if the titles or the corner say so, and the text that does."""
    said = dict(sides_named(_captions(table, first_value)))
    for text in (text for row in [*table.above, table.header[:first_value]] for text in row):
        for clause in re.split(r"[,;.]|\band\b", text.lower()):
            places = [place for place in _OTHER if re.search(rf"\b{place[:-1]}s?\b", clause)]
            if len(places) == 1 and re.search(r"participant|contactor|respondent", clause):
                said[places[0]] = text
    return agreed(said)


def sides_named(
    captions: Iterable[tuple[str, str]], any_axis: bool = False
) -> Iterator[tuple[str, str]]:
    """Where each (caption, side that it labels) puts the participants, with the caption."""
    for caption, place in captions:
        side, axis = role(caption)
        if side and (any_axis or axis in ("", "age", "group") or _is_a_name(caption)):
            yield place if side == "participant" else _OTHER[place], caption


def _is_a_name(caption: str) -> bool:
    """Whether a caption is a variable's name, such as `contact_sex`, and not a title."""
    return bool(re.fullmatch(r"\w+[._]\w+", caption)) and not re.search("matri|rate|mean", caption)


def agreed(said: dict[str, str]) -> tuple[str | None, str]:
    """The one side that the captions name."""
    if len(said) > 1:
        raise InputError(
            f"its captions {said['rows']!r} and {said['columns']!r} disagree on where the "
            "participants are: delete the wrong one"
        )
    return next(iter(said.items()), (None, ""))


def _captions(table: Table, first_value: int) -> Iterator[tuple[str, str]]:
    """Each caption, and the side that it labels.

    Where the row labels have captions on several lines, the lowest is theirs. R and pandas both
    print the columns' caption above it, wherever on its line it happens to stand.
    """
    corner, below = table.header[:first_value], [row[:first_value] for row in table.units]
    stack = [row for row in [corner, *below] if any(row)]
    printed = table.body.separator == " "
    side_of_rows = role(" ".join(stack[-1]))[0] if stack else None
    for k, row in enumerate(table.above):
        last = k == len(table.above) - 1
        for j, text in enumerate(row):
            other_side = {role(text)[0], side_of_rows} == {"participant", "contact"}
            over_columns = j >= first_value or (last and (printed or other_side))
            yield from _halves(text, "columns" if over_columns else "rows")
    for row in stack:
        for text in row:
            yield from _halves(text, "rows" if row is stack[-1] else "columns")
    if printed and len(stack) == 1 and not table.above + below and any(role(x)[0] for x in corner):
        warn(
            f"{' '.join(corner)!r} was taken as the caption of the rows, but pandas prints that of "
            "the columns there: " + either("participants", "rows", "columns")
        )


def _halves(text: str, place: str) -> Iterable[tuple[str, str]]:
    halves = re.split(r"[\\/]", text)
    return zip(halves, ("rows", "columns"), strict=True) if len(halves) == 2 else [(text, place)]
