"""One list or mapping of shares for all groups, which only the base tells from a prevalence."""

from __future__ import annotations

import copy

from ..._ingest.by_level import as_shares_by_level, read_shares
from ..._labels.align import Strata
from ..._labels.labels import is_labelled
from ..attribute import Attribute, has_evidence, tables_of


def as_meant_for(attribute: Attribute, groups: Strata) -> Attribute:
    """The attribute with a level for each share, if they sum to 1 and fit none of the groups."""
    tables = tables_of(attribute)
    uses_its_levels = has_evidence(attribute) or tables.activity is not None or attribute.given
    if uses_its_levels or attribute.levels != (False, True):
        return attribute
    if (shares := as_shares_by_level(tables.shares, groups)) is None:
        return attribute
    names = shares.index if is_labelled(shares) else range(len(shares))
    table, levels = read_shares(shares.set_axis(list(names)), names, attribute.name, False)
    changed = copy.copy(attribute)
    changed._tables = tables._replace(shares=table, levels=levels)
    return changed.with_homophily(attribute.homophily)
