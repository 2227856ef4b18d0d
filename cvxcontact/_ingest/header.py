"""Finding a table among a file's cells: its titles, its header and its body."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import compress, pairwise

import numpy as np

from .._arrays import Array
from .._labels.age_labels import holds_age
from .._labels.ages import OLDEST, looks_like_age, names_age, parse_bands
from .._progress import steps
from .cells.grid import Grid
from .cells.numbers import ABSENT, BLANK, NUMBER, TEXT, kinds, stands_for_a_number
from .names import is_aside, is_date, is_key, is_total, is_unknown
from .reading import LayoutError
from .table import Table, are_units


def find_table(grid: Grid, is_header: Callable[[list[str], Array], bool]) -> Table:
    """`is_header` judges the first row with numbers, since labels can be numbers too."""
    kind = kinds(grid)
    if not (kind == NUMBER).any():
        raise LayoutError("it has no numbers: check the file, and its sheet or separator")
    texts = [grid.row(i) for i in steps(range(len(kind)), "Reading")]
    _mark_years_as_words(texts, kind)
    filled = (kind != BLANK).sum(axis=1)
    usual = np.median(filled[(kind == NUMBER).any(axis=1)])
    valued = np.array(list(map(_has_values, texts, kind)))
    first = _after_titles(texts, kind, int((valued & (filled > usual / 2)).argmax()))
    headers = [i for i in range(first) if _spans(kind[i], kind[first:], usual)]
    head = max(headers, key=lambda i: (*_header_fitness(texts[i]), i), default=None)
    has_room = head is None or not _is_final(texts[head], kind[first], usual)
    if has_room and valued[first + 1 :].any() and is_header(texts[first], kind[first:]):
        head = first
    own_header = [""] * grid.width if head is None else texts[head]
    head, start = (first, first) if head is None else (head, head + 1)
    higher = {int(grid.lines[i]): texts[i] for i in headers if i < head}
    header, is_joined = _completed(own_header, list(higher.values()))
    below = [i for i in range(start, len(texts)) if texts[i] != own_header]
    rows = list(filter(_test_of_body(texts, header, first, valued, filled / usual), below))
    if not rows:
        raise LayoutError("it has a header but no rows of numbers: check the file")
    return Table(
        above=texts[:head],
        header=header,
        body=grid.take(rows),
        numeric=_numeric_columns([texts[i] for i in rows], kind[rows]),
        units=texts[start : rows[0]],
        outside={int(grid.lines[i]): texts[i] for i in sorted(set(below) - set(rows))},
        passed_over=list(higher.items()),
        is_joined=is_joined,
    )


def _mark_years_as_words(texts: list[list[str]], kind: Array) -> None:
    """Years above another row of words, such as their units, are a part of the header."""
    first, *others = np.flatnonzero((kind[:, 1:] == NUMBER).any(axis=1)).tolist() or [0]
    years = list(compress(texts[first], kind[first] == NUMBER))
    is_above_words = others and others[0] > first + 1 and (kind[first + 1] == TEXT).sum() > 1
    if is_above_words and len(years) > 1 and all(map(is_date, years)):
        kind[first, kind[first] == NUMBER] = TEXT


def _test_of_body(
    texts: list[list[str]], header: list[str], first: int, valued: Array, fullness: Array
) -> Callable[[int], bool]:
    """Which rows are in the body. Notes are not. A group is, even if its cells are spoilt."""
    full, last = valued & (fullness > 0.5), np.flatnonzero(valued)[-1]
    after = (i for i in range(len(full) - 1 - full[::-1].argmax(), len(texts)) if not valued[i])
    end = next((i for i in after if not looks_like_age(texts[i][0])), len(texts))

    def is_in_body(i: int) -> bool:
        if i >= first and full[i]:
            return True
        label, *others = [cell for cell in texts[i] if cell] or [""]
        is_group = label in filter(None, header[1:]) or looks_like_age(label)
        if i < first:
            return is_group and not others
        if i > end and fullness[i] <= 0.5:  # a numbered footnote
            return False
        return bool(is_group or (i < last and (valued[i] or fullness[i] >= 1)))

    return is_in_body


def heads_groups(row: list[str], kind: Array) -> bool:
    """Whether the first row with numbers holds ages, years or quantiles. `kind` starts with it."""
    cells = list(compress(row, kind[0] == NUMBER))
    starts_with_age = looks_like_age(row[0])
    if all(re.fullmatch(r"(19|20)\d\d|[\d.]+%", cell) for cell in cells) and names_age(row[0]):
        return not starts_with_age and not (holds_age(row[0]) or is_unknown(row[0]))
    is_first_group = starts_with_age and not names_age(row[0]) and (kind[:, 0] == TEXT).all()
    if is_first_group or is_total(row[0]) or not could_label(cells):
        return False
    if not row[0] or (names_age(row[0]) and not starts_with_age and not holds_age(row[0])):
        return True
    has_caption = kind[0, 0] == TEXT and not starts_with_age
    if len(cells) > 2 and min(map(float, cells)) == 0 and (has_caption or len(kind) == 2):
        return True
    return _has_names_over_numbers(row, kind)


def _has_names_over_numbers(row: list[str], kind: Array) -> bool:
    """Any other word than these among the numbers is a spoilt cell, in a row of values."""
    over_numbers = compress(row, ((kind[1:] == NUMBER).mean(axis=0) > 0.5) & (kind[0] == TEXT))
    tests = looks_like_age, names_age, is_total, is_key, is_aside
    return sum(map(looks_like_age, row)) > 1 and any(
        test(x) for x in over_numbers for test in tests
    )


def heads_matrix(row: list[str], kind: Array) -> bool:
    """The same for a wide matrix, whose shape tells too."""
    is_square = kind.shape[0] == kind.shape[1] > 2
    has_corner = kind[0, 0] == BLANK or (kind[0, 0] != NUMBER and (kind[1:, 0] == NUMBER).all())
    if is_square and has_corner and all(map(str.isdecimal, row[1:])):
        return True  # codes, as of regions
    valued = np.isin(kind, (NUMBER, ABSENT))
    numeric = valued[1:].any(axis=0)
    if not could_label(list(compress(row, numeric & (kind[0] == NUMBER)))):
        return False
    shown = kind[0][numeric]
    is_spare_row = valued.any(axis=1).sum() == len(shown) + 1
    return bool((len(shown) > 1 and shown[0] == BLANK) or TEXT in shown or is_spare_row)


def could_label(cells: Sequence[str]) -> bool:
    """Whether numbers could be ages or positions: whole, small, and in order."""
    if not all(looks_like_age(cell) and re.fullmatch(r"\d+(\.0*)?", cell) for cell in cells):
        return False
    numbers = [x for x in map(float, cells) if x < OLDEST]  # the others are Excel's dates
    gaps = [after - before for before, after in pairwise(numbers)]
    return all(gap > 0 for gap in gaps) or all(gap < 0 for gap in gaps)


def _is_final(header: list[str], first: Array, usual: float) -> bool:
    """Whether a header leaves no room for another in the first row with numbers."""
    if sum(map(looks_like_age, header)) > max(usual / 2, 1):
        return True
    return all(header) and len(set(header)) == len(header) and bool((first == NUMBER).all())


def _completed(header: list[str], higher: list[list[str]]) -> tuple[list[str], bool]:
    """A header with the names that stand higher, and whether two rows were joined for it.

    They are joined if that alone tells its columns apart, as 'Males' over a run of ages does.
    """
    names = [name for name in header if name]
    if higher and len(set(names)) < len(names):
        spanning = list(higher[-1])
        for j in range(1, len(spanning)):
            spanning[j] = spanning[j] or spanning[j - 1]
        joined = [f"{over} {name}".strip() for over, name in zip(spanning, header, strict=True)]
        if len(set(joined)) == len(joined):
            return joined, True
    for row in reversed(higher):
        header = [name or over for name, over in zip(header, row, strict=True)]
    return header, False


def _numeric_columns(texts: list[list[str]], kind: Array) -> list[int]:
    """The columns of mostly numbers, or of nothing but the marks for withheld ones."""
    withheld = [j for i, j in np.argwhere(kind == TEXT) if stands_for_a_number(texts[i][j])]
    held, worded = np.isin(kind, (NUMBER, ABSENT)).sum(axis=0), (kind == TEXT).sum(axis=0)
    # Beside words and no number, a cell such as 'none' is a label too.
    has_numbers = (kind == NUMBER).any(axis=0) | (worded == 0)
    mostly_numbers = has_numbers & (held > 0) & (held >= worded)
    all_withheld = (worded > 0) & (worded == np.bincount(withheld, minlength=len(worded)))
    all_withheld[0] = False
    return np.flatnonzero(mostly_numbers | all_withheld).tolist()


def _has_values(row: list[str], kind: Array) -> bool:
    """Whether a row holds values, or says that they are missing, or has spoilt ones."""
    if NUMBER in kind or any(cell.startswith("#") for cell in row[1:] if cell.endswith("!")):
        return True
    cells = [cell for cell in row if cell]
    if len(cells) > 1 and looks_like_age(cells[0]) and not names_age(cells[0]):
        has_more_ages = any(parse_bands([x]) for x in cells[1:] if not stands_for_a_number(x))
        is_all_ages = len(cells) > 2 and all(map(looks_like_age, cells))
        if not has_more_ages and not is_all_ages:
            return True
    # Dashes with no label beside them are a row of units.
    return ABSENT in kind and (kind[0] == TEXT or any(cell.isalpha() for cell in cells))


def _after_titles(texts: list[list[str]], kind: Array, first: int) -> int:
    """Skip lines such as `Year,2020` that stand above a header of words."""
    for i in range(first, min(first + 12, len(kind) - 2)):
        if kind[i, 0] != TEXT or (kind[i] != BLANK).sum() > 2 or looks_like_age(texts[i][0]):
            break
        below = kind[i + 2 :]
        numeric = (below == NUMBER).sum(axis=0) > len(below) / 2
        worded = numeric.any() and (kind[i + 1][numeric] == TEXT).all()
        of_ages = any(looks_like_age(row[0]) for row in texts[i + 2 : i + 5])
        if worded and not _has_values(texts[i + 1], kind[i + 1]) and (of_ages or first == 0):
            return i + 2 + int((below == NUMBER).any(axis=1).argmax())
    return first


def _spans(row: Array, below: Array, usual: float) -> bool:
    """Whether a row has words over the columns of numbers, unlike a title."""
    numeric = (below == NUMBER).sum(axis=0) > (below == TEXT).sum(axis=0)
    worded = row[numeric] == TEXT
    return bool((row != BLANK).sum() >= usual / 2 and worded.sum() > 0.4 * len(worded))


def _header_fitness(row: list[str]) -> tuple[bool, bool]:
    """A row of units, or of one word repeated, is not the header."""
    cells = [cell for cell in row if cell]
    return not are_units(row), len(set(cells)) == len(cells)
