"""What is known of an attribute: its arguments, checked but not yet joined to a base."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from ..._arrays import Rows
from ..._errors import InputError
from ..._ingest.by_level import LevelValues, read_activity
from ..._ingest.evidence import Reports
from ..record.steps import Input
from ..tally import overall_homophily
from .borrowing import LevelTable
from .estimate import Estimate
from .forms import Homophily, checked_homophily
from .level_evidence import Mixing, Origin, Reported, read_mixing, read_reported
from .odds import Odds
from .participants import ParticipantCounts, Participants, read_participants
from .source_pattern import Like, SourcePattern, source_patterns

# A mapping's keys are labels of any kind, and the type of a key is invariant.
Prevalence: TypeAlias = Rows | Mapping[Any, object] | pd.Series | pd.DataFrame
Activity: TypeAlias = Rows | Mapping[Any, object] | pd.Series | pd.DataFrame
Levels: TypeAlias = Iterable[Hashable]


class Knowledge(TypedDict, total=False):
    """The arguments of an attribute that can be replaced. None removes one."""

    homophily: Homophily
    activity: Activity | None
    mixing: Mixing | None
    reported: Reported | None
    like: Like | None
    estimate: Estimate | None
    borrowed: bool
    participants: ParticipantCounts | None


class Tables(NamedTuple):
    """What an attribute was given, in the order of its levels."""

    levels: pd.Index
    shares: LevelValues
    given: str | None = None
    homophily: Homophily = None
    activity: LevelValues | None = None
    mixing: LevelTable | None = None
    mixing_origin: Origin = Origin()
    reported: Reports | None = None
    reported_origin: Origin = Origin()
    like: tuple[SourcePattern, ...] | None = None
    estimate: Estimate | None = None
    borrowed: bool = False
    participants: Participants | None = None
    origins: tuple[Input, ...] = ()
    homophily_of_like: float = math.nan


def updated(tables: Tables, changes: Knowledge) -> Tables:
    """The tables with some arguments read or removed."""
    levels = tables.levels
    if "homophily" in changes:
        homophily = checked_homophily(changes["homophily"], levels.name, levels)
        tables = tables._replace(homophily=homophily)
    if "borrowed" in changes:
        if not isinstance(borrowed := changes["borrowed"], bool | np.bool_):
            raise InputError(f"borrowed must be True or False, not {borrowed!r}")
        tables = tables._replace(borrowed=bool(borrowed))
    if "participants" in changes:
        counts = changes["participants"]
        participants = None if counts is None else read_participants(counts, levels)
        tables = tables._replace(participants=participants)
    if "activity" in changes:
        activity = changes["activity"]
        tables = tables._replace(
            activity=None if activity is None else read_activity(activity, levels)
        )
    if "mixing" in changes:
        mixing = changes["mixing"]
        table, origin = (None, Origin()) if mixing is None else read_mixing(mixing, levels)
        tables = tables._replace(mixing=table, mixing_origin=origin)
    if "reported" in changes:
        reported = changes["reported"]
        reports, origin = (None, Origin()) if reported is None else read_reported(reported, levels)
        tables = tables._replace(reported=reports, reported_origin=origin)
    if "like" in changes:
        like = changes["like"]
        patterns = None if like is None else source_patterns(like, levels, _behind_like(tables))
        measured = overall_homophily(*(x.contacts for x in patterns)) if patterns else math.nan
        tables = tables._replace(like=patterns, homophily_of_like=measured)
    if "estimate" in changes:
        tables = tables._replace(estimate=changes["estimate"])
    _refuse_contradictions(tables)
    return tables


def _behind_like(tables: Tables) -> float | None:
    """The participants, unless they are those of a table."""
    if tables.participants is None or tables.mixing is not None or tables.reported is not None:
        return None
    return tables.participants.total


def _refuse_contradictions(tables: Tables) -> None:
    """Refuse two inputs that fix the same thing."""
    name, homophily = tables.levels.name, tables.homophily
    if tables.mixing is not None and homophily is not None:
        raise InputError(
            f"{name!r} has both mixing and homophily, but mixing fixes the homophily: give one"
        )
    if tables.reported is not None and tables.activity is not None:
        raise InputError(
            f"{name!r} has both reported and activity, but reported fixes activity: give one"
        )
    has_pattern = tables.like or (tables.estimate and tables.estimate.has_pattern)
    if has_pattern and isinstance(homophily, Odds):
        raise InputError(
            f"{name!r} has its homophily as odds, and a pattern, which has odds of its own: give "
            "the homophily as a number, or leave it out"
        )
