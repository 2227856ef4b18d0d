"""Which columns of a table by group label its rows: groups, bounds of bands, levels and keys."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import InputError, listing
from ..._labels.age_labels import Worded, bands_within, holds_age, split_ages, without_shared_words
from ..._labels.ages import OLDEST, looks_like_age, names_age, not_ages, parse_bands
from ..._repairs import message_of
from .. import names
from ..header import could_label
from ..names import words
from ..reading import Reading, leave_out, passing
from ..table import Table

_LOWER = {"min", "minimum", "lower", "low", "lo", "start", "from", "lb", "von"}
_UPPER = {"max", "maximum", "upper", "high", "hi", "end", "to", "ub", "bis"}


def labels_in(table: Table, j: int) -> list[str]:
    """A column's distinct labels, without those of totals and of people of unknown age."""
    labels = table.body.labels(j)[1]
    labels = [
        label
        for label in labels
        if label and not names.is_total(label) and not names.is_unknown(label)
    ]
    codes = [label for label in labels if re.fullmatch(r"9{3,}|-[19]+|888", label)]
    return [label for label in labels if label not in codes] if len(codes) == 1 else labels


def age_column(table: Table) -> int | None:
    """The column named for age, or else the one that holds ages."""
    # The few people under AGE8084_MALE could pass for ages, but its neighbours show what it is.
    one_age_each = split_ages(table.header)
    ranks, texts = {}, {}
    for j, name in enumerate(table.header):
        is_text = j not in table.numeric
        # A header such as AGE5P reads as an age itself, but stands over bands and not over numbers.
        if looks_like_age(name) and not (names_age(name) and is_text):
            continue
        # Not so 'median age' or 'old-age dependency ratio', nor the people 'aged 5 to 9'.
        is_named = names_age(name) and not names.names_summary(name)
        is_named &= is_text or not (holds_age(name) or j in one_age_each)
        labels = labels_in(table, j)
        if rank := _rank_as_ages(labels, is_named, is_text):
            ranks[j] = rank
        elif (is_named or is_text) and len(labels) > 1:
            texts[j] = labels
    if ranks:
        return min(ranks, key=ranks.__getitem__)
    return next((j for j in texts if _has_ages_among_words(texts[j])), None)


def _rank_as_ages(labels: list[str], is_named: bool, is_text: bool) -> tuple[float, ...]:
    """How well a column would do for the ages, the best lowest. Empty if it would not."""
    are_bands = parse_bands(labels, lone_numbers=False)
    if not is_named:
        return (2,) if are_bands and not all(x.startswith("<") for x in labels) else ()
    if are_bands:
        return (0,)
    if bounds := parse_bands(labels):
        # A flag such as 'age_known' holds no ages. Of two bounds the lower starts first.
        return 1, set(labels) <= {"0", "1"}, min(bounds).start
    return (3,) if is_text and len(labels) > 1 else ()


def _has_ages_among_words(labels: list[str]) -> bool:
    if len(labels) <= OLDEST and (not_ages(labels) or bands_within(labels)):
        return True
    worded = [label for label in labels if not names.is_date(label)]
    bands = parse_bands({part.age for part in split_ages(worded).values()}) or []
    meet = {band.start for band in bands} & {band.stop for band in bands}
    return bool(meet) and min(bands).start == 0


def group_column(table: Table) -> list[int]:
    """The column that labels the rows, if one does."""
    if (aged := age_column(table)) is not None:
        return [aged]
    header, width = table.header, table.width
    named = [j for j in range(width) if {"group", "label", "class", "band"} & set(words(header[j]))]
    sizes = {j: len(labels_in(table, j)) for j in range(width) if j not in table.numeric}
    worded = [j for j in sizes if sizes[j]]
    if named and named[0] not in worded:
        return named[:1]
    if worded:
        return [min(worded, key=lambda j: (sizes[j] == 1, is_key_column(table, j), j not in named))]
    first = labels_in(table, 0)  # its numbers may be lower bounds, or codes
    if width > 1 and could_label(first) and (not header[0] or _LOWER & set(words(header[0]))):
        if any(header) or min(map(float, first), default=0) == 0:
            return [0]
        raise InputError(
            f"its first column ({listing(first, 3)}) could hold ages or values: add a header row, "
            "or pass " + passing(columns={"group": 0})
        )
    labels_each_row = len(first) > 1 and len(first) == table.body.height
    return [0] if width > 1 and names.is_key(header[0]) and labels_each_row else []


