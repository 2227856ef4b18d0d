"""What a wide table's own captions say about where the participants are."""

from __future__ import annotations

import re

from .._common.errors import InputError
from .names import role

_OTHER = {"rows": "columns", "columns": "rows"}


def stated_participants(above: list[list[str]], header: list[str], first_value: int) -> str | None:
    """'rows' or 'columns', if the title rows or the corner say so."""
    said = {}
    for row in [*above, header[:first_value]]:
        for j, text in enumerate(row):
            captions = [(text, "columns" if j >= first_value else "rows")]
            if len(halves := re.split(r"[\\/]", text)) == 2:
                captions = list(zip(halves, ("rows", "columns"), strict=True))
            for caption, place in captions:
                side, axis = role(caption)
                if side and axis in ("", "age", "group"):
                    said[place if side == "participant" else _OTHER[place]] = text
            for clause in re.split(r"[,;.]|\band\b", text.lower()):
                places = [place for place in _OTHER if re.search(rf"\b{place[:-1]}s?\b", clause)]
                if len(places) == 1 and re.search(r"participant|contactor|respondent", clause):
                    said[places[0]] = text
    if len(said) > 1:
        raise InputError(
            f"its captions {said['rows']!r} and {said['columns']!r} disagree on where the "
            "participants are: delete the wrong one"
        )
    return next(iter(said), None)
