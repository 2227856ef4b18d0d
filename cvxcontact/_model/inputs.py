"""A base matrix and its attributes, joined into the numbers that the conditions are about."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, divide, indicator
from .._errors import InputError, listing
from .._ingest.evidence import reported_contacts
from .._labels.labels import extended, order_of, refuse_repeats
from .._matrices import balancing
from .._matrices.attribute import Attribute, as_meant_for, is_neutral, tables_of
from .._matrices.evidence.estimate import JoinedEstimate
from .._matrices.evidence.forms import Homophily, Odds, odds_table
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from . import limits
from .evidence import (
    Evidence,
    by_own_levels,
    implied_shares,
    mixing_evidence,
    pattern_ratio,
    reported_evidence,
    warn_if_only_shares,
    with_level_totals,
)


class Inputs:
    """The strata, their people, and their contacts under proportionate mixing.

    A *level* here combines one level of each attribute, and a stratum is a (group, level).
    """

    def __init__(
        self,
        base: ContactMatrix,
        attributes: Sequence[Attribute],
        limit: limits.Limit = limits.NEWTON,
    ) -> None:
        self.base = checked_matrix(base, "base")
        contacts, heads, groups = parts_of(base)
        attributes = [
            as_meant_for(given, groups) for given in _checked_attributes(attributes, base)
        ]
        self.attributes = tuple(attributes)
        levels = [tables_of(attribute).levels for attribute in attributes]
        shape = [len(labels) for labels in levels]
        self.size = len(heads) * math.prod(shape)
        limits.check(self.size, limit)
        self._is_dense = limit.strata <= limits.NEWTON.strata
        self.strata = replace(groups, index=extended(groups.index, levels))
        self.codes = np.indices(shape).reshape(len(shape), -1)
        """Each attribute's own level, in each level."""
        self.group = np.repeat(np.arange(len(heads)), self.codes.shape[1])
        self.between = balancing.balanced_contacts(contacts, heads)
        self.balancing = balancing.total_change(contacts, heads, self.between, groups.index)

        self.estimates: dict[str, JoinedEstimate] = {}
        self._uncorrected: Collection[str] = ()
        for attribute in attributes:
            if (estimate := tables_of(attribute).estimate) is not None:
                self.estimates[attribute.name] = JoinedEstimate(estimate, groups, heads)
        self._prevalence, activity = self._prevalence_and_activity()
        self.people = (heads[:, None] * self._prevalence).ravel()
        self.reported: list[Evidence] = []
        self.mixing: list[Evidence] = []
        self._read_evidence()
        self._take_activity(activity)

    def _take_activity(self, activity: Array) -> None:
        mean = (self._prevalence * activity).sum(axis=1, keepdims=True)
        self.activity = divide(activity, mean, 1.0).ravel()
        self.shares = divide(self._prevalence * activity, mean)
        """Each level's share of the contacts that its group makes."""
        if self.reported or self.mixing:
            self._take_implied_activity()

    def with_activity_times(self, factors: Array) -> Inputs:
        """The inputs with another activity by (group, level), as far as evidence leaves it open."""
        changed = copy.copy(self)
        for name in ("proportionate", "proportionate_means", "prior"):
            vars(changed).pop(name, None)
        changed._take_activity(self.activity.reshape(factors.shape) * factors)
        return changed

    def without_evidence_of(self, names: Collection[str]) -> Inputs:
        """The inputs with the activity that some attributes' tables imply, but not the tables."""
        changed = copy.copy(self)
        changed.mixing = [table for table in self.mixing if table.attribute not in names]
        changed.reported = [table for table in self.reported if table.attribute not in names]
        return changed

    def without_correction_of(self, names: Collection[str]) -> Inputs:
        """The inputs for a caller that varies these attributes' homophily, and so corrects them."""
        changed = copy.copy(self)
        for name in ("pattern", "prior"):
            vars(changed).pop(name, None)
        changed._uncorrected = names
        return changed

    def correction(self, name: str, homophily: Homophily) -> Array | float:
        """The factor on the prior between strata that a survey's fit needs at this homophily."""
        estimate, codes = self.estimates.get(name), self.codes[self.position(name)]
        if estimate is None or not estimate.follows_homophily:
            return 1.0
        return estimate.correction(homophily)[:, codes][..., codes].reshape(self.size, self.size)

    def with_tables_from(self, contacts: Array, names: Collection[str]) -> Inputs:
        """The inputs with some attributes' tables summed from a `cube` of contacts.

        `with_activity_times` must follow, and takes the activity that these tables imply.
        """
        changed = copy.copy(self)
        pairs, with_groups = contacts.sum(axis=(0, 2)), contacts.sum(axis=3)
        changed.mixing = [
            table._replace(contacts=by_own_levels(pairs, table.codes, 0, 1))
            if table.attribute in names
            else table
            for table in self.mixing
        ]
        changed.reported = [
            table._replace(contacts=by_own_levels(with_groups, table.codes, 1))
            if table.attribute in names
            else table
            for table in self.reported
        ]
        return changed

    def people_by(self, codes: Array) -> Array:
        """The people in each group and each of one attribute's levels."""
        return by_own_levels(self.people.reshape(self._prevalence.shape), codes, 1)

    def _read_evidence(self) -> None:
        groups = parts_of(self.base).strata
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            tables, name = tables_of(attribute), attribute.name
            if tables.reported is None and tables.mixing is None:
                continue
            people = self.people_by(codes)
            if tables.reported is not None:
                means = tables.reported.joined(groups, argument := f"reported of {name!r}")
                contacts = reported_contacts(means, people, groups.index, tables.levels, argument)
                self.reported += [reported_evidence(contacts, name, codes, people, self.between)]
            if tables.mixing is not None:
                self.mixing.append(self._mixing_of(attribute, codes, people))

    def _mixing_of(self, attribute: Attribute, codes: Array, people: Array) -> Evidence:
        tables = tables_of(attribute)
        table = tables.mixing
        # Only `stratify_factored` takes sparse tables.
        if isinstance(table, sparse.sparray) and self._is_dense:
            table = table.toarray()
        heads, total = people.sum(axis=0), self.between.sum()
        fixed = mixing_evidence(attribute, table, codes, heads, total)
        if fixed.sets_activity and not attribute.borrowed:
            by_base = divide(self.between.sum(axis=1), people.sum(axis=1)) @ people
            warn_if_only_shares(table, tables.levels, fixed.contacts.sum(axis=1), by_base)
        return fixed

    def _take_implied_activity(self) -> None:
        self.shares = implied_shares(self.shares, self.between, self.reported, self.mixing)
        self.activity = divide(self.shares, self._prevalence, 1.0).ravel()
        totals = self.row_totals.sum(axis=0)
        self.mixing = [
            with_level_totals(table, by_own_levels(totals, table.codes, 0)) for table in self.mixing
        ]

    def _prevalence_and_activity(self) -> tuple[Array, Array]:
        _, people, strata = parts_of(self.base)
        prevalence = np.ones((len(people), self.codes.shape[1]))
        activity = prevalence.copy()
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            tables = tables_of(attribute)
            shares = tables.shares.joined(strata, people, f"prevalence of {attribute.name!r}")
            given = np.zeros_like(codes)
            if attribute.given is not None:
                parent = self.position(attribute.given)
                given = _given_order(attribute, self.attributes[parent])[self.codes[parent]]
            unknown = (shares.sum(axis=2)[:, given] == 0) & (prevalence * people[:, None] > 0)
            if unknown.any():
                raise InputError(
                    f"the counts of {attribute.name!r} have nobody in "
                    f"{listing(strata.index[unknown.any(axis=1)])}, but the matrix has: add them"
                )
            prevalence *= shares[:, given, codes]
            if tables.activity is not None:
                argument = f"activity of {attribute.name!r}"
                activity *= tables.activity.joined(strata, people, argument)[:, 0, codes]
            if attribute.name in self.estimates:
                activity *= self.estimates[attribute.name].activity[:, codes]
        idle = ((prevalence * activity).sum(axis=1) == 0) & (self.between.sum(axis=1) > 0)
        if idle.any():
            raise InputError(
                f"everyone in {listing(strata.index[idle])} has an activity of 0, but the matrix "
                "gives them contacts: give some of them an activity above 0"
            )
        return prevalence, activity

    def position(self, name: str) -> int:
        """Where the attribute of this name stands."""
        return [attribute.name for attribute in self.attributes].index(name)

    @property
    def row_totals(self) -> Array:
        """The contacts that all people in each (group, level) make."""
        return self.between.sum(axis=1)[:, None] * self.shares

    @cached_property
    def proportionate(self) -> Array:
        """`T0`: contacts between strata when no attribute affects mixing."""
        shares = self.shares.ravel()
        return self.between[np.ix_(self.group, self.group)] * np.outer(shares, shares)

    @cached_property
    def proportionate_means(self) -> Array:
        """`C0`: the same as mean contacts."""
        return divide(self.proportionate, self.people[:, None])

    @cached_property
    def prior(self) -> Array | None:
        """What entropy is measured from, if a borrowed pattern makes that differ from `T0`."""
        return None if self.pattern is None else self.proportionate * self.pattern

    @cached_property
    def pattern(self) -> Array | None:
        """The factor on the prior between strata: from `like`, a survey's fit or `Odds`."""
        product = None
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            for ratio in self._ratios_of(attribute):
                ratio = ratio[:, codes][..., codes].reshape(self.size, self.size)
                product = ratio if product is None else product * ratio
        return product

    def _ratios_of(self, attribute: Attribute) -> Iterator[Array]:
        """An attribute's factors on the prior, by (group, its level, group, its level)."""
        if patterns := tables_of(attribute).like:
            groups = parts_of(self.base).strata
            yield pattern_ratio(patterns, groups, f"like of {attribute.name!r}")
        estimate = self.estimates.get(attribute.name)
        if estimate is not None:
            yield estimate.ratio
            if estimate.follows_homophily and attribute.name not in self._uncorrected:
                yield estimate.correction(attribute.homophily)
        if isinstance(attribute.homophily, Odds):
            table = odds_table(attribute.homophily, len(attribute.levels))
            yield np.broadcast_to(table[:, None], (len(self.between), len(table)) * 2)

    @cached_property
    def in_group(self) -> sparse.csr_array:
        """Base groups x strata: 1 where the stratum is in the group."""
        return indicator(self.group, len(self.between))

    def at_level(self, codes: Array) -> sparse.csr_array:
        """One attribute's levels x strata: 1 where the stratum has the level."""
        return indicator(np.tile(codes, len(self.between)), codes.max() + 1)

    def in_stratum(self, codes: Array) -> sparse.csr_array:
        """The same for its (group, level) pairs."""
        width = codes.max() + 1
        places = self.group * width + np.tile(codes, len(self.between))
        return indicator(places, len(self.between) * width)

    def cube(self, matrix: Array) -> Array:
        """A strata x strata matrix, by (group, level, other group, other level)."""
        return matrix.reshape(self.shares.shape * 2)

    @cached_property
    def twins(self) -> Array:
        """For each stratum, the first non-empty one that differs only in neutral attributes."""
        kind, twins = self.group, np.arange(self.size)
        if not any(is_neutral(attribute) for attribute in self.attributes):
            return twins
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            if not is_neutral(attribute):
                kind = kind * (codes.max() + 1) + np.tile(codes, len(self.between))
        filled = np.flatnonzero(self.people * self.activity > 0)
        _, first, inverse = np.unique(kind[filled], return_index=True, return_inverse=True)
        twins[filled] = filled[first][inverse]
        return twins