def upper_bound_column(table: Table, lower: int) -> int | None:
    """The column with the other end of each band, if the groups are lower bounds."""
    rows = table.body.column(lower)
    if not "".join(labels_in(table, lower)).isdecimal():
        return None
    for j, name in enumerate(table.header):
        is_upper = bool(_UPPER & set(words(name)))
        if j == lower or not (is_upper or j in table.numeric):
            continue
        pairs = {
            (int(a), b) for a, b in zip(rows, table.body.column(j), strict=True) if a.isdecimal()
        }
        starts, ends = zip(*sorted(pairs), strict=True)
        stops = [int(x) if x.isdecimal() else OLDEST for x in ends]
        if np.less(stops, starts).any():
            continue
        gaps = set(np.subtract(starts[1:], stops[:-1]).tolist())
        if is_upper and names_age(name):
            return j
        in_order = min(gaps, default=0) >= 0 and len(set(starts)) == len(pairs)
        if j == lower + 1 and in_order and (is_upper or (len(starts) > 2 and gaps in ({0}, {1}))):
            return j
    return None


def is_key_column(table: Table, j: int) -> bool:
    """Whether a column tells stacked tables apart: by its name, or because it holds dates."""
    labels = table.body.labels(j)[1]
    measured = j in table.numeric and not table.is_beside(j)  # as are the counts of a 'first dose'
    return (names.is_key(table.header[j]) and not measured) or all(map(names.is_date, labels))


def splitting_columns(table: Table, labelling: Sequence[int], others: Sequence[int]) -> list[int]:
    """Of the other columns, the fewest that tell apart the rows which have the same labels.

    Keys come first. A column of numbers counts only if they could be codes.
    """

    def refined(rows: Array, j: int) -> Array:
        codes, labels = table.body.labels(j)
        return pd.factorize(rows * len(labels) + codes)[0]

    def is_label(j: int) -> bool:
        codes, labels = table.body.labels(j)
        is_key = is_key_column(table, j)
        if not is_key and names.is_aside(table.header[j]):
            return False
        if j not in table.numeric or all(map(names.is_date, labels)):
            return True
        are_whole = all(label.isdecimal() or names.is_total(label) for label in labels)
        if not is_key and not (are_whole and np.bincount(codes).min() > 1):
            return False
        if not labelling:
            return True
        # A code recurs with many groups. A count, as under 'first dose', belongs to a few.
        codes, groups = table.body.labels(labelling[0])
        groups_per_label = (refined(codes, j).max() + 1) / len(labels)
        return len(groups) == 1 or groups_per_label >= np.clip(len(groups) / 4, 1.5, 3)

    def rank(j: int) -> tuple[bool, bool, bool]:
        names_each_row = len(table.body.labels(j)[1]) == table.body.height
        return not is_key_column(table, j), names_each_row, j in table.numeric

    rows, splitting = reduce(refined, labelling, np.zeros(table.body.height, dtype=np.int64)), []
    for j in sorted(filter(is_label, others), key=rank):
        if (finer := refined(rows, j)).max() > rows.max():
            rows = finer
            splitting.append(j)
    return sorted(splitting)


def refuse_stacked(table: Table, keys: Sequence[int], can_sum: bool) -> None:
    """Raise if there are any such columns."""
    if not keys:
        return
    finest = max(keys, key=lambda j: len(table.body.labels(j)[1]))
    if not splitting_columns(table, [finest], [j for j in keys if j != finest]):
        keys = [finest]  # each state lies in one region
    error = names.stacked({table.name(j): table.body.labels(j)[1] for j in keys}, "tables")
    if len(keys) > 1 or all(map(names.is_date, table.body.labels(keys[0])[1])):
        raise error
    name, advice = table.name(keys[0]), "; or, if these are the levels of an attribute, pass "
    advice += passing(columns={"level": name})
    if can_sum:
        advice += "; or add them up with " + passing(sum_over=name)
    raise InputError(message_of(error) + advice)


def by_level(parts: Mapping[int, Worded], counts: bool, reading: Reading) -> dict[int, Worded]:
    """The labels that make a full table of ages by level, with short names for the levels."""
    sets: dict[str, dict[str, int]] = defaultdict(dict)
    for position, (age, rest) in parts.items():
        band = str(bands[0]) if (bands := parse_bands([age])) else age
        sets[rest].setdefault(band, position)  # UNDER5 says again what AGE04 does
    shares = [rest for rest in sets if names.names_share(rest)]
    others = [rest for rest in sets if rest not in shares]
    wanted, unwanted = (others, shares) if counts else (shares, others)
    if wanted and unwanted:
        leave_out(reading, f"{listing(unwanted)}, which are {'shares' if counts else 'no shares'}")
    wanted = wanted or unwanted
    fullest = max((sets[rest].keys() for rest in wanted), key=len)
    kept = [rest for rest in wanted if sets[rest].keys() == fullest]
    if partial := [rest for rest in wanted if rest not in kept]:
        doubt = f"they have other ages than {listing(kept, 3)}, so check that they are no levels"
        leave_out(reading, listing(partial, 3), doubt)
    short = dict(zip(kept, without_shared_words(kept), strict=True))
    return {
        position: Worded(parts[position].age, short[rest])
        for rest in kept
        for position in sets[rest].values()
    }
