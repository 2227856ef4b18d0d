"""Measured homophily and patterns, from the totals that `scripts/build_known.py` computes."""

from __future__ import annotations

import json
from importlib.resources import files

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._labels.align import Strata
from ..._labels.labels import SEX_AXES, extended, find, folded
from ..._matrices.matrix import ContactMatrix, from_parts
from ..._matrices.record.events import BuiltIn
from ..._matrices.record.steps import Credit, begun
from ..._repairs import repair

SOURCES = ("POLYMOD", "GlobalMix")
# What `like=` measures on the list of each survey's countries, by age and sex.
_SPREADS = {"POLYMOD": 0.064, "GlobalMix": 0.103}


def known_homophily() -> pd.DataFrame:
    """Measured values of homophily, each with its source and a caveat.

    The columns are `attribute`, `setting`, `place`, `year`, `h`, `low`, `high`, `source` and
    `note`. `low` and `high` are the ends of a 95% bootstrap interval, where the diaries are public.

    Examples
    --------
    >>> known = cc.known_homophily()
    >>> known.query("attribute == 'race' and setting == 'home'").h.tolist()
    [0.757]
    """
    parts = []
    for name in ("measured_homophily.csv", "published_homophily.csv"):
        with files(__package__).joinpath(name).open("rb") as file:
            parts.append(pd.read_csv(file, dtype={"year": "Int64", "low": float, "high": float}))
    return pd.concat(parts, ignore_index=True)


def known_pattern(attribute: str, setting: str = "all", source: str | None = None) -> ContactMatrix:
    """A survey's contacts by age and sex, for `like=`. Its `source` has the credit and the terms.

    Parameters
    ----------
    attribute : {'sex'}
    setting : {'all', 'home', 'work', 'school', 'other'}
    source : {'POLYMOD', 'GlobalMix'}, optional
        Eight European countries, the default; or Guatemala, India, Mozambique and Pakistan.

    Examples
    --------
    >>> round(cc.known_pattern("sex", "work").homophily("sex"), 2)
    0.27
    """
    if folded(attribute) not in SEX_AXES:
        raise InputError(
            f"a pattern is known only for 'sex', not for {attribute!r}: give a value of "
            "h, as listed by "
            + repair("known_homophily", text="known_homophily()")
            + ", or measure one with "
            + repair("read_survey")
        )
    patterns = json.loads(files(__package__).joinpath("patterns.json").read_text("utf-8"))
    name = SOURCES[find(source or SOURCES[0], SOURCES, "source")]
    survey = patterns[name]
    by_setting = survey["contacts"]
    choices = ["all", *by_setting]
    wanted = choices[find("all" if setting is None else setting, choices, "setting")]
    settings = by_setting if wanted == "all" else [wanted]
    contacts = np.sum([by_setting[key] for key in settings], axis=0)
    people = np.array(survey["participants"], float)
    sexes = pd.Index(["female", "male"], name="sex")
    index = extended(pd.Index(survey["ages"], name="age"), [sexes])
    what = f"the contacts by age and sex in the {name} survey"
    record = begun(BuiltIn(what, wanted), credits=[Credit(name, survey["source"], _SPREADS[name])])
    return from_parts(contacts / people[:, None], people, Strata(index), record)
