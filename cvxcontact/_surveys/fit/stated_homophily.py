"""Joining a stated homophily to a survey that does not know the contact's level.

A level that keeps to itself also meets the ages at which it is common. The survey has seen that
already, so it is taken out of the survey's pattern, or the homophily would add it a second time.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._arrays import Array
from ..._errors import ContactError, held_warnings
from ..._labels.align import Strata
from ..._labels.labels import extended
from ..._matrices.attribute import Attribute
from ..._matrices.evidence.forms import Homophily
from ..._matrices.matrix import from_parts
from ..._model.stratify import stratify


def correction_for(homophily: Homophily, contacts: Array, people: pd.DataFrame) -> Array | float:
    """The factor on `contacts`, by (group, level, group, level), that leaves their own pattern.

    It is 1 where the homophily cannot be met together with whom each level reports. The result
    then meets the homophily, and keeps as near to those reports as it can.
    """
    try:
        with held_warnings():  # the user's own call of `stratify` gives those that matter
            together = _with_homophily(homophily, contacts, people)
    except ContactError:
        return 1.0
    if not (together > 0).all():
        return 1.0
    # Within a pair of groups, keep a factor for each end's level, and none for the pair of levels.
    logs = np.log(together)
    pattern = np.exp(logs.mean(axis=3, keepdims=True) + logs.mean(axis=1, keepdims=True))
    pattern *= contacts.sum(axis=(1, 3), keepdims=True) / pattern.sum(axis=(1, 3), keepdims=True)
    return pattern / contacts


def _with_homophily(homophily: Homophily, contacts: Array, people: pd.DataFrame) -> Array:
    """The contacts that have this homophily, and the same totals of each stratum with each age."""
    groups, heads = people.index, people.to_numpy().reshape(-1, 1)
    by_group = people.sum(axis=1).to_numpy()
    base = from_parts(contacts.sum(axis=(1, 3)) / by_group[:, None], by_group, Strata(groups))
    means = contacts.sum(axis=3).reshape(len(heads), -1) / heads
    reported = pd.DataFrame(means, extended(groups, [people.columns]), groups)
    attribute = Attribute.from_counts(people.columns.name, people, homophily, reported=reported)
    return (heads * stratify(base, attribute).to_numpy()).reshape(contacts.shape)