def _checked_attributes(
    attributes: Sequence[Attribute], base: ContactMatrix
) -> tuple[Attribute, ...]:
    if not attributes:
        raise InputError("no attribute was given: pass at least one Attribute after the base")
    names: list[str] = []
    for attribute in attributes:
        if not isinstance(attribute, Attribute):
            raise InputError(
                f"attributes must be Attribute objects, not {type(attribute).__name__}: pass each "
                "as its own argument, and the objective by keyword"
            )
        if attribute.given is not None and attribute.given not in names:
            repair = f"put {attribute.given!r} before it"
            if attribute.given in base.axes:
                repair = "for an axis of the base, label the prevalence by it and drop given"
            raise InputError(
                f"given={attribute.given!r} of {attribute.name!r} is not an earlier attribute: "
                + repair
            )
        names.append(attribute.name)
    refuse_repeats([*base.axes, *names], "the axis or attribute name")
    return tuple(attributes)


def _given_order(attribute: Attribute, parent: Attribute) -> Array:
    """Where each level of the given attribute stands in the prevalence table."""
    table, argument = tables_of(attribute).shares, f"prevalence of {attribute.name!r}"
    if table.given is not None:
        return order_of(
            table.given, tables_of(parent).levels, argument, f"level of {parent.name!r}"
        )
    if table.values.shape[1] != len(parent.levels):
        raise InputError(
            f"{argument} has {table.values.shape[1]} values per group, but {parent.name!r} has "
            f"{len(parent.levels)} levels: give one for each"
        )
    return np.arange(len(parent.levels))
