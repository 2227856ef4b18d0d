"""Known tables in random real layouts: a read is right, warns or raises."""

import os
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import written

SEEDS = int(os.environ.get("LAYOUT_SEEDS", "150"))
SPELLINGS = [
    ("{0}-{1}", "{0}+"),
    ("{0} to {1}", "{0} and over"),
    ("[{0},{2})", "[{0},Inf)"),
    ("{0:02}-{1:02} years", "{0}+ years"),
    ("Y{0}-{1}", "Y_GE{0}"),
    ("{0}", "{0}"),
]


def pick(rng, *options):
    return options[rng.integers(len(options))]


def ages(rng):
    """Bands as we spell them, as a file might, and their lower bounds."""
    starts = [0, *sorted(rng.choice(np.arange(5, 90, 5), rng.integers(2, 7), replace=False))]

    def spelt(closed, last):
        pairs = pairwise(starts)
        return [closed.format(a, b - 1, b) for a, b in pairs] + [last.format(starts[-1])]

    return spelt(*SPELLINGS[0]), spelt(*pick(rng, *SPELLINGS)), starts


def with_decoys(rng, frame):
    size = len(frame)
    decoys = {
        "year": 2021,
        "country": "Chad",
        "id": np.arange(size) + 1,
        "notes": "estimate",
        "median_age": rng.uniform(3, 80, size).round(1),
        "households": rng.integers(10, 9000, size),
        "se": rng.uniform(0, 0.1, size).round(3),
    }
    for name in rng.choice(list(decoys), rng.integers(3), replace=False):
        frame.insert(pick(rng, 0, frame.shape[1]), name, decoys[name])
    return frame


def saved(rng, frame, index=False):
    way = pick(rng, {}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 1})
    title = pick(rng, "", "", "Table 3\n", "Census of 2021\n\n", "# exported\n")
    return written(title + frame.to_csv(index=index, **way) + pick(rng, "", "\nSource: a survey\n"))


def population(rng):
    ours, theirs, starts = ages(rng)
    levels = pick(rng, ["population"], ["female", "male"], ["north", "south", "east"])
    people = rng.integers(200, 90000, (len(ours), len(levels)))
    frame = pd.DataFrame(people, pd.Index(theirs, name=pick(rng, "age", "Age group")), levels)
    if len(levels) > 1 and rng.random() < 0.5:
        name = pick(rng, "Total", "everyone", "nation", "persons")
        frame.insert(pick(rng, 0, len(levels)), name, frame.sum(axis=1))
    if total := rng.random() < 0.4:
        frame.loc[pick(rng, "Total", "All ages", "999", "everyone")] = frame.sum()
    shape = pick(rng, "down", "down", "long", "across") if len(levels) > 1 else "down"
    if shape == "long":
        frame = frame.rename_axis(columns="kind").stack().rename(pick(rng, "n", "value", "pop"))
    frame = (frame.T.rename_axis("kind") if shape == "across" else frame).reset_index()
    if shape == "down" and not total and rng.random() < 0.2:
        frame = frame.iloc[:, 1:]
        frame.insert(0, "age_min", starts)
        frame.insert(1, "age_max", [*np.subtract(starts[1:], 1), 100])
    return cc.read_population, saved(rng, with_decoys(rng, frame)), ours, people


def prevalence(rng):
    ours, theirs, _ = ages(rng)
    people = rng.integers(1, 60, len(ours)) * 1000
    shares = rng.integers(1, pick(rng, 10, 1000), len(ours)) / 1000
    columns = pick(
        rng,
        {"coverage": shares},
        {"coverage (%)": (shares * 100).round(1)},
        {"uptake": [f"{100 * share:.1f}%" for share in shares]},
        {"cases per 1,000": (shares * 1000).round()},
        {"people_per_hundred": (shares * 100).round(1)},
        {"vaccinated": (shares * people).round(), "population": people},
        {"n": people, "positive": (shares * people).round(), "prevalence": shares},
    )
    frame = with_decoys(rng, pd.DataFrame({"age": theirs} | columns))
    return cc.read_prevalence, saved(rng, frame), ours, shares[:, None]


def matrix(rng):
    ours, theirs, _ = ages(rng)
    contacts = rng.uniform(0.1, 9, (len(ours), len(ours))).round(2)
    names = pick(rng, ("participant", "contact"), ("age_from", "age_to"), ("part_age", "cnt_age"))
    frame = pd.DataFrame(contacts, *(pd.Index(theirs, name=name) for name in names))
    frame = pick(rng, frame, frame.T)
    if rng.random() < 0.4:
        path = saved(rng, with_decoys(rng, frame.stack().rename("contacts").reset_index()))
    else:
        if rng.random() < 0.4:
            frame[pick(rng, "Total", "any")] = frame.sum(axis=1).round(2)
        path = written(frame.to_string()) if rng.random() < 0.4 else saved(rng, frame, index=True)
    return lambda path: cc.describe_file(path).result, path, ours, contacts


@pytest.mark.parametrize("table", [population, prevalence, matrix])
def test_no_read_is_wrong_in_silence(table):
    right = 0
    for seed in range(SEEDS):
        read, path, labels, numbers = table(np.random.default_rng(seed))
        with warnings.catch_warnings(record=True) as held:
            warnings.simplefilter("always")
            try:
                found = pd.DataFrame(read(path))
            except cc.InputError:
                continue
        same = found.shape == numbers.shape and np.allclose(found, numbers)
        same = same and found.index.tolist() == labels
        assert same or held, f"seed {seed}:\n{Path(path).read_text()}\n{found}"
        right += same
    assert right > 0.85 * SEEDS
