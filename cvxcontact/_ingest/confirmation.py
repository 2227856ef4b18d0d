"""A guess needs support. The layouts propose, and this file asks what bears each choice out.

That is the user, who named the thing; the file's own arithmetic; or a name that can mean only
one thing, such as `female` or `0-4`. A choice without it is warned of, with the argument that
settles it. Evidence against a choice counts whatever speaks for it.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Array
from .._errors import InputError, listing, warn
from .._labels.age_labels import holds_age
from .._labels.ages import EvenAges, names_age, parse_bands
from .._labels.labels import SEX_AXES
from .._repairs import message_of, repair
from .names import COUNTS, SHARES, are_sexes, is_sex, names_people, says_only, words
from .reading import LayoutError, Reading, assume, joined, passing
from .sums import NAMED, is_chance_likely, nearest_total, share_beside_count
from .table import Table

_NAMED = "it was named"
_BY_GROUP = "a row for each group, as in pd.Series({'0-19': %s, '20+': %s}), or a column per level"
_SHAPES = {
    "population": _BY_GROUP % (100, 300),
    "prevalence": _BY_GROUP % (0.1, 0.8),
    "activity": "a row for each group and a column for each level",
    "matrix": "a row and a column for each group, as in pd.DataFrame(contacts, ages, ages)",
    "reported table": "a row for each (group, level) and a column for each group",
}

Arguments = Mapping[str, object]


class Choice(NamedTuple):
    """What a layout took for granted, and the arguments that would say the same."""

    assumed: str
    support: str | None
    arguments: Arguments
    otherwise: str
    against: str | None = None


def confirm(choices: Sequence[Choice], reading: Reading, columns: Arguments | None = None) -> None:
    """Record each choice as confirmed or as assumed. `columns` is what the user has named."""
    doubts: list[Choice] = []
    for choice in choices:
        if choice.against:
            assume(reading, f"{choice.assumed}, but {choice.against}: " + choice.otherwise)
        elif choice.support:
            reading.confirmed.append(f"{choice.assumed}, as {choice.support}")
        else:
            doubts.append(choice)
    if not doubts:
        return
    arguments: dict[str, object] = {}
    roles = dict(columns or {})
    for choice in doubts:
        for name, value in choice.arguments.items():
            if name == "columns" and isinstance(value, Mapping):
                roles |= value
            arguments[name] = roles if name == "columns" else value
    repairs = dict.fromkeys(choice.otherwise for choice in doubts)
    assume(
        reading,
        f"nothing confirms that {', nor that '.join(choice.assumed for choice in doubts)}. If that "
        "is right, pass " + passing(**arguments) + ". If not, " + joined("; ", repairs),
    )


@contextmanager
def accounted_for(reading: Reading, kind: str, place: str) -> Iterator[None]:
    """Read a table within this block: it ends in one warning at most, or in an `InputError`."""
    instead = f"Or tidy it with pandas, and pass {_SHAPES[kind]}"
    try:
        yield
    except InputError as error:
        advice = f". {instead}" if isinstance(error, LayoutError) else ""
        raise InputError(f"{place}: " + message_of(error) + advice) from None
    except MemoryError:
        raise InputError(f"{place}: it does not fit in memory: keep fewer rows") from None
    except (ValueError, LookupError, TypeError, StopIteration, RecursionError) as error:
        # This is a bug of the reader's. The tests listen here, and fail.
        logging.getLogger("cvxcontact.caught").debug("reading %s", place, exc_info=True)
        cause = f"its layout was not understood ({error!r})"
        raise InputError(f"{place}: {cause}: check the file. {instead}") from error
    if reading.assumed:
        warn(f"{place}: " + joined(". Also, ", reading.assumed))


def header_row(table: Table, values: Sequence[int], is_named: bool) -> list[Choice]:
    """The choice of a header, unless it is the first full row."""
    if not table.passed_over:
        return []
    names, (line, row) = [table.header[j] for j in values], table.passed_over[-1]
    are_plain = all(is_sex(x) or says_only(x, COUNTS | SHARES) or holds_age(x) for x in names)
    support = _NAMED if is_named else "its names are plain" if are_plain else None
    taken, passed = (listing(filter(None, cells), 4) for cells in (table.header, row))
    assumed = f"the header is {taken}, and not row {line} ({passed})"
    otherwise = "delete the rows above the header, and correct any cell that should be a number"
    return [Choice(assumed, support, {"columns": {"value": table.names(values)}}, otherwise)]


def numbers_as_ages(
    labels: Sequence[str], name: str, arguments: Arguments, is_named: bool
) -> list[Choice]:
    """The choice to read lone numbers as the lower bounds of bands."""
    matches = [re.fullmatch(r"(?i)(?:x|(?:age|pop)[ _.a-z]*)?(\d+)(\.0*)?", x) for x in labels]
    bounds = sorted(int(match[1]) for match in matches if match)
    if len(bounds) < len(labels) or not (bands := parse_bands(bounds, name=name)):
        return []
    steps = {after - before for before, after in pairwise(bounds)}
    name = "age" if names_age(labels[0]) and not names_age(name) else name
    support = _NAMED if is_named else _support_for_ages(bounds, steps, name)
    shown = [*bands[:2], "...", bands[-1]] if len(bands) > 3 else bands
    otherwise = "give the right labels as " + repair("groups")
    if bounds[0] and steps != {1}:
        otherwise += f"; if each is for all from its age on, as {bounds[0]}+, subtract the next"
    assumed = f"the numbers {listing(bounds, 3)} stand for the ages {', '.join(map(str, shown))}"
    return [Choice(assumed, support, arguments, otherwise)]


def _support_for_ages(bounds: list[int], steps: set[int], name: str) -> str | None:
    if steps == {1}:  # a short run could as well be codes for bands, or only the children
        is_long = len(bounds) > 25 and (bounds[0] == 0 or names_age(name))
        return "they are single years" if is_long else None
    if bounds[0] == 0 and names_age(name):
        return f"they start at 0 under {name!r}"
    is_even = len(bounds) > 2 and (len(steps) == 1 or steps == {1, 4, 5})
    return "they rise evenly from 0" if bounds[0] == 0 and is_even else None


def ages_run_on(ages: EvenAges, people: Array | None, right: Arguments, wrong: Arguments) -> Choice:
    """The choice to stretch lone ages over a gap, or to the end of life."""
    last, before = np.argsort([band.start for band in ages.wide])[[-1, -2]]
    has_gap = sum(a != b for a, b in zip(ages.wide, ages.narrow, strict=True)) > 1
    is_piled_up = people is not None and people[last] > 2 * people[before] and not has_gap
    support = "the last has the people of many years" if is_piled_up else None
    return Choice(ages.doubt, support, right, "pass " + passing(**wrong))


def levels(frame: pd.DataFrame, support: str | None, arguments: Arguments, heading: str) -> Choice:
    """The choice to count columns as levels. `heading` names their head counts in a long table."""
    names = [str(name) for name in frame.columns]
    axis = set(words(str(frame.columns.name or "")))
    if support is None and (are_sexes(names) or axis & SEX_AXES):
        support = "they are the sexes"
    elif support is None and (frame.columns.dtype == bool or _are_opposites(names)):
        support = "they are opposites"
    elif support is None and axis and names_people(heading):
        support = f"{heading!r} counts the people in each"
    assumed = f"{listing(frame.columns)} are levels that count everyone once"
    against = against_levels(frame.to_numpy(), names)
    return Choice(assumed, support, arguments, "keep only those that do", against)


def _are_opposites(names: Sequence[str]) -> bool:
    """Whether one of two names denies the other, as 'unvaccinated' and 'no' do."""
    if len(names) != 2:
        return False
    shorter, longer = sorted(("".join(words(name)) for name in names), key=lambda x: (len(x), x))
    is_negated = re.fullmatch(rf"(un|non|not?){re.escape(shorter)}", longer)
    return bool(is_negated) or (shorter, longer) in (("no", "yes"), ("n", "y"))


def against_levels(values: Array, names: Sequence[str]) -> str | None:
    """What speaks against adding up the columns of some head counts."""
    if pair := share_beside_count(values):
        return f"{names[pair[0]]!r} looks like {names[pair[1]]!r} as a share"
    if values.shape[1] > 2 and len(values) > 2 and not is_chance_likely(values):
        column, errors = nearest_total(values)
        if np.all(errors < NAMED):
            return f"{names[column]!r} is within {errors.max():.1%} of the sum of the others"
    return None


def count_among_shares(people: Array) -> str | None:
    """A warning if one number is a head count, and all the others are its shares."""
    others = np.sort(people)[:-1]
    are_shares = len(others) > 2 and others.max() < 1 and abs(others.sum() - 1) < 0.005
    if are_shares and people.max() > 100:
        return (
            f"all numbers but {people.max():,.10g} add up to 1, so it looks like their total "
            "beside shares, and not like a group: delete it if so"
        )
    return None


def added_rows(parts: str, people: float, support: str | None) -> Choice:
    """The choice to add up regions, some of which could contain others."""
    assumed = f"no {parts} contains another: they add up to {people:,.0f} people"
    total = round(people) if people > 100 else float(f"{people:.4g}")
    otherwise = "list those to add with " + passing(where=...)
    return Choice(assumed, support, {"total": total}, otherwise)
